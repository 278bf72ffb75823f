"""``floodmark deliver``: emptying the outbox, with a thread for each subscriber.

A message is posted inside the transaction that records the answer. A process that dies in between
leaves the row pending, so the message goes again under the same id: at least once, and in order.
"""

import logging
import math
import threading
import time
from contextlib import ExitStack
from dataclasses import replace

from psycopg import Connection

from floodmark.alerts.channels.base import Channel, Send, pause_s
from floodmark.errors import DatabaseError, InputError
from floodmark.jobs.scheduled.events import log
from floodmark.jobs.scheduled.report import DeliveryReport
from floodmark.store.connection import connect
from floodmark.store.scheduled import outbox
from floodmark.store.scheduled.outbox import Head
from floodmark.text import counted

WAIT_S = 10.0
"""How long a single pass stays for retries."""
_POLL_S = 0.5
_BUSY_S = 0.2
_PAUSE_AFTER_FAULT_S = 60.0


class Deliverer:
    """Delivers for one job, or for all. Any number may run at once, in any processes."""

    def __init__(self, database: str | None, job: str | None = None) -> None:
        self._database, self._job = database, job
        self._threads: dict[int, threading.Thread] = {}
        self._woken: set[int] = set()
        self._rests_until: dict[int, float] = {}
        self._retries_until = math.inf
        self._stopping, self._lock = threading.Event(), threading.Lock()
        self._report = DeliveryReport()
        self._failure: Exception | None = None

    def wake(self, connection: Connection) -> None:
        """Start sending to every subscriber that has messages waiting."""
        waiting = outbox.waiting(connection, self._job)
        connection.commit()
        with self._lock:
            for subscriber_id in waiting:
                if time.monotonic() < self._rests_until.get(subscriber_id, 0):
                    continue
                self._woken.add(subscriber_id)
                if subscriber_id not in self._threads:
                    thread = threading.Thread(target=self._serve, args=[subscriber_id], daemon=True)
                    self._threads[subscriber_id] = thread
                    thread.start()

    def finish(self, connection: Connection, wait_s: float) -> DeliveryReport:
        """Send all that is due, and whatever falls due for a retry within some seconds."""
        self._retries_until = time.monotonic() + wait_s
        self.wake(connection)
        for thread in list(self._threads.values()):
            thread.join()
        if self._failure:
            raise self._failure
        pending_count = sum(outbox.waiting(connection, self._job).values())
        return replace(self._report, pending_count=pending_count)

    def stop(self) -> None:
        """Give posts that are under way a moment to end. Any that do not will go again."""
        self._stopping.set()
        deadline = time.monotonic() + 2
        for thread in list(self._threads.values()):
            thread.join(max(0, deadline - time.monotonic()))

    def _serve(self, subscriber_id: int) -> None:
        # A message may be committed just after the queue was seen empty, so each wake counts.
        while True:
            with self._lock:
                if subscriber_id not in self._woken:
                    del self._threads[subscriber_id]
                    return
                self._woken.remove(subscriber_id)
            try:
                self._drain(subscriber_id)
            except Exception as error:
                self._rest(subscriber_id, error)

    def _drain(self, subscriber_id: int) -> None:
        with connect(self._database) as connection, ExitStack() as stack:
            sender = _Sender(connection, stack, subscriber_id, self)
            while not self._stopping.is_set() and (due_in_s := sender.step()) is not None:
                connection.commit()
                if due_in_s and time.monotonic() + due_in_s > self._retries_until:
                    break
                self._stopping.wait(min(due_in_s, _POLL_S))

    def _rest(self, subscriber_id: int, error: Exception) -> None:
        # Another's words may quote the URL.
        is_ours = isinstance(error, InputError | DatabaseError)
        line = str(error) if is_ours else f"Delivery broke off: {type(error).__name__}."
        log("delivery_broken", line, logging.ERROR)
        with self._lock:
            self._woken.discard(subscriber_id)
            if not isinstance(error, DatabaseError):
                self._rests_until[subscriber_id] = time.monotonic() + _PAUSE_AFTER_FAULT_S
            if not isinstance(error, InputError):
                self._failure = DatabaseError(line)
            elif line not in self._report.errors:
                self._report.errors.append(line)

    def count(self, *, delivered: int = 0, failed: int = 0) -> None:
        with self._lock:
            self._report.delivered_count += delivered
            self._report.failed_count += failed


class _Sender:
    """One subscriber's queue, worked from one thread."""

    def __init__(
        self, connection: Connection, stack: ExitStack, subscriber_id: int, owner: Deliverer
    ) -> None:
        self._connection, self._stack, self._owner = connection, stack, owner
        self._id = subscriber_id
        self._opened: tuple[Channel, Send] | None = None

    def step(self) -> float | None:
        """Post the next message if it is due. Return the seconds to wait, or None when done."""
        if (subscriber := outbox.claim(self._connection, self._id)) is None:
            return _BUSY_S
        is_enabled = subscriber.state == "enabled"
        why = "expired" if is_enabled else f"the webhook is {subscriber.state}"
        if count := outbox.give_up(self._connection, self._id, why, expired_only=is_enabled):
            self._owner.count(failed=count)
            line = f"{subscriber.name}: gave up {counted(count, 'message')} ({why})."
            log("delivery_failed", line, logging.ERROR, webhook=subscriber.name, count=count)
            return 0  # to be committed, whatever becomes of the next post
        if not subscriber.channel or not (head := outbox.head(self._connection, self._id)):
            return None
        if head.due_in_s > 0:
            return head.due_in_s
        self._post(subscriber.channel, head)
        return 0

    def _post(self, channel: Channel, head: Head) -> None:
        name, attempt, identifier = channel.label, head.attempt_count + 1, head.message.identifier
        if not self._opened or self._opened[0] != channel:
            self._opened = channel, self._stack.enter_context(channel.open())
        reply = self._opened[1](head.message)

        is_final = reply.is_gone or attempt >= (channel.max_attempts or math.inf)
        state = "delivered" if reply.error is None else "failed" if is_final else "pending"
        wait_s = pause_s(attempt, reply)
        key = self._id, head.message_id
        outbox.record_attempt(self._connection, key, state, reply.error, wait_s)
        self._owner.count(delivered=state == "delivered", failed=state == "failed")
        if reply.is_gone:
            outbox.disable(self._connection, self._id)
        elif state == "failed":  # a receiver that is overloaded needs its rest all the same
            outbox.delay_next(self._connection, self._id, pause_s(1, reply))
        level, outcome = {
            "delivered": (logging.INFO, "delivered."),
            "pending": (logging.WARNING, f"{reply.error}. It goes again in {wait_s:.0f} s."),
            "failed": (logging.ERROR, f"{reply.error}. Given up; see `floodmark alerts replay`."),
        }[state]
        fields = {"webhook": name, "identifier": identifier, "attempt": attempt}
        log(f"delivery_{state}", f"{name}, {identifier}: {outcome}", level, **fields)


def deliver(database: str | None, wait_s: float = WAIT_S, job: str | None = None) -> DeliveryReport:
    """Send what is waiting for the webhooks of one job, or of all."""
    deliverer = Deliverer(database, job)
    try:
        with connect(database) as connection:
            return deliverer.finish(connection, wait_s)
    finally:
        deliverer.stop()


def keep_delivering(database: str | None, stopping: threading.Event) -> None:
    """Deliver until told to stop, through any outage of the database."""
    deliverer = Deliverer(database)
    try:
        while not stopping.is_set():
            try:
                with connect(database) as connection:
                    while not stopping.wait(_BUSY_S):
                        deliverer.wake(connection)
            except DatabaseError as error:
                log("database_failed", str(error), logging.ERROR)
                stopping.wait(5)
    finally:
        deliverer.stop()
