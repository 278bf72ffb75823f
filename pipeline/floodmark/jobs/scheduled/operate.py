"""``floodmark alerts``: what an operator does by hand."""

from collections.abc import Sequence
from typing import Any

from floodmark.alerts.life import Alert, Reason
from floodmark.errors import InputError
from floodmark.jobs.scheduled import announce, events
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.enqueue import enqueue
from floodmark.jobs.scheduled.publishing import publish_folder
from floodmark.store.connection import connect
from floodmark.store.scheduled import alarms, alerts, forecasts, outbox
from floodmark.text import listing, printable, suggestion

ALERT_COLUMNS, FAILURE_COLUMNS = alerts.LISTED, outbox.FAILURE_COLUMNS


def list_alerts(database: str | None, *, ended_too: bool) -> list[dict[str, Any]]:
    with connect(database) as connection:
        return alerts.list_alerts(connection, ended_too=ended_too)


def list_failures(database: str | None) -> list[dict[str, Any]]:
    with connect(database) as connection:
        return outbox.failures(connection)


def cancel(config: Config, wanted: Sequence[str] | None, remark: str | None) -> int:
    """Withdraw alerts, given by id or by a message's identifier; None means all of them."""
    with connect(config.database) as connection:
        forecasts.lock_job(connection, config.name)
        outbox.subscribe(connection, config.name, config.receivers)
        now, count = events.now(config.zone), 0
        announce.close_lapsed(connection, config, now)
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
            count += len(enqueue(connection, config, forecast, told, None, remark))
        if unfound:
            raise InputError(
                f"{config.name} has no active alert {printable(listing(sorted(unfound)))} of the "
                "status in its config, so nothing was cancelled. See `floodmark alerts list`."
            )
    return count


def publish(config: Config) -> None:
    """Bring a job's static folder level, outside a pass."""
    with connect(config.database) as connection:
        publish_folder(connection, config)


def replay(database: str | None, webhook: str | None, *, expired_too: bool) -> tuple[int, int]:
    """Queue failed deliveries again. Return how many are queued, and how many stay failed."""
    with connect(database) as connection:
        names = outbox.subscriber_names(connection)
        if webhook is not None and webhook not in names.values():
            hint = suggestion(webhook, names.values()) if names else "No job has any."
            raise InputError(f"There is no webhook {webhook!r}. {hint}")
        counts = [
            outbox.requeue(connection, subscriber_id, expired_too=expired_too)
            for subscriber_id, name in names.items()
            if webhook in (None, name)
        ]
    return sum(queued for queued, _ in counts), sum(left for _, left in counts)


def retire(database: str | None, job: str) -> None:
    """Stop expecting a job's forecasts and delivering to its webhooks, until it runs again."""
    with connect(database) as connection:
        if job not in (names := forecasts.job_names(connection)):
            hint = suggestion(job, names) if names else "No job has run."
            raise InputError(f"There is no forecast {job!r}. {hint}")
        forecasts.lock_job(connection, job)
        forecasts.retire(connection, job, keep=[])
        outbox.subscribe(connection, job, [])
        alarms.forget_job(connection, job)
