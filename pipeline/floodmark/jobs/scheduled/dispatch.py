"""The part of a pass that gets messages out, and raises an alarm when they do not."""

import logging
from contextlib import suppress

from psycopg import Connection

from floodmark.errors import FloodmarkError
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.alarms import Troubles
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.delivery import Deliverer
from floodmark.jobs.scheduled.publishing import publish_folder
from floodmark.jobs.scheduled.report import JobReport
from floodmark.store.connection import connect
from floodmark.store.scheduled import alarms, outbox


class Dispatch:
    """A pass calls ``begin``, then ``send`` after each commit of messages, then ``end``."""

    def __init__(self, config: Config, *, delivers: bool) -> None:
        self.config, self.delivers = config, delivers
        self._deliverer = Deliverer(config.database, config.name) if delivers else None
        self._troubles = Troubles(config, delivers)

    def begin(self, connection: Connection, report: JobReport) -> None:
        """Record who receives the job's messages. The caller holds the job's lock, and commits."""
        del report
        outbox.subscribe(connection, self.config.name, self.config.receivers)

    def send(self, connection: Connection, report: JobReport) -> None:
        """Start to deliver what is committed, and write the static folder."""
        if self._deliverer:
            self._deliverer.wake(connection)
        try:
            publish_folder(connection, self.config)
        except FloodmarkError as error:
            if str(error) not in report.errors:
                report.errors.append(str(error))
                events.log("folder_failed", str(error), logging.ERROR)
        connection.commit()

    def end(self, connection: Connection, report: JobReport) -> None:
        """Send what is left, and announce the alarms."""
        self.send(connection, report)
        alarms.end_alarm(connection, self.config.name, "pass")
        self._troubles.say(connection, report)
        connection.commit()

    def fail(self, sentence: str) -> None:
        """Raise an alarm for a pass that broke off. The next whole pass ends it."""
        with suppress(Exception), connect(self.config.database) as connection:
            alarms.raise_alarm(connection, self.config.name, "pass", sentence)

    def finish(self, connection: Connection, report: JobReport, wait_s: float) -> None:
        """Stay for the deliveries of a single pass, and count them in its report."""
        if self._deliverer:
            sent = self._deliverer.finish(connection, wait_s)
            errors = list(dict.fromkeys(report.errors + sent.errors))
            vars(report).update(vars(sent), errors=errors)

    def stop(self) -> None:
        if self._deliverer:
            self._deliverer.stop()
