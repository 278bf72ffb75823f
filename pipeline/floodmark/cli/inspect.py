"""``floodmark inspect``."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal, TextIO, cast

from typer import Argument, Option

from floodmark.cli import flags, rain_inspect
from floodmark.cli.flood_flags import FLOOD
from floodmark.cli.results import choose_format
from floodmark.formats.output import (
    open_output,
    to_json,
    write_csv,
    write_geojson,
    write_json,
    write_table,
)
from floodmark.options import FileKind
from floodmark.text import listing, printable

if TYPE_CHECKING:
    from floodmark.jobs.inspect.summaries import Inspection

_ITEMS_ON_SCREEN, _FAULTS_ON_SCREEN = 5, 20
_FAULTS = ("skipped", "mended", "doubtful")
_LABELS = {
    "crs": "CRS",
    "bounds": "Extent",
    "used_columns": "Used",
    "named_count": "With a name",
    "started_at": "Starts at",
    "wet_area_m2": "Wet area",
    "max_depth_m": "Greatest depth",
    "missing_count": "Missing",
    "first_observed_at": "First ends at",
    "last_observed_at": "Last ends at",
    "max_rain_mm": "Most rain (mm)",
    "vertex_count": "Vertices",
}


@flags.with_flags(flags.READING, FLOOD, flags.LANDMARKS, rain_inspect.READINGS)
def inspect(
    file: Annotated[str, Argument(help="A flood result, a mesh, a table or a vector layer.")],
    kind: Annotated[
        FileKind | None, Option("--as", help="What the file is, if that cannot be told.")
    ] = None,
    format_: Annotated[
        Literal["table", "csv", "json", "geojson"] | None,
        Option("--format", help="Default: table. CSV and GeoJSON list each point or feature."),
    ] = None,
    output: flags.Output = None,
    **options: Any,
) -> None:
    """Say what was understood of a file: its format, CRS, columns and faulty rows."""
    from floodmark.jobs.inspect.job import inspect as run
    from floodmark.jobs.inspect.readings import InspectOptions
    from floodmark.jobs.warn.settings import given_options

    chosen = choose_format(format_, output, "geojson")
    found = run(file, kind=kind, **cast(InspectOptions, given_options(options, InspectOptions)))
    with open_output(output) as out:
        if chosen == "json":
            write_json(vars(found.summary) | {"notes": found.notes} | _interpretation(found), out)
        else:
            {"table": _write_for_people, "csv": _write_rows, "geojson": _write_map}[chosen](
                found, out
            )


def _interpretation(found: "Inspection") -> dict[str, object]:
    if found.summary.kind != "flood":
        return {}
    return {"interpretation": [one._asdict() for one in found.interpretation]}


def _write_for_people(found: "Inspection", out: TextIO) -> None:
    fields = vars(found.summary)
    for label, text in _lines(fields):
        out.write(f"{label:<16}{printable(text)}\n")
    rain_inspect.write_gauges(fields, out)
    if found.interpretation:
        out.write("\nWhat it was taken to mean, and why:\n")
        topics = [one.topic for one in found.interpretation]
        for at, one in enumerate(found.interpretation):
            label = "" if one.topic in topics[:at] else one.topic.replace("_", " ").capitalize()
            out.write(f"{label:<16}{one.taken_as}\n{'':<18}({one.evidence})\n")
    if found.items:
        out.write("\n")
        first = [
            (i.row, i.id, i.name, i.kind, _where(i.shape)) for i in found.items[:_ITEMS_ON_SCREEN]
        ]
        write_table(["Row", "Id", "Name", "Kind", "Position"], first, out, right=[0])
    faults = [(r["row"], what, r["reason"]) for what in _FAULTS for r in fields.get(what, ())]
    if faults:
        out.write("\n")
        write_table(["Row", "Outcome", "Reason"], faults[:_FAULTS_ON_SCREEN], out, right=[0])
    if (rest := len(faults) - _FAULTS_ON_SCREEN) > 0:
        out.write(f"... and {rest:,} more, which --format json lists.\n")


def _lines(fields: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for name, value in fields.items():
        if name in ("depth_is_lower_bound", "gauges", "step") or value in (None, [], {}):
            continue
        if name == "bounds":
            x, y = ("x", "y") if fields["crs"] == "local" else ("longitude", "latitude")
            text = f"{x} {value[0]:.7g} to {value[2]:.7g}, {y} {value[1]:.7g} to {value[3]:.7g}"
        elif name in ("columns", "durations"):
            text = listing(value, 30)
        elif name == "used_columns":
            text = "; ".join(f"{role}: {column}" for role, column in value.items())
        elif name == "wet_area_m2":
            text = f"{value / 1e6:,.2f} km²" if value >= 1e5 else f"{value:,.0f} m²"
        elif name == "max_depth_m":
            text = f"{'at least ' * fields['depth_is_lower_bound']}{value:.2f} m"
        elif isinstance(value, int | list):
            text = f"{len(value) if isinstance(value, list) else value:,}"
        else:
            text = str(value)
        yield _LABELS.get(name) or name.replace("_count", "s").replace("_", " ").capitalize(), text


def _where(shape: Any) -> str:
    point = shape.representative_point()
    return f"{point.x:.9g}, {point.y:.9g}"


def _write_rows(found: "Inspection", out: TextIO) -> None:
    if not found.items:
        fields = {name: value for name, value in vars(found.summary).items() if name != "bounds"}
        fields |= _interpretation(found)
        write_csv(list(fields), [map(_cell, fields.values())], out)
    elif found.summary.kind == "points":
        rows = ((*item[:-1], *item.shape.coords[0]) for item in found.items)
        write_csv(["row", "id", "name", "kind", "x", "y"], rows, out)
    else:
        write_csv(["row", "id", "name", "wkt"], ((*i[:3], i.shape.wkt) for i in found.items), out)


def _cell(value: object) -> object:
    return to_json(value) if isinstance(value, list | dict) else value


def _write_map(found: "Inspection", out: TextIO) -> None:
    import numpy as np

    from floodmark.geometry.antimeridian import box_shape, for_geojson

    properties = [{"row": i.row, "id": i.id, "name": i.name, "kind": i.kind} for i in found.items]
    shapes = [i.shape for i in found.items]
    if not shapes and (bounds := found.summary.bounds):
        properties, shapes = [vars(found.summary)], [box_shape(*bounds)]
    geometries = for_geojson(np.array(shapes, object), is_local=found.summary.crs == "local")
    write_geojson(zip(properties, geometries, strict=True), out, notes=found.notes)
