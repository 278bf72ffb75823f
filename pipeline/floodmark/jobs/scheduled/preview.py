"""``floodmark run --preview``: a whole pass in one transaction, which is then undone."""

import logging
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from psycopg import Connection

from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.job import Job
from floodmark.jobs.scheduled.report import JobReport
from floodmark.jobs.session import Session
from floodmark.notes import logger
from floodmark.store.scheduled import alerts


@dataclass(kw_only=True)
class Preview(JobReport):
    """What a pass would do. It has no run ids, as no run is kept."""

    messages: list[dict[str, Any]] = field(default_factory=list)
    """In the order of sending, each as a webhook's ``data``."""


class _Rehearsal(Session):
    """A session whose commits do nothing, and which ends by rolling back."""

    @cached_property
    def connection(self) -> Connection:
        connection = super().connection
        connection.commit = lambda: None  # type: ignore[method-assign]
        self.callback(connection.rollback)
        return connection


def preview(config: Config) -> Preview:
    """Return what a pass would send now, or put up for approval. No file is written either."""
    config = config.without_approval()
    if config.rain:
        config = replace(config, rain=config.rain.model_copy(update={"series": None}))
    job, report = Job(config, delivers=False), Preview(forecast=config.name)
    logger.addFilter(_is_no_event)
    try:
        with _Rehearsal(config.database) as session:
            last_id = alerts.last_message_id(session.connection, config.name)
            job.decide(session, report, lambda: None, is_patient=True)
            messages = alerts.summaries_after(session.connection, config.name, last_id)
    finally:
        logger.removeFilter(_is_no_event)
    unreal = dict.fromkeys(("identifier", "run_id"))
    report.messages = [message | unreal for message in messages]
    report.results = [replace(result, run_id=None) for result in report.results]
    return report


def _is_no_event(record: logging.LogRecord) -> bool:
    """Keep the notes, but no event: whatever watches the log would take it for a real one."""
    return not hasattr(record, "event")
