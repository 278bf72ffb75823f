"""Finding what keeps alerts from getting out, and announcing each alarm and its end once."""

import logging
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo

from psycopg import Connection

from floodmark.alerts import bundles
from floodmark.alerts.bundles import Voice
from floodmark.formats.languages import phrasebook
from floodmark.jobs.scheduled import events
from floodmark.store.queries import lock
from floodmark.store.scheduled import alarms, drafts, failures, feed, receivers
from floodmark.store.scheduled.alarms import Alarm, News
from floodmark.text import counted

_BLIP = timedelta(seconds=10)
"""A delivery that fails for less than this is not worth an operator's sleep."""
_SHOWN_OTHERWISE = ("stale:", "failed:")
"""Operators hear of these too, but ``/health`` and the log have words of their own for them."""


def in_force(connection: Connection, now: datetime) -> list[Alarm]:
    """Return what fails ``/health``. Some is looked up afresh, as the job may not be running."""
    stored = {(alarm.job, alarm.key): alarm for alarm in alarms.standing(connection)}
    skipped = (*_SHOWN_OTHERWISE, "delivery:")
    found = {which: alarm for which, alarm in stored.items() if not alarm.key.startswith(skipped)}
    for job, kind, which, sentence in _undelivered(connection, None, now):
        key = f"{kind}:{which}"
        raised_at = stored[job, key].raised_at if (job, key) in stored else now
        found[job, key] = Alarm(job=job, key=key, sentence=sentence, raised_at=raised_at)
    return list(found.values())


def review(connection: Connection, job: str, zone: tzinfo = UTC, *, is_final: bool = False) -> int:
    """Bring a job's alarms up to date, log what has changed, queue it for operators, and commit.

    ``is_final`` says that the process will retry no more, so no failed delivery is a blip.
    Return how many notices were queued.
    """
    lock(connection, f"alarms {job}")
    found: dict[str, dict[str, str]] = {"delivery": {}, "drafts": {}, "stale": {}, "failed": {}}
    for _, kind, which, sentence in _undelivered(connection, job, events.now()):
        found[kind][which] = sentence
    for state in feed.freshness(connection):
        if state.forecast.partition("/")[0] == job:
            if state.is_stale:
                found["stale"][state.forecast] = stale_sentence(state, zone)
            if state.has_failed and state.failure:
                found["failed"][state.forecast] = state.failure
    for alarm in alarms.standing(connection) if found["delivery"] else ():
        if alarm.job == job and alarm.key.startswith("channel:"):  # the same fault, with its cause
            found["delivery"].pop(alarm.key.removeprefix("channel:"), None)
    alarms.set_kinds(connection, job, found)
    # That a flooded place's draft has only just been written is for the approvers to hear.
    held_back = {"drafts:flooded": timedelta.max} | ({} if is_final else {"delivery:": _BLIP})
    news = alarms.take_news(connection, job, held_back)
    told_count = _tell_operators(connection, job, news) if news.to_tell else 0
    connection.commit()
    for alarm in news.raised:
        if not alarm.key.startswith(_SHOWN_OTHERWISE):
            events.log("alarm", alarm.sentence, logging.ERROR, forecast=job, key=alarm.key)
    for alarm in news.ended:
        if not alarm.key.startswith(_SHOWN_OTHERWISE):
            events.log("alarm_ended", f"Now over: {alarm.sentence}", forecast=job, key=alarm.key)
    return told_count


def stale_sentence(state: feed.Freshness, zone: tzinfo) -> str:
    at = state.forecast_at and events.fixed(state.forecast_at, zone)
    since = f"since {at.isoformat(' ', 'seconds')}" if at else "yet"
    what = "forecast" if state.basis == "forecast" else "rain reading"
    return f"{state.forecast} has had no good {what} {since}."


def _undelivered(
    connection: Connection, only_job: str | None, now: datetime
) -> Iterator[tuple[str, str, str, str]]:
    """Give the job, kind, subject and sentence of each alarm about the outbox or the drafts."""
    for job, name, trouble in failures.not_getting_out(connection, only_job):
        sentence = f"Messages are not reaching {name}: {trouble.rstrip('.')}."
        yield job, "delivery", name, f"{sentence} See `floodmark alerts failures`."
    remedy = "See `floodmark alerts pending`."
    for job, _, overdue_count, flooded_count in drafts.tally(connection, only_job, now):
        if overdue_count:
            what = f"Nobody has answered {counted(overdue_count, 'draft')} in time."
            yield job, "drafts", "overdue", f"{what} {remedy}"
        if flooded_count:
            what = f"The first alert for {counted(flooded_count, 'flooded place')} awaits approval."
            yield job, "drafts", "flooded", f"{what} {remedy}"


def _tell_operators(connection: Connection, job: str, news: News) -> int:
    told = sorted(news.to_tell, key=lambda alarm: alarm.ended_at is not None)
    kind = "partly_recovered" if news.is_troubled else "recovered"
    kind = kind if told[0].ended_at else "trouble"
    operators = receivers.with_role(connection, job, "operator")
    for receiver_id, lang in operators:
        voice, book, lines, causes = Voice(lang), phrasebook(lang), [], []
        for alarm in told:
            names = book.phrases["alarm"]
            what = names.get(alarm.key.partition(":")[0], names["other"])
            causes.append(what)
            sentence = book.say("alarm", "line", what=what, sentence=alarm.sentence)
            phrase = "alarm_ended_line" if alarm.ended_at else "alarm_line"
            lines.append(voice.say(phrase, job=job, sentence=sentence))
        # After "has recovered", a bare cause would read as a new one.
        gists = [told[0].sentence.partition(" See `")[0], causes[0]] if kind == "trouble" else []
        wordings = bundles.notice(voice, kind, lines, gists=gists)
        receivers.queue_notice(connection, receiver_id, "alarms", wordings)
    return len(operators)
