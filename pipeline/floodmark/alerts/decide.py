"""The decision on a series' alerts: a pure function of the open ones and the newest runs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import datetime

from floodmark.alerts.content import Writer
from floodmark.alerts.evidence import Evidence
from floodmark.alerts.figures import Change
from floodmark.alerts.ground import WarnedGround
from floodmark.alerts.life import Absence, Alert, News, Reason


@dataclass
class Decision:
    alerts: list[Alert]
    """Those that were open, as they are now; then the new ones, which have no id yet."""
    floods: list[tuple[Evidence, Alert, Reason]] = field(default_factory=list)
    """The messages about water, worst first, each with the run that it rests on."""
    all_clears: News = field(default_factory=list)
    absences: list[Absence] = field(default_factory=list)
    """What is known of each alert that no run warns of."""
    has_eased: bool = False


def decide(before: Sequence[Alert], runs: Sequence[Evidence]) -> Decision:
    """Move a series' open alerts on. Nothing that is given is changed.

    Any one run can raise an alert. Easing or clearing it needs all runs to agree.

    Parameters
    ----------
    before
        The open alerts.
    runs
        Runs of the same landmarks that hold at once, such as the maps of all the scenarios that
        the rain reaches. The main one is first.
    """
    main = runs[0]
    places, basis = main.places, main.basis
    decision = Decision([replace(alert, ground=copy(alert.ground)) for alert in before])
    writers = {run: Writer(run) for run in runs}
    places.follow(decision.alerts)
    unwarned: dict[int | None, list[Alert]] = defaultdict(list)
    for alert in decision.alerts:
        row = places.row_of.get(alert.landmark_key)
        unwarned[None if row is None else places.place_of[row]].append(alert)

    for place in dict.fromkeys(place for run in runs for place in run.warnings):
        alerts = unwarned.pop(place, [])
        if alerts or (not basis.is_silent and any(place in run.chosen for run in runs)):
            _follow_flood(decision, writers, place, alerts)
    decision.floods.sort(
        key=lambda told: (told[1].content.harm, -runs.index(told[0])), reverse=True
    )

    for alert in (alert for alerts in unwarned.values() for alert in alerts):
        found = (run.absence(alert) for run in runs)
        absence = next((one for one in found if one is not Absence.DRY), Absence.DRY)
        if basis.is_certain and (basis.counts or absence is not Absence.DRY):
            alert.record_absence(absence, basis.name, main.now, main.policy)
            decision.absences.append(absence)
    if basis.is_certain and basis.is_newest:
        decision.all_clears = clear_proved(decision.alerts, main.now)
    return decision


def clear_proved(alerts: Sequence[Alert], now: datetime) -> News:
    """Close the alerts that are proved dry, those that have been dry the longest first."""
    proved = sorted((a for a in alerts if a.proved_dry_at), key=lambda alert: -alert.dry_count)
    return [(alert, reason) for alert in proved if (reason := alert.clear(now))]


def _follow_flood(
    decision: Decision, runs: Mapping[Evidence, Writer], place: int, alerts: list[Alert]
) -> None:
    """Begin or update the alert of a warned place. It has two only if its rows once differed."""
    wet = [run for run in runs if place in run.warnings]
    figures = {run: run.figures(place) for run in wet}
    run = max(wet, key=lambda one: (figures[one].harm, round(figures[one].area_m2)))
    now, policy, basis = run.now, run.policy, run.basis
    wet_until = run.wet_until(place)

    def begin(key: str) -> None:
        content = runs[run].content(place, key, figures[run], None, WarnedGround())
        alert = Alert.begin(key, content, now, policy)
        decision.alerts.append(alert)
        decision.floods.append((run, alert, "new"))
        _record_flood(run, place, alert, wet_until)

    if not alerts and (place in run.chosen or place in next(iter(runs)).chosen):
        begin(run.places.keys[place])
    for alert in alerts:
        change = Change(
            told=alert.content,
            now=figures[run],
            cautious=run.figures(place, is_cautious=True),
            may_ease=all(one.may_ease(alert) for one in runs),
            since=min(basis.at, now),
            policy=policy,
        )
        has_moved = run.places.has_moved(run.places.row_of[alert.landmark_key], alert.content)
        reason = None if basis.is_silent else alert.reason_for(change, now, has_moved=has_moved)
        if reason == "new":
            alert.is_open = False
            begin(alert.landmark_key)
        elif reason:
            decision.has_eased |= change.has_eased
            alert.content = runs[run].content(
                place, alert.landmark_key, change.to_tell, change, alert.ground
            )
            decision.floods.append((run, alert, reason))
        # Only a result that may ease an alert may bring the end of its water forward.
        times = [wet_until, None if change.may_ease else alert.wet_until]
        _record_flood(run, place, alert, max(filter(None, times), default=None))


def _record_flood(run: Evidence, place: int, alert: Alert, wet_until: datetime | None) -> None:
    alert.record_flood(run.basis.name, wet_until, run.now, run.policy)
    alert.ground.add(run.mesh_id, run.wet_ids(place))
    if alert.min_depth_m is None or run.min_depth_m < alert.min_depth_m:
        alert.min_depth_m = run.min_depth_m
