"""From a join to its assessment, in steps that each add some columns."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, timedelta
from itertools import count, pairwise
from typing import Any, TypeAlias

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.geometry.features import Features, first_container
from floodmark.geometry.ground import SECTORS
from floodmark.options import THREATS, Method, Threat
from floodmark.report import DistrictFlood, LandmarkWarning, Report, SectorWarning
from floodmark.text import counted, listing, printable
from floodmark.warning.assessment import Assessment, Criteria
from floodmark.warning.digest import pick_digest, prominence
from floodmark.warning.flood import Flood, shortest_float
from floodmark.warning.join import Join
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.threat import probabilities, ranked, threats
from floodmark.warning.wording import Phrasebook, add_words

_Step: TypeAlias = tuple[dict[str, Sequence[Any]], dict[str, Any]]
"""What a step adds: columns with a value for each warning, and fields of the whole run."""


def assess(
    join: Join,
    features: Mapping[str, Features],
    criteria: Criteria,
    book: Phrasebook,
    notes: Sequence[str] = (),
    run_id: int | None = None,
) -> Assessment:
    """Draw a run's conclusions. The flood must have been probed under each landmark."""
    flood, by_area = join.flood, join.sums.ranking()
    missed = np.setdiff1d(np.flatnonzero(flood.probe_is_wet), by_area)
    order = np.append(ranked(join, by_area, criteria.rank_by), missed)
    columns: dict[str, Sequence[Any]] = {}
    totals: dict[str, Any] = {}
    for more_columns, more_totals in (
        _places(join.landmarks, order),
        _water_nearby(join, order),
        _water_at_places(flood, order),
        _threats(join, order, np.append(by_area, missed), criteria),
        _districts(join, order, features.get("districts")),
        _digest(join, order, criteria.digest),
    ):
        columns, totals = columns | more_columns, totals | more_totals
    rows = zip(*columns.values(), strict=True)
    warnings = [LandmarkWarning(**dict(zip(columns, row, strict=True))) for row in rows]
    report = Report(
        **totals,
        run_id=run_id,
        method=criteria.method,
        warning_count=len(by_area),
        warnings=warnings[: len(by_area)],
        also_flooded=warnings[len(by_area) :],
        notes=[printable(text) for text in [*notes, *_missed(join, missed, criteria.method)]],
    )
    add_words(report, book)
    return Assessment(
        report=report,
        positions=order,
        criteria=criteria,
        flood=flood,
        landmarks=join.landmarks,
        features=features,
        covered=join.details.covered,
        is_flooded=flood.probe_is_wet,
        is_known=flood.probe_is_known,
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
        "attributes": [landmarks.attributes[at] for at in order.tolist()],
    }, {
        "landmark_count": len(landmarks),
        "is_local": landmarks.ground.is_local,
    }


def _water_nearby(join: Join, order: Ints) -> _Step:
    flood, details = join.flood, join.details
    nearest_m, cell_count = details.nearest_m[order], join.sums.cell_count[order].sum(axis=1)
    return {
        "area_m2": join.sums.area_m2[order].sum(axis=1).tolist(),
        "cell_count": cell_count.tolist(),
        "nearest_m": np.where(cell_count, nearest_m.min(axis=1), 0).tolist(),
        "nearest_sector": np.where(
            cell_count, np.take(SECTORS, nearest_m.argmin(axis=1)), ""
        ).tolist(),
        "max_depth_m": _known(details.max_depth_m[order]),
        **_times(flood, details.arrival_s[order], "arrival_s", "arrives_at"),
        "sectors": _sectors(join, order),
    }, {
        "wet_cell_count": len(flood.wet),
        "wet_area_m2": float(flood.area_m2.sum()),
        "uncovered_area_m2": float(flood.area_m2[~details.covered].sum()),
        "unknown_cell_count": flood.unknown_count,
        "max_depth_m": flood.max_depth_m,
        "depth_is_lower_bound": flood.depth_is_lower_bound,
        "started_at": flood.started_at,
        "has_times": flood.arrival_s is not None,
        "member_count": flood.member_count,
        "is_partial": flood.is_partial,
        "duration_s": None if flood.step_times_s is None else _known(flood.step_times_s[-1:])[0],
    }


def _water_at_places(flood: Flood, order: Ints) -> _Step:
    under_water = np.where(flood.probe_is_known, flood.probe_is_wet, np.array(None))
    return {
        "depth_at_landmark_m": _known(flood.probe_depth_m[order]),
        "under_water": under_water[order].tolist(),
        "wet_share": _known(flood.probe_wet_share[order]),
        **_times(flood, flood.probe_floods_s[order], "floods_s", "floods_at"),
        **_times(flood, flood.probe_peaks_s[order], "peaks_s", "peaks_at"),
        **_times(flood, flood.probe_drains_s[order], "drains_s", "drains_at"),
    }, {}


def _threats(join: Join, order: Ints, by_area: Ints, criteria: Criteria) -> _Step:
    threat, rank = threats(join)[order], np.zeros(len(join.landmarks), int)
    rank[ranked(join, by_area, "threat")] = np.arange(1, len(order) + 1)
    return {
        "threat": [THREATS[at] for at in threat.tolist()],
        "threat_rank": rank[order].tolist(),
        "probability": [None if math.isnan(p) else p for p in probabilities(join)[order].tolist()],
    }, {"threat_counts": _counts(threat), "close_m": min(criteria.close_m, criteria.reach_m)}


def _districts(join: Join, order: Ints, districts: Features | None) -> _Step:
    """Give each warning its district, and each district the cells whose centres it holds."""
    if districts is None:
        return {}, {}
    ids: list[str | None] = [*districts.ids, None]  # so that position -1 is "no district"
    names = [name or id_ for name, id_ in zip([*districts.names, None], ids, strict=True)]
    x, y = join.landmarks.x[order], join.landmarks.y[order]
    homes, threat = first_container(districts, x, y) % len(ids), threats(join)[order]
    warned = np.bincount(homes[join.sums.cell_count[order].any(axis=1)], minlength=len(ids))
    counters = [count(1) for _ in ids]
    at_cell = first_container(districts, *join.flood.centres) % len(ids)
    area_m2 = np.bincount(at_cell, join.flood.area_m2, len(ids))
    cell_count = np.bincount(at_cell, minlength=len(ids))
    listed = np.argsort(-area_m2[:-1], kind="stable").tolist()
    if cell_count[-1] or len(districts) in homes:
        listed.append(len(districts))
    floods = [
        DistrictFlood(
            district_id=ids[at],
            district=names[at],
            area_m2=float(area_m2[at]),
            cell_count=int(cell_count[at]),
            warning_count=int(warned[at]),
            threat_counts=_counts(threat[homes == at]),
        )
        for at in listed
    ]
    return {
        "district_id": [ids[at] for at in homes],
        "district": [names[at] for at in homes],
        "district_rank": [None if ids[at] is None else next(counters[at]) for at in homes],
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


def _missed(join: Join, missed: Ints, method: Method) -> list[str]:
    remedy = "a larger --radius" if method == "c2l" else "--method c2l"
    sentence = (
        f"Under water, but given no cell by the method {method}: "
        f"{counted(len(missed), 'landmark')} ({listing(join.landmarks.ids[at] for at in missed)}). "
        f"JSON lists them as also_flooded, and CSV leaves them out. Give {remedy} to count the "
        "water around them."
    )
    return [sentence] if len(missed) else []


def _counts(threat: Ints) -> dict[Threat, int]:
    return dict(zip(THREATS, np.bincount(threat, minlength=len(THREATS)).tolist(), strict=True))


def _times(flood: Flood, seconds: Floats, as_seconds: str, as_date: str) -> dict[str, list[Any]]:
    """Return the two forms of a time: seconds from the start, and a date if the start has one."""
    known, start = _known(seconds), flood.started_at
    dates = {  # added in UTC, since the clocks may change during the forecast
        s: (start.astimezone(UTC) + timedelta(seconds=round(s))).astimezone(start.tzinfo)
        for s in set(known)
        if start and s is not None
    }
    return {as_seconds: known, as_date: [None if s is None else dates.get(s) for s in known]}


def _sectors(join: Join, order: Ints) -> list[list[SectorWarning]]:
    sums = join.sums
    largest_first = np.argsort(-np.rint(sums.area_m2[order]), axis=1, kind="stable")
    has_water = sums.cell_count[order[:, None], largest_first] > 0
    counts = has_water.sum(axis=1)
    slot = order.repeat(counts), largest_first[has_water]
    figures = sums.area_m2, sums.cell_count, sums.distance_m, join.bearing_deg
    names = [SECTORS[sector] for sector in slot[1].tolist()]
    sectors = list(map(SectorWarning, names, *(figure[slot].tolist() for figure in figures)))
    return [sectors[start:stop] for start, stop in pairwise([0, *counts.cumsum().tolist()])]


def _known(values: Floats) -> list[float | None]:
    distinct, which = np.unique(values, return_inverse=True)
    known = [shortest_float(value) if abs(value) < np.inf else None for value in distinct.tolist()]
    return [known[at] for at in which.tolist()]
