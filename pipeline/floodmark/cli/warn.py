"""``floodmark warn``."""

from typing import Annotated, Any, Literal

from typer import Argument, Option

from floodmark.cli import flags
from floodmark.cli.flags import with_flags
from floodmark.cli.flood_flags import FLOOD
from floodmark.cli.results import choose_format
from floodmark.errors import InputError
from floodmark.formats.output import open_output, write_json
from floodmark.notes import logger
from floodmark.options import WarnOptions


@with_flags(
    flags.METHOD,
    flags.PAIRS,
    flags.SUMMARY,
    flags.NO_STORE,
    flags.DATABASE,
    flags.READING,
    FLOOD,
    flags.LANDMARKS,
)
def warn(
    flood: Annotated[str, Argument(help="A model result, a depth raster or flood polygons.")],
    landmarks: flags.LandmarksFlag,
    format_: Annotated[
        Literal["table", "csv", "json", "geojson", "html"] | None,
        Option("--format", help="html is a map in one file. Default: table."),
    ] = None,
    output: flags.Output = None,
    tiles: flags.Tiles = None,
    tiles_credit: flags.TilesCredit = None,
    stale_after: flags.StaleAfter = None,
    **options: Any,
) -> None:
    """Rank the landmarks that a flood threatens, and say where the water is."""
    from floodmark.formats import reports
    from floodmark.formats.languages import phrasebook
    from floodmark.jobs.warn.run import run_alone
    from floodmark.jobs.warn.settings import given_options
    from floodmark.render.table import write_assessment
    from floodmark.warning.overview import overview

    chosen = choose_format(format_, output, "geojson", "html")
    if chosen == "html":
        from floodmark.jobs.warn.maps import MapSettings, write_map

        map_settings = MapSettings.of(tiles, tiles_credit, stale_after)
    elif tiles or tiles_credit or stale_after:
        raise InputError("--tiles and --stale-after are for the map. Give --format html.")
    assessment = run_alone(flood, landmarks, given_options(options, WarnOptions))
    report, settings = assessment.shortened(), assessment.criteria
    book = phrasebook(settings.lang)
    with open_output(output) as out:
        if chosen == "table":
            write_assessment(assessment, book, out, rows=flags.TABLE_ROWS)
        elif chosen == "csv":
            reports.write_report_csv(report, out)
        elif chosen == "geojson":
            reports.write_report_geojson(report, out)
        elif chosen == "html":
            write_map(assessment, out, source=flood, settings=map_settings)
        else:
            write_json(report, out)
    if chosen != "table":
        logger.info(book.join(overview(book, assessment.report)))
    if report.run_id is not None:
        logger.info(book.say("report", "stored", run_id=report.run_id))
