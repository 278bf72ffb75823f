"""Store the sectors of a warning in one row."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.execute(
        """CREATE TABLE floodmark_data.run_sectors (
               run_id integer, landmark integer, area_m2 float8[] NOT NULL,
               cell_count bigint[] NOT NULL, distance_m float8[] NOT NULL,
               bearing_deg float8[] NOT NULL, PRIMARY KEY (run_id, landmark)
           ) PARTITION BY RANGE (run_id)"""
    )
    partitions = sa.text(
        """SELECT replace(relname, 'warning_sector', 'run_sectors'), pg_get_expr(relpartbound, oid)
           FROM pg_class JOIN pg_inherits ON inhrelid = oid
           WHERE inhparent = 'floodmark_data.warning_sector'::regclass"""
    )
    for name, bounds in op.get_bind().execute(partitions).all():
        op.execute(
            f"CREATE TABLE floodmark_data.{name} PARTITION OF floodmark_data.run_sectors {bounds}"
        )
    op.execute(
        """INSERT INTO floodmark_data.run_sectors
           SELECT run_id, landmark, array_agg(coalesce(s.area_m2, 0) ORDER BY sector),
                  array_agg(coalesce(s.cell_count, 0) ORDER BY sector),
                  array_agg(coalesce(s.distance_m, 'NaN') ORDER BY sector),
                  array_agg(coalesce(s.bearing_deg, 'NaN') ORDER BY sector)
           FROM floodmark_data.warning CROSS JOIN generate_series(0, 7) sector
           LEFT JOIN floodmark_data.warning_sector s USING (run_id, landmark, sector)
           GROUP BY run_id, landmark"""
    )
    _blank_view("floodmark.warning_sectors")
    op.execute("DROP TABLE floodmark_data.warning_sector")


def _blank_view(name: str) -> None:
    """Free a view of its tables until it is reloaded. Dropping it would take users' views too."""
    nulls = sa.text(
        """SELECT string_agg(format('NULL::%s AS %I', format_type(atttypid, atttypmod), attname),
                             ', ' ORDER BY attnum)
           FROM pg_attribute WHERE attrelid = to_regclass(:name)"""
    )
    if columns := op.get_bind().scalar(nulls, {"name": name}):
        op.execute(f"CREATE OR REPLACE VIEW {name} AS SELECT {columns}")
