"""From the sums of a join to a ranked report."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.geometry.containment import first_container
from floodmark.geometry.features import Features
from floodmark.geometry.ground import SECTORS
from floodmark.options import RankBy
from floodmark.report import DistrictFlood, LandmarkWarning, Report, SectorWarning
from floodmark.warning.details import Details
from floodmark.warning.digest import pick_digest, prominence
from floodmark.warning.flood import Flood, shortest_float
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.members import Members
from floodmark.warning.pairs import Pairs
from floodmark.warning.sums import SectorSums


@dataclass(frozen=True, eq=False)
class Join:
    """A flood joined to landmarks, by any method on either engine."""

    flood: Flood
    landmarks: Landmarks
    pairs: Callable[[], Iterator[Pairs]]
    sums: SectorSums
    details: Details

    @classmethod
    def of(
        cls,
        flood: Flood,
        landmarks: Landmarks,
        pairs: Callable[[], Iterator[Pairs]],
        sums: SectorSums | None = None,
    ) -> "Join":
        """Go through the pairs once, and sum them too unless that has been done elsewhere."""
        details, own_sums = Details(flood, landmarks), SectorSums.zeros(len(landmarks))
        for batch in pairs():
            details.add(batch)
            if sums is None:
                own_sums.add(batch, flood.area_m2)
        return cls(flood, landmarks, pairs, sums or own_sums, details)

    @cached_property
    def members(self) -> Members:
        return Members.gather(self.pairs(), self.sums.cell_count.sum(axis=1))

    @cached_property
    def bearing_deg(self) -> Floats:
        return self.details.bearing_deg(self.sums.cell_count)

    @cached_property
    def own_cell(self) -> Ints:
        """The id of the cell under each landmark, or -1."""
        return self.flood.cells.locate(self.landmarks.x, self.landmarks.y)

    @cached_property
    def is_under_water(self) -> Bools:
        """A landmark can be dry in a wet cell, where a flood polygon covers only part of it."""
        return np.asarray(self.flood.is_wet(self.own_cell) & (self.flood.probe_depth_m != 0))

    def ranking(self, rank_by: RankBy) -> Ints:
        """Return the warned landmarks, worst first. Ties fall back on area."""
        order = self.sums.ranking()
        if rank_by == "depth":
            # Water at the landmark comes first, so that a deep canal nearby does not lead.
            own_m = np.where(self.is_under_water, np.nan_to_num(self.flood.probe_depth_m), 0)
            return order[np.lexsort((-self.details.max_depth_m[order], -own_m[order]))]
        if rank_by == "arrival":
            return order[np.argsort(self.details.arrival_s[order], kind="stable")]
        return order


def summarise(join: Join, order: Ints, method: str) -> Report:
    """Report on the landmarks in ``order``. The flood must have been probed under each one."""
    flood = join.flood
    return Report(
        run_id=None,
        method=method,
        landmark_count=len(join.landmarks),
        warning_count=len(order),
        wet_cell_count=len(flood.wet),
        wet_area_m2=float(flood.area_m2.sum()),
        uncovered_area_m2=float(flood.area_m2[~join.details.covered].sum()),
        unknown_cell_count=flood.unknown_count,
        max_depth_m=flood.max_depth_m,
        depth_is_lower_bound=flood.depth_is_lower_bound,
        started_at=flood.started_at,
        is_local=join.landmarks.ground.is_local,
        warnings=list(_warnings(join, order)),
    )


def add_digest(report: Report, join: Join, order: Ints, size: int) -> None:
    """Mark the digest's landmarks in a report made for ``order``."""
    weights = prominence(join.landmarks)
    picks = pick_digest(join.members, join.flood.area_m2, weights, order.tolist(), size)
    warning_of = dict(zip(order.tolist(), report.warnings, strict=True))
    for rank, (landmark, area_m2) in enumerate(picks.items(), 1):
        warning_of[landmark].digest_rank, warning_of[landmark].digest_area_m2 = rank, area_m2
    report.digest_area_m2 = float(sum(picks.values()))
    if report.wet_area_m2:
        report.digest_share = min(1.0, report.digest_area_m2 / report.wet_area_m2)


def add_districts(report: Report, flood: Flood, districts: Features) -> None:
    """Give each warning its district, and each district the cells whose centres it holds."""
    x, y = np.array([(warning.x, warning.y) for warning in report.warnings]).reshape(-1, 2).T
    ids: list[str | None] = [*districts.ids, None]  # so that position -1 is "no district"
    names = [name or id_ for name, id_ in zip([*districts.names, None], ids, strict=True)]
    warned: Counter[int] = Counter()
    for warning, at in zip(
        report.warnings, first_container(districts, x, y) % len(ids), strict=True
    ):
        warned[at] += 1
        if ids[at] is not None:
            warning.district_id, warning.district = ids[at], names[at]
            warning.district_rank = warned[at]
    at_cell = first_container(districts, flood.measures.x, flood.measures.y) % len(ids)
    area_m2 = np.bincount(at_cell, flood.area_m2, len(ids))
    cell_count = np.bincount(at_cell, minlength=len(ids))
    listed = np.argsort(-area_m2[:-1], kind="stable").tolist()
    if cell_count[-1] or warned[len(districts)]:
        listed.append(len(districts))
    report.districts = [
        DistrictFlood(
            district_id=ids[at],
            district=names[at],
            area_m2=float(area_m2[at]),
            cell_count=int(cell_count[at]),
            warning_count=warned[at],
        )
        for at in listed
    ]


def _warnings(join: Join, order: Ints) -> Iterator[LandmarkWarning]:
    flood, landmarks, details = join.flood, join.landmarks, join.details
    is_wet, is_dry = join.is_under_water, flood.is_dry(join.own_cell) | (flood.probe_depth_m == 0)
    area_m2, cell_count = join.sums.area_m2.sum(axis=1), join.sums.cell_count.sum(axis=1)
    nearest_m, nearest = details.nearest_m.min(axis=1), details.nearest_m.argmin(axis=1)
    for rank, (at, sectors) in enumerate(
        zip(order.tolist(), _sectors(join, order), strict=True), 1
    ):
        arrival_s = _known(details.arrival_s, at)
        arrives_at = None
        if flood.started_at and arrival_s is not None:
            arrives_at = flood.started_at + timedelta(seconds=round(arrival_s))
        yield LandmarkWarning(
            rank=rank,
            landmark_id=landmarks.ids[at],
            name=landmarks.names[at],
            kind=landmarks.kinds[at],
            x=float(landmarks.x[at]),
            y=float(landmarks.y[at]),
            area_m2=float(area_m2[at]),
            cell_count=int(cell_count[at]),
            nearest_m=float(nearest_m[at]),
            nearest_sector=SECTORS[nearest[at]],
            max_depth_m=_known(details.max_depth_m, at),
            depth_at_landmark_m=_known(flood.probe_depth_m, at),
            under_water=True if is_wet[at] else False if is_dry[at] else None,
            arrival_s=arrival_s,
            arrives_at=arrives_at,
            sectors=sectors,
        )


def _sectors(join: Join, order: Ints) -> Iterator[list[SectorWarning]]:
    sums = join.sums
    largest_first = np.argsort(-np.rint(sums.area_m2[order]), axis=1, kind="stable")
    figures = (
        sums.area_m2,
        sums.cell_count,
        sums.distance_m,
        join.bearing_deg,
    )
    columns = [figure[order[:, None], largest_first].tolist() for figure in figures]
    for row in zip(largest_first.tolist(), *columns, strict=True):
        yield [
            SectorWarning(
                sector=SECTORS[sector],
                area_m2=area_m2,
                cell_count=cell_count,
                distance_m=distance_m,
                bearing_deg=bearing_deg,
            )
            for sector, area_m2, cell_count, distance_m, bearing_deg in zip(*row, strict=True)
            if cell_count
        ]


def _known(values: Floats, at: int) -> float | None:
    value = float(values[at])
    return shortest_float(value) if abs(value) < np.inf else None
