"""From the sums of a join to a ranked report."""

from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from itertools import pairwise

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.geometry.containment import first_container
from floodmark.geometry.features import Features
from floodmark.geometry.ground import SECTORS
from floodmark.report import DistrictFlood, LandmarkWarning, Report, SectorWarning
from floodmark.warning.digest import pick_digest, prominence
from floodmark.warning.flood import Flood, shortest_float
from floodmark.warning.join import Join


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
    whole_m2 = join.sums.area_m2[order].sum(axis=1)
    candidates = dict(zip(order.tolist(), whole_m2.tolist(), strict=True))
    picks = pick_digest(join.details.members, join.flood.area_m2, weights, candidates, size)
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
    at_cell = first_container(districts, *flood.centres) % len(ids)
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
    is_dry = flood.is_dry(join.own_cell) | (flood.probe_depth_m == 0)
    # As lists, since taking numbers from arrays one at a time is many times slower
    is_wet, is_known = join.is_under_water.tolist(), (join.is_under_water | is_dry).tolist()
    x, y = landmarks.x.tolist(), landmarks.y.tolist()
    area_m2 = join.sums.area_m2.sum(axis=1).tolist()
    cell_count = join.sums.cell_count.sum(axis=1).tolist()
    nearest_m = details.nearest_m.min(axis=1).tolist()
    nearest = details.nearest_m.argmin(axis=1).tolist()
    figures = details.max_depth_m, flood.probe_depth_m, details.arrival_s
    rows = zip(
        order.tolist(), _sectors(join, order), *(_known(f[order]) for f in figures), strict=True
    )
    for rank, (at, sectors, max_depth_m, own_depth_m, arrival_s) in enumerate(rows, 1):
        arrives_at = None
        if flood.started_at and arrival_s is not None:
            arrives_at = flood.started_at + timedelta(seconds=round(arrival_s))
        yield LandmarkWarning(
            rank=rank,
            landmark_id=landmarks.ids[at],
            name=landmarks.names[at],
            kind=landmarks.kinds[at],
            x=x[at],
            y=y[at],
            area_m2=area_m2[at],
            cell_count=cell_count[at],
            nearest_m=nearest_m[at],
            nearest_sector=SECTORS[nearest[at]],
            max_depth_m=max_depth_m,
            depth_at_landmark_m=own_depth_m,
            under_water=is_wet[at] if is_known[at] else None,
            arrival_s=arrival_s,
            arrives_at=arrives_at,
            sectors=sectors,
        )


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
