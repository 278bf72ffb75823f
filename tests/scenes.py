"""Small synthetic floods, written as the files that users have."""

import csv
import json
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import rasterio


def write_raster(path, depth, transform, crs="EPSG:3826", nodata=None):
    depth = np.asarray(depth, np.float32)
    layout = {"height": depth.shape[0], "width": depth.shape[1], "count": 1, "dtype": "float32"}
    transform = rasterio.Affine(*transform)
    with rasterio.open(path, "w", crs=crs, transform=transform, nodata=nodata, **layout) as file:
        file.write(depth, 1)
    return path


def write_rows(path, header, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def write_shapes(path, shapes):
    """Write named Shapely geometries."""
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in shapes.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def drawn(folder, picture, names=None, cell_m=100):
    """Write a map drawn in text, on a local plane with its southwest corner at (0, 0).

    A digit is that many tenths of a metre of water plus one, ``?`` is nodata, a capital is a
    landmark on dry land, and a small letter is one under a metre of water.
    """
    lines = picture.split()
    depth_of = {"?": np.nan} | {str(digit): digit / 10 + 0.1 for digit in range(1, 10)}
    depth = [[1.0 if c.islower() else depth_of.get(c, 0) for c in line] for line in lines]
    transform = cell_m, 0, 0, 0, -cell_m, cell_m * len(lines)
    rows = sorted(
        (c.upper(), (names or {}).get(c.upper(), c.upper()), (i + 0.5) * cell_m, (j + 0.5) * cell_m)
        for j, line in enumerate(reversed(lines))
        for i, c in enumerate(line)
        if c.isalpha()
    )
    return (
        write_raster(folder / "drawn.tif", depth, transform, crs=None),
        write_rows(folder / "drawn.csv", ["id", "name", "x", "y"], rows),
    )


def sectors_of(report):
    """Return {(landmark id, sector): (area, cell count, mean distance)}."""
    return {
        (warning.landmark_id, s.sector): (s.area_m2, s.cell_count, s.distance_m)
        for warning in report.warnings
        for s in warning.sectors
    }


def assert_same_sectors(actual, expected, area_rtol=1e-9, distance_atol=1e-3):
    assert actual.keys() == expected.keys()
    assert expected, "the flood warns nobody, which proves nothing"
    got, wanted = (np.array([table[key] for key in expected]) for table in (actual, expected))
    np.testing.assert_array_equal(got[:, 1], wanted[:, 1])
    np.testing.assert_allclose(got[:, 0], wanted[:, 0], rtol=area_rtol)
    np.testing.assert_allclose(got[:, 2], wanted[:, 2], rtol=0, atol=distance_atol)


_EDITOR = """
import sqlite3, sys
package = sqlite3.connect(sys.argv[1], isolation_level=None)
package.execute("PRAGMA journal_mode = WAL")
for line in sys.stdin:
    package.executescript(line)
    print("saved")
"""


@contextmanager
def editing(path):
    """Keep a GeoPackage open as QGIS does. SQLite's locks need another process for that."""

    def edit(statements):
        print(statements, file=editor.stdin)
        assert editor.stdout.readline() == "saved\n"

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen([sys.executable, "-uc", _EDITOR, path], **pipes) as editor:
        yield edit
