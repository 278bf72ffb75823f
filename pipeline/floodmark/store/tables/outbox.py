"""Messages and their drafts, who receives them, what each has yet to take, and alarms."""

from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from floodmark.store.tables.alerts import Alert
from floodmark.store.tables.base import Base, Big, Key, Now, Serial, part_of, run_while_kept

# Deliveries keep their order by landmark, across its alerts, open or not.
sa.Index("alert_place_idx", Alert.landmark_key, Alert.forecast, Alert.status)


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
    facts: Mapped[dict[str, Any]] = mapped_column(comment="What filters and phones need of it.")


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


class Follower(Base):
    """A receiver that was told of an alert, and so is told how it goes on and how it ends."""

    __tablename__ = "follower"

    subscriber_id: Mapped[Key] = part_of("subscriber")
    alert_id: Mapped[Key] = part_of("alert", index=True)


class Outbox(Base):
    """A message or a notice, for one receiver."""

    __tablename__ = "outbox"
    __table_args__ = (
        sa.UniqueConstraint("message_id", "subscriber_id"),
        sa.CheckConstraint("(message_id IS NULL) <> (notice IS NULL)", "outbox_holds_one"),
        sa.Index(
            "outbox_pending_idx",
            "subscriber_id",
            "message_id",
            postgresql_where=sa.text("state = 'pending'"),
        ),
        sa.Index(
            "outbox_trouble_idx", "subscriber_id", postgresql_where=sa.text("error IS NOT NULL")
        ),
        sa.Index("outbox_finished_idx", "subscriber_id", "finished_at"),
    )

    id: Mapped[int] = mapped_column(sa.BigInteger, sa.Identity(), primary_key=True)
    message_id: Mapped[int | None] = part_of("message")
    subscriber_id: Mapped[int] = part_of("subscriber")
    state: Mapped[str] = mapped_column(comment="pending, delivered or failed.")
    attempt_count: Mapped[int] = mapped_column(server_default="0")
    due_at: Mapped[Now]
    give_up_at: Mapped[datetime]
    finished_at: Mapped[datetime | None]
    error: Mapped[str | None]
    notice: Mapped[dict[str, Any] | None] = mapped_column(comment="Its kind and its wordings.")
    batch: Mapped[Big] = mapped_column(
        server_default=sa.text("txid_current()"), comment="Rows queued together are one bundle."
    )
    is_set_aside: Mapped[bool] = mapped_column(
        server_default="false", comment="It keeps failing, so other landmarks go ahead of it."
    )


class Draft(Base):
    """A message that waits for a person, and what became of it. Its words never change."""

    __tablename__ = "draft"
    __table_args__ = (
        sa.CheckConstraint(
            "state IN ('waiting', 'approved', 'rejected', 'released', 'replaced', 'withdrawn')",
            "draft_state",
        ),
        sa.Index(
            "draft_waiting_key",
            "alert_id",
            unique=True,
            postgresql_where=sa.text("state = 'waiting'"),
        ),
    )

    id: Mapped[Serial]
    job: Mapped[str]
    alert_id: Mapped[int] = part_of("alert", index=True)
    run_id: Mapped[int | None] = run_while_kept()
    state: Mapped[str] = mapped_column(server_default="waiting")
    facts: Mapped[dict[str, Any]]
    held: Mapped[dict[str, Any] | None] = mapped_column(
        comment="While it waits: what issuing it needs, and what rejecting it puts back."
    )
    drafted_at: Mapped[datetime]
    waiting_since: Mapped[datetime] = mapped_column(comment="Kept when a draft is replaced.")
    overdue_at: Mapped[datetime]
    is_told: Mapped[bool] = mapped_column(server_default="false", comment="To the approvers.")
    decided_at: Mapped[datetime | None]
    decided_by: Mapped[str | None]
    identifier: Mapped[str | None] = mapped_column(comment="Of the message that it became.")


class DraftReader(Base):
    """How far a login has read the drafts, so that approving all of them means those alone."""

    __tablename__ = "draft_reader"

    job: Mapped[str] = mapped_column(primary_key=True)
    login: Mapped[str] = mapped_column(primary_key=True)
    last_draft_id: Mapped[int]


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
