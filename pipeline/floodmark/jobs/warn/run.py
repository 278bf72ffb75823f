"""``floodmark warn``: a flood in, ranked warnings out."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack

import numpy as np

from floodmark.arrays import Ints
from floodmark.errors import InputError
from floodmark.formats.languages import phrasebook
from floodmark.jobs.session import Session
from floodmark.jobs.warn.methods import blank_details, python_pairs
from floodmark.jobs.warn.scene import Scene, read_forecast
from floodmark.jobs.warn.settings import Settings, given_options
from floodmark.notes import collect_notes, note, progress
from floodmark.options import Source, WarnOptions
from floodmark.report import Report
from floodmark.text import counted, listing, printable
from floodmark.warning.flood import Flood
from floodmark.warning.join import Join
from floodmark.warning.summary import add_digest, add_districts, summarise
from floodmark.warning.wording import Narrator


@dataclass(frozen=True, eq=False)
class Outcome:
    """A run with all that it worked out, before any digest or ``top`` shortens the list."""

    report: Report
    order: Ints
    """The position among the landmarks of each of the report's warnings."""
    join: Join
    scene: Scene
    settings: Settings

    def shortened(self) -> Report:
        """Return the report with only the warnings that were asked for."""
        warnings = self.report.warnings
        if self.settings.digest:
            picked = {w.digest_rank: w for w in warnings if w.digest_rank}
            warnings = [picked[rank] for rank in sorted(picked)]
        return replace(self.report, warnings=warnings[: self.settings.top])


def warn(flood: Source, landmarks: Source, **options: Unpack[WarnOptions]) -> Report:
    """Rank the landmarks that a flood threatens, and store the run.

    Parameters
    ----------
    flood
        A model result, in any format that Floodmark reads.
    landmarks
        A file, or the name of a set loaded earlier.
    **options
        The flags of ``floodmark warn``, such as ``radius="500m"`` or ``no_store=True``.

    Raises
    ------
    InputError
        If an input cannot be used. Nothing is stored, and it never passes for no flooding.
    DatabaseError
        If the database cannot be used.
    """
    return run_alone(flood, landmarks, given_options(options, WarnOptions)).shortened()


def run_alone(flood: Source, landmarks: Source, options: WarnOptions) -> Outcome:
    """Read, join and store in a transaction of its own."""
    settings = Settings.of(options)
    stores = not options.get("no_store")
    with collect_notes() as notes, Session(options.get("database"), stores=stores) as session:
        read, scene = read_forecast(session, flood, landmarks, options)
        return run_in(session, read, scene, settings, notes, source=printable(str(flood)))


def run_in(
    session: Session,
    flood: Flood,
    scene: Scene,
    settings: Settings,
    notes: list[str],
    **labels: object,
) -> Outcome:
    """Join and store in the caller's transaction. ``labels`` are columns of the table ``run``."""
    _require_rankable(flood, settings, labels["source"])
    if not session.stores:
        with progress("Joining", 1):
            pairs = python_pairs(flood, scene, settings)
            join = Join.of(blank_details(flood, scene, settings), pairs)
        return _conclude(join, scene, settings, notes)

    from floodmark.jobs.warn.stored_join import join_stored
    from floodmark.store.queries import meanwhile
    from floodmark.store.runs.saving import finish_run, store_sectors

    run_id, join = join_stored(session.connection, flood, scene, settings, labels)
    with meanwhile(partial(store_sectors, session.connection, run_id, join.sums, join.bearing_deg)):
        outcome = _conclude(join, scene, settings, notes)
    outcome.report.run_id = run_id
    finish_run(session.connection, outcome.report, outcome.order)
    return outcome


def _require_rankable(flood: Flood, settings: Settings, source: object) -> None:
    figure = {"area": flood.wet, "depth": flood.depth_m, "arrival": flood.arrival_s}[
        settings.rank_by
    ]
    if figure is None and len(flood.wet):
        lacks = "depths" if settings.rank_by == "depth" else "time steps"
        raise InputError(
            f"{source} has no {lacks}, so it cannot be ranked by {settings.rank_by}. "
            "Use --rank-by area."
        )


def _conclude(join: Join, scene: Scene, settings: Settings, notes: list[str]) -> Outcome:
    order = join.ranking(settings.rank_by)
    report = summarise(join, order, settings.method)
    if "districts" in scene.features:
        add_districts(report, join.flood, scene.features["districts"])
    if settings.digest:
        add_digest(report, join, order, settings.digest)
    narrator = Narrator(phrasebook(settings.lang), report)
    for warning in report.warnings:
        warning.label, warning.message = narrator.label(warning), narrator.message(warning)
    missed = np.setdiff1d(np.flatnonzero(join.is_under_water), order)
    if len(missed):
        ids = listing(scene.landmarks.ids[at] for at in missed)
        note(
            f"Under water, but given no cell by the method {settings.method}: "
            f"{counted(len(missed), 'landmark')} ({ids}). "
            "Use --method c2l, with a radius of a cell or more, to warn them."
        )
    report.notes = [printable(text) for text in notes]
    return Outcome(report, order, join, scene, settings)
