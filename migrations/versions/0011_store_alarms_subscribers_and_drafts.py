"""Store alarms, subscribers and drafts."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.create_table(
        "alarm",
        sa.Column("job", sa.Text(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("sentence", sa.Text(), nullable=False),
        sa.Column(
            "raised_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.Column("ended_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("is_logged", sa.Boolean(), server_default="false", nullable=False),
        sa.Column(
            "is_told",
            sa.Boolean(),
            server_default="false",
            nullable=False,
            comment="To the operators.",
        ),
        sa.PrimaryKeyConstraint("job", "key", name=op.f("alarm_pkey")),
        schema="floodmark_data",
    )
