"""Alarms: faults of a job that stand until they are mended. Each fails ``/health``."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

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


_COLUMNS = "job, key, sentence, raised_at, ended_at"


def raise_alarm(connection: Connection, job: str, key: str, sentence: str) -> None:
    """Raise an alarm in the caller's transaction. One that stands only takes the new sentence."""
    connection.execute(
        """INSERT INTO floodmark_data.alarm AS a (job, key, sentence) VALUES (%s, %s, %s)
           ON CONFLICT (job, key) DO UPDATE SET sentence = excluded.sentence, ended_at = NULL
           WHERE a.sentence <> excluded.sentence OR a.ended_at IS NOT NULL""",
        [job, printable(key), printable(sentence)],
    )


def end_alarm(connection: Connection, job: str, key: str) -> None:
    """End an alarm, if it stands."""
    query = """UPDATE floodmark_data.alarm SET ended_at = now()
               WHERE job = %s AND key = %s AND ended_at IS NULL"""
    connection.execute(query, [job, printable(key)])


def set_alarms(connection: Connection, job: str, kind: str, sentences: Mapping[str, str]) -> None:
    """Raise ``KIND:WHICH`` for each ``WHICH`` that has a sentence, and end the rest of the kind."""
    keys = {printable(f"{kind}:{which}"): sentence for which, sentence in sentences.items()}
    for key in sorted(keys):
        raise_alarm(connection, job, key, keys[key])
    connection.execute(
        """UPDATE floodmark_data.alarm SET ended_at = now()
           WHERE job = %s AND key ^@ %s AND key <> ALL(%s) AND ended_at IS NULL""",
        [job, f"{kind}:", list(keys)],
    )


def standing(connection: Connection) -> list[Alarm]:
    query = f"""SELECT {_COLUMNS} FROM floodmark_data.alarm
                WHERE ended_at IS NULL ORDER BY job, raised_at, key"""
    return connection.cursor(row_factory=class_row(Alarm)).execute(query).fetchall()


def forget_job(connection: Connection, job: str) -> None:
    connection.execute("DELETE FROM floodmark_data.alarm WHERE job = %s", [job])


def take_unlogged(connection: Connection, job: str) -> list[Alarm]:
    """Return the alarms that no process has logged yet, and mark them as logged."""
    query = f"""UPDATE floodmark_data.alarm SET is_logged = true
                WHERE job = %s AND NOT is_logged RETURNING {_COLUMNS}"""
    return connection.cursor(row_factory=class_row(Alarm)).execute(query, [job]).fetchall()


def take_ended(connection: Connection, job: str) -> list[Alarm]:
    """Return the alarms that have ended, and forget them."""
    query = f"""DELETE FROM floodmark_data.alarm
                WHERE job = %s AND ended_at IS NOT NULL AND is_logged RETURNING {_COLUMNS}"""
    return connection.cursor(row_factory=class_row(Alarm)).execute(query, [job]).fetchall()
