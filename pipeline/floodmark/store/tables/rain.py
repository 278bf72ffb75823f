"""Gauges, their readings, the weights of each outage pattern, and each basin's series."""

from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from floodmark.store.tables.base import (
    Base,
    Big,
    Doubles,
    Key,
    Now,
    Serial,
    Shape,
    Small,
    part_of,
    refers_to,
    shown_geom_index,
)


class Gauge(Base):
    __tablename__ = "gauge"
    __table_args__ = (shown_geom_index("gauge_geom_idx", "Point"),)

    dataset_id: Mapped[Key] = part_of("dataset")
    position: Mapped[Key]
    gauge_id: Mapped[str]
    name: Mapped[str | None]
    elevation_m: Mapped[float | None]
    geom: Mapped[Shape]


class RainRecord(Base):
    """Readings that belong together. Unlike a dataset, a record grows and is corrected."""

    __tablename__ = "rain_record"

    id: Mapped[Serial]
    name: Mapped[str] = mapped_column(unique=True)
    fingerprint: Mapped[str | None] = mapped_column(comment="Set if it is the copy of one file.")
    timezone: Mapped[str]
    step_s: Mapped[int]
    offset_s: Mapped[int] = mapped_column(comment="How long after the UTC hour its hours end.")


class RainLabel(Base):
    """What a record calls one gauge, and how that gauge last reported."""

    __tablename__ = "rain_label"

    record_id: Mapped[Key] = part_of("rain_record")
    position: Mapped[Key]
    label: Mapped[str]
    duration_s: Mapped[int | None]
    latest_at: Mapped[datetime | None]
    counted_at: Mapped[datetime | None]
    count_mm: Mapped[float | None] = mapped_column(
        comment="Where its counter stood, if it has one."
    )


class RainReading(Base):
    """There is no foreign key, which would be checked for each of millions."""

    __tablename__ = "rain_reading"

    record_id: Mapped[Key]
    observed_at: Mapped[datetime] = mapped_column(primary_key=True)
    position: Mapped[Key]
    duration_s: Mapped[Key]
    status: Mapped[Small] = mapped_column(
        comment="0 ok, 1 blank, 2 missing, 3 impossible, 4 carried."
    )
    reported_mm: Mapped[float] = mapped_column(comment="NaN if there is no number.")


class RainWeighing(Base):
    """Everything that weights depend on, but for the outage pattern."""

    __tablename__ = "rain_weighing"

    id: Mapped[Serial]
    fingerprint: Mapped[str] = mapped_column(unique=True)
    method: Mapped[str]
    gauge_set_id: Mapped[int] = refers_to("dataset")
    basin_set_id: Mapped[int] = refers_to("dataset")
    variogram_id: Mapped[int | None] = refers_to("dataset")
    gauge_ids: Mapped[list[str]] = mapped_column(comment="Those of the set that take part.")
    basins: Mapped[list[str]] = mapped_column(comment="What results call each basin.")
    terrain: Mapped[str | None]
    terrain_crs: Mapped[str | None]


class RainWeight(Base):
    __tablename__ = "rain_weight"
    __table_args__ = (sa.UniqueConstraint("weighing_id", "pattern"),)

    id: Mapped[Serial]
    weighing_id: Mapped[int] = part_of("rain_weighing")
    pattern: Mapped[bytes] = mapped_column(comment="Bit i is set if gauge i reported.")
    variances: Mapped[Doubles] = mapped_column(comment="One for each basin; NaN if unknown.")
    weights: Mapped[Doubles] = mapped_column(comment="Basin by basin, one for each gauge.")
    solved_at: Mapped[Now]


class RainSeries(Base):
    """A record under a weighing. It is brought up to date whenever the record changes."""

    __tablename__ = "rain_series"

    id: Mapped[Serial]
    name: Mapped[str] = mapped_column(unique=True)
    record_id: Mapped[int] = part_of("rain_record")
    weighing_id: Mapped[int] = refers_to("rain_weighing")
    drops_suspects: Mapped[bool] = mapped_column(server_default=sa.true())


class RainSuspect(Base):
    """An hour of one gauge that seems stuck, or stands far above its neighbours."""

    __tablename__ = "rain_suspect"
    __table_args__ = (
        sa.CheckConstraint(
            "reason IN ('stuck_at_zero', 'stuck_on_value', 'spike')", "rain_suspect_reason"
        ),
    )

    series_id: Mapped[Key] = part_of("rain_series")
    observed_at: Mapped[datetime] = mapped_column(primary_key=True)
    gauge: Mapped[Key] = mapped_column(comment="Its place among the weighing's gauge_ids, from 0.")
    label: Mapped[str]
    reason: Mapped[str]
    rain_mm: Mapped[float]
    neighbours_mm: Mapped[float] = mapped_column(comment="NaN if it has none.")
    is_left_out: Mapped[bool]
    missed_mm: Mapped[float] = mapped_column(comment="Their rain earlier in its run of zeros.")
    added_mm: Mapped[Doubles] = mapped_column(comment="What a spike adds to each basin's rain.")


class BasinRain(Base):
    """There is no foreign key, as for readings."""

    __tablename__ = "basin_rain"

    series_id: Mapped[Key]
    observed_at: Mapped[datetime] = mapped_column(primary_key=True)
    basin: Mapped[Key]
    key: Mapped[Big] = mapped_column(sa.Identity())
    rain_mm: Mapped[float] = mapped_column(comment="NaN if unknown.")
    variance_mm2: Mapped[float] = mapped_column(comment="NaN if unknown.")
    coverage: Mapped[float]
    gauge_count: Mapped[int]
    floored: Mapped[bool]
