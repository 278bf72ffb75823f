"""Sending one receiver what it is owed, and deciding when to try again.

A parcel is sent inside the transaction that records the answer. A process that dies in between
leaves its rows pending, so it goes again: at least once, and in order for each landmark.
"""

import logging
import math
from collections import Counter
from contextlib import ExitStack

from psycopg import Connection

from floodmark.alerts.channels.base import Channel, Reply, Send, pause_s
from floodmark.errors import InputError
from floodmark.jobs.scheduled.alarms import review
from floodmark.jobs.scheduled.events import log
from floodmark.store.scheduled import outbox
from floodmark.store.scheduled.outbox import Head
from floodmark.text import counted

BUSY_S = 0.2
_TRIES_IN_ORDER = 3
"""How often a message may fail with no clear cause before other landmarks' go ahead of it."""


class Sender:
    """One receiver's queue, worked from one thread."""

    def __init__(self, connection: Connection, stack: ExitStack, subscriber_id: int) -> None:
        self._connection, self._stack, self._id = connection, stack, subscriber_id
        self._opened: tuple[Channel, Send] | None = None
        self._failed: set[int] = set()
        self._has_raised = False
        self.counts = Counter[str]()
        """How many rows of the outbox have come to each state."""

    def step(self, *, may_repeat: bool) -> float | None:
        """Send the next parcel if it is due. Return the seconds to wait, or None when done.

        The caller commits. ``may_repeat`` is whether to try what has failed in this turn already.
        """
        connection = self._connection
        if (receiver := outbox.claim(connection, self._id)) is None:
            return BUSY_S
        channel = receiver.channel if receiver.state == "enabled" else None
        why = "expired" if channel else f"the webhook is {receiver.state}"
        if count := outbox.give_up(connection, self._id, why, expired_only=bool(channel)):
            self.counts["failed"] += count
            line = f"{receiver.name}: gave up {counted(count, 'message')} ({why})."
            log("delivery_failed", line, logging.ERROR, webhook=receiver.name, count=count)
            return 0  # to be committed, whatever becomes of the next parcel
        if channel is None:
            return None
        head = (outbox.next_bundle if channel.is_person else outbox.next_message)(
            connection, self._id
        )
        if head is None or (head.row_ids[0] in self._failed and not may_repeat):
            return None
        if head.due_in_s > 0:
            return head.due_in_s
        self._record(receiver.job, channel, head, self._send(channel, head))
        return 0

    def _send(self, channel: Channel, head: Head) -> Reply:
        try:
            if not self._opened or self._opened[0] != channel:
                self._opened = channel, self._stack.enter_context(channel.open())
            return self._opened[1](head.parcel)
        except InputError as error:
            outbox.record_fault(self._connection, head, str(error))
            self._connection.commit()
            raise
        except Exception as error:  # its words may quote the URL
            return Reply(f"sending broke off: {type(error).__name__}")

    def _record(self, job: str, channel: Channel, head: Head, reply: Reply) -> None:
        connection, attempt = self._connection, head.attempt_count + 1
        is_final = reply.is_gone or attempt >= (channel.max_attempts or math.inf)
        state = "delivered" if reply.error is None else "failed" if is_final else "pending"
        is_suspect = reply.blames is None and attempt >= _TRIES_IN_ORDER
        sets_aside = state == "pending" and (reply.blames == "message" or is_suspect)
        wait_s = pause_s(attempt, reply)
        outbox.record_attempt(connection, head, state, reply.error, wait_s, sets_aside=sets_aside)
        if reply.is_gone:
            outbox.disable(connection, self._id)
        elif channel.is_person:
            if state == "delivered":  # the service is back, so the rest need not wait their time
                outbox.make_due(connection, self._id)
        elif state == "failed" or (sets_aside and is_suspect):
            # A receiver that is overloaded needs its rest all the same.
            outbox.delay_next(connection, self._id, pause_s(1, reply))
        connection.commit()  # at once: until then, a kill would have it sent twice
        self.counts[state] += len(head.row_ids)
        if reply.error:
            self._failed.add(head.row_ids[0])
        if reply.blames == "message" and attempt == 1 and not self._has_raised:
            self._has_raised = True  # once, as a receiver may reject thousands
            review(connection, job)

        level, outcome = {
            "delivered": (logging.INFO, "delivered."),
            "pending": (logging.WARNING, f"{reply.error}. It goes again in {wait_s:.0f} s."),
            "failed": (logging.ERROR, f"{reply.error}. Given up; see `floodmark alerts replay`."),
        }[state]
        messages = head.parcel.messages
        identifier = messages[0].identifier if messages else None
        what = f"a bundle of {len(messages):,}" if len(messages) > 1 else identifier or "a notice"
        fields = {"webhook": channel.label, "identifier": identifier, "attempt": attempt}
        log(f"delivery_{state}", f"{channel.label}, {what}: {outcome}", level, **fields)
