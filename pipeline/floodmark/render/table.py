"""An assessment as a table in the terminal."""

from typing import TextIO

from floodmark.formats.output import write_table
from floodmark.report import DistrictFlood, LandmarkWarning, Report
from floodmark.warning.assessment import Assessment
from floodmark.warning.overview import overview
from floodmark.warning.phrasebook import Phrasebook

_MOST_NAMES = 10


def write_assessment(assessment: Assessment, book: Phrasebook, out: TextIO, *, rows: int) -> None:
    """Write the overview, the worst places and the districts. With no ``top``, give ``rows``."""
    report, criteria, listed = assessment.report, assessment.criteria, assessment.listed()
    out.writelines(f"{line}\n" for line in overview(book, report))
    shown = [(number, w) for number, w in listed if w.digest_rank or not criteria.digest]
    shown = shown[: criteria.top or criteria.digest or rows]
    if shown:
        keys = ["rank", "threat", *["district"] * bool(report.districts), "message"]
        cells = (
            {
                "rank": number,
                "threat": book.say("threats", w.threat),
                "district": w.district,
                "message": w.message,
            }
            for number, w in shown
        )
        out.write("\n")
        headers = [book.say("columns", key) for key in keys]
        write_table(headers, ([row[key] for key in keys] for row in cells), out, right=[0])
    numbers = {number for number, _ in shown}
    left_out = [warning for number, warning in listed if number not in numbers]
    out.writelines(f"{line}\n" for line in _left_out(left_out, book, bool(criteria.digest)))
    if districts := worst_districts(report):
        out.write("\n")
        lines = (
            (
                d.district or book.say("report", "no_district"),
                *(d.threat_counts["flooded"], d.threat_counts["close"], d.warning_count),
                book.area(d.area_m2) if d.area_m2 else "-",
            )
            for d in districts
        )
        keys = ["district", "flooded_count", "close_count", "warning_count", "area"]
        write_table([book.say("columns", key) for key in keys], lines, out, right=range(1, 5))


def worst_districts(report: Report) -> list[DistrictFlood]:
    """Return the districts that have water or a warning, by their places in water and so on."""
    affected = [
        one for one in report.districts if one.cell_count or any(one.threat_counts.values())
    ]
    return sorted(
        affected, key=lambda one: (-one.threat_counts["flooded"], -one.threat_counts["close"])
    )


def _left_out(warnings: list[LandmarkWarning], book: Phrasebook, is_digest: bool) -> list[str]:
    lines, flooded = [], [w.label for w in warnings if w.threat == "flooded"]
    if flooded:
        names = [*flooded[:_MOST_NAMES], *["…"] * (len(flooded) > _MOST_NAMES)]
        listing = book.say("format", "between_names").join(names)
        lines.append(
            book.say("report", "more_flooded", count=book.number(len(flooded)), names=listing)
        )
    if warnings and not is_digest:
        lines.append(book.say("report", "more", count=book.number(len(warnings))))
    return lines
