"""``floodmark index``."""

from typing import Annotated, Any, TypeAlias

from typer import Argument, Option

import floodmark
from floodmark.cli import flags
from floodmark.cli.flood_flags import FLOOD
from floodmark.cli.results import choose_format, emit_record
from floodmark.text import counted

Scheduler: TypeAlias = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Spread the work over this Dask scheduler's workers."),
]


@flags.with_flags(flags.PAIRS, flags.DATABASE, flags.READING, FLOOD, flags.LANDMARKS)
def index(
    model: Annotated[
        str, Argument(metavar="MESH", help="A mesh, any result on it, or one loaded earlier.")
    ],
    landmarks: flags.LandmarksFlag,
    scheduler: Scheduler = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
    **options: Any,
) -> None:
    """Precompute which cells count for which landmarks, so that forecasts are quicker."""
    chosen = choose_format(format_, output)
    built = floodmark.index(model, landmarks, scheduler=scheduler, **options)
    sentence = (
        f"Index {built.index_id} {'is built' if built.is_new else 'was already built'}: "
        f"{counted(built.pair_count, 'pair')} of {counted(built.cell_count, 'cell')} and "
        f"{counted(built.landmark_count, 'landmark')}, within {built.radius_m:,g} m."
    )
    emit_record(built, sentence, chosen, output)
