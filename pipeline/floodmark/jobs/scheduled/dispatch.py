"""The part of a pass that gets messages out, and raises an alarm when they do not."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, tzinfo
from pathlib import Path

from psycopg import Connection

from floodmark.alerts import bundles
from floodmark.alerts.bundles import Voice
from floodmark.alerts.channels.base import Channel
from floodmark.errors import InputError
from floodmark.jobs.scheduled import events, release
from floodmark.jobs.scheduled.alarms import review, stale_sentence
from floodmark.jobs.scheduled.config import Config, read_config, salvage
from floodmark.jobs.scheduled.contacts import Roster
from floodmark.jobs.scheduled.delivery import Deliverer, deliver
from floodmark.jobs.scheduled.inbox import Arrival
from floodmark.jobs.scheduled.publishing import publish_folder
from floodmark.jobs.scheduled.report import JobReport
from floodmark.store.connection import configured_url, connect
from floodmark.store.scheduled import alarms, drafts, feed, forecasts, receivers
from floodmark.store.server.home import home
from floodmark.store.server.private import PrivateServer

_LEVELS = {
    "result_waiting": logging.INFO,
    "forecast_stale": logging.WARNING,
    "filter_unmatched": logging.WARNING,
    "setup_failed": logging.ERROR,
}


class Dispatch:
    """A pass calls ``begin``, then ``send`` after each commit of messages, then ``end``."""

    def __init__(self, config: Config, *, delivers: bool) -> None:
        self.config, self.delivers = config, delivers
        self._deliverer = Deliverer(config.database, config.name) if delivers else None
        self._roster = Roster(config)
        self._checked: tuple[list[Channel], dict[str, str]] = [], {}
        self._said: set[str] = set()

    def begin(self, connection: Connection, report: JobReport) -> None:
        """Record who receives the job's messages. The caller holds the job's lock, and commits."""
        self._roster.enrol(connection)
        if self.config.alerts and not self.config.policy.approve:
            self._settle_drafts(connection, report)

    def send(self, connection: Connection, report: JobReport) -> None:
        """Start to deliver what is committed, and write the static folder."""
        if self._deliverer:
            self._deliverer.wake(connection)
        if (error := publish_folder(connection, self.config)) and error not in report.errors:
            report.errors.append(error)
            events.log("folder_failed", error, logging.ERROR)
        connection.commit()

    def end(self, connection: Connection, report: JobReport) -> None:
        """Send what is left, and say what would spoil the next storm."""
        config = self.config
        forecasts.lock_job(connection, config.name)
        if config.alerts and config.policy.approve:  # only now, when no newer forecast waits
            self._settle_drafts(connection, report)
        self._tell_of_lapses(connection)
        alarms.end_alarm(connection, config.name, "pass")
        connection.commit()
        self.send(connection, report)
        self._check(connection, report)
        review(connection, config.name, config.zone)
        if self._deliverer:
            self._deliverer.wake(connection)

    def fail(self, sentence: str) -> None:
        """Raise an alarm for a pass that broke off. The next whole pass ends it."""
        config = self.config
        with suppress(Exception), connect(config.database) as connection:
            _fail(connection, config.database, config.name, sentence, config.zone, self.delivers)

    def finish(self, connection: Connection, report: JobReport, wait_s: float) -> None:
        """Stay for the deliveries of a single pass, and count them in its report."""
        if self._deliverer:
            sent = self._deliverer.finish(connection, wait_s, self.config.zone)
            errors = list(dict.fromkeys(report.errors + sent.errors))
            vars(report).update(vars(sent), errors=errors)

    def stop(self) -> None:
        if self._deliverer:
            self._deliverer.stop()

    def _settle_drafts(self, connection: Connection, report: JobReport) -> None:
        config = self.config
        if not drafts.tally(connection, config.name, events.now()):
            return
        release.withdraw_outdated(connection, config)
        report.message_count += release.release_unanswered(connection, config)
        release.tell_approvers(connection, config)
        tally = drafts.tally(connection, config.name, events.now())
        report.draft_count = sum(count for _, count, *_ in tally)

    def _tell_of_lapses(self, connection: Connection) -> None:
        """A program sees a message expire. To a person, silence would read as an all-clear."""
        config = self.config
        for receiver_id, lang, status, places in receivers.take_lapsed(connection, config.name):
            if not config.policy.approve:  # nobody has released it
                names = [labels.get(lang) or next(iter(labels.values())) for labels in places]
                wordings = bundles.notice(Voice(lang, status), "lapsed", names)
                receivers.queue_notice(connection, receiver_id, "lapsed", wordings)

    def _check(self, connection: Connection, report: JobReport) -> None:
        """Look over the setup. A watching job logs each finding once."""
        config, fault = self.config, self._roster.fault
        found = {"setup": dict(self._missing_files())}
        if self.delivers:
            found["channel"] = self._channel_faults()
        # A missing file has most likely failed a result too, which says so already.
        errors = [] if report.errors else [one for kind in found.values() for one in kind.values()]
        found["contacts"] = {"file": fault} if fault else {}
        errors += found["contacts"].values()
        report.errors += errors
        alarms.set_kinds(connection, config.name, found)
        waiting = [f"{name} is still being written, and is waited for." for name in report.waiting]
        lines = dict.fromkeys(waiting, "result_waiting")
        for state in feed.freshness(connection):
            if state.forecast in config.bases and state.is_stale:
                lines[stale_sentence(state, config.zone)] = "forecast_stale"
        lines |= dict.fromkeys(self._roster.unmatched(connection), "filter_unmatched")
        lines |= dict.fromkeys(errors, "setup_failed")
        connection.commit()
        for line, event in lines.items():
            if line not in self._said:
                events.log(event, line, _LEVELS[event], forecast=config.name)
        self._said = set(lines)

    def _missing_files(self) -> Iterator[tuple[str, str]]:
        for path in self.config.input_files():
            if not Arrival.of(path, ""):
                yield path.name, f"{path}: no such file. Check {self.config.path.name}."

    def _channel_faults(self) -> dict[str, str]:
        """Find secrets and URLs that cannot work, without contacting anyone."""
        listed, faults = self._checked
        if listed is not self._roster.receivers or faults:
            again = listed is self._roster.receivers
            listed, suspects, faults = self._roster.receivers, faults, {}
            for receiver in listed:
                if not again or receiver.label in suspects:
                    try:
                        with receiver.open():
                            pass
                    except InputError as error:
                        faults[receiver.label] = str(error)
            self._checked = listed, faults
        return faults


def read_or_alarm(path: Path | str, database: str | None, *, delivers: bool) -> Config:
    """Read a job's config. A fault in that of a job that has run before is an alarm too.

    Under cron nobody reads the error, and no forecast is used until it is mended.
    """
    try:
        return read_config(path, database)
    except InputError as error:
        keys = salvage(Path(path))
        job, database = keys.get("name"), database or keys.get("database")
        with suppress(Exception):
            if job and (configured_url(database) or PrivateServer(home()).data.exists()):
                with connect(database) as connection:
                    if forecasts.is_running(connection, job):
                        _fail(connection, database, job, str(error), UTC, delivers)
        raise


def _fail(
    connection: Connection,
    database: str | None,
    job: str,
    sentence: str,
    zone: tzinfo,
    delivers: bool,
) -> None:
    alarms.raise_alarm(connection, job, "pass", sentence)
    review(connection, job, zone)
    if delivers:  # now, as the process may be about to end
        deliver(database, 0, job)
