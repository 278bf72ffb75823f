"""A design as a table, CSV or GeoJSON."""

import re
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, TextIO

from floodmark.formats.output import write_csv, write_geojson, write_json, write_table
from floodmark.geometry.crs import Crs
from floodmark.rain.network.design import GaugeWorth, NetworkDesign, Scenario, Step
from floodmark.text import counted, listing


def unit_of(scaled: bool) -> str:
    return "× the hour's spatial variance" if scaled else "mm²"


def change(before: float, after: float) -> str:
    """Write a change as a signed percentage.

    >>> change(4, 3), change(4, 4.001), change(0, 0)
    ('-25.0%', '+0.025%', '')
    """
    if before <= 0:
        return ""
    percent = 100 * (after / before - 1)
    if abs(percent) < 5e-4:
        return "0.0%"
    return f"{percent:+.3f}%" if abs(percent) < 0.1 else f"{percent:+,.1f}%"


def minor_range_text(scenario: Scenario) -> str:
    """The share matters too: a power model's range is only a unit of length."""
    return f"{scenario.minor_range_m / 1000:.3g} km ({scenario.minor_share:.0%})"


def write_design(design: NetworkDesign, format_: str, out: TextIO) -> None:
    if format_ == "json":
        write_json(design, out)
    elif format_ == "table":
        _write_tables(design, out)
    elif format_ == "csv":
        columns, rows = _flat(design)
        write_csv(columns, ([row[name] for name in columns] for row in rows), out)
    else:
        rows = _flat(design)[1]
        points = ((row, {"type": "Point", "coordinates": [row["x"], row["y"]]}) for row in rows)
        totals = ("design_id", "action", "variance_before", "variance_after", "target_met")
        members = {key: getattr(design, key) for key in totals}
        write_geojson(points, out, **_crs_member(design.crs), **members)


def _crs_member(definition: str) -> dict[str, object]:
    """The member by which GDAL and QGIS know a GeoJSON file that is not in WGS 84."""
    if definition in ("local", "EPSG:4326"):
        return {}
    name = re.sub(r"^EPSG:", "urn:ogc:def:crs:EPSG::", definition)
    return {"crs": {"type": "name", "properties": {"name": name}}}


def _flat(design: NetworkDesign) -> tuple[list[str], list[dict[str, Any]]]:
    """The steps of the design and of its scenarios, or the rankings if nothing is removed."""
    if design.action == "remove" and not design.steps:
        rankings = ((False, design.ranking), (True, design.repairs))
        rows = [vars(one) | {"is_silent": silent} for silent, ranked in rankings for one in ranked]
        return list(rows[0]), rows
    unused = ("gauge_id", "name") if design.action == "add" else ()
    columns = [field.name for field in fields(Step) if field.name not in unused]
    plans: list[tuple[dict[str, Any], list[Step]]] = [({}, design.steps)]
    plans += [(vars(one), one.steps) for one in design.scenarios]
    columns += ["azimuth_deg", "minor_range_m"] if design.scenarios else []
    merged = (scenario | vars(step) for scenario, steps in plans for step in steps)
    return columns, [{name: row.get(name) for name in columns} for row in merged]


def _write_tables(design: NetworkDesign, out: TextIO) -> None:
    before, after = design.variance_before, design.variance_after
    out.write(
        f"With {counted(design.gauge_count, 'gauge')}, the error variance of basin rain is "
        f"{before:.4g} {unit_of(design.scaled)}.\n"
    )
    if design.steps:
        verb = "Adding" if design.action == "add" else "Removing"
        out.write(f"{verb} {len(design.steps):,} makes it {after:.4g} ({change(before, after)}).\n")
        _write_steps(design, out)
    elif design.target_met:
        out.write("That meets the target already.\n")
    if design.steps and len(design.basins) > 1:
        rows = [
            (b.basin, f"{b.area_share:.1%}", f"{b.variance_before:.4g}", f"{b.variance_after:.4g}")
            for b in design.basins
        ]
        _section("Each basin's variance", ["Basin", "Area", "Before", "After"], rows, 1, out)
    _write_worths("What repairing each silent gauge would bring", design.repairs, before, out)
    _write_worths("What the loss of each gauge alone would cost", design.ranking, before, out)
    if design.scenarios and design.steps:
        _write_scenarios(design, out)


def _place(design: NetworkDesign, step: Step) -> list[str]:
    digits = 6 if Crs.parse(design.crs).is_geographic else 1
    return [f"{step.x:.{digits}f}", f"{step.y:.{digits}f}"]


def _write_steps(design: NetworkDesign, out: TextIO) -> None:
    adds = design.action == "add"
    axes = ["Longitude", "Latitude"] if Crs.parse(design.crs).is_geographic else ["x", "y"]
    rows = [
        (
            step.step,
            *(_place(design, step) if adds else (step.gauge_id, step.name)),
            step.gauge_count,
            f"{step.variance:.4g}",
            change(design.variance_before, step.variance),
        )
        for step in design.steps
    ]
    out.write("\n")
    columns = ["Step", *(axes if adds else ["Gauge", "Name"]), "Gauges", "Variance", "Change"]
    write_table(columns, rows, out, right=range(6) if adds else [0, 3, 4, 5])


def _write_worths(title: str, ranked: Sequence[GaugeWorth], before: float, out: TextIO) -> None:
    def effect(by: float | None) -> tuple[str, str]:
        if by is None:
            return "no estimate", ""
        return f"{before + by:.4g}", change(before, before + by)

    rows = [(one.rank, one.gauge_id, one.name, *effect(one.variance_change)) for one in ranked]
    _section(title, ["Rank", "Gauge", "Name", "Variance", "Change"], rows, 3, out)


def _write_scenarios(design: NetworkDesign, out: TextIO) -> None:
    adds = design.action == "add"
    rows = [
        (
            f"{one.azimuth_deg:g}°",
            minor_range_text(one),
            ", ".join(_place(design, one.steps[0]))
            if adds and one.steps
            else listing(step.gauge_id for step in one.steps),
            f"{one.variance_before:.4g}",
            f"{one.variance_after:.4g}",
            f"{one.main_design_variance:.4g}",
            change(one.variance_after, one.main_design_variance),
        )
        for one in design.scenarios
    ]
    columns = ["Azimuth", "Minor range", "First site" if adds else "Removed", "Before"]
    columns += ["Its own design", "The design above", "Excess"]
    _section("The variance under other anisotropies", columns, rows, 3, out)


def _section(
    title: str, columns: list[str], rows: Sequence[Sequence[object]], words: int, out: TextIO
) -> None:
    """Write a titled table whose first ``words`` columns are text, if it has rows."""
    if rows:
        out.write(f"\n{title}:\n")
        write_table(columns, rows, out, right=range(words, len(columns)))
