"""``floodmark replay``."""

from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any, TextIO

from typer import Argument, Exit

import floodmark
from floodmark.cli import flags
from floodmark.cli.flood_flags import FLOOD
from floodmark.cli.index import Scheduler
from floodmark.cli.results import choose_format, emit_rows
from floodmark.formats.output import open_output, write_table
from floodmark.notes import logger
from floodmark.text import counted

if TYPE_CHECKING:
    from floodmark.jobs.warn.replay import ReplayedFile


@flags.with_flags(
    flags.METHOD,
    flags.PAIRS,
    {name: flag for name, flag in flags.SUMMARY.items() if name != "top"},
    flags.DATABASE,
    flags.READING,
    FLOOD,
    flags.LANDMARKS,
)
def replay(
    floods: Annotated[list[str], Argument(metavar="FILE...", help="Model results, as for warn.")],
    landmarks: flags.LandmarksFlag,
    scheduler: Scheduler = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
    **options: Any,
) -> None:
    """Store a run for each of many past results, without touching current warnings or alerts."""
    chosen = choose_format(format_, output)
    results = floodmark.replay(floods, landmarks, scheduler=scheduler, **options)
    if chosen == "table":
        with open_output(output) as out:
            _write_table(results, out)
    else:
        emit_rows("files", [vars(result) for result in results], chosen, output)
    tally = Counter(result.status for result in results)
    parts = ", ".join(f"{count:,} {status}" for status, count in tally.items())
    logger.info(f"{counted(len(results), 'file')}: {parts}.")
    if tally["failed"] or tally["bad input"]:
        raise Exit(1 if tally["failed"] else 2)


def _write_table(results: "list[ReplayedFile]", out: TextIO) -> None:
    def shown(value: float | None, spec: str, unit: float = 1) -> str | None:
        return None if value is None else format(value / unit, spec)

    rows = (
        [
            result.file,
            result.status,
            result.run_id,
            shown(result.flooded_count, ",.0f"),
            shown(result.close_count, ",.0f"),
            shown(result.warning_count, ",.0f"),
            shown(result.wet_area_m2, ",.3f", 1e6),
            shown(result.max_depth_m, ".2f"),
        ]
        for result in results
    )
    columns = ["File", "Status", "Run", "In water", "Close", "Warnings", "Flooded km²", "Deepest m"]
    write_table(columns, rows, out, right=range(2, 8))
