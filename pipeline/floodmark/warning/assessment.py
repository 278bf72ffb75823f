"""All that a run concludes, worked out once from the join and read by everything else."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.geometry.containment import first_container
from floodmark.geometry.features import Features
from floodmark.geometry.ground import SECTORS
from floodmark.options import Method, RankBy
from floodmark.report import DistrictFlood, LandmarkWarning, Report, SectorWarning
from floodmark.text import counted, listing, printable
from floodmark.warning.digest import pick_digest, prominence
from floodmark.warning.flood import Flood, shortest_float
from floodmark.warning.join import Join
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.members import Members
from floodmark.warning.wording import Phrasebook, worded

_Step: TypeAlias = tuple[dict[str, Sequence[Any]], dict[str, Any]]
"""What a step adds: columns with a value for each warning, and fields of the whole run."""


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """The options that shape an assessment."""

    method: Method
    radius_m: float
    rank_by: RankBy
    lang: str
    digest: int | None = None
    top: int | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """One flood and what it means, whether fresh from a join or loaded from the database."""

    report: Report
    """With every warning, whatever the digest and ``top`` say."""
    order: Ints
    """The position among the landmarks of each of the report's warnings."""
    criteria: Criteria
    flood: Flood
    landmarks: Landmarks
    features: Mapping[str, Features]
    """Barriers, obstacles and districts, by kind."""
    covered: Bools
    """Which wet cells count for some landmark."""
    is_flooded: Bools
    is_known: Bools
    """Which landmarks the result shows to be either flooded or dry."""
    members: Members | None = None
    """Each landmark's wet cells, if the join kept them. They are not saved."""

    def shortened(self) -> Report:
        """Return the report with only the warnings that the digest and ``top`` ask for."""
        warnings = self.report.warnings
        if self.criteria.digest:
            picked = {w.digest_rank: w for w in warnings if w.digest_rank}
            warnings = [picked[rank] for rank in sorted(picked)]
        return replace(self.report, warnings=warnings[: self.criteria.top])


def assess(
    join: Join,
    features: Mapping[str, Features],
    criteria: Criteria,
    book: Phrasebook,
    notes: Sequence[str] = (),
    run_id: int | None = None,
) -> Assessment:
    """Draw a run's conclusions. The flood must have been probed under each landmark."""
    flood, order = join.flood, join.ranking(criteria.rank_by)
    is_known = join.is_under_water | flood.is_dry(join.own_cell) | (flood.probe_depth_m == 0)
    columns: dict[str, Sequence[Any]] = {}
    totals: dict[str, Any] = {}
    for more_columns, more_totals in (
        _places(join.landmarks, order),
        _water_nearby(join, order),
        _water_at_places(join, order, is_known),
        _districts(join, order, features.get("districts")),
        _digest(join, order, criteria.digest),
    ):
        columns, totals = columns | more_columns, totals | more_totals
    rows = zip(*columns.values(), strict=True)
    report = Report(
        **totals,
        run_id=run_id,
        method=criteria.method,
        notes=[printable(text) for text in [*notes, *_missed(join, order, criteria.method)]],
        warnings=[LandmarkWarning(**dict(zip(columns, row, strict=True))) for row in rows],
    )
    return Assessment(
        report=worded(report, book),
        order=order,
        criteria=criteria,
        flood=flood,
        landmarks=join.landmarks,
        features=features,
        covered=join.details.covered,
        is_flooded=join.is_under_water,
        is_known=is_known,
        members=join.details.members,
    )


def _places(landmarks: Landmarks, order: Ints) -> _Step:
    warned = landmarks.only(order)
    return {
        "rank": range(1, len(order) + 1),
        "landmark_id": warned.ids,
        "name": warned.names,
        "kind": warned.kinds,
        "x": warned.x.tolist(),
        "y": warned.y.tolist(),
    }, {
        "landmark_count": len(landmarks),
        "warning_count": len(order),
        "is_local": landmarks.ground.is_local,
    }


def _water_nearby(join: Join, order: Ints) -> _Step:
    flood, details = join.flood, join.details
    arrival_s, start = _known(details.arrival_s[order]), flood.started_at
    return {
        "area_m2": join.sums.area_m2[order].sum(axis=1).tolist(),
        "cell_count": join.sums.cell_count[order].sum(axis=1).tolist(),
        "nearest_m": details.nearest_m[order].min(axis=1).tolist(),
        "nearest_sector": [SECTORS[at] for at in details.nearest_m[order].argmin(axis=1).tolist()],
        "max_depth_m": _known(details.max_depth_m[order]),
        "arrival_s": arrival_s,
        "arrives_at": [
            start + timedelta(seconds=round(s)) if start and s is not None else None
            for s in arrival_s
        ],
        "sectors": _sectors(join, order),
    }, {
        "wet_cell_count": len(flood.wet),
        "wet_area_m2": float(flood.area_m2.sum()),
        "uncovered_area_m2": float(flood.area_m2[~details.covered].sum()),
        "unknown_cell_count": flood.unknown_count,
        "max_depth_m": flood.max_depth_m,
        "depth_is_lower_bound": flood.depth_is_lower_bound,
        "started_at": start,
    }


def _water_at_places(join: Join, order: Ints, is_known: Bools) -> _Step:
    return {
        "depth_at_landmark_m": _known(join.flood.probe_depth_m[order]),
        "under_water": np.where(is_known, join.is_under_water, np.array(None))[order].tolist(),
    }, {}


def _districts(join: Join, order: Ints, districts: Features | None) -> _Step:
    """Give each warning its district, and each district the cells whose centres it holds."""
    if districts is None:
        return {}, {}
    ids: list[str | None] = [*districts.ids, None]  # so that position -1 is "no district"
    names = [name or id_ for name, id_ in zip([*districts.names, None], ids, strict=True)]
    x, y = join.landmarks.x[order], join.landmarks.y[order]
    homes = (first_container(districts, x, y) % len(ids)).tolist()
    warned: Counter[int] = Counter()
    ranks = []
    for at in homes:
        warned[at] += 1
        ranks.append(None if ids[at] is None else warned[at])
    at_cell = first_container(districts, *join.flood.centres) % len(ids)
    area_m2 = np.bincount(at_cell, join.flood.area_m2, len(ids))
    cell_count = np.bincount(at_cell, minlength=len(ids))
    listed = np.argsort(-area_m2[:-1], kind="stable").tolist()
    if cell_count[-1] or warned[len(districts)]:
        listed.append(len(districts))
    floods = [
        DistrictFlood(
            district_id=ids[at],
            district=names[at],
            area_m2=float(area_m2[at]),
            cell_count=int(cell_count[at]),
            warning_count=warned[at],
        )
        for at in listed
    ]
    return {
        "district_id": [ids[at] for at in homes],
        "district": [names[at] for at in homes],
        "district_rank": ranks,
    }, {"districts": floods}


def _digest(join: Join, order: Ints, size: int | None) -> _Step:
    if not size:
        return {}, {}
    area_m2, members = join.flood.area_m2, join.details.members
    assert members is not None
    whole_m2 = dict(zip(order.tolist(), join.sums.area_m2[order].sum(axis=1).tolist(), strict=True))
    picks = pick_digest(members, area_m2, prominence(join.landmarks), whole_m2, size)
    ranks = {landmark: rank for rank, landmark in enumerate(picks, 1)}
    picked_m2, wet_m2 = float(sum(picks.values())), float(area_m2.sum())
    return {
        "digest_rank": [ranks.get(at) for at in whole_m2],
        "digest_area_m2": [picks.get(at) for at in whole_m2],
    }, {
        "digest_area_m2": picked_m2,
        "digest_share": min(1.0, picked_m2 / wet_m2) if wet_m2 else None,
    }


def _missed(join: Join, order: Ints, method: Method) -> list[str]:
    missed = [
        join.landmarks.ids[at] for at in np.setdiff1d(np.flatnonzero(join.is_under_water), order)
    ]
    sentence = (
        f"Under water, but given no cell by the method {method}: "
        f"{counted(len(missed), 'landmark')} ({listing(missed)}). "
        "Use --method c2l, with a radius of a cell or more, to warn them."
    )
    return [sentence] if missed else []


def _sectors(join: Join, order: Ints) -> list[list[SectorWarning]]:
    sums = join.sums
    largest_first = np.argsort(-np.rint(sums.area_m2[order]), axis=1, kind="stable")
    has_water = sums.cell_count[order[:, None], largest_first] > 0
    count = has_water.sum(axis=1)
    slot = order.repeat(count), largest_first[has_water]
    figures = sums.area_m2, sums.cell_count, sums.distance_m, join.bearing_deg
    names = [SECTORS[sector] for sector in slot[1].tolist()]
    sectors = list(map(SectorWarning, names, *(figure[slot].tolist() for figure in figures)))
    return [sectors[start:stop] for start, stop in pairwise([0, *count.cumsum().tolist()])]


def _known(values: Floats) -> list[float | None]:
    distinct, which = np.unique(values, return_inverse=True)
    known = [shortest_float(value) if abs(value) < np.inf else None for value in distinct.tolist()]
    return [known[at] for at in which.tolist()]
