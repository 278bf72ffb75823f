"""The decision on a series' alerts: a pure function of the open ones and the newest runs."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass

from floodmark.alerts.evidence import Evidence
from floodmark.alerts.life import Absence, Alert, News, Reason
from floodmark.alerts.policy import severity_level


@dataclass(frozen=True)
class Decision:
    alerts: list[Alert]
    """Those that were open, as they are now; then the new ones, which have no id yet."""
    news: dict[Evidence, News]
    """What each run has to say. The main run has the all-clears, after its floods by rank."""
    absences: list[Absence]


def decide(before: Sequence[Alert], chosen: Mapping[Evidence, set[str]]) -> Decision:
    """Any one run can raise an alert. Easing or clearing it needs all runs to agree.

    ``chosen`` gives, for each run, the landmarks that may begin an alert. The main run is first.
    """
    runs, alerts = list(chosen), deepcopy(list(before))
    main = runs[0]
    unheard, candidates = _by_key(alerts, main), set().union(*chosen.values())
    news: dict[Evidence, News] = {run: [] for run in runs}
    for key in dict.fromkeys(key for run in runs for key in run.warnings):
        if (old := unheard.pop(key, None)) is None and key not in candidates:
            continue
        run = _worst_run(runs, key)
        if old or key in chosen[run] or key in chosen[main]:
            is_whole = old is None or all(one.is_whole(old.ground) for one in runs)
            alert, reason = _hear_flood(run, key, old, is_whole)
            alert.ground.add(run.mesh_id, run.wet_ids(key))
            alerts += [alert] * (alert is not old)
            if reason:
                news[run].append((alert, reason))
    absences = []
    for key, alert in unheard.items():
        found = (run.absence(key, alert.ground) for run in runs)
        absences.append(next((one for one in found if one is not Absence.DRY), Absence.DRY))
        if main.basis.is_certain and (
            reason := alert.hear_absence(
                absences[-1], main.now, main.policy, counts=main.basis.counts
            )
        ):
            news[main].append((alert, reason))
    return Decision(alerts, news, absences)


def _worst_run(runs: Sequence[Evidence], key: str) -> Evidence:
    def harm(run: Evidence) -> tuple[int, bool, int]:
        figures = run.figures(key)
        return severity_level(figures.severity), figures.under_water, round(figures.area_m2)

    warning = [run for run in runs if key in run.warnings]
    return warning[0] if len(warning) == 1 else max(warning, key=harm)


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
