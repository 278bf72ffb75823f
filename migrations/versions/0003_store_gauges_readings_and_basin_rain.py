"""Store gauges, readings and basin rain."""

import sqlalchemy as sa
from alembic import op
from geoalchemy2 import Geometry
from sqlalchemy.dialects import postgresql

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "basin_rain",
        sa.Column("series_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("observed_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("basin", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("key", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("rain_mm", sa.Double(), nullable=False, comment="NaN if unknown."),
        sa.Column("variance_mm2", sa.Double(), nullable=False, comment="NaN if unknown."),
        sa.Column("coverage", sa.Double(), nullable=False),
        sa.Column("gauge_count", sa.Integer(), nullable=False),
        sa.Column("floored", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("series_id", "observed_at", "basin", name=op.f("basin_rain_pkey")),
        schema="floodmark_data",
    )
    op.create_table(
        "rain_reading",
        sa.Column("record_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("observed_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("duration_s", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column(
            "status",
            sa.SmallInteger(),
            nullable=False,
            comment="0 ok, 1 blank, 2 missing, 3 impossible.",
        ),
        sa.Column("reported_mm", sa.Double(), nullable=False, comment="NaN if there is no number."),
        sa.PrimaryKeyConstraint(
            "record_id", "observed_at", "position", "duration_s", name=op.f("rain_reading_pkey")
        ),
        schema="floodmark_data",
    )
    op.create_table(
        "rain_record",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column(
            "fingerprint", sa.Text(), nullable=True, comment="Set if it is the copy of one file."
        ),
        sa.Column("timezone", sa.Text(), nullable=False),
        sa.Column("step_s", sa.Integer(), nullable=False),
        sa.Column(
            "offset_s",
            sa.Integer(),
            nullable=False,
            comment="How long after the UTC hour its hours end.",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("rain_record_pkey")),
        sa.UniqueConstraint("name", name=op.f("rain_record_name_key")),
        schema="floodmark_data",
    )
    op.create_table(
        "gauge",
        sa.Column("dataset_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("gauge_id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column(
            "geom",
            Geometry(
                dimension=2,
                spatial_index=False,
                from_text="ST_GeomFromEWKT",
                name="geometry",
                nullable=False,
            ),
            nullable=False,
        ),
        sa.ForeignKeyConstraint(
            ["dataset_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("gauge_dataset_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("dataset_id", "position", name=op.f("gauge_pkey")),
        schema="floodmark_data",
    )
    op.create_index(
        op.f("gauge_geom_idx"),
        "gauge",
        ["geom"],
        unique=False,
        schema="floodmark_data",
        postgresql_using="gist",
    )
    op.create_table(
        "rain_label",
        sa.Column("record_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("duration_s", sa.Integer(), nullable=True),
        sa.Column("latest_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["record_id"],
            ["floodmark_data.rain_record.id"],
            name=op.f("rain_label_record_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("record_id", "position", name=op.f("rain_label_pkey")),
        schema="floodmark_data",
    )
    op.create_table(
        "rain_weighing",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("gauge_set_id", sa.Integer(), nullable=False),
        sa.Column("basin_set_id", sa.Integer(), nullable=False),
        sa.Column("variogram_id", sa.Integer(), nullable=True),
        sa.Column(
            "gauge_ids",
            postgresql.ARRAY(sa.Text()),
            nullable=False,
            comment="Those of the set that take part.",
        ),
        sa.Column(
            "basins",
            postgresql.ARRAY(sa.Text()),
            nullable=False,
            comment="What results call each basin.",
        ),
        sa.Column("terrain", sa.Text(), nullable=True),
        sa.Column("terrain_crs", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["basin_set_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("rain_weighing_basin_set_id_fkey"),
        ),
        sa.ForeignKeyConstraint(
            ["gauge_set_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("rain_weighing_gauge_set_id_fkey"),
        ),
        sa.ForeignKeyConstraint(
            ["variogram_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("rain_weighing_variogram_id_fkey"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("rain_weighing_pkey")),
        sa.UniqueConstraint("fingerprint", name=op.f("rain_weighing_fingerprint_key")),
        schema="floodmark_data",
    )
    op.create_table(
        "rain_series",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("record_id", sa.Integer(), nullable=False),
        sa.Column("weighing_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["record_id"],
            ["floodmark_data.rain_record.id"],
            name=op.f("rain_series_record_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["weighing_id"],
            ["floodmark_data.rain_weighing.id"],
            name=op.f("rain_series_weighing_id_fkey"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("rain_series_pkey")),
        sa.UniqueConstraint("name", name=op.f("rain_series_name_key")),
        schema="floodmark_data",
    )
    op.create_table(
        "rain_weight",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("weighing_id", sa.Integer(), nullable=False),
        sa.Column(
            "pattern", sa.LargeBinary(), nullable=False, comment="Bit i is set if gauge i reported."
        ),
        sa.Column(
            "variances",
            postgresql.ARRAY(sa.Double()),
            nullable=False,
            comment="One for each basin; NaN if unknown.",
        ),
        sa.Column(
            "weights",
            postgresql.ARRAY(sa.Double()),
            nullable=False,
            comment="Basin by basin, one for each gauge.",
        ),
        sa.ForeignKeyConstraint(
            ["weighing_id"],
            ["floodmark_data.rain_weighing.id"],
            name=op.f("rain_weight_weighing_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("rain_weight_pkey")),
        sa.UniqueConstraint("weighing_id", "pattern", name=op.f("rain_weight_weighing_id_key")),
        schema="floodmark_data",
    )
