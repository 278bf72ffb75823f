"""Which rows of a list are one place, and which place an alert belongs to as the list is edited."""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from floodmark.alerts.figures import Content
from floodmark.alerts.life import Alert
from floodmark.text import printable
from floodmark.warning.landmarks import Landmarks

_SAME_NAMED_M, _SAME_UNNAMED_M = 5, 1
"""How near two rows must be to be one place: with one name, or with no name and one kind."""
_MATERIAL_MOVE_M = 100


class Places:
    """The places of a list of landmarks. A place is known by the position of its first row."""

    def __init__(self, landmarks: Landmarks) -> None:
        self._landmarks = landmarks
        self.keys = _keys(landmarks)
        self.row_of = {key: row for row, key in reversed(list(enumerate(self.keys)))}
        self._points = landmarks.ground.to_space(landmarks.x, landmarks.y).T.tolist()
        self._namesakes: dict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(landmarks.names):
            self._namesakes[_plain(name)].append(row)
        self.place_of = list(range(len(landmarks)))
        for rows in self._namesakes.values():
            self._join_twins(rows)
        self.rows_of: dict[int, list[int]] = defaultdict(list)
        for row, place in enumerate(self.place_of):
            self.rows_of[place].append(row)

    def follow(self, alerts: Sequence[Alert]) -> None:
        """Give each alert the key that its place has now.

        Name and position go before the key, as one row added to a list can renumber all of it.
        """
        staying = {a.landmark_key for a in alerts if self._is_at(a.landmark_key, a.content)}
        taken, lost = set(staying), []
        for alert in [alert for alert in alerts if alert.landmark_key not in staying]:
            told = alert.content
            rows = [
                *self._at_spot.get((told.x, told.y), ()),
                *self._namesakes.get(_plain(told.name), ()),
            ]
            keys = (self.keys[row] for row in rows)
            free = (key for key in keys if key not in taken and self._is_at(key, told))
            if key := next(free, None):
                taken.add(key)
                alert.landmark_key = key
            else:
                lost.append(alert)
        for alert in lost:
            if alert.landmark_key in taken or self._is_elsewhere(alert):  # another has its id
                alert.landmark_key = f"removed {alert.id}"

    def has_moved(self, row: int, told: Content) -> bool:
        """Tell whether a landmark now stands far from where its last message put it."""
        return self._gap_m(row, told) > _MATERIAL_MOVE_M

    @cached_property
    def _at_spot(self) -> dict[tuple[float, float], list[int]]:
        rows, x, y = defaultdict(list), self._landmarks.x.tolist(), self._landmarks.y.tolist()
        for row, spot in enumerate(zip(x, y, strict=True)):
            rows[spot].append(row)
        return rows

    def _is_elsewhere(self, alert: Alert) -> bool:
        """A place may be renamed or moved. One that is both is another place."""
        row, told = self.row_of.get(alert.landmark_key), alert.content
        if row is None or _plain(self._landmarks.names[row]) == _plain(told.name):
            return False
        return self.has_moved(row, told)

    def _is_at(self, key: str, told: Content) -> bool:
        row = self.row_of.get(key)
        # A place that had no name may have been given one.
        if row is None or (told.name and _plain(self._landmarks.names[row]) != _plain(told.name)):
            return False
        return self._gap_m(row, told) <= (_SAME_NAMED_M if told.name else _SAME_UNNAMED_M)

    def _gap_m(self, row: int, told: Content) -> float:
        landmarks = self._landmarks
        if (landmarks.x[row], landmarks.y[row]) == (told.x, told.y):
            return 0
        point = landmarks.ground.to_space(np.array([told.x]), np.array([told.y]))[:, 0]
        return math.dist(self._points[row], point)

    def _join_twins(self, rows: list[int]) -> None:
        """Join each row to an earlier one in its own or a neighbouring square of a lattice."""
        if len(rows) < 2:
            return
        is_named, kinds = bool(_plain(self._landmarks.names[rows[0]])), self._landmarks.kinds
        reach_m = _SAME_NAMED_M if is_named else _SAME_UNNAMED_M
        firsts: dict[tuple[int, int], list[int]] = defaultdict(list)
        for row in rows:
            point = self._points[row]
            i, j = int(point[0] // reach_m), int(point[1] // reach_m)
            squares = ((i + di, j + dj) for di in (-1, 0, 1) for dj in (-1, 0, 1))
            twins = [
                first
                for square in squares
                for first in firsts.get(square, ())
                if math.dist(point, self._points[first]) <= reach_m
                and (is_named or kinds[first] == kinds[row])
            ]
            same_key = self.row_of[self.keys[row]]
            self.place_of[row] = min([self.place_of[same_key], *twins])
            if self.place_of[row] == row:
                firsts[i, j].append(row)


@lru_cache(1)
def places_of(landmarks: Landmarks) -> Places:
    """A watching job has the same list from one forecast to the next."""
    return Places(landmarks)


def _keys(landmarks: Landmarks) -> list[str]:
    """Return what each row is known by from one list to the next: never its row number."""
    if landmarks.has_ids:
        return [f"id {id_}" for id_ in landmarks.ids]
    decimals = 0 if landmarks.ground.is_local else 5  # about a metre
    rows = zip(landmarks.names, landmarks.x.tolist(), landmarks.y.tolist(), strict=True)
    keys = [f"at {x:.{decimals}f} {y:.{decimals}f} {_head(name)}" for name, x, y in rows]
    # A key column may repeat, and then only the first row goes by it.
    first_rows = {key: row for row, key in reversed(list(enumerate(landmarks.keys or ())))}
    for key, row in first_rows.items():
        keys[row] = f"id {key}"
    return keys


def _head(name: str | None) -> str:
    return (name or "")[:200]


def _plain(name: str | None) -> str:
    """Drop what differs between two spellings of one name: case, spaces, full width, 臺 and 台."""
    text = unicodedata.normalize("NFKC", printable(_head(name))).casefold().replace("臺", "台")
    return "".join(text.split())
