"""One pass of the scheduled job."""

import time
from pathlib import Path
from typing import NamedTuple

from psycopg import Connection

import floodmark
from floodmark.arrays import fingerprint
from floodmark.errors import InputError
from floodmark.jobs.scheduled import announce, events
from floodmark.jobs.scheduled.config import Config, read_config
from floodmark.jobs.scheduled.delivery import WAIT_S
from floodmark.jobs.scheduled.dispatch import Dispatch
from floodmark.jobs.scheduled.inbox import Arrival, Readiness, scan, stamp_of
from floodmark.jobs.scheduled.intake import Intake, Work, use_flood
from floodmark.jobs.scheduled.report import JobReport, TakenResult
from floodmark.jobs.session import Session
from floodmark.notes import collect_notes
from floodmark.store.scheduled import forecasts, results
from floodmark.store.scheduled.results import Kind

_POLL_S = 0.1
_PATIENCE_S = 10.0
"""How long a single pass waits for a file that is being written, besides its time to settle."""
_RAIN_TICK_S = 60.0
"""How often the rain is weighed with no new file, as readings can be loaded by hand too."""


class _Followed(NamedTuple):
    setup: str
    at: float
    notes: list[str]


class Job:
    """A config, with what the process has to remember between passes."""

    def __init__(self, config: Config, *, delivers: bool) -> None:
        self.config = config
        self.dispatch = Dispatch(config, delivers=delivers)
        self._readiness = Readiness()
        self._rain_followed: _Followed | None = None
        self.unready: list[Arrival] = []

    def listing(self) -> dict[Kind, list[Arrival]]:
        config = self.config
        patterns: dict[Kind, str | None] = {
            "readings": config.rain.readings if config.rain else None,
            "flood": config.forecast.inbox,
        }
        return {kind: scan(config.path.parent, given) for kind, given in patterns.items() if given}

    def is_ready(self, arrival: Arrival) -> bool:
        return self._readiness.is_ready(arrival, self.config.forecast.settle.total_seconds())

    def work(self, session: Session, report: JobReport, *, patience_s: float = 0) -> None:
        """Take in whatever is new, renew what is due, and publish. Each step commits."""
        connection, config = session.connection, self.config
        forecasts.lock_job(connection, config.name)
        folder = str(config.folder) if config.folder else None
        forecasts.register(
            connection, config.name, config.bases, folder, config.forecast.stale_after
        )
        self.dispatch.begin(connection, report)
        setup = _setup(connection, config)
        connection.commit()

        deadline = time.monotonic() + patience_s
        self._take_all(session, report, setup, deadline if patience_s else None)
        self._renew(connection, report)
        report.waiting = [arrival.name for arrival in self.unready]
        self.dispatch.end(connection, report)

    def _take_all(
        self, session: Session, report: JobReport, setup: str, deadline: float | None
    ) -> None:
        tried: set[str] = set()
        # Files that came together are waited for together, so that they are taken in order.
        together = time.monotonic() + self.config.forecast.settle.total_seconds()
        while True:
            new = self._new(session.connection, setup, tried)
            arrivals = [arrival for found in new.values() for arrival in found]
            self._readiness.keep_only(arrivals)
            self.unready = [arrival for arrival in arrivals if not self.is_ready(arrival)]
            if not (deadline and self.unready and time.monotonic() < together):
                for kind, found in new.items():
                    ready = [arrival for arrival in found if arrival not in self.unready]
                    if kind == "readings" and ready:
                        self._rain_followed = None
                    tried |= self._take(session, report, kind, ready, setup)
                    if kind == "readings":
                        self._follow_rain(session, report, setup)
            if not (deadline and self.unready and time.monotonic() < deadline):
                return
            time.sleep(_POLL_S)

    def _new(
        self, connection: Connection, setup: str, tried: set[str]
    ) -> dict[Kind, list[Arrival]]:
        new = {}
        for kind, arrivals in self.listing().items():
            names = [arrival.name for arrival in arrivals]
            seen = results.settled_stamps(connection, self.config.name, kind, names, setup)
            unseen = (a for a in arrivals if (a.name, a.stamp) not in seen)
            new[kind] = [a for a in unseen if a.name + a.stamp not in tried]
        connection.commit()
        return new

    def _take(
        self, session: Session, report: JobReport, kind: Kind, ready: list[Arrival], setup: str
    ) -> set[str]:
        """Take files in order of time, and return those that this pass need not try again."""
        work: Work = use_flood
        if kind == "readings":
            from floodmark.jobs.scheduled.rain import use_readings

            work = use_readings
        tried = set()
        with collect_notes():
            intakes = [Intake.of(session, self.config, one, kind, self._readiness) for one in ready]
            intakes.sort(key=lambda intake: (intake.identity.forecast_at, intake.identity.path))
        for intake in intakes:
            arrival = intake.arrival
            if taken := intake.take(session, work, setup, is_last=intake is intakes[-1]):
                self._record(session.connection, report, taken)
                tried.add(arrival.name + arrival.stamp)
            elif intake.unsettled_s or not arrival.is_unchanged():
                self.unready.append(arrival)
        return tried

    def _follow_rain(self, session: Session, report: JobReport, setup: str) -> None:
        from floodmark.jobs.scheduled.rain import follow_rain

        last = self._rain_followed
        if last and last.setup == setup and time.monotonic() < last.at + _RAIN_TICK_S:
            return
        with collect_notes() as notes:
            notes += last.notes if last else []  # with no new readings, they would be the same
            for taken in follow_rain(session, self.config, setup):
                self._record(session.connection, report, taken)
        self._rain_followed = _Followed(setup, time.monotonic(), notes)

    def _record(self, connection: Connection, report: JobReport, taken: TakenResult) -> None:
        report.results.append(taken)
        report.message_count += taken.message_count
        if taken.error:
            report.errors.append(taken.error)
        if taken.message_count:
            self.dispatch.send(connection, report)

    def _renew(self, connection: Connection, report: JobReport) -> None:
        config = self.config
        forecasts.lock_job(connection, config.name)
        announce.close_lapsed(connection, config, events.now())
        renewed = {name: len(announce.renew(connection, config, name)) for name in config.bases}
        connection.commit()
        for name, count in renewed.items():
            if count:
                report.message_count += count
                line = f"{name}: renewed {count:,} that no forecast has ended or confirmed."
                events.log("alerts_renewed", line, forecast=name, count=count)


def _setup(connection: Connection, config: Config) -> str:
    """Return a text that changes with anything that could mend a result that failed."""
    # The config's file may have changed since it was read, so its stamp alone would not do.
    sections = config.forecast, config.alerts, config.rain
    as_read = *sections, config.written_options, config.written_rain_options
    files = stamp_of([config.path, *config.input_files()])
    return fingerprint(floodmark.__version__, as_read, files, results.named_sets(connection))


def run_once(config: Config, *, delivers: bool = True) -> JobReport:
    """Make one pass. What went wrong with an input is in the report, and is not raised."""
    job, report = Job(config, delivers=delivers), JobReport(forecast=config.name)
    try:
        with Session(config.database) as session:
            patience_s = config.forecast.settle.total_seconds() + _PATIENCE_S
            job.work(session, report, patience_s=patience_s)
            job.dispatch.finish(session.connection, report, WAIT_S)
    finally:
        job.dispatch.stop()
    return report


def run(config: Path | str, *, database: str | None = None, deliver: bool = True) -> JobReport:
    """Make one pass of a scheduled job: take in what is new, update the alerts and deliver them.

    Parameters
    ----------
    config
        The job's TOML file.
    deliver
        False leaves the webhooks to ``floodmark deliver``.

    Raises
    ------
    InputError
        If the config is wrong; or, once all else is done, if a file was bad or a secret missing.
    DatabaseError
        If the database cannot be used. Nothing is lost, and the next pass goes on from there.
    """
    report = run_once(read_config(config, database), delivers=deliver)
    if report.errors:
        raise InputError(" ".join(report.errors))
    return report
