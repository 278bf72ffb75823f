"""Store alerts and their outbox."""

import sqlalchemy as sa
from alembic import op
from geoalchemy2 import Geometry
from sqlalchemy.dialects import postgresql

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "subscriber",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("job", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("url", sa.Text(), nullable=True),
        sa.Column("url_env", sa.Text(), nullable=True),
        sa.Column("secret_env", sa.Text(), nullable=False),
        sa.Column("timeout_s", sa.Double(), nullable=False),
        sa.Column("max_attempts", sa.Integer(), nullable=True),
        sa.Column(
            "state", sa.Text(), nullable=False, comment="enabled, disabled (by a 410) or removed."
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("subscriber_pkey")),
        sa.UniqueConstraint("job", "name", name=op.f("subscriber_job_key")),
        schema="floodmark_data",
    )
    op.create_table(
        "forecast",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column(
            "job", sa.Text(), nullable=False, comment="The name in the config that it belongs to."
        ),
        sa.Column("basis", sa.Text(), nullable=False),
        sa.Column("folder", sa.Text(), nullable=True),
        sa.Column("stale_after", sa.Interval(), nullable=False),
        sa.Column(
            "checked_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
            comment="When the job last looked for news.",
        ),
        sa.Column(
            "forecast_at",
            sa.DateTime(timezone=True),
            nullable=True,
            comment="Of the newest good forecast.",
        ),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("run_id", sa.Integer(), nullable=True),
        sa.Column(
            "evidence", sa.Text(), nullable=True, comment="What the rain last said, for scenarios."
        ),
        sa.Column(
            "sent_at", sa.DateTime(timezone=True), nullable=True, comment="Of the newest message."
        ),
        sa.Column("failed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("failure", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["floodmark_data.run.id"],
            name=op.f("forecast_run_id_fkey"),
            ondelete="SET NULL",
        ),
        sa.PrimaryKeyConstraint("name", name=op.f("forecast_pkey")),
        schema="floodmark_data",
    )
    op.create_index(
        op.f("forecast_run_id_idx"), "forecast", ["run_id"], unique=False, schema="floodmark_data"
    )
    op.create_table(
        "result",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("job", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False, comment="flood or readings."),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("forecast_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("time_source", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column(
            "stamp",
            sa.Text(),
            nullable=False,
            comment="Size and times: if they hold, so does the digest.",
        ),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("attempt_count", sa.Integer(), nullable=False),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column(
            "setup",
            sa.Text(),
            nullable=False,
            comment="A failure is tried again when this changes.",
        ),
        sa.Column("seen_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["floodmark_data.run.id"],
            name=op.f("result_run_id_fkey"),
            ondelete="SET NULL",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("result_pkey")),
        sa.UniqueConstraint("job", "path", "forecast_at", "digest", name=op.f("result_job_key")),
        schema="floodmark_data",
    )
    op.create_index(
        op.f("result_run_id_idx"), "result", ["run_id"], unique=False, schema="floodmark_data"
    )
    op.create_table(
        "alert",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("forecast", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("landmark_key", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column(
            "is_open",
            sa.Boolean(),
            nullable=False,
            comment="Active, or cancelled while its flood lasts.",
        ),
        sa.Column("dry_count", sa.Integer(), nullable=False),
        sa.Column("began_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column(
            "confirmed_at",
            sa.DateTime(timezone=True),
            nullable=False,
            comment="When a forecast last showed the flood.",
        ),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column(
            "held_until",
            sa.DateTime(timezone=True),
            nullable=False,
            comment="With no news, it is let go then.",
        ),
        sa.Column("ended_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column(
            "content",
            postgresql.JSONB(astext_type=sa.Text()),
            nullable=False,
            comment="What was last announced.",
        ),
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
        sa.Column("run_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(
            ["forecast"], ["floodmark_data.forecast.name"], name=op.f("alert_forecast_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["floodmark_data.run.id"],
            name=op.f("alert_run_id_fkey"),
            ondelete="SET NULL",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("alert_pkey")),
        schema="floodmark_data",
    )
    op.create_index(
        "alert_open_key",
        "alert",
        ["forecast", "status", "landmark_key"],
        unique=True,
        schema="floodmark_data",
        postgresql_where=sa.text("is_open"),
    )
    op.create_index(
        op.f("alert_run_id_idx"), "alert", ["run_id"], unique=False, schema="floodmark_data"
    )
    op.create_table(
        "alert_ground",
        sa.Column("alert_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("mesh_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column(
            "runs",
            sa.LargeBinary(),
            nullable=False,
            comment="Start, stop ... of cell ids, little-endian int64.",
        ),
        sa.ForeignKeyConstraint(
            ["alert_id"],
            ["floodmark_data.alert.id"],
            name=op.f("alert_ground_alert_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["mesh_id"], ["floodmark_data.dataset.id"], name=op.f("alert_ground_mesh_id_fkey")
        ),
        sa.PrimaryKeyConstraint("alert_id", "mesh_id", name=op.f("alert_ground_pkey")),
        schema="floodmark_data",
    )
    op.create_table(
        "message",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("identifier", sa.Text(), nullable=False),
        sa.Column("alert_id", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=True),
        sa.Column("sender", sa.Text(), nullable=False),
        sa.Column("msg_type", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column(
            "sent", sa.Text(), nullable=False, comment="As written in the message, for references."
        ),
        sa.Column("sent_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("severity", sa.Text(), nullable=False),
        sa.Column("urgency", sa.Text(), nullable=False),
        sa.Column("lang", sa.Text(), nullable=False),
        sa.Column("headline", sa.Text(), nullable=False),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column("cap", sa.LargeBinary(), nullable=False),
        sa.Column(
            "summary",
            sa.Text(),
            nullable=False,
            comment="The JSON that webhooks carry beside the CAP.",
        ),
        sa.ForeignKeyConstraint(
            ["alert_id"],
            ["floodmark_data.alert.id"],
            name=op.f("message_alert_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["floodmark_data.run.id"],
            name=op.f("message_run_id_fkey"),
            ondelete="SET NULL",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("message_pkey")),
        sa.UniqueConstraint("identifier", name=op.f("message_identifier_key")),
        schema="floodmark_data",
    )
    op.create_index(
        op.f("message_alert_id_idx"), "message", ["alert_id"], unique=False, schema="floodmark_data"
    )
    op.create_index(
        op.f("message_expires_at_idx"),
        "message",
        ["expires_at"],
        unique=False,
        schema="floodmark_data",
    )
    op.create_index(
        op.f("message_run_id_idx"), "message", ["run_id"], unique=False, schema="floodmark_data"
    )
    op.create_table(
        "outbox",
        sa.Column("message_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("subscriber_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("state", sa.Text(), nullable=False, comment="pending, delivered or failed."),
        sa.Column("attempt_count", sa.Integer(), server_default="0", nullable=False),
        sa.Column(
            "due_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.Column("give_up_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["message_id"],
            ["floodmark_data.message.id"],
            name=op.f("outbox_message_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["subscriber_id"],
            ["floodmark_data.subscriber.id"],
            name=op.f("outbox_subscriber_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("message_id", "subscriber_id", name=op.f("outbox_pkey")),
        schema="floodmark_data",
    )
    op.create_index(
        "outbox_pending_idx",
        "outbox",
        ["subscriber_id", "message_id"],
        unique=False,
        schema="floodmark_data",
        postgresql_where=sa.text("state = 'pending'"),
    )
