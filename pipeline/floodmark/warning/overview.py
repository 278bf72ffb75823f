"""A whole run in a few lines: who is in the water, and what no warning speaks of."""

from floodmark.report import Report
from floodmark.warning.phrasebook import Phrasebook


def _headline(book: Phrasebook, report: Report) -> str:
    counts: dict[str, str] = {
        threat: book.number(count) for threat, count in report.threat_counts.items()
    }
    form = "threats_one" if report.threat_counts["flooded"] == 1 else "threats"
    return book.say("report", form, distance=book.length(report.close_m), **counts)


def overview(book: Phrasebook, report: Report) -> list[str]:
    """Return the headline, the extent of the flood, and then whatever is unknown."""

    def say(key: str, **values: object) -> str:
        return book.say("report", key, **values)

    caveats = [say("partial")] if report.is_partial else []
    if report.unknown_cell_count:
        caveats.append(say("unknown", count=book.number(report.unknown_cell_count)))
    if report.wet_cell_count == 0 and not report.also_flooded:
        if report.is_partial:
            return caveats
        return [say("no_flooding_known" if caveats else "no_flooding"), *caveats]
    if blind := sum(warning.under_water is None for warning in report.warnings):
        caveats.append(say("unknown_places", count=book.number(blind)))
    warned = book.number(report.warning_count + len(report.also_flooded))
    landmarks = book.number(report.landmark_count)
    extent = [say("flood", area=book.area(report.wet_area_m2), warned=warned, landmarks=landmarks)]
    if report.max_depth_m:
        depth = book.depth(report.max_depth_m, at_least=report.depth_is_lower_bound)
        extent.append(say("deepest", depth=depth))
    lines = [
        _headline(book, report),
        book.join(extent),
        say("all_covered"),
    ]
    if report.uncovered_area_m2:
        share = book.share(report.uncovered_area_m2 / report.wet_area_m2)
        lines[2] = say("uncovered", area=book.area(report.uncovered_area_m2), share=share)
    if report.digest_area_m2 and report.digest_share:
        area, share = book.area(report.digest_area_m2), book.share(report.digest_share)
        lines.append(say("digest", area=area, share=share))
    if report.member_count:
        lines.append(say("ensemble", total=report.member_count))
    return [*lines, *[say("no_times")] * (not report.has_times), *caveats]
