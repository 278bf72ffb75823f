"""``floodmark alerts pending``, ``approve`` and ``reject``: a person releases each message."""

import getpass
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal, TypeAlias

from psycopg import Connection

from floodmark.errors import InputError
from floodmark.jobs.scheduled import events, operate, release
from floodmark.jobs.scheduled.alarms import review
from floodmark.jobs.scheduled.config import Config, read_config
from floodmark.jobs.scheduled.contacts import Roster
from floodmark.store.connection import connect
from floodmark.store.scheduled import drafts, forecasts
from floodmark.store.scheduled.drafts import StoredDraft
from floodmark.text import counted, listing, printable

Wanted: TypeAlias = Sequence[int] | Literal["all"]


@dataclass(frozen=True, kw_only=True)
class Draft:
    """A message that waits for approval. Its words never change: newer news gets a new ``id``."""

    id: int
    alert_id: int
    forecast: str
    status: str
    msg_type: str
    reason: str
    landmark_id: str
    name: str | None
    threat: str | None
    severity: str
    headline: str
    description: str
    instruction: str | None
    """These three are in the first language."""
    waiting_since: datetime
    release_at: datetime | None
    """When it goes out by itself, if ever."""
    note: str | None
    words: Mapping[str, Mapping[str, str | None]]
    """For each language that is sent: those three, and the ``short`` and ``action`` of phones."""


def pending_alerts(config: Path | str, *, database: str | None = None) -> list[Draft]:
    """Return the drafts that wait for approval, worst first.

    Parameters
    ----------
    config
        The job's TOML file.
    database
        A PostgreSQL URL, in place of the config's.
    """
    return pending(read_config(config, database))


def approve_alerts(
    config: Path | str,
    ids: Wanted,
    *,
    by: str | None = None,
    database: str | None = None,
    deliver: bool = True,
) -> list[Draft]:
    """Release drafts, deliver them, and return them.

    Parameters
    ----------
    config
        The job's TOML file.
    ids
        The ``id`` of each draft, or ``"all"``.
    by
        Who approves, for the record. Default: the login.
    database
        A PostgreSQL URL, in place of the config's.
    deliver
        False leaves webhooks and subscribers to ``floodmark deliver``.

    Raises
    ------
    InputError
        If a draft no longer waits, or ``"all"`` would take one that came after this login last
        read them. Nothing is released then. Also if they were released and cannot be delivered.
    """
    job = read_config(config, database)
    approved = answer(job, ids, by, approves=True)
    if errors := operate.send(job, delivers=deliver).errors:
        raise InputError(" ".join(["The drafts are approved.", *errors]))
    return approved


def reject_alerts(
    config: Path | str, ids: Wanted, *, by: str | None = None, database: str | None = None
) -> list[Draft]:
    """Drop drafts unsent, and return them. The parameters are those of ``approve_alerts``."""
    return answer(read_config(config, database), ids, by, approves=False)


def pending(config: Config) -> list[Draft]:
    with _at_the_desk(config) as (connection, languages):
        if waiting := drafts.waiting(connection, config.name):
            drafts.set_last_read(connection, config.name, login(), max(one.id for one in waiting))
        return [_shown(draft, config, languages) for draft in waiting]


def has_read(config: Config) -> bool:
    with connect(config.database) as connection:
        return drafts.last_read(connection, config.name, login()) is not None


def answer(config: Config, wanted: Wanted, by: str | None, *, approves: bool) -> list[Draft]:
    """Approve or reject drafts: every one that is asked for, or none."""
    by = printable(login() if by is None else by).strip()
    if not by:
        raise InputError("--by is empty. Give the name of whoever decides.")
    with _at_the_desk(config) as (connection, languages):
        waiting = drafts.waiting(connection, config.name)
        chosen = _chosen(connection, config, waiting, wanted)
        (release.issue if approves else release.reject)(connection, config, chosen, by)
        if len(chosen) == len(waiting):
            drafts.set_last_read(connection, config.name, login(), None)
        connection.commit()
        if chosen:
            verb = "approved" if approves else "rejected"
            line = f"{config.name}: {by} {verb} {counted(len(chosen), 'draft')}."
            events.log(f"drafts_{verb}", line, forecast=config.name, by=by, count=len(chosen))
        review(connection, config.name, config.zone)
        return [_shown(draft, config, languages) for draft in chosen]


def login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return f"user {os.getuid()}"


@contextmanager
def _at_the_desk(config: Config) -> Iterator[tuple[Connection, set[str]]]:
    """Wait for any forecast that is being taken in. Give a connection, and the languages sent."""
    if config.alerts is None:
        raise InputError(f"{config.path} has no [alerts], so it has no drafts.")
    with connect(config.database) as connection:
        forecasts.lock_job(connection, config.name)
        roster = Roster(config)
        roster.enrol(connection)
        release.withdraw_outdated(connection, config)
        yield connection, {getattr(one, "lang", "") for one in roster.receivers}


def _chosen(
    connection: Connection, config: Config, waiting: list[StoredDraft], wanted: Wanted
) -> list[StoredDraft]:
    again = "Nothing was done. Read what waits now with `floodmark alerts pending`."
    if wanted == "all":
        last_read = drafts.last_read(connection, config.name, login())
        if last_read and (unread := [draft.id for draft in waiting if draft.id > last_read]):
            raise InputError(f"Drafts have come since you read them: {listing(unread)}. {again}")
        return waiting
    if isinstance(wanted, str) or not all(type(id_) is int for id_ in wanted):
        raise InputError('Give the drafts as a list of their ids, or as "all".')
    if gone := sorted(set(wanted) - {draft.id for draft in waiting}):
        outcome = drafts.outcomes(connection, config.name, gone)
        fates = [f"{id_} was {outcome.get(id_, 'never one of this job')}" for id_ in gone]
        raise InputError(f"Not every draft still waits: {listing(fates)}. {again}")
    ids = set(wanted)
    return [draft for draft in waiting if draft.id in ids]


def _shown(draft: StoredDraft, config: Config, languages: set[str]) -> Draft:
    facts, held, policy = draft.facts, draft.held, config.policy
    first, since = facts.words[held.languages[0]], events.fixed(draft.waiting_since, config.zone)
    texts = ("headline", "description", "instruction", "short", "action")
    return Draft(
        id=draft.id,
        alert_id=draft.alert_id,
        forecast=draft.forecast,
        status=facts.status,
        msg_type=held.msg_type,
        reason=facts.reason,
        landmark_id=held.content["landmark_id"],
        name=held.content["name"],
        threat=None if facts.is_last else facts.threat,
        severity=facts.severity,
        headline=first.headline,
        description=first.description,
        instruction=first.instruction,
        waiting_since=since,
        release_at=since + policy.release_after
        if policy.release_after and not facts.is_last
        else None,
        note=facts.note,
        words={
            lang: {text: getattr(facts.words[lang], text) for text in texts}
            for lang in dict.fromkeys([*held.languages, *sorted(languages & facts.words.keys())])
        },
    )
