"""The one way by which a message leaves."""

from psycopg import Connection

from floodmark.alerts.cap import Message
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.update_alerts import News
from floodmark.store.scheduled import forecasts
from floodmark.store.scheduled.messages import store_messages


def enqueue(
    connection: Connection,
    config: Config,
    forecast: str,
    told: News,
    run_id: int | None,
    remark: str | None = None,
) -> list[Message]:
    """Write and store a message for each alert. With no run, what was said before is repeated."""
    if not told:
        return []
    sent_at = forecasts.next_sent_at(connection, forecast, events.now(config.zone))
    messages = [
        Message.of(
            alert, reason, forecast, config.policy, sent_at, is_repeat=run_id is None, note=remark
        )
        for alert, reason in told
    ]
    store_messages(connection, config.name, messages, run_id)
    return messages
