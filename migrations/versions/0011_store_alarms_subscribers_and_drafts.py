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
    op.execute(
        """ALTER TABLE floodmark_data.subscriber ADD channel text, ADD settings jsonb;
           UPDATE floodmark_data.subscriber
           SET channel = 'webhooks', settings = jsonb_strip_nulls(jsonb_build_object(
               'url', url, 'url_env', url_env, 'secret_env', secret_env,
               'timeout', timeout_s::numeric || 's', 'max_attempts', max_attempts));
           ALTER TABLE floodmark_data.subscriber
               ALTER channel SET NOT NULL, ALTER settings SET NOT NULL,
               DROP url, DROP url_env, DROP secret_env, DROP timeout_s, DROP max_attempts;
           COMMENT ON COLUMN floodmark_data.subscriber.channel IS
               'The table of the config that it stands in.'"""
    )
