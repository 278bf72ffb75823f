"""``floodmark rain``."""

from pathlib import Path
from typing import Annotated, Any, TypeAlias

from typer import Option, Typer

import floodmark
from floodmark.cli import flags, rain_output
from floodmark.cli import rain_flags as shared
from floodmark.cli.rain_paths import checked_format
from floodmark.cli.results import choose_format
from floodmark.formats.output import open_output
from floodmark.rain.options import Anisotropy, RainMethod

app = Typer(help="Basin rainfall from gauges that fail.")

_FILES = (shared.ANY_FILE, shared.GAUGE_COLUMNS, shared.ONE_GAUGE, shared.READINGS)
_INPUTS = (shared.WITHOUT, shared.SUSPECT, shared.STORE, *_FILES)
_Model: TypeAlias = Annotated[
    str | None,
    Option(
        "--model",
        metavar="M+M",
        help="spherical, exponential, gaussian or power; + nests them; blend is the mean of all. "
        "Default: the best.",
    ),
]


@app.command()
@flags.with_flags(shared.TERRAIN, shared.BASINS, *_INPUTS)
def weights(
    gauges: shared.Gauges,
    basins: shared.Basins,
    method: Annotated[
        list[str] | None,
        Option(
            metavar="M,M",
            help="thiessen (the default), kriging, two-axis, height-balance, mean, or all.",
        ),
    ] = None,
    variogram: shared.Variogram = None,
    readings: Annotated[
        str | None, Option(metavar="FILE|NAME", help="Fit the variogram to these readings.")
    ] = None,
    all_outages: Annotated[
        bool, Option("--all-outages", help="Give a row for every set of gauges that may fail.")
    ] = False,
    plot: shared.Plot = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
    **options: Any,
) -> None:
    """Give each gauge's weight in each basin, and with a variogram their error variance."""
    chosen = checked_format(format_, output, plot)
    result = floodmark.rain_weights(
        gauges=gauges,
        basins=basins,
        method=method or "thiessen",
        variogram=variogram,
        readings=readings,
        all_outages=all_outages,
        plot=plot,
        **options,
    )
    with open_output(output) as out:
        rain_output.write_weights(result, chosen, out, by_pattern=all_outages)


@app.command()
@flags.with_flags(shared.TERRAIN, shared.BASINS, shared.PERIOD, *_INPUTS)
def areal(
    readings: shared.Readings,
    gauges: shared.Gauges,
    basins: shared.Basins,
    method: Annotated[RainMethod, Option(help="How to average the gauges.")] = "thiessen",
    variogram: shared.Variogram = None,
    plot: shared.Plot = None,
    isohyets: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the isohyets of the period's total.")
    ] = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
    **options: Any,
) -> None:
    """Give each basin's rain for every hour, from the gauges that reported then."""
    chosen = checked_format(format_, output, plot, isohyets)
    result = floodmark.areal_rain(
        readings,
        gauges=gauges,
        basins=basins,
        method=method,
        variogram=variogram,
        plot=plot,
        isohyets=isohyets,
        **options,
    )
    with open_output(output) as out:
        rain_output.write_areal(result, chosen, out)


@app.command()
@flags.with_flags(shared.PERIOD, *_INPUTS)
def variogram(
    readings: shared.Readings,
    gauges: shared.Gauges,
    model: _Model = None,
    anisotropy: Annotated[
        Anisotropy | None, Option(help="Default: geometric, if that predicts clearly better.")
    ] = None,
    directions: Annotated[
        int | None, Option(metavar="N", help="Bin by this many directions too.")
    ] = None,
    bin_width: Annotated[str | None, Option(metavar="LENGTH", help="Such as 7km.")] = None,
    max_distance: Annotated[
        str | None, Option(metavar="LENGTH", help="Leave out pairs farther apart.")
    ] = None,
    name: Annotated[str | None, Option(help="Store the model under this name.")] = None,
    plot: shared.Plot = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
    **options: Any,
) -> None:
    """Fit a variogram: a scaled one to a record, or one in mm² to a single time."""
    from floodmark.jobs.rain.study import checked
    from floodmark.jobs.rain.variograms import FitChoices, fit_readings

    chosen = checked_format(format_, output, plot)
    choices = FitChoices(
        model=model,
        anisotropy=anisotropy,
        directions=directions,
        bin_width=bin_width,
        max_distance=max_distance,
    )
    fitted = fit_readings(readings, gauges, choices, checked(options), name=name, plot=plot)
    with open_output(output) as out:
        rain_output.write_fit(fitted, chosen, out)


@app.command()
@flags.with_flags(shared.PERIOD, *_INPUTS)
def validate(
    readings: shared.Readings,
    gauges: shared.Gauges,
    variogram: shared.Variogram = None,
    model: _Model = None,
    against: Annotated[
        str | None, Option(metavar="FILE|NAME", help="Predict these readings of other gauges.")
    ] = None,
    against_gauges: Annotated[
        str | None, Option(metavar="FILE|NAME", help="Their positions, if in another file.")
    ] = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
    **options: Any,
) -> None:
    """Test a variogram by predicting each gauge from the others."""
    from floodmark.jobs.rain.study import checked
    from floodmark.jobs.rain.variograms import validate_variogram

    chosen = choose_format(format_, output)
    result = validate_variogram(
        readings,
        gauges,
        variogram,
        checked(options),
        against=against,
        against_gauges=against_gauges,
        form=model,
    )
    with open_output(output) as out:
        rain_output.write_validation(result, chosen, out)
