"""What ``floodmark inspect`` takes and shows for rain readings."""

from collections.abc import Mapping
from typing import Any, TextIO

from floodmark.cli import rain_flags
from floodmark.cli.flags import Flags
from floodmark.formats.output import figure_or_dash, write_table

_ON_SCREEN = 30
_SHARED_WITH_OTHER_FILES = ("where", "timezone")

READINGS: Flags = {
    name: kind
    for name, kind in {**rain_flags.ONE_GAUGE, **rain_flags.READINGS}.items()
    if name not in _SHARED_WITH_OTHER_FILES
}


def write_gauges(summary: Mapping[str, Any], out: TextIO) -> None:
    """List each gauge's total and its wettest hour, the wettest gauge first."""
    if not (gauges := summary.get("gauges")):
        return
    step = "hour" if summary["step"] == "1h" else summary["step"] or "reading"
    rows = [
        [
            gauge["gauge"],
            *(figure_or_dash(mm, ",.2f") for mm in (gauge["total_mm"], gauge["wettest_mm"])),
            gauge["wettest_at"].isoformat(" ", "minutes") if gauge["wettest_at"] else "-",
            f"{gauge['hour_count']:,}",
            f"{gauge['missing_hour_count']:,}",
        ]
        for gauge in sorted(gauges, key=lambda gauge: -(gauge["total_mm"] or 0))[:_ON_SCREEN]
    ]
    out.write("\n")
    headers = ["Gauge", "Total (mm)", f"Wettest {step} (mm)", "Ending", "Known", "Unknown"]
    write_table(headers, rows, out, right=[1, 2, 4, 5])
    if (rest := len(gauges) - _ON_SCREEN) > 0:
        out.write(f"... and {rest:,} more, which --format json lists.\n")
