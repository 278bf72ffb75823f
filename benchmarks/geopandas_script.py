"""The job as a GeoPandas user would script it: raster and landmarks in, ranked sectors out.

python benchmarks/geopandas_script.py RASTER LANDMARKS OUTPUT
"""

import sys

import geopandas
import numpy as np
import pandas as pd
import rasterio


def sjoin_sectors(landmarks, wet, radius_m: float, search_m: float):
    pairs = landmarks.sjoin(wet, predicate="dwithin", distance=search_m)
    dx, dy = pairs.x_right - pairs.x_left, pairs.y_right - pairs.y_left
    gap_m = np.hypot(dx, dy) - pairs.reach_m
    sector = ((np.degrees(np.arctan2(dx, dy)) + 382.5) / 45).astype(int) % 8
    pairs = pairs[["landmark", "area_m2"]].assign(sector=sector, gap_m=gap_m.clip(lower=0))
    sums = (
        pairs[gap_m <= radius_m]
        .groupby(["landmark", "sector"], as_index=False)
        .agg(
            area_m2=("area_m2", "sum"), cell_count=("area_m2", "size"), distance_m=("gap_m", "mean")
        )
    )
    sums["total_m2"] = sums.groupby("landmark").area_m2.transform("sum")
    return sums.sort_values("total_m2", ascending=False, kind="stable")


def main(raster: str, table: str, output: str) -> None:
    with rasterio.open(raster) as file:
        row, column = np.nonzero(file.read(1) > 0.1)
        x, y = file.transform @ (column + 0.5, row + 0.5)
        crs, (width_m, height_m) = file.crs, file.res
    reach_m = np.hypot(width_m, height_m) / 2
    figures = {"x": x, "y": y, "area_m2": width_m * height_m, "reach_m": reach_m}
    wet = geopandas.GeoDataFrame(figures, geometry=geopandas.points_from_xy(x, y, crs=crs))
    rows = pd.read_csv(table)
    places = geopandas.points_from_xy(rows.lon, rows.lat, crs=4326).to_crs(crs)
    landmarks = geopandas.GeoDataFrame(
        {"landmark": rows.id, "x": places.x, "y": places.y}, geometry=places
    )
    sjoin_sectors(landmarks, wet, 1000, 1000 + reach_m).to_csv(output, index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
