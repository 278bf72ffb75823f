"""Alarms: faults of a job that stand until they are mended. Each fails ``/health``."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from psycopg import Connection
from psycopg.rows import class_row

from floodmark.text import printable


@dataclass(frozen=True, kw_only=True)
class Alarm:
    job: str
    key: str
    """What is at fault, as ``KIND`` or ``KIND:WHICH``."""
    sentence: str
    raised_at: datetime
    ended_at: datetime | None = None


@dataclass
class News:
    """What has changed among a job's alarms."""

    raised: list[Alarm] = field(default_factory=list)
    ended: list[Alarm] = field(default_factory=list)
    to_tell: list[Alarm] = field(default_factory=list)
    """For the operators: those that they have yet to hear of, and the ends of those they have."""
    is_troubled: bool = False
    """Whether any that the operators hear of still stands."""


_COLUMNS = "job, key, sentence, raised_at, ended_at"
_RAISE = """INSERT INTO floodmark_data.alarm AS a (job, key, sentence)
            SELECT %(job)s, * FROM unnest(%(keys)s::text[], %(sentences)s::text[])
            ON CONFLICT (job, key) DO UPDATE SET sentence = excluded.sentence, ended_at = NULL
            WHERE a.sentence <> excluded.sentence OR a.ended_at IS NOT NULL"""


def raise_alarm(connection: Connection, job: str, key: str, sentence: str) -> None:
    """Raise an alarm in the caller's transaction. One that stands only takes the new sentence."""
    connection.execute(
        _RAISE, {"job": job, "keys": [printable(key)], "sentences": [printable(sentence)]}
    )


def end_alarm(connection: Connection, job: str, key: str) -> None:
    """End an alarm, if it stands."""
    query = """UPDATE floodmark_data.alarm SET ended_at = now()
               WHERE job = %s AND key = %s AND ended_at IS NULL"""
    connection.execute(query, [job, printable(key)])


def set_alarms(connection: Connection, job: str, kind: str, sentences: Mapping[str, str]) -> None:
    """Raise ``KIND:WHICH`` for each ``WHICH`` that has a sentence, and end the rest of the kind."""
    set_kinds(connection, job, {kind: sentences})


def set_kinds(connection: Connection, job: str, kinds: Mapping[str, Mapping[str, str]]) -> None:
    """Do ``set_alarms`` for several kinds, in one statement."""
    wanted = {
        printable(f"{kind}:{which}"): printable(sentence)
        for kind, sentences in kinds.items()
        for which, sentence in sentences.items()
    }
    connection.execute(
        f"""WITH ended AS (
                UPDATE floodmark_data.alarm SET ended_at = now()
                WHERE job = %(job)s AND key ^@ ANY(%(starts)s) AND key <> ALL(%(keys)s)
                  AND ended_at IS NULL
            ) {_RAISE}""",
        {
            "job": job,
            "starts": [f"{kind}:" for kind in kinds],
            "keys": list(wanted),
            "sentences": list(wanted.values()),
        },
    )


def standing(connection: Connection) -> list[Alarm]:
    query = f"""SELECT {_COLUMNS} FROM floodmark_data.alarm
                WHERE ended_at IS NULL ORDER BY job, raised_at, key"""
    return connection.cursor(row_factory=class_row(Alarm)).execute(query).fetchall()


def forget_job(connection: Connection, job: str) -> None:
    connection.execute("DELETE FROM floodmark_data.alarm WHERE job = %s", [job])


def take_news(connection: Connection, job: str, held_back: Mapping[str, timedelta]) -> News:
    """Return what has yet to be announced, and mark it as announced.

    The operators hear of an alarm whose key starts with one in ``held_back`` only once it has stood
    for that long. Rows that another transaction is changing are left for the next call.
    """
    rows = connection.execute(
        f"""SELECT is_logged, is_told, now() - raised_at, {_COLUMNS} FROM floodmark_data.alarm
            WHERE job = %s ORDER BY raised_at, key FOR UPDATE SKIP LOCKED""",
        [job],
    )
    news = News()
    for is_logged, is_told, age, *values in rows:
        alarm = Alarm(**dict(zip(_COLUMNS.split(", "), values, strict=True)))
        if not is_logged:
            news.raised.append(alarm)
        if alarm.ended_at:
            news.ended.append(alarm)
            news.to_tell += [alarm] * is_told
        elif is_told:
            news.is_troubled = True
        elif all(age >= wait for start, wait in held_back.items() if alarm.key.startswith(start)):
            news.to_tell.append(alarm)
            news.is_troubled = True
    if news.raised or news.ended or news.to_tell:
        keys = {
            name: [one.key for one in getattr(news, name)]
            for name in ("raised", "ended", "to_tell")
        }
        connection.execute(
            """WITH over AS (
                   DELETE FROM floodmark_data.alarm WHERE job = %(job)s AND key = ANY(%(ended)s)
               )
               UPDATE floodmark_data.alarm
               SET is_logged = true, is_told = is_told OR key = ANY(%(to_tell)s)
               WHERE job = %(job)s AND key <> ALL(%(ended)s)
                 AND (key = ANY(%(raised)s) OR key = ANY(%(to_tell)s))""",
            keys | {"job": job},
        )
    return news
