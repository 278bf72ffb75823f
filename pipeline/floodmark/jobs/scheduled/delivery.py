"""``floodmark deliver``: emptying the outbox with a few threads, which no slow service can fill."""

import logging
import math
import threading
import time
from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, tzinfo

from psycopg import Connection

from floodmark.errors import DatabaseError, InputError
from floodmark.jobs.scheduled.alarms import review
from floodmark.jobs.scheduled.events import log
from floodmark.jobs.scheduled.report import DeliveryReport
from floodmark.jobs.scheduled.sending import BUSY_S, Sender
from floodmark.store.connection import connect
from floodmark.store.scheduled import forecasts, outbox, receivers

WAIT_S = 10.0
"""How long a single pass stays for retries."""
_MOST_THREADS = 24
"""Each holds a connection to the database."""
_MOST_FOR_A_SERVICE = 4
_PAUSE_AFTER_FAULT_S = 60.0
_REVIEW_S = 5.0
_GRACE_S, _GRACE_FOR_PEOPLE_S = 2.0, 8.0


class Deliverer:
    """Delivers for one job, or for all. Any number may run at once, in any processes."""

    def __init__(self, database: str | None, job: str | None = None) -> None:
        self._database, self._job = database, job
        self._changed = threading.Condition()
        self._due_at: dict[int, float] = {}
        """When to look at each receiver next, by its id."""
        self._rests_until: dict[int, float] = {}
        self._service_of: dict[int, str] = {}
        self._people: set[int] = set()
        self._busy: set[int] = set()
        self._thread_count = 0
        self._retries_until = math.inf
        self._is_stopping = False
        self._report = DeliveryReport()
        self._failure: Exception | None = None

    def wake(self, connection: Connection) -> None:
        """Start sending to every receiver that is owed something."""
        waiting = outbox.waiting(connection, self._job)
        new = [one.subscriber_id for one in waiting if one.subscriber_id not in self._service_of]
        for receiver in receivers.fetch(connection, ids=new) if new else ():
            self._service_of[receiver.id] = receiver.channel.service if receiver.channel else ""
            if receiver.channel and receiver.channel.is_person:
                self._people.add(receiver.id)
        connection.commit()
        with self._changed:
            now = time.monotonic()
            for id_, _, due_in_s in waiting:
                if now >= self._rests_until.get(id_, 0):
                    self._plan(id_, now + max(0, due_in_s))
            self._hire()

    def finish(self, connection: Connection, wait_s: float, zone: tzinfo = UTC) -> DeliveryReport:
        """Send all that is due, and whatever falls due for a retry within some seconds."""
        self._retries_until = time.monotonic() + wait_s
        self._work_off(connection)
        jobs = [self._job] if self._job else forecasts.job_names(connection)
        if sum(review(connection, job, zone, is_final=True) for job in jobs):
            self._work_off(connection)
        pending_count = sum(one.pending_count for one in outbox.waiting(connection, self._job))
        return replace(self._report, pending_count=pending_count)

    def stop(self) -> None:
        """Give what is under way a moment to end, and longer where a person would get it twice."""
        with self._changed:
            self._is_stopping = True
            self._changed.notify_all()
            grace_s = _GRACE_FOR_PEOPLE_S if self._busy & self._people else _GRACE_S
            self._changed.wait_for(lambda: not self._thread_count, grace_s)

    def _work_off(self, connection: Connection) -> None:
        self.wake(connection)
        with self._changed:
            self._changed.wait_for(lambda: not self._thread_count)
        if self._failure:
            raise self._failure

    def _plan(self, receiver_id: int, at: float) -> None:
        self._due_at[receiver_id] = min(at, self._due_at.get(receiver_id, at))

    def _next(self) -> tuple[int, float] | None:
        """Return the receiver that is due first, of those whose service has a turn free."""
        load = Counter(self._service_of[id_] for id_ in self._busy)
        until = max(time.monotonic(), self._retries_until)
        free = (
            (id_, at)
            for id_, at in self._due_at.items()
            if at <= until
            and id_ not in self._busy
            and load[self._service_of[id_]] < _MOST_FOR_A_SERVICE
        )
        return None if self._is_stopping else min(free, key=lambda one: one[1], default=None)

    def _hire(self) -> None:
        """Keep one thread idle for as long as there is anything that it could take."""
        self._changed.notify_all()
        if len(self._busy) == self._thread_count < _MOST_THREADS and self._next():
            self._thread_count += 1
            threading.Thread(target=self._work, daemon=True).start()

    def _take(self) -> int | None:
        """Wait for a receiver to fall due. None means that this thread is no longer counted."""
        with self._changed:
            while found := self._next():
                receiver_id, at = found
                if at <= time.monotonic():
                    del self._due_at[receiver_id]
                    self._busy.add(receiver_id)
                    self._hire()
                    return receiver_id
                if self._thread_count - len(self._busy) > 1:  # another waits already
                    break
                self._changed.wait(at - time.monotonic())
            self._thread_count -= 1
            self._changed.notify_all()
            return None

    def _work(self) -> None:
        receiver_id = self._take()
        while receiver_id is not None:
            try:
                with connect(self._database) as connection:
                    while receiver_id is not None:
                        self._serve(connection, receiver_id)
                        receiver_id = self._take()
            except Exception as error:
                if receiver_id is not None:
                    self._rest(receiver_id, error)
                    receiver_id = self._take()

    def _serve(self, connection: Connection, receiver_id: int) -> None:
        """Send a receiver all that is due, and plan its next turn."""
        with ExitStack() as stack:
            sender, wait_s = Sender(connection, stack, receiver_id), None
            stack.callback(self._count, sender)
            try:
                while not self._is_stopping:
                    wait_s = sender.step(may_repeat=time.monotonic() <= self._retries_until)
                    connection.commit()
                    if wait_s != 0:
                        break
            except InputError as error:
                self._rest(receiver_id, error)
                return
        with self._changed:
            self._busy.remove(receiver_id)
            if wait_s and time.monotonic() + wait_s <= self._retries_until:
                self._plan(receiver_id, time.monotonic() + wait_s)

    def _count(self, sender: Sender) -> None:
        with self._changed:
            self._report.delivered_count += sender.counts["delivered"]
            self._report.failed_count += sender.counts["failed"]

    def _rest(self, receiver_id: int, error: Exception) -> None:
        # Another's words may quote the URL.
        is_ours = isinstance(error, InputError | DatabaseError)
        line = str(error) if is_ours else f"Delivery broke off: {type(error).__name__}."
        log("delivery_broken", line, logging.ERROR)
        with self._changed:
            self._busy.discard(receiver_id)
            self._due_at.pop(receiver_id, None)
            if isinstance(error, DatabaseError):
                self._due_at.clear()  # all would fail alike, and the next wake finds them again
            else:
                self._rests_until[receiver_id] = time.monotonic() + _PAUSE_AFTER_FAULT_S
            if not isinstance(error, InputError):
                self._failure = DatabaseError(line)
            elif line not in self._report.errors:
                self._report.errors.append(line)


def deliver(database: str | None, wait_s: float = WAIT_S, job: str | None = None) -> DeliveryReport:
    """Send what is waiting for the receivers of one job, or of all."""
    deliverer = Deliverer(database, job)
    try:
        with connect(database) as connection:
            return deliverer.finish(connection, wait_s)
    finally:
        deliverer.stop()


def keep_delivering(database: str | None, stopping: threading.Event) -> None:
    """Deliver until told to stop, through any outage of the database.

    It reviews each job's alarms too, so operators hear of a job that has stopped altogether.
    """
    deliverer, review_at = Deliverer(database), 0.0
    try:
        while not stopping.is_set():
            try:
                with connect(database) as connection:
                    while not stopping.wait(BUSY_S):
                        deliverer.wake(connection)
                        if time.monotonic() >= review_at:
                            for job in forecasts.job_names(connection):
                                review(connection, job)
                            review_at = time.monotonic() + _REVIEW_S
            except DatabaseError as error:
                log("database_failed", str(error), logging.ERROR)
                stopping.wait(5)
    finally:
        deliverer.stop()
