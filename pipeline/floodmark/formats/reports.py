"""A run's report as a table, CSV or GeoJSON."""

from dataclasses import fields
from typing import TextIO

from floodmark.formats.output import csv_text, write_csv, write_geojson, write_table
from floodmark.report import LandmarkWarning, Report, SectorWarning
from floodmark.warning.wording import Phrasebook, overview

_TOTALS = {"area_m2": "total_area_m2", "cell_count": "total_cell_count"}
_RUN_COLUMNS = ("run_id", "wet_area_m2", "uncovered_area_m2", "depth_is_lower_bound")


def write_report_table(report: Report, book: Phrasebook, out: TextIO, *, limit: int | None) -> None:
    """Write the overview, the first ``limit`` warnings, and the districts."""
    out.writelines(f"{line}\n" for line in overview(book, report))
    shown, is_digest = report.warnings[:limit], report.digest_area_m2 is not None
    if shown:
        keys = ["rank", "area", *["district"] * bool(report.districts), "message"]
        cells = (
            {
                "rank": w.digest_rank if is_digest else w.rank,
                "area": book.area(w.area_m2),
                "district": w.district and f"{w.district} #{w.district_rank}",
                "message": w.message,
            }
            for w in shown
        )
        out.write("\n")
        headers = [book.say("columns", key) for key in keys]
        write_table(headers, ([row[key] for key in keys] for row in cells), out, right=[0, 1])
    if len(shown) < report.warning_count and not is_digest:
        out.write(
            book.say("report", "more", count=book.number(report.warning_count - len(shown))) + "\n"
        )
    if affected := [d for d in report.districts if d.cell_count or d.warning_count]:
        out.write("\n")
        rows = (
            (
                d.district or book.say("report", "no_district"),
                book.area(d.area_m2) if d.area_m2 else "-",
                d.warning_count,
            )
            for d in affected
        )
        headers = [book.say("columns", key) for key in ("district", "area", "warning_count")]
        write_table(headers, rows, out, right=[1, 2])


def write_report_csv(report: Report, out: TextIO) -> None:
    """Write one row for each landmark and sector."""
    own = [field.name for field in fields(LandmarkWarning)]
    # Fields that are declared after the sectors come after the run's, so that no column moves.
    first, rest, later = own[:3], own[3 : own.index("sectors")], own[own.index("sectors") + 1 :]
    columns = [*first, *(field.name for field in fields(SectorWarning))]
    columns += [*(_TOTALS.get(name, name) for name in rest), *_RUN_COLUMNS, *later]
    of_run = [getattr(report, name) for name in _RUN_COLUMNS]
    write_csv(columns, [], out)
    for warning in report.warnings:
        before = csv_text(getattr(warning, name) for name in first)
        after = csv_text([*map(vars(warning).get, rest), *of_run, *map(vars(warning).get, later)])
        for sector in warning.sectors:  # its name and numbers, which need no quoting
            out.write(f"{before},{','.join(map(str, vars(sector).values()))},{after}\n")


def write_report_geojson(report: Report, out: TextIO) -> None:
    """Write a point for each warning, with the run's figures beside the features."""
    features = ((vars(w), {"type": "Point", "coordinates": [w.x, w.y]}) for w in report.warnings)
    write_geojson(features, out, **{k: v for k, v in vars(report).items() if k != "warnings"})
