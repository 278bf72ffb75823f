"""The results of ``floodmark rain`` as a table, CSV or JSON."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import TYPE_CHECKING, TextIO

from floodmark.formats.output import figure_or_dash, write_csv, write_json, write_table
from floodmark.text import counted, printable

if TYPE_CHECKING:
    from floodmark.jobs.rain.areal import ArealRain, RainRow
    from floodmark.jobs.rain.variograms import Fitted, Validation
    from floodmark.jobs.rain.weights import BasinWeights, RainWeights
    from floodmark.rain.validation import Scores

_MOST_TABLE_ROWS = 2000
_SCORE_HEADERS = ["Tests", "Mean error (mm)", "RMSE (mm)", "MZS", "Kc"]
_WEIGHT_COLUMNS = ["basin", "method", "without", "variance"]


def write_weights(result: "RainWeights", format_: str, out: TextIO, *, by_pattern: bool) -> None:
    ids = list(result.gauge_names)
    if format_ == "json":
        write_json({"basins": [row._asdict() for row in result.basins]}, out)
    elif format_ == "csv":
        headers = [f"gauge {id_}" if id_ in _WEIGHT_COLUMNS else id_ for id_ in ids]
        rows = (
            [row.basin, row.method, ",".join(row.without), row.variance, *map(row.weights.get, ids)]
            for row in result.basins
        )
        write_csv([*_WEIGHT_COLUMNS, *headers], rows, out)
    elif by_pattern:
        shown = [
            [row.basin, row.method, figure_or_dash(row.variance, ".4g")]
            + [figure_or_dash(row.weights.get(id_), ".4f") for id_ in ids]
            for row in result.basins[:_MOST_TABLE_ROWS]
        ]
        write_table(["Basin", "Method", "Variance", *ids], shown, out, right=range(2, len(ids) + 3))
        _say_if_cut(len(result.basins), out)
    else:
        for basin, methods in groupby(result.basins, lambda row: row.basin):
            out.write(f"{printable(basin)}\n")
            _write_side_by_side(list(methods), result.gauge_names, out)


def write_areal(result: "ArealRain", format_: str, out: TextIO) -> None:
    if format_ == "json":
        rows = [row._asdict() for row in result.rows]
        suspects = [gauge._asdict() for gauge in result.suspects]
        fields = {"method": result.method, "variogram": result.variogram, "rows": rows}
        write_json(fields | {"suspects": suspects}, out)
    elif format_ == "csv":
        write_csv(result.rows[0]._fields, result.rows, out)
    else:
        headers = ["Basin", "Ending", "Rain (mm)", "Variance (mm²)", "Gauges", "Coverage", ""]
        shown = map(_hour_cells, result.rows[:_MOST_TABLE_ROWS])
        write_table(headers, shown, out, right=range(2, 6))
        _say_if_cut(len(result.rows), out)
        out.write("\n")
        for basin, hours in groupby(result.rows, lambda row: row.basin):
            out.write(f"{printable(basin)}: {_total(list(hours))}, by {result.method}.\n")


def write_fit(fitted: "Fitted", format_: str, out: TextIO) -> None:
    fit, bins, model = fitted.fit, fitted.bins, fitted.fit.best.variogram
    headers = ["direction_deg", "distance_m", "pair_count", "gamma", "model_gamma"]
    columns = (bins.direction_deg, bins.distance_m, bins.pair_count, bins.gamma)
    values = [column.tolist() for column in (*columns, model.at(*bins.offsets))]
    rows = [list(map(_known, row)) for row in zip(*values, strict=True)]
    if format_ == "json":
        report = {
            "gauge_count": fit.gauge_count,
            "hour_count": fit.hour_count,
            "validation": _scores(fitted.scores),
            "candidates": [{"form": c.form.label, "rmse_mm": c.rmse_mm} for c in fit.candidates],
            "bins": [dict(zip(headers, row, strict=True)) for row in rows],
        }
        write_json(model.to_dict() | report, out)
    elif format_ == "csv":
        write_csv(headers, rows, out)
    else:
        out.write(f"{model.describe()}\nSave it with --output FILE.json, or with --name.\n\n")
        tried = [
            [
                c.form.label + (" (chosen)" if c is fit.best else ""),
                *_score_cells(c.errors.scores()),
            ]
            for c in fit.candidates
        ]
        write_table(["Leaving one out", *_SCORE_HEADERS], tried, out, right=range(1, 6))
        out.write("\n")
        styles = ("g", ",.0f", ",", ".4g", ".4g")
        shown = [list(map(figure_or_dash, row, styles)) for row in rows]
        write_table(
            ["Direction", "Distance (m)", "Pairs", "γ", "Model"], shown, out, right=range(5)
        )


def write_validation(result: "Validation", format_: str, out: TextIO) -> None:
    gauges = zip(result.gauges.ids, result.gauges.names, result.by_gauge, strict=True)
    tested = [(id_, name, scores) for id_, name, scores in gauges if scores.count]
    rows = [{"gauge_id": id_, "name": name, **_scores(scores)} for id_, name, scores in tested]
    if format_ == "json":
        model = result.variogram.to_dict()
        write_json({**_scores(result.scores), "variogram": model, "gauges": rows}, out)
    elif format_ == "csv":
        overall = [None, None, *_scores(result.scores).values()]
        write_csv(list(rows[0]), [overall, *(row.values() for row in rows)], out)
    else:
        shown = [[id_, name, *_score_cells(scores)] for id_, name, scores in tested]
        shown.append(["(all)", None, *_score_cells(result.scores)])
        write_table(["Gauge", "Name", *_SCORE_HEADERS], shown, out, right=range(2, 7))
        out.write("\nThe mean error and MZS should be near 0, and Kc near 1.\n")


def _write_side_by_side(
    methods: Sequence["BasinWeights"], names: Mapping[str, str | None], out: TextIO
) -> None:
    rows = [
        [id_, name, *(f"{row.weights[id_]:.4f}" for row in methods)]
        for id_, name in names.items()
        if any(abs(row.weights[id_]) >= 5e-5 for row in methods)
    ]
    unlisted = len(names) - len(rows)
    if methods[0].variance is not None:
        rows.append(["Variance", None, *(figure_or_dash(row.variance, ".4g") for row in methods)])
    headers = ["Gauge", "Name", *(row.method for row in methods)]
    write_table(headers, rows, out, right=range(2, len(headers)))
    out.write(f"Not listed: {counted(unlisted, 'gauge')} with no weight.\n\n" if unlisted else "\n")


def _hour_cells(row: "RainRow") -> list[object]:
    return [
        row.basin,
        row.observed_at.isoformat(" ", "minutes") if row.observed_at else "-",
        "missing" if row.rain_mm is None else f"{row.rain_mm:,.2f}",
        figure_or_dash(row.variance_mm2, ",.2f"),
        row.gauge_count,
        f"{row.coverage:.0%}",
        "floored" if row.floored else None,
    ]


def _total(hours: Sequence["RainRow"]) -> str:
    known = [row.rain_mm for row in hours if row.rain_mm is not None]
    if len(known) == len(hours):
        return f"{math.fsum(known):,.1f} mm in all"
    missing = f"{len(hours) - len(known):,} of {len(hours):,} rows missing"
    return (
        f"at least {math.fsum(known):,.1f} mm, with {missing}" if known else f"unknown, {missing}"
    )


def _say_if_cut(row_count: int, out: TextIO) -> None:
    if row_count > _MOST_TABLE_ROWS:
        out.write(f"... and {row_count - _MOST_TABLE_ROWS:,} more rows. --format csv gives all.\n")


def _scores(scores: "Scores") -> dict[str, float | None]:
    return {key: _known(value) for key, value in asdict(scores).items()}


def _score_cells(scores: "Scores") -> list[str]:
    return list(map(figure_or_dash, _scores(scores).values(), (",", ".3f", ".3f", ".3f", ".3f")))


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value
