"""From a flood to a stored run, and from the run to alerts and messages, in one transaction."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cache
from itertools import groupby
from pathlib import Path

from psycopg import Connection

from floodmark.alerts.cap import Message
from floodmark.alerts.decide import Decision, decide
from floodmark.alerts.evidence import Basis, Evidence
from floodmark.alerts.life import Absence
from floodmark.formats.floods import open_flood
from floodmark.formats.where import Where
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.enqueue import enqueue
from floodmark.jobs.session import Session
from floodmark.jobs.warn.prepare import store_scene
from floodmark.jobs.warn.run import run_in
from floodmark.jobs.warn.scene import Scene, flood_options
from floodmark.jobs.warn.settings import Settings
from floodmark.notes import note
from floodmark.store.scheduled import alerts as store
from floodmark.store.scheduled import forecasts
from floodmark.store.sets.cells import fetch_cells
from floodmark.store.sets.datasets import get_dataset
from floodmark.text import counted, listing
from floodmark.warning.flood import Flood

_MANY_ALERTS = 200
_FURTHEST_AHEAD = timedelta(hours=24)
"""A run dated further ahead is stored under the present time, or it would look fresh for years."""


@dataclass
class Announced:
    run_id: int | None
    warning_count: int
    messages: list[Message] = field(default_factory=list)
    has_news: bool = False
    """Whether there was anything to tell, even if it now waits for approval."""
    is_good_news: bool = False
    """Whether any alert was eased, or came nearer to its all-clear."""


@dataclass(frozen=True)
class Outlook:
    """A flood to warn of, with what it rests on."""

    flood: Flood
    scene: Scene
    basis: Basis
    source: str
    paths: Sequence[Path] = ()
    """The files of a model's result. A scenario's map is at ``source``."""


def announce(
    session: Session, config: Config, forecast: str, outlooks: Sequence[Outlook], notes: list[str]
) -> Announced:
    """Store floods that hold at once as runs of a series, and tell whatever has changed.

    The first is the main one. It is stored last, to be the series' newest run.
    """
    connection, policy = session.connection, config.policy
    settings = replace(Settings.of(config.options), is_for_alerts=True)
    if forecast != config.name and settings.rank_by == "arrival":  # scenarios have no clock
        settings = replace(settings, rank_by="area")
    now, at = events.now(config.zone), outlooks[0].basis.at
    forecast_at = now if at > now + _FURTHEST_AHEAD else at
    runs = [
        _run(session, config, settings, outlook, notes, forecast=forecast, forecast_at=forecast_at)
        for outlook in reversed(outlooks)
    ][::-1]
    main, report = runs[0], runs[0].assessment.report
    close_lapsed(connection, config, main.now)
    decision = decide(store.open_alerts(connection, forecast, policy.status, main.now), runs)
    store.save_alerts(
        connection, forecast, policy.status, decision.alerts, is_local=report.is_local
    )
    messages = []
    for run, floods in groupby(decision.floods, lambda told: told[0]):
        news = [(alert, reason) for _, alert, reason in floods]
        messages += enqueue(connection, config, forecast, news, run.assessment.report.run_id)
    messages += enqueue(connection, config, forecast, decision.all_clears, report.run_id)
    forecasts.record_forecast(connection, forecast, forecast_at, main.now, report.run_id)
    _note_doubts(decision, main)
    return Announced(
        report.run_id,
        report.warning_count,
        messages,
        has_news=bool(decision.floods or decision.all_clears),
        is_good_news=decision.has_eased or Absence.DRY in decision.absences,
    )


def close_lapsed(connection: Connection, config: Config, now: datetime) -> None:
    for forecast, count in store.close_lapsed(connection, config.name, now):
        message = f"{forecast}: {counted(count, 'alert')} expired, with no all-clear."
        events.log("alerts_expired", message, logging.WARNING, forecast=forecast, count=count)
        forecasts.ask_for_review(connection, forecast)


def read_alone(
    session: Session, config: Config, paths: Sequence[Path], min_depth_m: float | None = None
) -> Flood:
    """Read a flood with no landmarks, which may be at fault themselves."""
    options = flood_options(session, config.options, Where.parse(config.options.get("where", ())))
    if min_depth_m is not None:
        options = replace(options, min_depth_m=min_depth_m)
    with open_flood(paths[0] if len(paths) == 1 else paths, options) as source:
        return source.read()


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
    **labels: object,
) -> Evidence:
    connection, flood, scene = session.connection, outlook.flood, outlook.scene
    stored = store_scene(connection, scene, settings)
    paths = outlook.paths or [config.file(outlook.source)] * bool(outlook.basis.scenario)
    return Evidence(
        assessment=run_in(
            session, flood, scene, settings, notes, stored, source=outlook.source, **labels
        ),
        mesh_id=stored.key.mesh_id,
        min_depth_m=settings.min_depth_m,
        fetch_mesh=cache(lambda id_: fetch_cells(connection, get_dataset(connection, id_))),
        # With no scenario reached there is no file, and no water at any depth.
        read_again=cache(lambda m: read_alone(session, config, paths, m) if paths else flood),
        basis=outlook.basis,
        policy=config.policy,
        now=events.now(config.zone),
    )


def _note_doubts(decision: Decision, main: Evidence) -> None:
    criteria = main.assessment.criteria
    if unknown := decision.absences.count(Absence.UNKNOWN):
        note(f"Ground that was warned of is not known to be dry: {counted(unknown, 'alert')} held.")
    if decision.floods and main.assessment.report.is_local:
        note("A local plane has no place on Earth, so its alerts carry no outline.")
    if len(decision.floods) > _MANY_ALERTS and not (criteria.digest or criteria.top):
        note(
            "That is many alerts. digest in [forecast], or min_threat or min_area in [alerts], "
            "makes them fewer."
        )
    if main.policy.advice:
        rows = main.assessment.landmarks.attributes
        known = {"name", "kind", "district", *(name.casefold() for row in rows for name in row)}
        if missing := sorted(main.policy.named_columns - known):
            note(
                f"The landmarks have no column {listing(missing)}, so the [[alerts.advice]] that "
                "names one is not used. Check its spelling."
            )
