"""Store index builds and replays."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "index_build",
        sa.Column(
            "id",
            sa.Integer(),
            autoincrement=False,
            nullable=False,
            comment="The id that the index will have.",
        ),
        sa.Column(
            "subject", sa.Text(), nullable=False, comment="A fingerprint of the index's key."
        ),
        sa.Column(
            "plan",
            sa.Text(),
            nullable=False,
            comment="A fingerprint of what its tiles are to hold.",
        ),
        sa.Column("token", sa.Uuid(), nullable=False),
        sa.Column(
            "started_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
            comment="When it was last begun or resumed.",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("index_build_pkey")),
        sa.UniqueConstraint("subject", name=op.f("index_build_subject_key")),
        schema="floodmark_data",
    )
    op.create_table(
        "index_tile",
        sa.Column("build_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("tile", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("pair_count", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["build_id"],
            ["floodmark_data.index_build.id"],
            name=op.f("index_tile_build_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("build_id", "tile", name=op.f("index_tile_pkey")),
        schema="floodmark_data",
    )
    op.create_table(
        "replay",
        sa.Column("fingerprint", sa.Text(), nullable=False, comment="Of a file and its options."),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["floodmark_data.run.id"],
            name=op.f("replay_run_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("fingerprint", name=op.f("replay_pkey")),
        sa.UniqueConstraint("run_id", name=op.f("replay_run_id_key")),
        schema="floodmark_data",
    )
