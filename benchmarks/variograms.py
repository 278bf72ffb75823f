"""The blend of variograms against the automatic choice, on gauges that the fit never saw."""

import argparse
from pathlib import Path

import numpy as np

from floodmark.formats.rain.gauges import read_gauges
from floodmark.formats.rain.readings import read_readings
from floodmark.geometry.plane import Plane
from floodmark.jobs.rain.observed import for_gauges
from floodmark.jobs.rain.study import on_plane
from floodmark.rain.autofit import blend, fit_variogram
from floodmark.rain.hours import Clock, to_hours
from floodmark.rain.validation import held_out


def load(readings_path, gauges_path, **options):
    """Return the gauges that ever reported, and the hours in which any was wet."""
    options["timezone"] = "UTC"
    gauges, readings = read_gauges(gauges_path, options), read_readings(readings_path, options)
    hours = to_hours(readings, Clock.of(readings, is_whole=True))
    rain_mm = for_gauges(hours, gauges, gauges, str(readings_path)).rain_mm
    ground, reported = gauges.crs.ground, ~np.isnan(rain_mm).all(axis=0)
    plane = Plane.around(ground, gauges.x, gauges.y)
    xy = np.column_stack([gauges.x, gauges.y]) if ground.is_local else on_plane(gauges, plane)
    return xy[reported], rain_mm[(rain_mm > 0).any(axis=1)][:, reported]


def compare(label, xy, rain_mm, splits):
    """Each split lists the gauges that are withheld."""
    rmse_mm = []
    for withheld in splits:
        given = np.setdiff1d(np.arange(len(xy)), withheld)
        fit = fit_variogram(xy[given], rain_mm[:, given])
        models = fit.best.variogram, blend([one.variogram for one in fit.candidates])
        sample = xy[given], rain_mm[:, given], xy[withheld], rain_mm[:, withheld]
        rmse_mm.append([held_out(model, *sample).scores().rmse_mm for model in models])
    automatic, blended = np.transpose(rmse_mm)
    print(
        f"{label}: mean RMSE {automatic.mean():.3f} mm automatic, {blended.mean():.3f} mm blend; "
        f"the blend wins {(blended < automatic).sum()} of {len(rmse_mm)}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help="holds the SIC97, Morakot and Emilia-Romagna files"
    )
    folder, rng = parser.parse_args().folder, np.random.default_rng(0)

    def all_but_100(count, times):
        return [rng.permutation(count)[100:] for _ in range(times)]

    names = ("sic97_observed.csv", "sic97_validation.csv")
    xy, rain_mm = zip(*(load(folder / n, folder / n, crs="local") for n in names), strict=True)
    xy, rain_mm = np.vstack(xy), np.hstack(rain_mm)
    compare("SIC97, the contest's split", xy, rain_mm, [np.arange(100, len(xy))])
    compare("SIC97, 100 gauges at random", xy, rain_mm, all_but_100(len(xy), 30))

    xy, rain_mm = load(folder / "tsengwen_morakot_2009_hourly.csv", folder / "tsengwen_gauges.csv")
    compare("Morakot, each gauge withheld", xy, rain_mm, np.arange(len(xy))[:, None])

    names = ("emilia_romagna_2022_hourly.csv", "emilia_romagna_gauges.csv")
    xy, rain_mm = load(*(folder / name for name in names))
    tenths = np.array_split(rng.permutation(len(xy)), 10)
    compare("Emilia-Romagna, each tenth withheld", xy, rain_mm, tenths)
    compare("Emilia-Romagna, 100 gauges at random", xy, rain_mm, all_but_100(len(xy), 10))


if __name__ == "__main__":
    main()
