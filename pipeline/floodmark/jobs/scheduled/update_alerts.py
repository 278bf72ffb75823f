"""Moving the stored alerts of a series on, by the evidence of its newest runs."""

from collections.abc import Mapping
from typing import TypeAlias

from psycopg import Connection

from floodmark.alerts.evidence import Evidence
from floodmark.alerts.life import Absence, Alert, Reason
from floodmark.alerts.panel import Panel
from floodmark.notes import note
from floodmark.store.scheduled import alerts as store
from floodmark.text import counted

News: TypeAlias = list[tuple[Alert, Reason]]


def update_alerts(
    connection: Connection, forecast: str, chosen: Mapping[Evidence, set[str]]
) -> tuple[dict[Evidence, News], bool]:
    """Return what each run has to say, and whether any alert came nearer to its all-clear.

    ``chosen`` gives, for each run, the landmarks that may begin an alert. The main run is first,
    and its news has the all-clears, after its floods by rank.
    """
    panel = Panel(list(chosen))
    main = panel.runs[0]
    policy, now, basis = main.policy, main.now, main.basis
    before = store.open_alerts(connection, forecast, policy.status, now)
    grounds = store.fetch_grounds(connection, before)
    unheard, candidates = _by_key(before, main), set().union(*chosen.values())
    news: dict[Evidence, News] = {run: [] for run in panel.runs}
    wet: list[tuple[Alert, Evidence]] = []
    for key in panel.warned():
        if (alert := unheard.pop(key, None)) is None and key not in candidates:
            continue
        run = panel.speaker(key)
        if alert or key in chosen[run] or key in chosen[main]:
            is_whole = alert is None or panel.is_whole(grounds[alert.id])
            alert, reason = _hear_flood(run, key, alert, is_whole)
            wet.append((alert, run))
            if reason:
                news[run].append((alert, reason))
    absences = {key: panel.absence(key, grounds[alert.id]) for key, alert in unheard.items()}
    for key, alert in unheard.items() if basis.is_certain else ():
        if reason := alert.hear_absence(absences[key], now, policy, counts=basis.counts):
            news[main].append((alert, reason))
    if unknown := list(absences.values()).count(Absence.UNKNOWN):
        note(f"Ground that was warned of is not known to be dry: {counted(unknown, 'alert')} held.")

    store.update_alerts(connection, before)
    new = [alert for alert, _ in wet if not alert.id]
    store.insert_alerts(connection, forecast, policy.status, new, is_local=main.report.is_local)
    for alert, run in wet:
        grounds[alert.id].add(run.mesh_id, run.wet_ids(alert.landmark_key))
    store.store_grounds(connection, grounds)
    return news, Absence.DRY in absences.values()


def _by_key(alerts: list[Alert], evidence: Evidence) -> dict[str, Alert]:
    """Give each alert the key that its landmark has now, unless another alert holds it."""
    held = {alert.landmark_key for alert in alerts}
    for alert in alerts:
        if (key := evidence.key_now(alert.landmark_key, alert.content)) not in held:
            held.add(key)
            alert.landmark_key = key
    return {alert.landmark_key: alert for alert in alerts}


def _hear_flood(
    evidence: Evidence, key: str, alert: Alert | None, is_whole: bool
) -> tuple[Alert, Reason | None]:
    figures, now, policy = evidence.figures(key), evidence.now, evidence.policy
    reason: Reason | None = "new"
    if alert:
        figures = figures if is_whole else alert.no_milder(figures)
        reason = alert.hear_flood(figures, now, policy, is_whole=is_whole)
        if alert.state == "active" and evidence.has_moved(key, alert.content):
            reason = "changed"
    if alert is None or reason == "new":
        return Alert.begin(key, evidence.content(key, figures), now, policy), reason
    if reason:
        alert.content = evidence.content(key, figures)
    return alert, reason
