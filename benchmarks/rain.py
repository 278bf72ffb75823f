"""A synthetic year of hours for 100 gauges and 20 basins, against gstat hour by hour.

Each gauge fails at random in a tenth of the hours, so nearly every hour has an outage pattern of
its own. Both sides start with their inputs in memory. Needs R with gstat (Debian: r-cran-gstat).
"""

import argparse
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely

from floodmark.geometry.voronoi import voronoi_cells
from floodmark.rain.areal import basin_rain
from floodmark.rain.outages import hours_by_pattern
from floodmark.rain.scaling import spatial_variance
from floodmark.rain.variogram import Structure, Variogram
from floodmark.rain.weights import Catchment

SIDE_M = 100_000
NUGGET, SILL, RANGE_M = 0.1, 1.0, 20_000
MODEL = Variogram(NUGGET, (Structure("exponential", SILL, RANGE_M),))
GSTAT_DEFAULT_POINTS, FINE_POINTS = 500, 5000


def synthetic_year(rng):
    """Return gauges, basins with winding borders, and readings that are wet in every hour."""
    xy = rng.uniform(0, SIDE_M, (100, 2))
    cells = voronoi_cells(rng.uniform(0, SIDE_M, (20, 2)), (0, 0, SIDE_M, SIDE_M))
    basins = shapely.transform(
        shapely.segmentize(cells, 400), lambda at: at + 900 * np.sin(at[:, ::-1] / 1500)
    )
    root = np.linalg.cholesky(NUGGET + SILL - MODEL.between(xy, xy))
    rain_mm = (4 * np.exp(0.6 * rng.standard_normal((8760, 100)) @ root.T)).round(1)
    rain_mm[rng.random(rain_mm.shape) < 0.1] = np.nan
    return xy, basins, rain_mm


def run_gstat(xy, basins, rain_mm, points):
    """Return gstat's seconds an hour, its rain and its unscaled variances."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        corners, basin = shapely.get_coordinates(basins, return_index=True)
        np.savetxt(folder / "gauges.txt", xy)
        np.savetxt(folder / "basins.txt", np.column_stack([basin, corners]))
        np.savetxt(folder / "sample.txt", rain_mm)
        numbers = map(str, (points, len(rain_mm), NUGGET, SILL, RANGE_M))
        command = ["Rscript", Path(__file__).with_name("rain_gstat.R"), folder, *numbers]
        seconds = float(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        return seconds, *np.hsplit(np.loadtxt(folder / "answers.txt", ndmin=2), 2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, default=24, help="hours that gstat is timed on")
    sample_count = parser.parse_args().sample
    if not shutil.which("Rscript"):
        sys.exit("The peer needs R with gstat. On Debian, install r-cran-gstat.")
    rng = np.random.default_rng(0)
    xy, basins, rain_mm = synthetic_year(rng)

    times = []
    for _ in range(3):
        started = time.perf_counter()
        ours = basin_rain(rain_mm, Catchment(xy, basins, MODEL), "kriging")
        times.append(time.perf_counter() - started)
    ours_s = statistics.median(times)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{len(hours_by_pattern(rain_mm)):,} outage patterns in {len(rain_mm):,} hours")
    print(f"Floodmark: {ours_s:.2f} s for the year (median of 3), peak memory {peak_mb:.0f} MB")

    sample = rng.choice(len(rain_mm), sample_count, replace=False)
    # gstat sums over points in each basin. With more of them it should close in on our integral.
    for points, hours in ((GSTAT_DEFAULT_POINTS, sample), (FINE_POINTS, sample[:1])):
        hour_s, peer_mm, peer_variance = run_gstat(xy, basins, rain_mm[hours], points)
        variance = ours.variance_mm2[hours] / spatial_variance(rain_mm[hours])[:, None]
        rain_gap = np.abs(ours.rain_mm[hours] / peer_mm - 1)
        variance_gap = np.abs(variance / peer_variance - 1)
        print(
            f"gstat, {points:,} points a basin: {hour_s:.3f} s an hour over {len(hours)}, so "
            f"{hour_s * len(rain_mm):,.0f} s a year, {hour_s * len(rain_mm) / ours_s:,.0f} times "
            f"as long\n  rain differs by {np.median(rain_gap):.3%} (median) and "
            f"{rain_gap.max():.3%} (most); variance by {np.median(variance_gap):.2%} and "
            f"{variance_gap.max():.2%}"
        )


if __name__ == "__main__":
    main()
