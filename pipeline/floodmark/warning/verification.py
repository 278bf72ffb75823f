"""Scoring a flood's warnings against what was observed, with what chance would score beside it.

A landmark has an *event* if flooding was observed at it. A set of warned landmarks is scored by its
contingency table: hits are warned and have an event, false alarms are warned and have none, and
misses have an event and are not warned. By chance, ``k`` landmarks drawn from ``n``, of which ``e``
have events, hold ``k e / n`` hits: the mean of the hypergeometric distribution.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.options import THREATS, RankBy, Threat
from floodmark.warning.assessment import Assessment
from floodmark.warning.join import Join
from floodmark.warning.threat import ranked

_DISTANCES_M = (25, 50, 100, 200, 300, 500, 1000, 2000, 5000)


@dataclass(kw_only=True)
class Score:
    """The contingency table of a set of warned landmarks, and that of a random set of its size."""

    warned_count: int
    hits: int
    false_alarms: int
    misses: int
    chance_hits: float
    chance_false_alarms: float
    chance_misses: float


@dataclass(kw_only=True)
class ThreatScore(Score):
    """The score of warning every landmark that has this threat or a worse one."""

    threat: Threat


@dataclass(kw_only=True)
class DistanceScore(Score):
    """The score of warning every landmark that is flooded, or has water within this distance."""

    distance_m: float


@dataclass(kw_only=True)
class RankingScore:
    """How well one order puts the landmarks with events first."""

    rank_by: str
    top_count: int
    """How many of the first landmarks were looked at: ``top``, unless fewer are listed."""
    top_hits: int
    chance_hits: float
    auc: float | None
    """None when all landmarks have an event, or none has."""
    chance_auc: float = 0.5
    event_ranks: list[int]
    """Where in the order the landmarks with events stand, from 1. Unwarned ones have no place."""
    listed_count: int


@dataclass(kw_only=True)
class Event:
    """A landmark at which flooding was observed. With no threat, it was not warned."""

    landmark_id: str
    name: str | None
    x: float
    y: float
    threat: Threat | None
    threat_rank: int | None


@dataclass(kw_only=True)
class Verification:
    """How a flood's warnings fare against observations. Fields have the names of the JSON."""

    landmark_count: int
    event_count: int
    top: int
    within_m: float | None
    """None when the observation is an extent, in which a landmark must stand."""
    radius_m: float
    close_m: float
    rankings: list[RankingScore]
    threats: list[ThreatScore]
    distances: list[DistanceScore]
    events: list[Event]
    notes: list[str]


def verification(
    join: Join, assessment: Assessment, has_event: Bools, top: int, within_m: float | None
) -> Verification:
    """Score an assessment.

    Parameters
    ----------
    join
        What the assessment was made from, which gives the rankings other than its own.
    has_event : ndarray of bool, shape (n_landmark,)
        At which landmarks flooding was observed.
    top
        How many of each ranking's first landmarks to count the events among.
    within_m
        How near to a landmark an observed point had to be. It is only recorded.
    """
    landmarks, criteria = assessment.landmarks, assessment.criteria
    warning_at = dict(assessment.places)
    threat = np.full(len(landmarks), len(THREATS))
    threat[list(warning_at)] = [THREATS.index(one.threat) for one in warning_at.values()]
    nearest_m = np.where(assessment.is_flooded, 0, join.details.nearest_m.min(axis=1))
    reach_m = criteria.reach_m
    distances_m = {d for d in (*_DISTANCES_M, criteria.close_m, reach_m) if d <= reach_m} - {np.inf}
    events = [
        Event(
            landmark_id=landmarks.ids[at],
            name=landmarks.names[at],
            x=float(landmarks.x[at]),
            y=float(landmarks.y[at]),
            threat=warning_at[at].threat if at in warning_at else None,
            threat_rank=warning_at[at].threat_rank if at in warning_at else None,
        )
        for at in np.flatnonzero(has_event).tolist()
    ]
    return Verification(
        landmark_count=len(landmarks),
        event_count=len(events),
        top=top,
        within_m=within_m,
        radius_m=criteria.radius_m,
        close_m=criteria.close_m,
        rankings=[_ranking_score(*one, has_event, top) for one in _rankings(join, assessment)],
        threats=[
            ThreatScore(threat=name, **vars(score(threat <= level, has_event)))
            for level, name in enumerate(THREATS)
        ],
        distances=[
            # In the precision of an index, as the threats are.
            DistanceScore(distance_m=d, **vars(score(nearest_m.astype("f4") <= d, has_event)))
            for d in map(float, sorted(distances_m))
        ],
        events=sorted(events, key=lambda event: event.threat_rank or np.inf),
        notes=assessment.report.notes,
    )


def score(is_warned: Bools, has_event: Bools) -> Score:
    """Return the contingency table of some warnings.

    >>> found = score(np.array([True, True, False, False]), np.array([True, False, False, False]))
    >>> found.hits, found.false_alarms, found.misses, found.chance_hits
    (1, 1, 0, 0.5)
    """
    warned, events = int(is_warned.sum()), int(has_event.sum())
    hits, chance_hits = int((is_warned & has_event).sum()), warned * events / len(has_event)
    return Score(
        warned_count=warned,
        hits=hits,
        false_alarms=warned - hits,
        misses=events - hits,
        chance_hits=chance_hits,
        chance_false_alarms=warned - chance_hits,
        chance_misses=events - chance_hits,
    )


def auc(place: Floats, has_event: Bools) -> float | None:
    """Return the area under the receiver operating characteristic (ROC) curve of a ranking.

    It is the chance that a landmark with an event is placed before one without, with a tie counted
    as a half: the Mann-Whitney U, divided by the number of such pairs. Lower places come first.

    >>> auc(np.array([1.0, 2, np.inf, np.inf]), np.array([True, False, True, False]))
    0.625
    """
    others, events = np.sort(place[~has_event]), place[has_event]
    if len(others) == 0 or len(events) == 0:
        return None
    before = (
        np.searchsorted(others, events, "left") + np.searchsorted(others, events, "right")
    ) / 2
    return float(1 - before.mean() / len(others))


def _rankings(join: Join, assessment: Assessment) -> Iterator[tuple[str, Ints, Ints]]:
    """Give each order that the flood allows, and the same order with its ties the other way."""
    flood, by_area = join.flood, join.sums.ranking()
    area_m2 = np.rint(join.sums.area_m2.sum(axis=1))
    turned = by_area[::-1][np.argsort(-area_m2[by_area[::-1]], kind="stable")]
    no_cells = assessment.positions[len(by_area) :]  # flooded, though no cell counts for them
    both = (by_area, no_cells), (turned, no_cells[::-1])
    first, second = (ranked(join, np.append(*parts), "threat") for parts in both)
    yield "threat", first, second
    figures: dict[RankBy, object] = {
        "area": flood.wet,
        "depth": flood.depth_m,
        "arrival": flood.arrival_s,
    }
    for rank_by in (name for name, figure in figures.items() if figure is not None):
        first, second = (np.append(ranked(join, some, rank_by), rest) for some, rest in both)
        yield rank_by, first, second
    if assessment.criteria.digest:
        picked = {w.digest_rank: at for at, w in assessment.places if w.digest_rank}
        digest = np.array([picked[rank] for rank in sorted(picked)], np.int64)
        yield "digest", digest, digest


def _ranking_score(
    rank_by: str, order: Ints, turned: Ints, has_event: Bools, top: int
) -> RankingScore:
    # Landmarks that only the order of the file sets apart get one place: the mean of their two.
    place = np.full(len(has_event), np.inf)
    place[order] = np.arange(len(order)) / 2
    place[turned] += np.arange(len(order)) / 2
    first = order[:top]
    return RankingScore(
        rank_by=rank_by,
        top_count=len(first),
        top_hits=int(has_event[first].sum()),
        chance_hits=len(first) * float(has_event.mean()),
        auc=auc(place, has_event),
        event_ranks=(np.flatnonzero(has_event[order]) + 1).tolist(),
        listed_count=len(order),
    )
