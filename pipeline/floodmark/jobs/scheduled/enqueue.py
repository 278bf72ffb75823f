"""The one way by which a message leaves: at once, or as a draft that a person must release."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from psycopg import Connection

from floodmark.alerts.cap import Message
from floodmark.alerts.figures import Content, content_of
from floodmark.alerts.filters import Facts
from floodmark.alerts.life import Alert, News, Reason
from floodmark.formats.languages import language_tags
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.config import Config
from floodmark.store.scheduled import alerts, drafts, forecasts
from floodmark.store.scheduled.drafts import Held, Past, StoredDraft
from floodmark.store.scheduled.messages import store_messages


def enqueue(
    connection: Connection,
    config: Config,
    forecast: str,
    told: News,
    run_id: int | None,
    remark: str | None = None,
) -> list[Message]:
    """Write a message for each alert, in order, and return those that are issued at once.

    With no run, what was said before is repeated. The alerts must be stored already.
    """
    if not told:
        return []
    sent_at = events.now(config.zone)
    if not config.policy.approve:
        sent_at = forecasts.next_sent_at(connection, forecast, sent_at)
    in_force = alerts.geocodes_in_force(connection, config.policy.status, sent_at)

    def worded(alert: Alert, reason: Reason) -> Message:
        return Message.of(
            alert,
            reason,
            forecast,
            config.policy,
            sent_at,
            is_repeat=run_id is None,
            note=remark,
            geocodes_in_force=in_force,
        )

    if config.policy.approve:
        pasts = drafts.pasts(connection, [alert.id for alert, _ in told])
        for alert, reason in told:
            alert.content = _as_heard(alert.content, reason, pasts[alert.id])
        messages = [worded(alert, _as_draft(reason, pasts[alert.id])) for alert, reason in told]
        _hold(connection, config, messages, pasts, run_id)
        return []
    messages = [worded(alert, reason) for alert, reason in told]
    store_messages(connection, config.name, messages, _facts(messages), run_id)
    return messages


def _facts(messages: Sequence[Message]) -> list[Facts]:
    languages = language_tags()  # a subscriber of any language may be added while it is in force
    return [Facts.of(message, languages) for message in messages]


def _as_draft(reason: Reason, past: Past) -> Reason:
    """A draft also carries the news of the one that it replaces, which nobody has heard."""
    if reason not in ("changed", "renewed"):
        return reason
    if past.released_content is None:
        return "new"
    return "changed" if (past.state, past.reason) == ("waiting", "changed") else reason


def _as_heard(content: Content, reason: Reason, past: Past) -> Content:
    """Keep a draft from building on one that nobody heard.

    An ending is of what people were told. And less water than in that draft may be more than that.
    """
    told = content_of(past.released_content) if past.released_content else None
    if reason in ("cleared", "cancelled"):
        return told or content
    if content.is_easing and past.state == "waiting":
        is_milder = told and content.harm < told.harm and content.area_m2 < told.area_m2 * 1.01
        return replace(content, is_easing=bool(is_milder))
    return content


def _hold(
    connection: Connection,
    config: Config,
    messages: list[Message],
    pasts: dict[int, Past],
    run_id: int | None,
) -> None:
    """Keep messages as drafts, each in place of any that its alert has waiting.

    The next forecast is judged against the draft, as it would be against the message. But an alert
    stays in force until its ending is released.
    """
    now = messages[0].sent_at
    held, changes, replaced, withdrawn, unended = [], [], [], [], []
    for message, facts in zip(messages, _facts(messages), strict=True):
        alert, past = message.alert, pasts[message.alert.id]
        waiting = [past.draft_id] if past.draft_id and past.state == "waiting" else []
        if message.is_last and past.released_content is None:  # nobody has heard of it
            withdrawn += waiting
            continue
        unended += [alert.id] * message.is_last
        if _is_asked_already(message, past):
            continue
        replaced += waiting
        held.append(_draft(message, facts, past, run_id, config, now))
        changes.append(
            {"id": alert.id, "content": alert.content}
            | ({} if past.released_content else {"expires_at": message.expires_at})
        )
    drafts.decide(connection, replaced, "replaced", now)
    drafts.decide(connection, withdrawn, "withdrawn", now)
    drafts.insert(connection, config.name, held)
    drafts.amend_alerts(connection, changes)
    drafts.keep_in_force(connection, unended)


def _is_asked_already(message: Message, past: Past) -> bool:
    """Each pass would offer a repeat again, for as long as it is not issued."""
    if not message.is_repeat or message.reason == "cancelled":
        return False
    if past.state == "waiting":
        return not message.is_last or bool(past.is_last)
    return past.state == "rejected" and past.reason == message.reason


def _draft(
    message: Message, facts: Facts, past: Past, run_id: int | None, config: Config, now: datetime
) -> StoredDraft:
    alert = message.alert
    # Or forecasts that come often would keep bad news from ever being overdue, or released.
    goes_on = past.state == "waiting" and past.is_last == message.is_last
    since = past.waiting_since if goes_on and past.waiting_since else now
    return StoredDraft(
        alert_id=alert.id,
        forecast=message.forecast,
        run_id=run_id,
        facts=facts,
        held=Held(
            content=alert.content,
            released_content=past.released_content,
            languages=[info.lang for info in message.infos],
            msg_type=message.msg_type,
            is_repeat=message.is_repeat,
            state=alert.state,
            is_open=alert.is_open,
            dry_count=alert.dry_count,
        ),
        drafted_at=now,
        waiting_since=since,
        overdue_at=since + config.policy.patience,
    )
