"""``floodmark verify``."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, TextIO

from typer import Argument, Option

from floodmark.cli import flags
from floodmark.cli.flags import flag
from floodmark.cli.flood_flags import FLOOD
from floodmark.cli.rain_flags import Plot
from floodmark.cli.rain_paths import checked_format
from floodmark.flood_options import DepthUnit
from floodmark.formats.output import open_output, write_csv, write_json, write_table
from floodmark.text import counted

if TYPE_CHECKING:
    from floodmark.warning.verification import Score, Verification

_SCORING: flags.Flags = {
    "within": flag(str, "A report this near to a landmark is its event. Default: 100m.", "LENGTH"),
    "top": flag(int, "Count the events among each ranking's first N. Default: 20.", "N"),
    **flags.pick(flags.SUMMARY, "close"),
    "digest": flag(int, "Score a digest of N landmarks too.", "N"),
}
_OBSERVED: flags.Flags = {
    f"observed_{name}": flag(kind, text, metavar, "Reading the observations")
    for name, kind, text, metavar in [
        ("crs", str, "If it differs from --crs.", "CRS"),
        ("layer", str, "The layer or sheet to read.", "NAME"),
        ("encoding", str, "If it cannot be told, such as cp950.", "NAME"),
        ("where", list[str], "Keep only these, such as one year's. Repeatable.", "COLUMN=VALUE"),
        ("x_column", str, "The column of longitudes or eastings.", "COLUMN"),
        ("y_column", str, "The column of latitudes or northings.", "COLUMN"),
        ("min_depth", str, "For an extent with depths. Default: 0.1m.", "LENGTH"),
        ("depth_unit", DepthUnit, "For an extent that states none. Default: m.", None),
        ("variable", str, "The variable or band of an extent.", "NAME"),
        ("depth_column", str, "The column of an extent's depths.", "COLUMN"),
        ("depth_classes", str, "The depths that an extent's class numbers stand for.", "CLASSES"),
        ("cell_size", str, "For cutting an extent's polygons. Default: 10m.", "LENGTH"),
    ]
}
_CSV_COLUMNS = (
    *("by", "value", "warned_count", "hits", "false_alarms", "misses", "chance_hits"),
    *("chance_false_alarms", "chance_misses", "auc", "chance_auc"),
)
_HEADERS = ["Warned", "Hits", "Chance", "False alarms", "Chance", "Misses", "Chance"]


@flags.with_flags(
    _SCORING,
    flags.pick(flags.METHOD, "method", "merge"),
    flags.PAIRS,
    flags.NO_STORE,
    flags.DATABASE,
    _OBSERVED,
    flags.READING,
    FLOOD,
    flags.LANDMARKS,
)
def verify(
    flood: Annotated[str, Argument(help="A model result, a depth raster or flood polygons.")],
    landmarks: flags.LandmarksFlag,
    observed: Annotated[
        str, Option(metavar="FILE", help="Reported points, or an extent: polygons or a raster.")
    ],
    plot: Plot = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
    **options: Any,
) -> None:
    """Score a flood's warnings against observed flooding, beside chance. Nothing is stored."""
    from floodmark.jobs.warn.verify import verify as run

    chosen = checked_format(format_, output, plot)
    result = run(flood, landmarks, observed, plot=plot, **options)
    with open_output(output) as out:
        if chosen == "json":
            write_json(result, out)
        elif chosen == "csv":
            write_csv(_CSV_COLUMNS, (map(row.get, _CSV_COLUMNS) for row in _rows(result)), out)
        else:
            _write_for_people(result, out)


def _rows(result: "Verification") -> Iterator[dict[str, object]]:
    """Give every score in one shape. A ranking warns its first ``top`` landmarks."""
    for threat in result.threats:
        yield {"by": "threat", "value": threat.threat, **vars(threat)}
    for distance in result.distances:
        yield {"by": "distance_m", "value": f"{distance.distance_m:g}", **vars(distance)}
    for one in result.rankings:
        yield vars(one) | {
            "by": "ranking",
            "value": one.rank_by,
            "warned_count": one.top_count,
            "hits": one.top_hits,
            "false_alarms": one.top_count - one.top_hits,
            "misses": result.event_count - one.top_hits,
            "chance_false_alarms": one.top_count - one.chance_hits,
            "chance_misses": result.event_count - one.chance_hits,
        }


def _write_for_people(result: "Verification", out: TextIO) -> None:
    seen = "in the observed extent"
    if result.within_m is not None:
        seen = f"with flooding reported within {result.within_m:,g} m"
    out.write(
        f"Events: {result.event_count:,} of {counted(result.landmark_count, 'landmark')}, {seen}.\n"
        "Chance is the score of as many landmarks picked at random.\n\n"
    )
    flooded = result.threats[0]
    threats = [
        [one.threat.replace("_", " "), *_cells(one)]
        for one in result.threats
        if one.threat != "cut_off" or one.warned_count > flooded.warned_count
    ]
    write_table(["Threat, or worse", *_HEADERS], threats, out, right=range(1, 8))
    out.write("\n")
    distances = [[f"{one.distance_m:,g} m", *_cells(one)] for one in result.distances]
    write_table(["Water within", *_HEADERS], distances, out, right=range(8))
    out.write("\n")
    rankings = [
        [one.rank_by, one.top_count, one.top_hits, f"{one.chance_hits:,.1f}"]
        + (["-", "-"] if one.auc is None else [f"{one.auc:.2f}", f"{one.chance_auc:.2f}"])
        for one in result.rankings
    ]
    columns = ["Ranked by", "First", "Hits", "Chance", "AUC", "Chance"]
    write_table(columns, rankings, out, right=range(1, 6))
    out.write(
        "\nAUC is how often a landmark with an event ranks above one without.\n"
        "No report is no proof of dryness, so false alarms may be overcounted.\n"
    )


def _cells(score: "Score") -> list[str]:
    pairs = (
        (score.hits, score.chance_hits),
        (score.false_alarms, score.chance_false_alarms),
        (score.misses, score.chance_misses),
    )
    shown = (text for count, chance in pairs for text in (f"{count:,}", f"{chance:,.1f}"))
    return [f"{score.warned_count:,}", *shown]
