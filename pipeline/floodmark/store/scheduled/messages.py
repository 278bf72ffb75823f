"""Storing messages, together with the outbox rows and notices that send them."""

from collections.abc import Sequence

from psycopg import Connection
from psycopg.types.json import Jsonb

from floodmark.alerts.cap import Message
from floodmark.alerts.filters import Facts
from floodmark.formats.output import to_json
from floodmark.store.bulk import copy_rows
from floodmark.store.scheduled.receivers import route

CHANNEL = "floodmark_alerts"


def store_messages(
    connection: Connection,
    job: str,
    messages: Sequence[Message],
    facts: Sequence[Facts],
    run_id: int | None,
) -> None:
    """Store messages in order with their outbox rows, and notify listeners at the commit."""
    types = {"identifier": "text", "alert_id": "int4", "run_id": "int4", "cap": "bytea"}
    types |= {"sent_at": "timestamptz", "expires_at": "timestamptz"}
    types |= dict.fromkeys(("sender", "msg_type", "reason", "sent", "severity", "urgency"), "text")
    types |= dict.fromkeys(("lang", "headline", "description", "summary"), "text")
    types["facts"] = "jsonb"
    rows = (
        [
            *(m.identifier, m.alert.id, run_id, m.xml(), m.sent_at, m.expires_at),
            *(m.policy.sender, m.msg_type, m.reason, m.time(m.sent_at), m.severity, m.urgency),
            *(m.infos[0].lang, m.infos[0].headline, m.infos[0].description, m.summary(run_id)),
            Jsonb(about, to_json),
        ]
        for m, about in zip(messages, facts, strict=True)
    )
    copy_rows(connection, "message", types, rows)
    told = [
        {"id": m.alert.id, "expires_at": m.expires_at}
        | {"content": m.alert.content if run_id and m.reason in ("changed", "renewed") else None}
        for m in messages
    ]
    connection.execute(
        """UPDATE floodmark_data.alert a
           SET expires_at = new.expires_at, content = coalesce(new.content, a.content),
               run_id = coalesce(%s, a.run_id),
               geom = coalesce(ST_Point((new.content ->> 'x')::float8,
                                        (new.content ->> 'y')::float8, ST_SRID(a.geom)), a.geom)
           FROM jsonb_populate_recordset(NULL::floodmark_data.alert, %s::jsonb) new
           WHERE a.id = new.id""",
        [run_id, to_json(told)],
    )
    route(connection, job, [message.identifier for message in messages], facts)
    notices = [
        to_json(
            {"identifier": m.identifier, "alert_id": m.alert.id, "forecast": m.forecast}
            | {"status": m.policy.status, "msg_type": m.msg_type, "reason": m.reason}
        )
        for m in messages
    ]
    connection.execute(
        "SELECT count(pg_notify(%s, notice)) FROM unnest(%s::text[]) notice", [CHANNEL, notices]
    )
