"""Store suspect gauges and counters."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.create_table(
        "rain_suspect",
        sa.Column("series_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("observed_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column(
            "gauge",
            sa.Integer(),
            autoincrement=False,
            nullable=False,
            comment="Its place among the weighing's gauge_ids, from 0.",
        ),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("rain_mm", sa.Double(), nullable=False),
        sa.Column("neighbours_mm", sa.Double(), nullable=False, comment="NaN if it has none."),
        sa.Column("is_left_out", sa.Boolean(), nullable=False),
        sa.Column(
            "missed_mm",
            sa.Double(),
            nullable=False,
            comment="Their rain earlier in its run of zeros.",
        ),
        sa.Column(
            "added_mm",
            postgresql.ARRAY(sa.Double()),
            nullable=False,
            comment="What a spike adds to each basin's rain.",
        ),
        sa.CheckConstraint(
            "reason IN ('stuck_at_zero', 'stuck_on_value', 'spike')", name="rain_suspect_reason"
        ),
        sa.ForeignKeyConstraint(
            ["series_id"],
            ["floodmark_data.rain_series.id"],
            name=op.f("rain_suspect_series_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint(
            "series_id", "observed_at", "gauge", name=op.f("rain_suspect_pkey")
        ),
        schema="floodmark_data",
    )
    op.add_column(
        "rain_label",
        sa.Column("counted_at", sa.DateTime(timezone=True), nullable=True),
        schema="floodmark_data",
    )
    op.add_column(
        "rain_label",
        sa.Column(
            "count_mm",
            sa.Double(),
            nullable=True,
            comment="Where its counter stood, if it has one.",
        ),
        schema="floodmark_data",
    )
    op.alter_column(
        "rain_reading",
        "status",
        existing_type=sa.SMALLINT(),
        comment="0 ok, 1 blank, 2 missing, 3 impossible, 4 carried.",
        existing_comment="0 ok, 1 blank, 2 missing, 3 impossible.",
        existing_nullable=False,
        schema="floodmark_data",
    )
    op.add_column(
        "rain_series",
        sa.Column("drops_suspects", sa.Boolean(), server_default=sa.text("true"), nullable=False),
        schema="floodmark_data",
    )
