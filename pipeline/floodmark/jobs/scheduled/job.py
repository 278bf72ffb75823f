"""One pass of the scheduled job."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from psycopg import Connection

import floodmark
from floodmark.arrays import fingerprint
from floodmark.errors import DatabaseError, InputError
from floodmark.jobs.scheduled import announce, events, upkeep
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.delivery import WAIT_S
from floodmark.jobs.scheduled.dispatch import Dispatch, read_or_alarm
from floodmark.jobs.scheduled.inbox import Arrival, Readiness, scan, stamp_of
from floodmark.jobs.scheduled.indexing import build_indexes
from floodmark.jobs.scheduled.intake import Intake, Work, explained
from floodmark.jobs.scheduled.report import JobReport, TakenResult
from floodmark.jobs.scheduled.use_results import Batch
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
        self._send: Callable[[], None] = lambda: None
        self._review_key = ""
        self._new_results: set[str] = set()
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

    def work(self, session: Session, report: JobReport, *, is_patient: bool = False) -> None:
        """Take in whatever is new, renew what is due, and publish. Each step commits.

        A patient pass waits a little for files that are being written.
        """
        connection = session.connection
        forecasts.lock_job(connection, self.config.name)
        self.dispatch.begin(connection, report)
        send = partial(self.dispatch.send, connection, report)
        self.decide(session, report, send, is_patient=is_patient)
        self.dispatch.end(connection, report)

    def decide(
        self, session: Session, report: JobReport, send: Callable[[], None], *, is_patient: bool
    ) -> None:
        """Do all of a pass but its sending. ``send`` is called after each commit of messages."""
        connection, config = session.connection, self.config
        self._send = send
        forecasts.lock_job(connection, config.name)
        folder = str(config.folder) if config.folder else None
        forecasts.register(
            connection, config.name, config.bases, folder, config.forecast.stale_after
        )
        upkeep.mend_clock(connection, config, report)
        setup, self._review_key = _setup(connection, config), upkeep.review_key(connection, config)
        connection.commit()

        patience_s = config.forecast.settle.total_seconds() + _PATIENCE_S
        self._take_all(
            session, report, setup, time.monotonic() + patience_s if is_patient else None
        )
        report.waiting = [arrival.name for arrival in self.unready]

        forecasts.lock_job(connection, config.name)
        announce.close_lapsed(connection, config, events.now())
        if config.forecast.inbox:
            if not self._more_are_coming:
                upkeep.review(session, config, report, self._review_key)
            upkeep.send_all_clears(
                connection, config, report, more_are_coming=self._more_are_coming
            )
        upkeep.renew(connection, config, report)
        connection.commit()

    @property
    def _more_are_coming(self) -> bool:
        return any(arrival.name in self._new_results for arrival in self.unready)

    def _take_all(
        self, session: Session, report: JobReport, setup: str, deadline: float | None
    ) -> None:
        tried: set[str] = set()
        # Files that came together are waited for together, so that they are taken in order.
        together = time.monotonic() + self.config.forecast.settle.total_seconds()
        while True:
            new = self._new(session.connection, setup, tried)
            arrivals = [arrival for found in new.values() for arrival in found]
            self._new_results = {arrival.name for arrival in new.get("flood", ())}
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
        tried = set()
        with collect_notes():
            intakes = [Intake.of(session, self.config, one, kind, self._readiness) for one in ready]
            intakes.sort(key=lambda intake: (intake.identity.forecast_at, intake.identity.path))
        batch = Batch(self.config, intakes, self._more_are_coming, self._review_key)
        work = Work(batch.use, batch.on_failure)
        if kind == "readings":
            from floodmark.jobs.scheduled.rain import use_readings

            work = Work(use_readings)
        for intake in intakes:
            arrival = intake.arrival
            if taken := intake.take(session, work, setup, is_last=intake is intakes[-1]):
                self._record(report, taken)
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
                self._record(report, taken)
        self._rain_followed = _Followed(setup, time.monotonic(), notes)

    def _record(self, report: JobReport, taken: TakenResult) -> None:
        report.results.append(taken)
        report.message_count += taken.message_count
        if taken.error:
            report.errors.append(taken.error)
        if taken.message_count:
            self._send()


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
            job.work(session, report, is_patient=True)
            job.dispatch.finish(session.connection, report, WAIT_S)
            build_indexes(session.connection, config)
    except DatabaseError:
        raise
    except Exception as error:
        job.dispatch.fail(explained(error))
        raise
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
    report = run_once(read_or_alarm(config, database, delivers=deliver), delivers=deliver)
    if report.errors:
        raise InputError(" ".join(report.errors))
    return report
