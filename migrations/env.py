"""Alembic's entry point. Floodmark lends it a connection: see ``floodmark.store.migrating``."""

from alembic import context
from geoalchemy2 import alembic_helpers
from sqlalchemy.schema import SchemaItem

from floodmark.store.tables import PARTITION_NAME, SCHEMA, metadata


def is_ours(name: str | None, kind: str, _parents: object) -> bool:
    if kind == "schema":
        return name == SCHEMA
    return not (kind == "table" and PARTITION_NAME.fullmatch(name or ""))


def is_comparable(
    item: SchemaItem, _name: str | None, _kind: str, _reflected: bool, other: SchemaItem | None
) -> bool:
    """PostgreSQL rewords the expression of an index, so only its presence can be compared."""
    return other is None or not item.info.get("is_expression")


context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    version_table_schema=SCHEMA,
    include_schemas=True,
    include_name=is_ours,
    include_object=is_comparable,
    render_item=alembic_helpers.render_item,
)
with context.begin_transaction():
    context.run_migrations()
