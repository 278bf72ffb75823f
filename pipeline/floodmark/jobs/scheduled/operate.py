"""``floodmark alerts``: what an operator does by hand."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from floodmark.alerts.life import Alert, Reason
from floodmark.errors import InputError
from floodmark.jobs.scheduled import announce, events, release
from floodmark.jobs.scheduled.alarms import review
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.contacts import Roster
from floodmark.jobs.scheduled.delivery import deliver
from floodmark.jobs.scheduled.enqueue import enqueue
from floodmark.jobs.scheduled.publishing import publish_folder
from floodmark.jobs.scheduled.report import DeliveryReport
from floodmark.store.connection import connect
from floodmark.store.scheduled import alarms, alerts, drafts, failures, forecasts, receivers
from floodmark.text import listing, printable, suggestion

ALERT_COLUMNS, FAILURE_COLUMNS = alerts.LISTED, failures.COLUMNS


def list_alerts(database: str | None, *, ended_too: bool) -> list[dict[str, Any]]:
    with connect(database) as connection:
        return alerts.list_alerts(connection, ended_too=ended_too)


def list_failures(database: str | None) -> list[dict[str, Any]]:
    with connect(database) as connection:
        return failures.listed(connection)


def cancel(config: Config, wanted: Sequence[str] | None, remark: str | None, by: str) -> int:
    """Withdraw alerts, given by id or by a message's identifier; None means all of them.

    Whoever cancels has approved of it, so the messages wait for nobody else.
    """
    with connect(config.database) as connection:
        forecasts.lock_job(connection, config.name)
        Roster(config).enrol(connection)
        now, ids = events.now(config.zone), set[int]()
        announce.close_lapsed(connection, config, now)
        # Drafts may be left from before approve was taken out of the config.
        has_drafts = bool(drafts.tally(connection, config.name, now))
        as_drafts = replace(config, alerts=config.policy.model_copy(update={"approve": True}))
        unfound = set(wanted or ())
        for forecast in config.bases:
            told: list[tuple[Alert, Reason]] = []
            for alert in alerts.open_alerts(connection, forecast, config.policy.status, now):
                names = {str(alert.id), *(cited.identifier for cited in alert.references)}
                if alert.state == "active" and (wanted is None or names & unfound):
                    unfound -= names
                    alert.cancel(now, config.policy)
                    told.append((alert, "cancelled"))
            alerts.update_alerts(connection, [alert for alert, _ in told])
            enqueue(connection, as_drafts if has_drafts else config, forecast, told, None, remark)
            ids |= {alert.id for alert, _ in told}
        if unfound:
            raise InputError(
                f"{config.name} has no active alert {printable(listing(sorted(unfound)))} of the "
                "status in its config, so nothing was cancelled. See `floodmark alerts list`."
            )
        if held := [one for one in drafts.waiting(connection, config.name) if one.alert_id in ids]:
            release.issue(connection, config, held, by)
    return len(ids)


def send(config: Config, *, delivers: bool) -> DeliveryReport:
    """Write a job's static folder and deliver its messages, outside a pass."""
    with connect(config.database) as connection:
        error = publish_folder(connection, config)
        connection.commit()
        if error:
            events.log("folder_failed", error, logging.ERROR)
        review(connection, config.name, config.zone)
    # A folder that cannot be written holds up no receiver.
    done = deliver(config.database, job=config.name) if delivers else DeliveryReport()
    return replace(done, errors=[*filter(None, [error]), *done.errors])


def send_trials(config: Config, names: Sequence[str] | None) -> Iterator[tuple[str, str | None]]:
    """Send a test message to some receivers, or to all. Give each one's name, and any error."""
    roster = Roster(config)
    roster.refresh()
    known = {receiver.label: receiver for receiver in roster.receivers}
    if roster.fault and not (names and set(names) <= known.keys()):
        raise InputError(roster.fault)
    if not known:
        raise InputError(f"{config.path} has no receiver. Add [[subscribers]] or [[webhooks]].")
    for name in set(names or ()) - known.keys():
        raise InputError(printable(f"There is no receiver {name!r}. {suggestion(name, known)}"))
    for name in dict.fromkeys(names or known):
        try:
            with known[name].open() as send_now:
                yield name, send_now(known[name].trial(config.name, config.policy.sender)).error
        except InputError as error:
            yield name, str(error)


def replay(database: str | None, webhook: str | None, *, expired_too: bool) -> tuple[int, int]:
    """Queue failed deliveries again. Return how many are queued, and how many stay failed."""
    with connect(database) as connection:
        names = {receiver.id: receiver.name for receiver in receivers.fetch(connection)}
        if webhook is not None and webhook not in names.values():
            hint = suggestion(webhook, names.values()) if names else "No job has any."
            raise InputError(f"There is no webhook or subscriber {webhook!r}. {hint}")
        counts = [
            failures.requeue(connection, subscriber_id, expired_too=expired_too)
            for subscriber_id, name in names.items()
            if webhook in (None, name)
        ]
    return sum(queued for queued, _ in counts), sum(left for _, left in counts)


def retire(database: str | None, job: str) -> None:
    """Stop expecting a job's forecasts and delivering to its receivers, until it runs again."""
    with connect(database) as connection:
        if job not in (names := forecasts.job_names(connection)):
            hint = suggestion(job, names) if names else "No job has run."
            raise InputError(f"There is no forecast {job!r}. {hint}")
        forecasts.lock_job(connection, job)
        forecasts.retire(connection, job, keep=[])
        receivers.subscribe(connection, job, [])
        release.withdraw(connection, drafts.waiting(connection, job), events.now())
        alarms.forget_job(connection, job)
