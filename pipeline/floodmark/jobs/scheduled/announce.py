"""From a flood to a stored run, and from the run to alerts and messages, in one transaction."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache

from psycopg import Connection

from floodmark.alerts.cap import Message
from floodmark.alerts.evidence import Basis, Evidence
from floodmark.errors import IndexTooLargeError
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.enqueue import enqueue
from floodmark.jobs.scheduled.update_alerts import News, update_alerts
from floodmark.jobs.session import Session
from floodmark.jobs.warn.index import ensure_index
from floodmark.jobs.warn.prepare import StoredScene, store_scene
from floodmark.jobs.warn.run import run_in
from floodmark.jobs.warn.scene import Scene
from floodmark.jobs.warn.settings import Settings
from floodmark.notes import note
from floodmark.store.scheduled import alerts as store
from floodmark.store.scheduled import forecasts
from floodmark.store.scheduled.results import FURTHEST_AHEAD
from floodmark.store.sets.cells import fetch_cells
from floodmark.store.sets.datasets import get_dataset
from floodmark.text import counted
from floodmark.warning.flood import Flood

_MANY_ALERTS = 200


@dataclass
class Announced:
    run_id: int | None
    warning_count: int
    messages: list[Message] = field(default_factory=list)
    is_good_news: bool = False
    """Whether any alert came nearer to its all-clear."""


@dataclass(frozen=True)
class Outlook:
    """A flood to warn of, with what it rests on."""

    flood: Flood
    scene: Scene
    basis: Basis
    source: str


def announce(
    session: Session, config: Config, forecast: str, outlooks: Sequence[Outlook], notes: list[str]
) -> Announced:
    """Store floods that hold at once as runs of a series, and tell whatever has changed.

    The first is the main one. It is stored last, to be the series' newest run.
    """
    connection = session.connection
    settings = replace(Settings.of(config.options), is_for_alerts=True)
    if forecast != config.name and settings.rank_by == "arrival":  # scenarios have no clock
        settings = replace(settings, rank_by="area")
    now, at = events.now(config.zone), outlooks[0].basis.at
    # A slip in a date must not keep its series looking fresh for years.
    forecast_at = now if at > now + FURTHEST_AHEAD else at
    runs = [
        _run(session, config, settings, outlook, notes, forecast=forecast, forecast_at=forecast_at)
        for outlook in reversed(outlooks)
    ]
    runs.reverse()
    main = runs[0]
    close_lapsed(connection, config, main.now)
    chosen = {evidence: _chosen(evidence) for evidence in runs}
    news, is_good_news = update_alerts(connection, forecast, chosen)
    messages = [
        message
        for evidence, told in news.items()
        for message in enqueue(connection, config, forecast, told, evidence.report.run_id)
    ]
    report = main.report
    forecasts.record_forecast(connection, forecast, forecast_at, main.now, report.run_id)
    if messages and report.is_local:
        note("A local plane has no place on Earth, so its alerts carry no outline.")
    if len(messages) > _MANY_ALERTS and not (settings.digest or settings.top):
        note("That is many alerts. digest in [forecast] and min_area in [alerts] make them fewer.")
    return Announced(report.run_id, report.warning_count, messages, is_good_news)


def renew(connection: Connection, config: Config, forecast: str) -> list[Message]:
    """Repeat the alerts that are about to expire with no forecast to end or renew them."""
    policy, now = config.policy, events.now(config.zone)
    expiring = store.open_alerts(
        connection, forecast, policy.status, now, now + policy.lifetime / 4
    )
    due: News = [(alert, "renewed") for alert in expiring if alert.needs_renewal(now, policy)]
    return enqueue(connection, config, forecast, due, None)


def close_lapsed(connection: Connection, config: Config, now: datetime) -> None:
    for forecast, count in store.close_lapsed(connection, config.name, now):
        message = f"{forecast}: {counted(count, 'alert')} expired, with no all-clear."
        events.log("alerts_expired", message, logging.WARNING, forecast=forecast, count=count)


def tally(messages: Sequence[Message]) -> str:
    """Say how many messages there are of each kind."""
    counts = Counter(message.reason for message in messages)
    return ", ".join(f"{count:,} {reason}" for reason, count in counts.items()) or "none"


def _run(
    session: Session,
    config: Config,
    settings: Settings,
    outlook: Outlook,
    notes: list[str],
    *,
    forecast: str,
    forecast_at: datetime,
) -> Evidence:
    connection, flood, scene = session.connection, outlook.flood, outlook.scene
    stored = _prepare(connection, flood, scene, settings)
    labels = {"source": outlook.source, "forecast": forecast, "forecast_at": forecast_at}
    evidence = Evidence(
        assessment=run_in(session, flood, scene, settings, notes, stored, **labels),
        mesh_id=stored.key.mesh_id,
        fetch_mesh=cache(lambda id_: fetch_cells(connection, get_dataset(connection, id_))),
        basis=outlook.basis,
        policy=config.policy,
        now=events.now(config.zone),
    )
    _ = evidence.geocodes  # a wrong column should fail on a dry day, not in a storm
    return evidence


def _prepare(connection: Connection, flood: Flood, scene: Scene, settings: Settings) -> StoredScene:
    stored = store_scene(connection, scene, settings)
    # A file that lists only what floods has other cells each time, so an index would serve once.
    if settings.method == "c2l" and not flood.dry_outside and stored.index_id is None:
        try:
            with connection.transaction():
                index_id, _ = ensure_index(connection, stored.key, scene.rule(settings))
            return replace(stored, index_id=index_id)
        except IndexTooLargeError:
            note("The index would be too large, so each run goes without. The answer is the same.")
    return stored


def _chosen(evidence: Evidence) -> set[str]:
    """Return the keys of the landmarks that may begin an alert. Open alerts need no such leave."""
    least_m2 = evidence.policy.min_area
    return {
        evidence.key_of(w)
        for w in evidence.assessment.shortened().warnings
        if w.area_m2 >= least_m2
    }
