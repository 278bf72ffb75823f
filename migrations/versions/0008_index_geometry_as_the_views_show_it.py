"""Index geometry as the views show it."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_SHAPES = {
    "arc": "LineString",
    "feature": "Geometry",
    "gauge": "Point",
    "landmark": "Point",
    "mesh_cell": "Polygon",
}


def upgrade() -> None:
    for table, shape in _SHAPES.items():
        op.drop_index(f"{table}_geom_idx", table, schema="floodmark_data")
        _index(f"{table}_geom_idx", table, shape)
    _index("feature_area_idx", "feature", "MultiPolygon", sa.text("ST_Dimension(geom) = 2"))


def _index(name: str, table: str, shape: str, where: sa.TextClause | None = None) -> None:
    wrapper = "ST_Multi" if table == "feature" else ""
    shown = f"({wrapper}(CASE WHEN ST_SRID(geom) = 4326 THEN geom END)::geometry({shape}, 4326))"
    op.create_index(
        name,
        table,
        [sa.text(shown)],
        schema="floodmark_data",
        postgresql_using="gist",
        postgresql_where=where,
    )
