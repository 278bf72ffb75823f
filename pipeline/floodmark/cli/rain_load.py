"""``floodmark load gauges``, ``load variogram`` and ``load rain``."""

from typing import Annotated, Any

from typer import Option

from floodmark.cli import flags, rain_flags
from floodmark.cli.load import File, Name, emit_loaded
from floodmark.cli.results import choose_format, emit_record
from floodmark.text import counted


@flags.with_flags(flags.DATABASE, rain_flags.ANY_FILE, rain_flags.GAUGE_COLUMNS)
def gauges(
    file: File,
    name: Name = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
    **options: Any,
) -> None:
    """Rain gauges, from a table, a vector file or Taiwan's feed."""
    from floodmark.jobs.rain.load import load_gauges
    from floodmark.jobs.rain.study import checked

    chosen = choose_format(format_, output)
    emit_loaded(load_gauges(file, name, checked(options)), chosen, output)


def variogram(
    file: File,
    name: Name = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
    database: flags.Database = None,
) -> None:
    """A variogram model, as JSON."""
    from floodmark.jobs.rain.load import load_variogram
    from floodmark.jobs.rain.study import checked

    chosen = choose_format(format_, output)
    emit_loaded(load_variogram(file, name, checked({"database": database})), chosen, output)


@flags.with_flags(
    flags.DATABASE,
    rain_flags.SUSPECT,
    rain_flags.ANY_FILE,
    rain_flags.ONE_GAUGE,
    rain_flags.READINGS,
)
def rain(
    file: File,
    name: Annotated[
        str | None, Option(help="The record to add to. Default: the file's name, less its ending.")
    ] = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
    **options: Any,
) -> None:
    """Rain readings, added to a record. Its basin rain is brought up to date."""
    from floodmark.jobs.rain.load import load_rain
    from floodmark.jobs.rain.study import checked

    chosen = choose_format(format_, output)
    loaded = load_rain(file, name, checked(options))
    sentence = (
        f"Loaded rain as {loaded.name!r}: {counted(loaded.reading_count, 'reading')} of "
        f"{counted(loaded.gauge_count, 'gauge')}; {loaded.changed_count:,} new or corrected, in "
        f"{counted(loaded.touched_hour_count, 'hour')}."
    )
    emit_record(loaded, sentence, chosen, output)
