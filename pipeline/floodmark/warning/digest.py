"""The digest: a few landmarks that between them speak for most of the flood."""

import heapq
import re
from collections.abc import Mapping
from functools import cache

import numpy as np

from floodmark.arrays import Floats
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.members import Members

_WELL_KNOWN_WEIGHT = 1.5
_UNNAMED_WEIGHT = 0.25
_WELL_KNOWN = re.compile(
    r"school|college|universit|hospital|station|town ?hall|government|police|temple|church|mosque"
    r"|worship|market|stadium|airport|shelter"
    r"|學校|国小|國小|國中|小學|中學|高中|大學|学校|醫院|医院|車站|捷運|公所|政府|警察|派出所|消防"
    r"|廟|寺|教堂|市場|體育|機場|活動中心|避難",
    re.IGNORECASE,
)


def prominence(landmarks: Landmarks) -> Floats:
    """Return each landmark's weight: the table's own, or else one from its kind and its name."""

    @cache
    def of_kind(kind: str | None) -> float:
        return _WELL_KNOWN_WEIGHT if kind and _WELL_KNOWN.search(kind) else 1.0

    guess = [
        of_kind(kind) * (1.0 if name else _UNNAMED_WEIGHT)
        for name, kind in zip(landmarks.names, landmarks.kinds, strict=True)
    ]
    return np.where(np.isnan(landmarks.weights), guess, landmarks.weights)


def pick_digest(
    members: Members, area_m2: Floats, weights: Floats, candidates: Mapping[int, float], size: int
) -> dict[int, float]:
    """Return up to ``size`` landmarks in the order picked, each with the area that it adds.

    ``candidates`` gives each one's whole area. Each pick has the greatest weight times area not yet
    spoken for; ties go to the earlier candidate. That product only ever falls, so a stale one need
    be renewed only when it leads.
    """
    unspoken_m2 = area_m2.astype(np.float64)
    weight = weights.tolist()
    # A square metre to spare, as sums made in another order may round the other way.
    queue = [
        (-(whole_m2 + 1) * weight[landmark], order, landmark)
        for order, (landmark, whole_m2) in enumerate(candidates.items())
    ]
    heapq.heapify(queue)
    picks: dict[int, float] = {}
    while queue and len(picks) < size:
        _, order, landmark = heapq.heappop(queue)
        gain_m2 = float(unspoken_m2[members[landmark]].sum())
        if gain_m2 == 0:
            continue
        entry = -round(gain_m2) * weight[landmark], order, landmark
        if queue and entry > queue[0]:
            heapq.heappush(queue, entry)
        else:
            picks[landmark] = gain_m2
            unspoken_m2[members[landmark]] = 0
    return picks
