"""``floodmark polygons``."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from floodmark.cli import flags
from floodmark.cli.results import choose_format

LINES: flags.Flags = {
    "snap": flags.flag(str, "The widest gap to close. Default: from the lines' size.", "LENGTH"),
    "labels": flags.flag(Path, "Points that name the polygons which hold them.", "FILE"),
    "name_column": flags.flag(str, "The column of names.", "COLUMN"),
    "id_column": flags.flag(str, "The column of ids.", "COLUMN"),
    "crs": flags.flag(str, "For a file that states none: EPSG:3826, local ...", "CRS"),
    "encoding": flags.flag(str, "If it cannot be told, such as cp950.", "NAME"),
    "layer": flags.flag(str, "The layer or TopoJSON object to read.", "NAME"),
}


@flags.with_flags(LINES)
def polygons(
    arcs: Annotated[Path, Argument(help="Lines in any vector file, or TopoJSON.", readable=False)],
    table: Annotated[
        Literal["polygons", "arcs", "nodes", "dangles", "snaps"],
        Option(help="The table to write. JSON holds them all."),
    ] = "polygons",
    format_: Annotated[
        Literal["table", "csv", "json", "geojson"] | None,
        Option("--format", help="Default: table."),
    ] = None,
    output: flags.Output = None,
    **options: Any,
) -> None:
    """Build the polygons that loose lines enclose, with their neighbours and dangles."""
    from floodmark.cli.polygon_tables import emit_polygons
    from floodmark.jobs.regions.polygons import polygons as build

    chosen = choose_format(format_, output, "geojson")
    emit_polygons(build(arcs, **options), table, chosen, output)
