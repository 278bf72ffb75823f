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
from floodmark.alerts.ground import WarnedGround
from floodmark.alerts.life import Absence, Alert, Reason
from floodmark.errors import IndexTooLargeError
from floodmark.jobs.index import ensure_index
from floodmark.jobs.inputs import Scene
from floodmark.jobs.scenes import store_scene
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.session import Session
from floodmark.jobs.settings import Settings
from floodmark.jobs.warn import Outcome, run_in
from floodmark.notes import note
from floodmark.store.cells import fetch_cells
from floodmark.store.datasets import get_dataset
from floodmark.store.scheduled import alerts as store
from floodmark.store.scheduled import forecasts
from floodmark.store.scheduled.results import FURTHEST_AHEAD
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


def announce(
    session: Session,
    config: Config,
    forecast: str,
    read: tuple[Flood, Scene],
    basis: Basis,
    source: str,
    notes: list[str],
) -> Announced:
    """Store a flood as the newest run of a series, and tell whatever has changed."""
    connection, (flood, scene) = session.connection, read
    settings = replace(Settings.of(config.options), is_for_alerts=True)
    if forecast != config.name and settings.rank_by == "arrival":  # scenarios have no clock
        settings = replace(settings, rank_by="area")
    mesh_id = _store_scene(connection, flood, scene, settings)
    now = events.now(config.zone)
    # A slip in a date must not keep its series looking fresh for years.
    forecast_at = now if basis.at > now + FURTHEST_AHEAD else basis.at
    labels = {"source": source, "forecast": forecast, "forecast_at": forecast_at}
    outcome = run_in(session, flood, scene, settings, notes, **labels)
    run_id = outcome.report.run_id
    evidence = Evidence(
        join=outcome.join,
        report=outcome.report,
        order=outcome.order,
        districts=scene.features.get("districts"),
        mesh_id=mesh_id,
        fetch_mesh=cache(lambda id_: fetch_cells(connection, get_dataset(connection, id_))),
        basis=basis,
        policy=config.policy,
        now=events.now(config.zone),
    )
    _ = evidence.geocodes  # a wrong column should fail on a dry day, not in a storm
    close_lapsed(connection, config, evidence.now)
    told, is_good_news = _update_alerts(connection, forecast, evidence, _chosen(outcome, evidence))
    messages = issue(connection, config, forecast, told, run_id)
    forecasts.record_forecast(connection, forecast, forecast_at, evidence.now, run_id)
    if messages and outcome.report.is_local:
        note("A local plane has no place on Earth, so its alerts carry no outline.")
    if len(messages) > _MANY_ALERTS and not (settings.digest or settings.top):
        note("That is many alerts. digest in [forecast] and min_area in [alerts] make them fewer.")
    return Announced(run_id, outcome.report.warning_count, messages, is_good_news)


def renew(connection: Connection, config: Config, forecast: str) -> list[Message]:
    """Repeat the alerts that are about to expire with no forecast to end or renew them."""
    policy, now = config.policy, events.now(config.zone)
    expiring = store.open_alerts(
        connection, forecast, policy.status, now, now + policy.lifetime / 4
    )
    due: list[tuple[Alert, Reason]] = [
        (alert, "renewed") for alert in expiring if alert.needs_renewal(now, policy)
    ]
    return issue(connection, config, forecast, due, None)


def close_lapsed(connection: Connection, config: Config, now: datetime) -> None:
    for forecast, count in store.close_lapsed(connection, config.name, now):
        message = f"{forecast}: {counted(count, 'alert')} expired, with no all-clear."
        events.log("alerts_expired", message, logging.WARNING, forecast=forecast, count=count)


def issue(
    connection: Connection,
    config: Config,
    forecast: str,
    told: Sequence[tuple[Alert, Reason]],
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
    store.store_messages(connection, config.name, messages, run_id)
    return messages


def tally(messages: Sequence[Message]) -> str:
    """Say how many messages there are of each kind."""
    counts = Counter(message.reason for message in messages)
    return ", ".join(f"{count:,} {reason}" for reason, count in counts.items()) or "none"


def _store_scene(connection: Connection, flood: Flood, scene: Scene, settings: Settings) -> int:
    key = store_scene(connection, scene, settings).key
    # A file that lists only what floods has other cells each time, so an index would serve once.
    if settings.method == "c2l" and not flood.dry_outside:
        try:
            with connection.transaction():
                ensure_index(connection, key, scene.rule(settings))
        except IndexTooLargeError:
            note("The index would be too large, so each run goes without. The answer is the same.")
    return key.mesh_id


def _chosen(outcome: Outcome, evidence: Evidence) -> set[str]:
    """Return the keys of the landmarks that may begin an alert. Open alerts need no such leave."""
    least_m2 = evidence.policy.min_area
    return {evidence.key_of(w) for w in outcome.shortened().warnings if w.area_m2 >= least_m2}


def _update_alerts(
    connection: Connection, forecast: str, evidence: Evidence, chosen: set[str]
) -> tuple[list[tuple[Alert, Reason]], bool]:
    """Move every alert on. Return what to say, floods by rank before all-clears."""
    policy, now, basis = evidence.policy, evidence.now, evidence.basis
    before = store.open_alerts(connection, forecast, policy.status, now)
    grounds = store.fetch_grounds(connection, before)
    unheard = _by_key(before, evidence)
    told: list[tuple[Alert, Reason]] = []
    wet: list[Alert] = []
    for key in evidence.warnings:
        alert = unheard.pop(key, None)
        if alert or key in chosen:
            alert, reason = _hear_flood(evidence, key, alert, grounds)
            wet.append(alert)
            if reason:
                told.append((alert, reason))
    absences = {key: evidence.absence(key, grounds[alert.id]) for key, alert in unheard.items()}
    for key, alert in unheard.items() if basis.is_certain else ():
        if reason := alert.hear_absence(absences[key], now, policy, counts=basis.counts):
            told.append((alert, reason))
    if unknown := list(absences.values()).count(Absence.UNKNOWN):
        note(f"Ground that was warned of is not known to be dry: {counted(unknown, 'alert')} held.")

    store.update_alerts(connection, before)
    new = [alert for alert in wet if not alert.id]
    store.insert_alerts(connection, forecast, policy.status, new, is_local=evidence.report.is_local)
    for alert in wet:
        grounds[alert.id].add(evidence.mesh_id, evidence.wet_ids(alert.landmark_key))
    store.store_grounds(connection, grounds, evidence.mesh_id)
    return told, Absence.DRY in absences.values()


def _by_key(alerts: list[Alert], evidence: Evidence) -> dict[str, Alert]:
    """Give each alert the key that its landmark has now, unless another alert holds it."""
    held = {alert.landmark_key for alert in alerts}
    for alert in alerts:
        if (key := evidence.key_now(alert.landmark_key, alert.content)) not in held:
            held.add(key)
            alert.landmark_key = key
    return {alert.landmark_key: alert for alert in alerts}


def _hear_flood(
    evidence: Evidence, key: str, alert: Alert | None, grounds: dict[int, WarnedGround]
) -> tuple[Alert, Reason | None]:
    figures, now, policy = evidence.figures(key), evidence.now, evidence.policy
    reason: Reason | None = "new"
    if alert:
        is_whole = evidence.is_whole(grounds[alert.id])
        figures = figures if is_whole else alert.no_milder(figures)
        reason = alert.hear_flood(figures, now, policy, is_whole=is_whole)
        if alert.state == "active" and evidence.has_moved(key, alert.content):
            reason = "changed"
    if alert is None or reason == "new":
        return Alert.begin(key, evidence.content(key, figures), now, policy), reason
    if reason:
        alert.content = evidence.content(key, figures)
    return alert, reason
