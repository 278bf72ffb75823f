"""What becomes of drafts: issued, rejected, or withdrawn. The caller holds the job's lock."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import groupby
from typing import cast

from psycopg import Connection

from floodmark.alerts import bundles
from floodmark.alerts.bundles import Voice
from floodmark.alerts.cap import Message
from floodmark.alerts.figures import content_of
from floodmark.alerts.life import Alert, Reason, State
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.config import Config
from floodmark.store.scheduled import alerts, drafts, forecasts, receivers
from floodmark.store.scheduled.drafts import StoredDraft
from floodmark.store.scheduled.messages import store_messages
from floodmark.text import counted


def issue(
    connection: Connection, config: Config, chosen: Sequence[StoredDraft], by: str | None
) -> list[Message]:
    """Turn drafts into messages, with the words that were shown and the times of this moment."""
    now, policy = events.now(config.zone), config.policy
    alert_of = _alerts(connection, config, chosen, now)
    for draft in chosen:
        alert = alert_of[draft.alert_id]
        alert.content = content_of(draft.held.content)
        if draft.facts.is_last:
            if draft.held.is_open:
                alert.cancel(now, policy)
            alert.state, alert.is_open = cast(State, draft.held.state), draft.held.is_open
            alert.ended_at = now
    alerts.update_alerts(connection, [alert_of[draft.alert_id] for draft in chosen])
    names = {draft.forecast for draft in chosen}
    sent_at = {name: forecasts.next_sent_at(connection, name, now) for name in names}
    in_force, issued = alerts.geocodes_in_force(connection, policy.status, now), []
    for run_id, group in groupby(chosen, key=lambda draft: draft.run_id):
        of_run = list(group)
        messages = [
            replace(
                Message.of(
                    alert_of[draft.alert_id],
                    cast(Reason, draft.facts.reason),
                    draft.forecast,
                    policy,
                    sent_at[draft.forecast],
                    is_repeat=draft.held.is_repeat,
                    note=draft.facts.note,
                    geocodes_in_force=in_force,
                ),
                infos=tuple(draft.facts.words[lang] for lang in draft.held.languages),
            )
            for draft in of_run
        ]
        store_messages(connection, config.name, messages, [one.facts for one in of_run], run_id)
        issued += messages
    ids, identifiers = [draft.id for draft in chosen], [message.identifier for message in issued]
    drafts.decide(connection, ids, "approved" if by else "released", now, by, identifiers)
    return issued


def reject(connection: Connection, config: Config, chosen: Sequence[StoredDraft], by: str) -> None:
    """Drop drafts. An alert that never went out is cancelled, and any other stands as it was."""
    now = events.now(config.zone)
    alert_of = _alerts(connection, config, chosen, now)
    unsaid = [alert_of[one.alert_id] for one in chosen if one.held.released_content is None]
    for alert in unsaid:
        alert.cancel(now, config.policy)
    alerts.update_alerts(connection, unsaid)
    _put_back(connection, chosen)
    ends = [{"id": draft.alert_id, "dry_count": 0} for draft in chosen if draft.facts.is_last]
    drafts.amend_alerts(connection, ends)
    drafts.decide(connection, [draft.id for draft in chosen], "rejected", now, by)


def withdraw(connection: Connection, chosen: Sequence[StoredDraft], now: datetime) -> None:
    unsaid = [draft.alert_id for draft in chosen if draft.held.released_content is None]
    drafts.close_unsaid(connection, unsaid, now)
    _put_back(connection, chosen)
    drafts.decide(connection, [draft.id for draft in chosen], "withdrawn", now)


def withdraw_outdated(connection: Connection, config: Config) -> None:
    now = events.now(config.zone)
    if ids := drafts.outdated(connection, config.name, config.policy.status, now):
        withdraw(connection, drafts.waiting(connection, config.name, ids), now)


def release_unanswered(connection: Connection, config: Config) -> int:
    """Issue the bad news that has waited for ``release_after``, and count it. An ending never goes.

    Once ``approve`` is taken out of the config, none waits, and the job decides endings anew.
    """
    now, policy = events.now(config.zone), config.policy
    if policy.approve and policy.release_after is None:
        return 0
    at = now - policy.release_after if policy.approve and policy.release_after else None
    ids = None if at is None else drafts.waiting_before(connection, config.name, at)
    due = drafts.waiting(connection, config.name, ids)
    if not policy.approve and (ends := [draft for draft in due if draft.facts.is_last]):
        withdraw(connection, ends, now)
    if not (news := [draft for draft in due if not draft.facts.is_last]):
        return 0
    issue(connection, config, news, None)
    line = f"{config.name}: released {counted(len(news), 'draft')} that nobody answered."
    events.log("drafts_released", line, forecast=config.name, count=len(news))
    return len(news)


def tell_approvers(connection: Connection, config: Config) -> None:
    """List all that waits, if any of it is new to them."""
    if not drafts.take_untold(connection, config.name):
        return
    waiting = drafts.waiting(connection, config.name)
    what = f"{counted(len(waiting), 'draft')} to approve"
    line = f"{config.name}: {what}. See `floodmark alerts pending`."
    events.log("drafts_waiting", line, forecast=config.name, count=len(waiting))
    receivers.drop_notices(connection, config.name, "drafts")
    for receiver_id, lang in receivers.with_role(connection, config.name, "approver"):
        voice = Voice(lang, config.policy.status)
        lines = [voice.say("draft_line", id=one.id, line=voice.line(one.facts)) for one in waiting]
        foot = voice.say("drafts_foot", config=config.path.name)
        wordings = bundles.notice(voice, "drafts", lines, foot, voice.briefly(waiting[0].facts))
        receivers.queue_notice(connection, receiver_id, "drafts", wordings)


def _alerts(
    connection: Connection, config: Config, chosen: Sequence[StoredDraft], now: datetime
) -> dict[int, Alert]:
    return {
        alert.id: alert
        for forecast in {draft.forecast for draft in chosen}
        for alert in alerts.open_alerts(connection, forecast, config.policy.status, now)
    }


def _put_back(connection: Connection, chosen: Sequence[StoredDraft]) -> None:
    """Let the next forecast be judged against what people were really told."""
    told = [{"id": draft.alert_id, "content": draft.held.released_content} for draft in chosen]
    drafts.amend_alerts(connection, told)
