"""``floodmark network``."""

from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from typer import Argument, Option, Typer

import floodmark
from floodmark.cli import flags, network_output
from floodmark.cli import rain_flags as shared
from floodmark.cli.flags import flag, switch, with_flags
from floodmark.cli.rain_paths import PICTURES, RASTERS, checked_format
from floodmark.formats.output import require_writable

app = Typer(help="Where the next rain gauge should go, and which one can be spared.")

Variogram: TypeAlias = Annotated[
    str, Option("--variogram", metavar="FILE|NAME", help="A model, as `rain variogram` writes it.")
]
Allowed: TypeAlias = Annotated[
    str | None,
    Option(metavar="FILE", help="Polygons of land that can be reached. Default: the basins."),
]
Seed: TypeAlias = Annotated[int, Option(metavar="N", help="Chooses the search's starts.")]
DesignFormat: TypeAlias = Annotated[
    Literal["table", "csv", "json", "geojson"] | None, Option("--format", help="Default: table.")
]

_PANEL = "Sensitivity"
_SENSITIVITY = {
    "sensitivity": switch("--sensitivity", "Repeat under other anisotropies.", _PANEL),
    "azimuths": flag(list[str], "Degrees from north. Default: 0,45,60,90,135.", "A,A", _PANEL),
    "minor_ranges": flag(
        list[str], "Lengths, or shares of the range. Default: 62.5%,31.25%.", "R,R", _PANEL
    ),
}
_INPUTS = (shared.WITHOUT, shared.BASINS, shared.STORE, shared.ANY_FILE, shared.GAUGE_COLUMNS)


@app.command()
@with_flags(_SENSITIVITY, *_INPUTS)
def add(
    gauges: shared.Gauges,
    basins: shared.Basins,
    variogram: Variogram,
    count: Annotated[
        int | None, Argument(help="How many to add; with --target-variance, at most.")
    ] = None,
    allowed: Allowed = None,
    target_variance: Annotated[
        float | None, Option(metavar="V", help="Add gauges until the variance is this low.")
    ] = None,
    refine: Annotated[
        bool, Option("--refine", help="Then move the sites together. Never worse.")
    ] = False,
    seed: Seed = 0,
    plot: shared.Plot = None,
    format_: DesignFormat = None,
    output: flags.Output = None,
    **options: Any,
) -> None:
    """Find the sites where new gauges lower the error of basin rain most."""
    chosen = checked_format(format_, output, plot, geojson=True)
    design = floodmark.network_add(
        count,
        gauges=gauges,
        basins=basins,
        variogram=variogram,
        allowed=allowed,
        target_variance=target_variance,
        refine=refine,
        seed=seed,
        plot=plot,
        **options,
    )
    network_output.emit_design(design, chosen, output)


@app.command()
@with_flags(_SENSITIVITY, *_INPUTS)
def remove(
    count: Annotated[int, Argument(help="How many to give up. 0 only ranks them.")],
    gauges: shared.Gauges,
    basins: shared.Basins,
    variogram: Variogram,
    keep: Annotated[
        list[str] | None, Option(metavar="ID,ID", help="Gauges that must stay, by id or name.")
    ] = None,
    plot: shared.Plot = None,
    format_: DesignFormat = None,
    output: flags.Output = None,
    **options: Any,
) -> None:
    """Find the gauges that can be spared, and rank all by what their loss would cost."""
    chosen = checked_format(format_, output, plot, geojson=True)
    design = floodmark.network_remove(
        count,
        gauges=gauges,
        basins=basins,
        variogram=variogram,
        keep=keep or (),
        plot=plot,
        **options,
    )
    network_output.emit_design(design, chosen, output)


@app.command("map")
@with_flags(*_INPUTS)
def map_(
    gauges: shared.Gauges,
    basins: shared.Basins,
    variogram: Variogram,
    plot: shared.Plot = None,
    geotiff: Annotated[
        Path | None, Option(metavar="FILE", help="Write the reduction as a raster.")
    ] = None,
    cell_size: Annotated[
        str | None, Option(metavar="LENGTH", help="Of the raster. Default: about 250 across.")
    ] = None,
    add: Annotated[int, Option(metavar="N", help="Run the curve to this many more gauges.")] = 5,
    remove: Annotated[
        int | None, Option(metavar="N", help="And to this many fewer. Default: up to 5.")
    ] = None,
    allowed: Allowed = None,
    seed: Seed = 0,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
    **options: Any,
) -> None:
    """Map what one more gauge would bring, and give the variance for each number of gauges."""
    from floodmark.jobs.network.mapping import network_map
    from floodmark.jobs.rain.study import checked

    ending = output.suffix.lower() if output else ""
    if ending in PICTURES and plot is None:
        plot, output = output, None
    elif ending in RASTERS and geotiff is None:
        geotiff, output = output, None
    require_writable(geotiff, "tif")
    chosen = checked_format(format_, output, plot)
    curve = network_map(
        (gauges, basins, variogram),
        checked(options),
        add=add,
        remove=remove,
        allowed=allowed,
        seed=seed,
        plot=plot,
        geotiff=geotiff,
        cell_size=cell_size,
    )
    network_output.emit_curve(curve, chosen, output)


@app.command()
@with_flags(shared.STORE, flags.pick(shared.ANY_FILE, "strict", "encoding"), shared.READINGS)
def time_variogram(
    readings: Annotated[
        str, Argument(metavar="READINGS", help="Years of monthly, daily or hourly rain.")
    ],
    gauge: Annotated[
        list[str] | None, Option(metavar="ID,ID", help="Default: every gauge.")
    ] = None,
    max_lag: Annotated[
        int | None, Option(metavar="MONTHS", help="Default: half the record, up to 60.")
    ] = None,
    plot: shared.Plot = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
    **options: Any,
) -> None:
    """Fit a seasonal variogram in time to each gauge's monthly totals."""
    from floodmark.jobs.network.seasons import time_variograms
    from floodmark.jobs.rain.study import checked

    chosen = checked_format(format_, output, plot)
    fits = time_variograms(readings, checked(options), only=gauge or (), max_lag=max_lag, plot=plot)
    network_output.emit_time_variograms(fits, chosen, output)
