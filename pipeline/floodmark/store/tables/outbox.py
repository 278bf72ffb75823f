"""Messages, who receives them, and what each has yet to take."""

from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from floodmark.store.tables.base import Base, Key, Now, Serial, part_of, run_while_kept


class Message(Base):
    """An issued message. It never changes."""

    __tablename__ = "message"

    id: Mapped[Serial]
    identifier: Mapped[str] = mapped_column(unique=True)
    alert_id: Mapped[int] = part_of("alert", index=True)
    run_id: Mapped[int | None] = run_while_kept()
    sender: Mapped[str]
    msg_type: Mapped[str]
    reason: Mapped[str]
    sent: Mapped[str] = mapped_column(comment="As written in the message, for references.")
    sent_at: Mapped[datetime]
    expires_at: Mapped[datetime] = mapped_column(index=True)
    severity: Mapped[str]
    urgency: Mapped[str]
    lang: Mapped[str]
    headline: Mapped[str]
    description: Mapped[str]
    cap: Mapped[bytes]
    summary: Mapped[str] = mapped_column(comment="The JSON that webhooks carry beside the CAP.")


class Subscriber(Base):
    """A receiver of any channel. Its URL may hold credentials, so analysts must never read this."""

    __tablename__ = "subscriber"
    __table_args__ = (sa.UniqueConstraint("job", "name"),)

    id: Mapped[Serial]
    job: Mapped[str]
    name: Mapped[str]
    state: Mapped[str] = mapped_column(comment="enabled, disabled (by a 410) or removed.")
    channel: Mapped[str] = mapped_column(comment="The table of the config that it stands in.")
    settings: Mapped[dict[str, Any]]


class Outbox(Base):
    __tablename__ = "outbox"
    __table_args__ = (
        sa.Index(
            "outbox_pending_idx",
            "subscriber_id",
            "message_id",
            postgresql_where=sa.text("state = 'pending'"),
        ),
    )

    message_id: Mapped[Key] = part_of("message")
    subscriber_id: Mapped[Key] = part_of("subscriber")
    state: Mapped[str] = mapped_column(comment="pending, delivered or failed.")
    attempt_count: Mapped[int] = mapped_column(server_default="0")
    due_at: Mapped[Now]
    give_up_at: Mapped[datetime]
    finished_at: Mapped[datetime | None]
    error: Mapped[str | None]


class Alarm(Base):
    """A fault of a job. The row goes once its end has been announced."""

    __tablename__ = "alarm"

    job: Mapped[str] = mapped_column(primary_key=True)
    key: Mapped[str] = mapped_column(primary_key=True)
    sentence: Mapped[str]
    raised_at: Mapped[Now]
    ended_at: Mapped[datetime | None]
    is_logged: Mapped[bool] = mapped_column(server_default="false")
    is_told: Mapped[bool] = mapped_column(server_default="false", comment="To the operators.")
