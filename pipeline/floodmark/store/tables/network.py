"""Gauge network designs."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from floodmark.store.tables.base import Base, Key, Now, Serial, Shape, part_of, refers_to


class NetworkDesign(Base):
    __tablename__ = "network_design"
    __table_args__ = (sa.CheckConstraint("action IN ('add', 'remove')", "network_design_action"),)

    id: Mapped[Serial]
    action: Mapped[str]
    gauge_set_id: Mapped[int] = refers_to("dataset")
    basin_set_id: Mapped[int] = refers_to("dataset")
    variogram_id: Mapped[int] = refers_to("dataset")
    allowed_set_id: Mapped[int | None] = refers_to("dataset")
    choices: Mapped[dict[str, Any]]
    gauge_count: Mapped[int]
    variance_before: Mapped[float]
    variance_after: Mapped[float]
    designed_at: Mapped[Now]


class NetworkStep(Base):
    __tablename__ = "network_step"

    design_id: Mapped[Key] = part_of("network_design")
    scenario: Mapped[Key] = mapped_column(comment="0 is the design under its own variogram.")
    step: Mapped[Key]
    azimuth_deg: Mapped[float | None]
    minor_range_m: Mapped[float | None]
    gauge_id: Mapped[str | None]
    variance: Mapped[float]
    geom: Mapped[Shape]


class NetworkWorth(Base):
    __tablename__ = "network_worth"

    design_id: Mapped[Key] = part_of("network_design")
    is_silent: Mapped[bool] = mapped_column(primary_key=True)
    rank: Mapped[Key]
    gauge_id: Mapped[str]
    variance_change: Mapped[float | None]
