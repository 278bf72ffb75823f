"""Store the topology of districts and basins."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from geoalchemy2 import Geometry

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _create("topology", "dataset", ["id"])
    _create(
        "arc",
        "topology",
        ["dataset_id", "arc"],
        sa.Column("from_node", sa.Integer(), nullable=False),
        sa.Column("to_node", sa.Integer(), nullable=False),
        sa.Column("left_region", sa.Integer()),
        sa.Column("right_region", sa.Integer()),
        sa.Column("geom", Geometry(spatial_index=False), nullable=False),
    )
    op.create_index(
        "arc_geom_idx", "arc", ["geom"], schema="floodmark_data", postgresql_using="gist"
    )
    _create(
        "node",
        "topology",
        ["dataset_id", "node"],
        sa.Column("arcs", sa.ARRAY(sa.Integer()), nullable=False),
        sa.Column("geom", Geometry(spatial_index=False), nullable=False),
    )
    _create(
        "region_ring",
        "topology",
        ["dataset_id", "region", "part", "ring"],
        sa.Column("arcs", sa.ARRAY(sa.Integer()), nullable=False),
    )
    _create("region_container", "topology", ["dataset_id", "region", "container"])


def _create(table: str, parent: str, key: list[str], *columns: sa.Column[Any]) -> None:
    op.create_table(
        table,
        *(sa.Column(name, sa.Integer(), autoincrement=False, nullable=False) for name in key),
        *columns,
        sa.PrimaryKeyConstraint(*key, name=op.f(f"{table}_pkey")),
        sa.ForeignKeyConstraint(
            key[:1],
            [f"floodmark_data.{parent}.id"],
            name=op.f(f"{table}_{key[0]}_fkey"),
            ondelete="CASCADE",
        ),
        schema="floodmark_data",
    )
