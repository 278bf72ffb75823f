"""``floodmark verify``: a flood's warnings, scored against what was observed."""

from pathlib import Path
from typing import Unpack

from floodmark.errors import InputError
from floodmark.formats.languages import phrasebook
from floodmark.formats.observed import find_events
from floodmark.formats.overwrites import guarded, require_apart
from floodmark.jobs.session import Session
from floodmark.jobs.warn.join import blank_details, python_pairs
from floodmark.jobs.warn.scene import read_forecast
from floodmark.jobs.warn.settings import Settings, given_options
from floodmark.notes import collect_notes, note, progress
from floodmark.options import Length, Source, WarnOptions
from floodmark.text import counted
from floodmark.units import parse_length
from floodmark.warning.assess import assess
from floodmark.warning.join import Join
from floodmark.warning.verification import Verification, verification

_WITHIN_M, _TOP = 100, 20


class VerifyOptions(WarnOptions, total=False):
    """Those of ``warn``, and how to read the observations."""

    observed_crs: str
    observed_layer: str
    observed_encoding: str
    observed_where: str | list[str]
    observed_x_column: str
    observed_y_column: str
    observed_min_depth: Length
    observed_depth_unit: str
    observed_variable: str
    observed_depth_column: str
    observed_depth_classes: str
    observed_cell_size: Length


@guarded
def verify(
    flood: Source,
    landmarks: Source,
    observed: Source,
    *,
    within: Length | None = None,
    plot: Path | str | None = None,
    **options: Unpack[VerifyOptions],
) -> Verification:
    """Score a flood's warnings against observed flooding, beside chance. Nothing is stored.

    Parameters
    ----------
    flood
        A model result, in any format that Floodmark reads.
    landmarks
        A file, or the name of a set loaded earlier.
    observed
        A file of reported points or lines, or of an extent: polygons or a raster.
    within
        How near to a landmark a report must be to count as its event. Default: 100 m.
    plot
        Where to draw the scores: a .png, .svg or .pdf file.
    **options
        The flags of ``floodmark verify``, such as ``radius="500m"`` or ``top=50``.

    Raises
    ------
    InputError
        If an input cannot be used.
    """
    given = given_options(options, VerifyOptions)
    settings = Settings.of(given)
    within_m = parse_length(_WITHIN_M if within is None else within, "--within")
    if settings.engine != "python":
        raise InputError("verify stores nothing, so it cannot join in SQL. Leave out the engine.")
    if plot is not None:
        from floodmark.render.plots.canvas import require_picture_path

        require_picture_path(Path(plot))
        require_apart(Path(plot))

    stores = not given.get("no_store")  # only to look up sets that were loaded earlier
    with collect_notes() as notes:
        with Session(given.get("database"), stores=stores) as session:
            read, scene = read_forecast(session, flood, landmarks, given)
        has_event, is_extent = find_events(
            Path(observed), given, scene.landmarks, scene.cells, within_m
        )
        with progress("Joining", 1):
            pairs = python_pairs(read, scene, settings)
            join = Join.of(blank_details(read, scene, settings), pairs)
        if is_extent and within is not None:
            note(f"{observed} is an extent, which a landmark must stand in, so --within is unused.")
        if unknown := int((has_event & ~read.probe_is_known).sum()):
            note(f"{flood} has no value at {counted(unknown, 'landmark')} with an event.")
        if not has_event.any():
            note(f"{observed} shows flooding at no landmark. Check --observed-crs and --within.")
        elif has_event.all():
            note("Every landmark has an event, so no ranking can do better than another.")
        note("No report is no proof of dryness: a false alarm may be a flood that nobody recorded.")
    assessment = assess(join, scene.features, settings, phrasebook(settings.lang), notes)
    top = settings.top or _TOP
    result = verification(join, assessment, has_event, top, None if is_extent else within_m)
    if plot is not None:
        from floodmark.render.plots.verification import plot_verification

        plot_verification(Path(plot), result)
    return result
