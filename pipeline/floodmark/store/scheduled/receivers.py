"""A job's receivers, of every channel, and choosing what each of them is sent."""

from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

from psycopg import Connection

from floodmark.alerts.bundles import Wording
from floodmark.alerts.channels import channel, table_of
from floodmark.alerts.channels.base import Channel
from floodmark.alerts.filters import Facts, Filters, Sieve
from floodmark.formats.output import to_json

_NOTICE_LASTS = timedelta(hours=24)
_ADDRESS = ("url", "url_env", "to")
SAME_PLACE = (
    "(same.forecast, same.status, same.landmark_key) = (a.forecast, a.status, a.landmark_key)"
)
"""Joins the alert ``a`` to each alert ``same`` of its landmark, itself included."""


class Receiver(NamedTuple):
    id: int
    job: str
    name: str
    state: str
    channel: Channel | None
    """None once it is removed."""


def fetch(
    connection: Connection, *, job: str | None = None, ids: Sequence[int] | None = None
) -> list[Receiver]:
    """Return those that have some ids; or else those in the config of one job, or of all."""
    rows = connection.execute(
        """SELECT id, job, name, state, channel, settings FROM floodmark_data.subscriber
           WHERE coalesce(id = ANY(%s::int[]), state <> 'removed' AND job = coalesce(%s, job))
           ORDER BY id""",
        [ids, job],
    )
    return [
        Receiver._make([*head, channel(table).model_validate(settings) if settings else None])
        for *head, table, settings in rows
    ]


def subscribe(
    connection: Connection, job: str, channels: Sequence[Channel], *, keeps_people: bool = False
) -> None:
    """Make a job's receivers those of its config, and tell each the active alerts that it missed.

    ``keeps_people`` removes no subscriber, for when the list of contacts could not be read whole.
    """
    query = """SELECT name, state, settings FROM floodmark_data.subscriber
               WHERE job = %s AND state <> 'removed'"""
    known = {name: rest for name, *rest in connection.execute(query, [job])}
    changed, moved = [], set()
    for one in channels:
        settings = one.model_dump(mode="json", exclude_defaults=True)
        state, stored = known.pop(one.label, ["removed", {}])
        if any(stored.get(key) != settings.get(key) for key in _ADDRESS):
            moved.add(one.label)
        if stored != settings:
            row = {"name": one.label, "channel": table_of(one), "settings": settings}
            changed.append(row | {"state": "enabled" if one.label in moved else state})
    if changed:
        ids = connection.execute(
            """INSERT INTO floodmark_data.subscriber (job, name, state, channel, settings)
               SELECT %s, name, state, channel, settings
               FROM jsonb_populate_recordset(NULL::floodmark_data.subscriber, %s::jsonb)
               ON CONFLICT (job, name) DO UPDATE
               SET state = excluded.state, channel = excluded.channel, settings = excluded.settings
               RETURNING id""",
            [job, to_json(changed)],
        )
        _catch_up(connection, job, fetch(connection, ids=[id_ for (id_,) in ids]), moved)
    if known:
        connection.execute(
            """WITH removed AS (
                   UPDATE floodmark_data.subscriber SET state = 'removed', settings = '{}'
                   WHERE job = %s AND name = ANY(%s) AND NOT (%s AND channel = 'subscribers')
                   RETURNING id
               )
               DELETE FROM floodmark_data.follower WHERE subscriber_id IN (TABLE removed)""",
            [job, list(known), keeps_people],
        )


def _catch_up(connection: Connection, job: str, receivers: list[Receiver], moved: set[str]) -> None:
    """Queue the newest message of each active alert for those whose filters now take it.

    One that has moved to another address is tried afresh on all that it follows.
    """
    newest = connection.execute(
        """SELECT m.id, a.id, m.facts - 'words' FROM floodmark_data.alert a
           JOIN floodmark_data.forecast f ON f.name = a.forecast,
           LATERAL (SELECT id, facts FROM floodmark_data.message
                    WHERE alert_id = a.id ORDER BY id DESC LIMIT 1) m
           WHERE f.job = %s AND a.is_open AND a.state = 'active' AND a.expires_at > now()""",
        [job],
    ).fetchall()
    message_of = {alert_id: message_id for message_id, alert_id, _ in newest}
    chosen = _chosen(receivers, [Facts.load(facts) for *_, facts in newest])
    pairs = {(newest[at][0], receiver_id) for at, receiver_id in chosen}
    moved_ids = {receiver.id for receiver in receivers if receiver.name in moved}
    query = """SELECT alert_id, subscriber_id FROM floodmark_data.follower
               WHERE subscriber_id = ANY(%s) AND alert_id = ANY(%s)"""
    followed = connection.execute(query, [[one.id for one in receivers], list(message_of)])
    for alert_id, receiver_id in followed:
        (pairs.add if receiver_id in moved_ids else pairs.discard)(
            (message_of[alert_id], receiver_id)
        )
    _queue(connection, pairs)


def route(
    connection: Connection, job: str, identifiers: Sequence[str], facts: Sequence[Facts]
) -> None:
    """Queue new messages for those whose filters take them, and those who follow their places."""
    if not (receivers := fetch(connection, job=job)):
        return
    query = "SELECT identifier, id FROM floodmark_data.message WHERE identifier = ANY(%s)"
    id_of: dict[str, int] = dict(connection.execute(query, [list(identifiers)]).fetchall())
    ids = [id_of[identifier] for identifier in identifiers]
    followed = connection.execute(
        f"""DELETE FROM floodmark_data.follower f
            USING floodmark_data.message m, floodmark_data.alert a, floodmark_data.alert same
            WHERE m.id = ANY(%s) AND a.id = m.alert_id AND {SAME_PLACE} AND f.alert_id = same.id
            RETURNING m.id, f.subscriber_id""",
        [ids],
    ).fetchall()
    _queue(connection, {*followed, *((ids[at], one) for at, one in _chosen(receivers, facts))})


def _chosen(receivers: Sequence[Receiver], facts: Sequence[Facts]) -> Iterable[tuple[int, int]]:
    """Pair the position of each message with the id of each receiver whose filters take it."""
    sieve, passing = Sieve(facts), dict[str, list[int]]()
    for receiver in receivers:
        if (way := receiver.channel) and way.wants_alerts:
            if (key := repr([getattr(way, key) for key in Filters.model_fields])) not in passing:
                passing[key] = sieve.passing(way)
            yield from ((at, receiver.id) for at in passing[key])


def _queue(connection: Connection, pairs: set[tuple[int, int]]) -> None:
    """Queue messages for receivers, given as pairs of ids. Each then follows the alert."""
    if not pairs:
        return
    connection.execute(
        """WITH wanted AS (
               SELECT m.id, pair.subscriber_id, m.alert_id, m.expires_at, m.is_last
               FROM unnest(%b::int[], %b::int[]) pair (message_id, subscriber_id)
               JOIN (SELECT id, alert_id, expires_at, (facts -> 'is_last')::bool AS is_last
                     FROM floodmark_data.message WHERE id = ANY(%b::int[]) OFFSET 0) m
                    ON m.id = pair.message_id
           ), following AS (
               INSERT INTO floodmark_data.follower (subscriber_id, alert_id)
               SELECT subscriber_id, alert_id FROM wanted WHERE NOT is_last ON CONFLICT DO NOTHING
           )
           INSERT INTO floodmark_data.outbox AS o (message_id, subscriber_id, state, give_up_at)
           SELECT id, subscriber_id, 'pending', expires_at FROM wanted ORDER BY id, subscriber_id
           ON CONFLICT (message_id, subscriber_id) DO UPDATE
           SET state = 'pending', attempt_count = 0, due_at = now(), finished_at = NULL,
               error = NULL, is_set_aside = false, batch = excluded.batch
           WHERE o.state <> 'delivered'""",
        [*map(list, zip(*pairs, strict=True)), list({message_id for message_id, _ in pairs})],
    )


def with_role(connection: Connection, job: str, role: str) -> list[tuple[int, str]]:
    """Return the id and language of each ``approver``, or each ``operator``."""
    query = """SELECT id, coalesce(settings ->> 'lang', 'en') FROM floodmark_data.subscriber
               WHERE job = %s AND settings -> %s::text = 'true' ORDER BY id"""
    return connection.execute(query, [job, role]).fetchall()


def queue_notice(
    connection: Connection, receiver_id: int, kind: str, wordings: Sequence[Wording]
) -> None:
    connection.execute(
        """INSERT INTO floodmark_data.outbox (subscriber_id, state, give_up_at, notice)
           VALUES (%s, 'pending', now() + %s, %s)""",
        [
            receiver_id,
            _NOTICE_LASTS,
            to_json({"kind": kind, "wordings": list(map(list, wordings))}),
        ],
    )


def drop_notices(connection: Connection, job: str, kind: str) -> None:
    """Drop the notices of a kind that have not gone yet."""
    connection.execute(
        """DELETE FROM floodmark_data.outbox o USING floodmark_data.subscriber s
           WHERE s.id = o.subscriber_id AND s.job = %s
             AND o.state = 'pending' AND o.message_id IS NULL AND o.notice ->> 'kind' = %s""",
        [job, kind],
    )


def take_lapsed(connection: Connection, job: str) -> list[tuple[int, str, str, list[Any]]]:
    """Stop following the alerts that ended with no message, and return those that people followed.

    Each row has a subscriber's id and language, a status, and the labels of its places.
    """
    return connection.execute(
        """WITH lapsed AS (
               DELETE FROM floodmark_data.follower f
               USING floodmark_data.subscriber s, floodmark_data.alert a
               WHERE s.id = f.subscriber_id AND s.job = %s AND a.id = f.alert_id AND NOT a.is_open
               RETURNING s.id, s.channel, coalesce(s.settings ->> 'lang', 'en') AS lang, a.status,
                         a.id AS alert_id, a.content -> 'labels' AS labels
           )
           SELECT id, lang, status, jsonb_agg(labels ORDER BY alert_id) FROM lapsed
           WHERE channel = 'subscribers' GROUP BY id, lang, status""",
        [job],
    ).fetchall()


def known_names(connection: Connection, job: str) -> dict[str, set[str]]:
    """Return the names that each filter could match, by the job's newest runs. Empty with none."""
    rows = connection.execute(
        """WITH sets AS (
               SELECT DISTINCT r.landmark_set_id, r.district_set_id FROM floodmark_data.forecast f
               JOIN floodmark_data.run r ON r.id = f.run_id WHERE f.job = %s
           )
           SELECT filter, array_agg(DISTINCT coalesce(name, '')) FROM (
               SELECT one.* FROM sets
               JOIN floodmark_data.landmark l ON dataset_id = landmark_set_id,
                   LATERAL (VALUES ('landmarks', l.landmark_id), ('landmarks', l.name),
                                   ('kinds', l.kind)) one
               UNION ALL
               SELECT 'districts', unnest(ARRAY[feature_id, name])
               FROM sets JOIN floodmark_data.feature ON dataset_id = district_set_id
           ) known (filter, name) GROUP BY filter""",
        [job],
    )
    return {key: set(names) - {""} for key, names in rows}
