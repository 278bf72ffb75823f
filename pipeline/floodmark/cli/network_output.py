"""Writing the results of ``floodmark network``."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from floodmark.cli.results import emit_rows
from floodmark.formats.output import open_output, write_json, write_table
from floodmark.notes import logger

if TYPE_CHECKING:
    from floodmark.jobs.network.mapping import NetworkCurve
    from floodmark.rain.network.design import NetworkDesign
    from floodmark.rain.network.seasons import TimeVariogram


def emit_design(design: "NetworkDesign", format_: str, output: Path | None) -> None:
    from floodmark.formats.network.designs import write_design

    with open_output(output) as out:
        write_design(design, format_, out)
    if design.design_id is not None:
        logger.info(f"Stored as design {design.design_id}.")


def emit_curve(result: "NetworkCurve", format_: str, output: Path | None) -> None:
    from floodmark.formats.network.designs import change, unit_of

    if format_ == "csv":
        emit_rows("curve", [vars(point) for point in result.curve], format_, output)
        return
    with open_output(output) as out:
        if format_ == "json":
            write_json(result, out)
            return
        rows = [
            (point.gauge_count, f"{point.variance:.4g}", "", "as it is now")
            if point.x is None
            else (
                point.gauge_count,
                f"{point.variance:.4g}",
                change(result.variance_before, point.variance),
                f"remove {point.gauge_id}"
                if point.gauge_id
                else f"add {point.x:.9g}, {point.y:.9g}",
            )
            for point in result.curve
        ]
        columns = ["Gauges", f"Variance ({unit_of(result.scaled)})", "Change", "Last step"]
        write_table(columns, rows, out, right=range(3))


def emit_time_variograms(
    fits: Sequence[tuple[str, "TimeVariogram"]], format_: str, output: Path | None
) -> None:
    if format_ == "table":
        _emit_models(fits, output)
        return
    rows = [{"gauge": name, "month_count": fit.month_count} | vars(fit.model) for name, fit in fits]
    if format_ == "json":
        rows = [row | {"lags": _lags(fit)} for row, (_, fit) in zip(rows, fits, strict=True)]
    emit_rows("gauges", rows, format_, output)


def _lags(fit: "TimeVariogram") -> list[dict[str, float]]:
    keys = ("lag_months", "pair_count", "gamma_mm2", "model_mm2")
    columns = fit.lag_months, fit.pair_count, fit.gamma_mm2, fit.model.at(fit.lag_months)
    return [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]


def _emit_models(fits: Sequence[tuple[str, "TimeVariogram"]], output: Path | None) -> None:
    rows = [
        (
            name,
            fit.month_count,
            f"{m.nugget_mm2:,.0f} + {m.sill_mm2:,.0f} sph(t/3)",
            f"{m.level_mm2:,.0f} + {m.amplitude_mm2:,.0f} cos(πt/6 - {m.phase_rad:.2f})",
            f"{m.phase_rad * 6 / math.pi:.1f}",
        )
        for name, fit in fits
        for m in [fit.model]
    ]
    columns = ["Gauge", "Months", "γ(t) in mm², t ≤ 3 months", "t > 3 months", "Least alike at t"]
    with open_output(output) as out:
        write_table(columns, rows, out, right=[1, 4])
