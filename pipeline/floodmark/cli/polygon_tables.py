"""Writing the tables of ``floodmark polygons``."""

from pathlib import Path
from typing import Any, TextIO

from floodmark.formats.output import open_output, write_csv, write_geojson, write_json, write_table
from floodmark.geometry.antimeridian import for_geojson
from floodmark.jobs.regions.polygons import TABLES, Layer, PolygonTables
from floodmark.text import counted

_ROWS_ON_SCREEN = 1000  # beyond this, laying out a table takes longer than building the polygons


def emit_polygons(result: PolygonTables, table: str, format_: str, output: Path | None) -> None:
    """Write one table, or as JSON all of them."""
    layer: Layer = getattr(result, table)
    summary = {"snap_m": result.enclosed.topology.snap_m, "notes": result.notes}
    with open_output(output) as out:
        if format_ == "json":
            write_json(summary | {name: getattr(result, name).records() for name in TABLES}, out)
        elif format_ == "geojson":
            geometries = for_geojson(layer.shapes, is_local=result.enclosed.linework.crs.is_local)
            faults = {"dangles": result.dangles.records(), "snaps": result.snaps.records()}
            write_geojson(zip(layer.records(), geometries, strict=True), out, **summary, **faults)
        elif format_ == "csv":
            rows = zip(*layer.columns.values(), strict=True)
            write_csv(list(layer.columns), (map(_flat, row) for row in rows), out)
        else:
            _write_for_people(result, layer, out)


def _write_for_people(result: PolygonTables, layer: Layer, out: TextIO) -> None:
    topology = result.enclosed.topology
    shown = {
        name: [_rounded(name, value) for value in values[:_ROWS_ON_SCREEN]]
        for name, values in layer.columns.items()
        if any(value not in (None, []) for value in values)
    }
    if shown:
        right = [i for i, name in enumerate(shown) if isinstance(layer.columns[name][0], float)]
        write_table(list(shown), zip(*shown.values(), strict=True), out, right=right)
    if (rest := len(layer.shapes) - _ROWS_ON_SCREEN) > 0:
        out.write(f"... and {rest:,} more, which --format csv lists.\n")
    out.write(
        f"{counted(len(topology.polygons), 'polygon')} from "
        f"{counted(len(topology.network), 'arc')}; "
        f"{counted(int(topology.is_dangle.sum()), 'dangle')}; "
        f"{counted(len(topology.snaps.source), 'end')} snapped within {topology.snap_m:.3g} m.\n"
    )


def _flat(value: Any) -> Any:
    """Put a list in one cell. Rings are bracketed, so that none starts like a formula."""
    if not isinstance(value, list):
        return value
    return " ".join(f"({_flat(item)})" if isinstance(item, list) else str(item) for item in value)


def _rounded(name: str, value: Any) -> Any:
    if not isinstance(value, float):
        return _flat(value)
    if name[-1] in "xy":
        return f"{value:.9g}"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
