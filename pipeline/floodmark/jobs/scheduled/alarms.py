"""Saying, at the end of a pass, what would spoil the next storm."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field

from psycopg import Connection

from floodmark.errors import InputError
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.inbox import Arrival
from floodmark.jobs.scheduled.report import JobReport
from floodmark.store.scheduled import alarms, feed

_LEVELS = {
    "result_waiting": logging.INFO,
    "forecast_stale": logging.WARNING,
    "setup_failed": logging.ERROR,
}


@dataclass
class Troubles:
    """Remembers what the last pass said, so that a watching job says each thing once."""

    config: Config
    delivers: bool
    _said: set[str] = field(default_factory=set)

    def say(self, connection: Connection, report: JobReport) -> None:
        """Log what is new, and add the faults of the setup to a report that has no errors yet."""
        waiting = [f"{name} is still being written, and is waited for." for name in report.waiting]
        faults = [] if report.errors else list(self._faults())
        report.errors += faults
        lines = dict.fromkeys(waiting, "result_waiting")
        lines |= dict.fromkeys(self._stale(connection), "forecast_stale")
        lines |= dict.fromkeys(faults, "setup_failed")
        for line, event in lines.items():
            if line not in self._said:
                events.log(event, line, _LEVELS[event], forecast=self.config.name)
        self._said = set(lines)
        job = self.config.name
        for alarm in alarms.take_unlogged(connection, job):
            events.log("alarm", alarm.sentence, logging.ERROR, forecast=job, key=alarm.key)
        for alarm in alarms.take_ended(connection, job):
            events.log("alarm_ended", f"Over: {alarm.sentence}", forecast=job, key=alarm.key)

    def _stale(self, connection: Connection) -> Iterator[str]:
        for state in feed.freshness(connection):
            if state.forecast in self.config.bases and state.is_stale:
                at = state.forecast_at and events.fixed(state.forecast_at, self.config.zone)
                since = f"since {at.isoformat(' ', 'seconds')}" if at else "yet"
                what = "forecast" if state.basis == "forecast" else "rain reading"
                yield f"{state.forecast} has had no good {what} {since}."

    def _faults(self) -> Iterator[str]:
        config = self.config
        for path in config.input_files():
            if not Arrival.of(path, ""):
                yield f"{path}: no such file. Check {config.path.name}."
        for receiver in config.receivers if self.delivers else ():
            try:
                with receiver.open():
                    pass
            except InputError as error:
                yield str(error)
