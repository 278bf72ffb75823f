"""Waiting for a file that is still being written."""

import time
from dataclasses import dataclass, field

from floodmark.jobs.scheduled.inbox import Arrival

_LONGEST_OPEN_S = 900
"""A program that hangs, or a viewer, must not keep a finished result back for ever."""


@dataclass
class Readiness:
    """Remembers how long files have stood still, as their own times may be of another clock."""

    _first_seen: dict[str, tuple[str, float]] = field(default_factory=dict)
    _found_short: dict[str, str] = field(default_factory=dict)

    def unsettled_s(self, arrival: Arrival, settle_s: float) -> float:
        """Return how much longer a file must stay as it is to count as whole."""
        stamp, since = self._first_seen.get(arrival.name, ("", 0.0))
        if stamp != arrival.stamp:
            self._first_seen[arrival.name] = arrival.stamp, (since := time.monotonic())
        return max(0.0, settle_s - max(arrival.age_s, time.monotonic() - since))

    def is_ready(self, arrival: Arrival, settle_s: float) -> bool:
        """Tell whether to read a file now.

        A TIFF says how long it is, so one that nobody has open is tried before it has settled.
        """
        is_open = arrival.is_open()
        if not self.unsettled_s(arrival, max(settle_s, _LONGEST_OPEN_S) if is_open else settle_s):
            return True
        is_tiff = arrival.path.suffix.lower() in (".tif", ".tiff")
        return is_tiff and is_open is False and self._found_short.get(arrival.name) != arrival.stamp

    def wait_for(self, arrival: Arrival) -> None:
        """Do not try this file again until it has changed or settled."""
        self._found_short[arrival.name] = arrival.stamp

    def keep_only(self, arrivals: list[Arrival]) -> None:
        names = {arrival.name for arrival in arrivals}
        for record in (self._first_seen, self._found_short):
            for name in record.keys() - names:
                del record[name]
