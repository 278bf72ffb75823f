"""Taking in one file exactly once, whatever becomes of it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import psycopg

from floodmark.errors import DatabaseError, InputError
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.config_errors import as_keys
from floodmark.jobs.scheduled.forecast_time import time_in_metadata, time_in_name
from floodmark.jobs.scheduled.inbox import Arrival, Readiness
from floodmark.jobs.scheduled.report import TakenResult
from floodmark.jobs.session import Session
from floodmark.notes import collect_notes, logger, note
from floodmark.store.scheduled import forecasts, results
from floodmark.store.scheduled.results import Attempt, Identity, Kind
from floodmark.text import printable

_MOST_ATTEMPTS = 3
_LONGEST_CRASHING = timedelta(minutes=10)


class Work(NamedTuple):
    """What to do with one kind of file, in the caller's transaction."""

    use: Callable[["Intake", Session, list[str]], tuple[TakenResult, str]]
    """Returns what became of the file, with a line to log."""
    on_failure: Callable[["Intake", Session, Exception, str], None] | None = None
    """Is given the error and its wording, once all that ``use`` did has been undone."""


class _FatalError(InputError):
    """The file kills the process, so nothing may read it again."""


class UnfinishedError(Exception):
    """A file changed while it was being used."""


@dataclass(frozen=True, eq=False)
class Intake:
    """One file that has not been seen as it is now."""

    config: Config
    arrival: Arrival
    identity: Identity
    readiness: Readiness
    fault: Exception | None = None
    """What kept it from being identified in full."""

    @classmethod
    def of(
        cls, session: Session, config: Config, arrival: Arrival, kind: Kind, readiness: Readiness
    ) -> "Intake":
        written_at = datetime.fromtimestamp(arrival.written_ns / 1e9, UTC)
        identity = Identity(
            job=config.name,
            kind=kind,
            path=arrival.name,
            forecast_at=written_at,
            time_source="modified",
            written_at=written_at,
            digest="",
            stamp=arrival.stamp,
        )
        try:
            identity = replace(identity, digest=arrival.digest())
            if kind == "flood":
                identity = _with_stated_time(session, config, arrival, identity)
        except (DatabaseError, psycopg.Error):
            raise
        except Exception as error:
            return cls(config, arrival, identity, readiness, error)
        return cls(config, arrival, identity, readiness)

    def take(
        self, session: Session, work: Work, setup: str, *, is_last: bool
    ) -> TakenResult | None:
        """Do the work and record it together, and commit. None means that nothing was recorded."""
        connection, job = session.connection, self.config.name
        # The attempt is committed first, so that a file that kills the process is known for it.
        forecasts.lock_job(connection, job)
        attempt = results.start_attempt(connection, self.identity, setup, events.now())
        connection.commit()
        if attempt is None:
            return None
        forecasts.lock_job(connection, job)
        results.settle_if_renamed(connection, attempt.result_id)
        done = None
        if results.is_unfinished(connection, attempt.result_id):
            done = self._try(session, work, attempt, is_last)
        connection.commit()
        if done is None:
            return None
        taken, line = done
        level = {"used": logging.INFO, "late": logging.WARNING, "failed": logging.ERROR}
        events.log(f"result_{taken.state}", line, level[taken.state], **vars(taken))
        return taken

    def result(self, state: results.State) -> TakenResult:
        at = events.fixed(self.identity.forecast_at, self.config.zone)
        name, path = self.config.name, self.identity.path
        return TakenResult(forecast=name, path=path, forecast_at=at, state=state)

    @property
    def unsettled_s(self) -> float:
        return self.readiness.unsettled_s(self.arrival, self.config.forecast.settle.total_seconds())

    def _try(
        self, session: Session, work: Work, attempt: Attempt, is_last: bool
    ) -> tuple[TakenResult, str] | None:
        connection, is_young = session.connection, self.unsettled_s > 0
        try:
            with connection.transaction(), collect_notes() as notes:
                if self.fault:
                    raise self.fault
                if not is_last:
                    self._refuse_if_fatal(attempt)
                taken, line = work.use(self, session, notes)
                if not self.arrival.is_unchanged():
                    raise UnfinishedError
                results.finish(connection, attempt.result_id, taken.state, run_id=taken.run_id)
                return taken, line
        except (DatabaseError, psycopg.OperationalError):
            raise
        except Exception as error:
            if is_young or isinstance(error, UnfinishedError) or not self.arrival.is_unchanged():
                self.readiness.wait_for(self.arrival)
                results.forget(connection, attempt.result_id)
                return None
            taken, line = self._fail(session, attempt, error)
            if work.on_failure and not isinstance(error, _FatalError):
                work.on_failure(self, session, error, line)
            return taken, line

    def _refuse_if_fatal(self, attempt: Attempt) -> None:
        if attempt.number > _MOST_ATTEMPTS and events.now() - attempt.first_at > _LONGEST_CRASHING:
            raise _FatalError(
                f"The job was cut short {attempt.number - 1} times while working on it, so it is "
                "passed over for the next. Check the memory, then try it with `floodmark warn`."
            )

    def _fail(
        self, session: Session, attempt: Attempt, error: Exception
    ) -> tuple[TakenResult, str]:
        line = explained(error)
        if self.arrival.path.name not in line:
            line = f"{self.identity.path}: {line}"
        # What is not the input's fault, such as a lack of memory, may pass.
        is_final = isinstance(error, InputError) or attempt.number >= _MOST_ATTEMPTS
        connection, config = session.connection, self.config
        results.finish(
            connection, attempt.result_id, "failed" if is_final else "started", error=line
        )
        basis = "forecast" if self.identity.kind == "flood" else "scenario"
        names = [name for name in config.bases if config.bases[name] == basis]
        forecasts.record_failure(connection, names, line, events.now())
        return replace(self.result("failed"), error=line), line


def explained(error: Exception) -> str:
    """Word any failure for the operator. One that nobody foresaw is logged in full as well."""
    if isinstance(error, InputError):
        return printable(as_keys(str(error)))
    if isinstance(error, OSError):
        return printable(f"{error.filename or 'A file'} cannot be used: {error.strerror}.")
    logger.error("An unexpected failure. Please report it.", exc_info=error)
    return printable(f"{type(error).__name__}: {error}")


def _with_stated_time(
    session: Session, config: Config, arrival: Arrival, identity: Identity
) -> Identity:
    if pattern := config.forecast.time_pattern:
        model_zone = config.options.get("model_timezone")
        if named := time_in_name(arrival.name, pattern, config.zone, model_zone):
            return replace(identity, forecast_at=named, time_source="name")
        note(f"{arrival.name} does not fit time_pattern, so its time is taken from the file.")
    if stated := time_in_metadata(session, arrival.path, config.options):
        return replace(identity, forecast_at=stated, time_source="metadata")
    return identity
