"""A run, from top to bottom: read, prepare, join, assess, save."""

from functools import partial
from typing import TYPE_CHECKING, Unpack

from floodmark.errors import InputError
from floodmark.formats.languages import phrasebook
from floodmark.jobs.session import Session
from floodmark.jobs.warn.join import blank_details, python_pairs
from floodmark.jobs.warn.scene import Scene, read_forecast
from floodmark.jobs.warn.settings import Settings, given_options
from floodmark.notes import collect_notes, note, progress
from floodmark.options import Source, WarnOptions
from floodmark.report import Report
from floodmark.text import printable
from floodmark.warning.assess import assess
from floodmark.warning.assessment import Assessment
from floodmark.warning.flood import Flood
from floodmark.warning.join import Join

if TYPE_CHECKING:
    from floodmark.jobs.warn.prepare import StoredScene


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


def run_alone(flood: Source, landmarks: Source, options: WarnOptions) -> Assessment:
    """Read a flood and its scene, and make a run of them in a transaction of its own."""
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
    stored: "StoredScene | None" = None,
    /,
    **labels: object,
) -> Assessment:
    """Prepare, join, assess and save, in the caller's transaction.

    ``stored`` is the scene, if the caller has prepared it. ``labels`` are columns of ``run``.
    """
    _require_rankable(flood, settings, labels["source"])
    book = phrasebook(settings.lang)
    if not session.stores:
        with progress("Joining", 1):
            pairs = python_pairs(flood, scene, settings)
            join = Join.of(blank_details(flood, scene, settings), pairs)
        assessment = assess(join, scene.features, settings, book, notes)
    else:
        from floodmark.jobs.warn.prepare import store_scene
        from floodmark.jobs.warn.stored_join import join_stored
        from floodmark.store.queries import meanwhile
        from floodmark.store.runs.saving import begin_run, save_assessment, store_sectors

        connection = session.connection
        stored = stored or store_scene(connection, scene, settings)
        sets = {**vars(stored.key), **stored.set_ids, "index_id": stored.index_id}
        run_id = begin_run(connection, flood, vars(settings) | sets | labels)
        with progress("Joining", 1):
            join = join_stored(connection, run_id, stored, flood, scene, settings)
        with meanwhile(partial(store_sectors, connection, run_id, join.sums, join.bearing_deg)):
            assessment = assess(join, scene.features, settings, book, notes, run_id)
        save_assessment(connection, assessment)
    for text in assessment.report.notes[len(notes) :]:
        note(text)
    return assessment


def _require_rankable(flood: Flood, settings: Settings, source: object) -> None:
    figure = {"depth": flood.depth_m, "arrival": flood.arrival_s}.get(settings.rank_by, flood.wet)
    if figure is None and len(flood.wet):
        lacks = "depths" if settings.rank_by == "depth" else "time steps"
        raise InputError(
            f"{source} has no {lacks}, so it cannot be ranked by {settings.rank_by}. "
            "Use --rank-by area."
        )
