"""Store gauge network designs."""

import sqlalchemy as sa
from alembic import op
from geoalchemy2 import Geometry
from sqlalchemy.dialects import postgresql

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "network_design",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("gauge_set_id", sa.Integer(), nullable=False),
        sa.Column("basin_set_id", sa.Integer(), nullable=False),
        sa.Column("variogram_id", sa.Integer(), nullable=False),
        sa.Column("allowed_set_id", sa.Integer(), nullable=True),
        sa.Column("choices", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("gauge_count", sa.Integer(), nullable=False),
        sa.Column("variance_before", sa.Double(), nullable=False),
        sa.Column("variance_after", sa.Double(), nullable=False),
        sa.Column(
            "designed_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.CheckConstraint("action IN ('add', 'remove')", name="network_design_action"),
        sa.ForeignKeyConstraint(
            ["allowed_set_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("network_design_allowed_set_id_fkey"),
        ),
        sa.ForeignKeyConstraint(
            ["basin_set_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("network_design_basin_set_id_fkey"),
        ),
        sa.ForeignKeyConstraint(
            ["gauge_set_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("network_design_gauge_set_id_fkey"),
        ),
        sa.ForeignKeyConstraint(
            ["variogram_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("network_design_variogram_id_fkey"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("network_design_pkey")),
        schema="floodmark_data",
    )
    op.create_table(
        "network_step",
        sa.Column("design_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column(
            "scenario",
            sa.Integer(),
            autoincrement=False,
            nullable=False,
            comment="0 is the design under its own variogram.",
        ),
        sa.Column("step", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("azimuth_deg", sa.Double(), nullable=True),
        sa.Column("minor_range_m", sa.Double(), nullable=True),
        sa.Column("gauge_id", sa.Text(), nullable=True),
        sa.Column("variance", sa.Double(), nullable=False),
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
            ["design_id"],
            ["floodmark_data.network_design.id"],
            name=op.f("network_step_design_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("design_id", "scenario", "step", name=op.f("network_step_pkey")),
        schema="floodmark_data",
    )
    op.create_table(
        "network_worth",
        sa.Column("design_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("is_silent", sa.Boolean(), nullable=False),
        sa.Column("rank", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("gauge_id", sa.Text(), nullable=False),
        sa.Column("variance_change", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["design_id"],
            ["floodmark_data.network_design.id"],
            name=op.f("network_worth_design_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("design_id", "is_silent", "rank", name=op.f("network_worth_pkey")),
        schema="floodmark_data",
    )
