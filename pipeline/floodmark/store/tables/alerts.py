"""The scheduled job: the results that it has seen, and its alerts.

Nothing here keeps a run from being pruned. An open alert keeps only the meshes of its ground.
"""

from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from floodmark.store.tables.base import (
    Base,
    Key,
    Now,
    Serial,
    Shape,
    part_of,
    refers_to,
    run_while_kept,
)


class Forecast(Base):
    """A series that alerts are tracked in: a model's results, or one basin's scenarios."""

    __tablename__ = "forecast"

    name: Mapped[str] = mapped_column(primary_key=True)
    job: Mapped[str] = mapped_column(comment="The name in the config that it belongs to.")
    basis: Mapped[str]
    folder: Mapped[str | None]
    stale_after: Mapped[timedelta]
    checked_at: Mapped[Now] = mapped_column(comment="When the job last looked for news.")
    forecast_at: Mapped[datetime | None] = mapped_column(comment="Of the newest good forecast.")
    received_at: Mapped[datetime | None]
    run_id: Mapped[int | None] = run_while_kept()
    evidence: Mapped[str | None] = mapped_column(comment="What the rain last said, for scenarios.")
    sent_at: Mapped[datetime | None] = mapped_column(comment="Of the newest message.")
    failed_at: Mapped[datetime | None]
    failure: Mapped[str | None]
    is_retired: Mapped[bool] = mapped_column(server_default="false")
    clock_at: Mapped[datetime | None] = mapped_column(
        comment="The job's own clock, at its last pass."
    )
    review_key: Mapped[str | None] = mapped_column(
        comment="The newest result is looked at again when this changes."
    )
    review_status: Mapped[str | None]
    unindexed_run_id: Mapped[int | None] = mapped_column(
        comment="Its index could not be built, and is not tried again."
    )


class Result(Base):
    """A file that the job has seen. The row outlives its run, so the file never looks new."""

    __tablename__ = "result"
    __table_args__ = (
        sa.UniqueConstraint("job", "path", "forecast_at", "digest"),
        sa.CheckConstraint("state IN ('started', 'used', 'late', 'failed')", "result_state_check"),
    )

    id: Mapped[Serial]
    job: Mapped[str]
    kind: Mapped[str] = mapped_column(comment="flood or readings.")
    path: Mapped[str]
    forecast_at: Mapped[datetime]
    time_source: Mapped[str]
    written_at: Mapped[datetime | None] = mapped_column(
        comment="The file's own time, which renaming it keeps."
    )
    digest: Mapped[str]
    stamp: Mapped[str] = mapped_column(comment="Size and times: if they hold, so does the digest.")
    state: Mapped[str]
    attempt_count: Mapped[int]
    error: Mapped[str | None]
    setup: Mapped[str] = mapped_column(comment="A failure is tried again when this changes.")
    seen_at: Mapped[datetime]
    run_id: Mapped[int | None] = run_while_kept()
    used_number: Mapped[int | None] = mapped_column(comment="The order in which the job used them.")
    zone: Mapped[str | None] = mapped_column(comment="Of a forecast_at that stated none.")
    moment: Mapped[str | None] = mapped_column(comment="The same for all files of one forecast.")
    files: Mapped[dict[str, Any] | None] = mapped_column(
        comment="The stamps of those read with it."
    )
    size: Mapped[dict[str, Any] | None] = mapped_column(comment="Its layout, files and steps.")


class Alert(Base):
    """One flood at one landmark, from its first message to its last."""

    __tablename__ = "alert"
    __table_args__ = (
        sa.Index(
            "alert_open_key",
            "forecast",
            "status",
            "landmark_key",
            unique=True,
            postgresql_where=sa.text("is_open"),
        ),
        sa.CheckConstraint(
            "state IN ('active', 'cleared', 'cancelled', 'expired')", "alert_state_check"
        ),
    )

    id: Mapped[Serial]
    forecast: Mapped[str] = mapped_column(sa.ForeignKey("forecast.name"))
    status: Mapped[str]
    landmark_key: Mapped[str]
    state: Mapped[str]
    is_open: Mapped[bool] = mapped_column(comment="Active, or cancelled while its flood lasts.")
    dry_count: Mapped[int]
    began_at: Mapped[datetime]
    confirmed_at: Mapped[datetime] = mapped_column(comment="When a forecast last showed the flood.")
    expires_at: Mapped[datetime]
    held_until: Mapped[datetime] = mapped_column(comment="With no news, it is let go then.")
    ended_at: Mapped[datetime | None]
    content: Mapped[dict[str, Any]] = mapped_column(comment="What was last announced.")
    geom: Mapped[Shape]
    run_id: Mapped[int | None] = run_while_kept()
    wet_until: Mapped[datetime | None] = mapped_column(comment="No all-clear comes before it.")
    min_depth_m: Mapped[float | None] = mapped_column(comment="By which its ground must be dry.")
    moment: Mapped[str | None] = mapped_column(comment="Of the last forecast that spoke of it.")
    dry_count_before: Mapped[int] = mapped_column(server_default="0")
    proved_dry_at: Mapped[datetime | None] = mapped_column(comment="While its all-clear waits.")


class AlertGround(Base):
    """The cells that an open alert has warned of, on each mesh that it has met."""

    __tablename__ = "alert_ground"

    alert_id: Mapped[Key] = part_of("alert")
    mesh_id: Mapped[Key] = refers_to("dataset")
    runs: Mapped[bytes] = mapped_column(comment="Start, stop ... of cell ids, little-endian int64.")
