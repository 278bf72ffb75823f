"""``floodmark run --watch``: a pass whenever something changes."""

import gc
import logging
import threading
import time
from contextlib import suppress
from pathlib import Path

from floodmark.errors import DatabaseError, InputError
from floodmark.jobs.memory import Memory
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.config import Config, read_config
from floodmark.jobs.scheduled.dispatch import read_or_alarm
from floodmark.jobs.scheduled.inbox import Arrival, stamp_of
from floodmark.jobs.scheduled.indexing import BackgroundIndexer
from floodmark.jobs.scheduled.intake import explained
from floodmark.jobs.scheduled.job import Job
from floodmark.jobs.scheduled.report import JobReport
from floodmark.jobs.session import Session
from floodmark.store.connection import connect
from floodmark.store.scheduled.results import Kind
from floodmark.warning.index import load_kernel

_POLL_S = 0.05
_TICK_S = 15.0
"""With no change, a pass is still made this often, to renew and retry."""
_PAUSE_AFTER_FAULT_S = 5.0


def watch(path: Path, database: str | None, stopping: threading.Event, *, delivers: bool) -> None:
    """Make a pass whenever the inbox changes, until told to stop. The config is read again too."""
    stamp, memory, indexer = stamp_of([path]), Memory(), BackgroundIndexer()
    job = Job(_checked(read_or_alarm(path, database, delivers=delivers)), delivers=delivers)
    events.log("watching", f"Watching for {job.config.name}.", forecast=job.config.name)
    try:
        while not stopping.is_set():
            try:
                if stamp != (stamp := stamp_of([path])):
                    job = _reloaded(job, database)
                listing = job.listing()
                report = JobReport(forecast=job.config.name)
                with Session(job.config.database, memory=memory) as session:
                    job.work(session, report)
                    indexer.start(session.connection, job.config)
                load_kernel()  # once, with nothing waiting, rather than in the middle of a storm
                # The command makes collections rare, and a few dead objects can hold megabytes.
                gc.collect()
                _await_change(job, listing, stamp, stopping)
            except DatabaseError as error:
                events.log("database_failed", str(error), logging.ERROR)
                stopping.wait(_PAUSE_AFTER_FAULT_S)
            except Exception as error:  # cron would make the next pass too
                events.log("setup_failed", line := explained(error), logging.ERROR)
                job.dispatch.fail(line)
                stopping.wait(_PAUSE_AFTER_FAULT_S)
    finally:
        job.dispatch.stop()
        indexer.stop()


def _checked(config: Config) -> Config:
    """Refuse a database that is no URL as well. One that is only down is waited for."""
    with suppress(DatabaseError), connect(config.database):
        pass
    return config


def _reloaded(job: Job, database: str | None) -> Job:
    try:
        config = _checked(read_config(job.config.path, database))
    except InputError as error:
        events.log("config_failed", f"{error} The last good config stays.", logging.ERROR)
        return job
    events.log("config_reloaded", f"{config.path.name} has changed, and was read again.")
    job.dispatch.stop()
    return Job(config, delivers=job.dispatch.delivers)


def _await_change(
    job: Job, listing: dict[Kind, list[Arrival]], stamp: str, stopping: threading.Event
) -> None:
    """Poll, as no notice comes of what another machine writes to a shared disk."""
    config = job.config
    tick_s = min(_TICK_S, config.alerts.lifetime.total_seconds() / 10 if config.alerts else _TICK_S)
    tick_at, pause_s = time.monotonic() + tick_s, _POLL_S
    done = {arrival for found in listing.values() for arrival in found} - set(job.unready)
    while not stopping.wait(pause_s) and (started := time.monotonic()) < tick_at:
        arrivals = (arrival for found in job.listing().values() for arrival in found)
        if any(job.is_ready(arrival) for arrival in arrivals if arrival not in done):
            return
        if stamp_of([config.path]) != stamp:
            return
        pause_s = max(_POLL_S, 10 * (time.monotonic() - started))
