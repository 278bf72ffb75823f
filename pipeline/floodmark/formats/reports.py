"""A run's report as CSV or GeoJSON."""

from dataclasses import fields
from typing import TextIO

from floodmark.formats.output import csv_text, to_json, write_csv, write_geojson
from floodmark.options import THREATS
from floodmark.report import LandmarkWarning, Report, SectorWarning

_TOTALS = {"area_m2": "total_area_m2", "cell_count": "total_cell_count"}
_RUN_COLUMNS = ("run_id", "wet_area_m2", "uncovered_area_m2", "depth_is_lower_bound")


def write_report_csv(report: Report, out: TextIO) -> None:
    """Write one row for each landmark and sector."""
    own = [field.name for field in fields(LandmarkWarning)]
    # Fields that are declared after the sectors come after the run's, so that no column moves.
    first, rest, later = own[:3], own[3 : own.index("sectors")], own[own.index("sectors") + 1 :]
    columns = [*first, *(field.name for field in fields(SectorWarning))]
    columns += [*(_TOTALS.get(name, name) for name in rest), *_RUN_COLUMNS]
    columns += [*(f"{threat}_count" for threat in THREATS), *later]
    of_run = [getattr(report, name) for name in _RUN_COLUMNS]
    of_run += [report.threat_counts[threat] for threat in THREATS]
    write_csv(columns, [], out)
    for warning in report.warnings:
        values = vars(warning) | {"attributes": to_json(warning.attributes)}
        before = csv_text(getattr(warning, name) for name in first)
        after = csv_text([*map(values.get, rest), *of_run, *map(values.get, later)])
        for sector in warning.sectors:  # its name and numbers, which need no quoting
            out.write(f"{before},{','.join(map(str, vars(sector).values()))},{after}\n")


def write_report_geojson(report: Report, out: TextIO) -> None:
    """Write a point for each warning, with the run's figures beside the features."""
    features = ((vars(w), {"type": "Point", "coordinates": [w.x, w.y]}) for w in report.warnings)
    write_geojson(features, out, **{k: v for k, v in vars(report).items() if k != "warnings"})
