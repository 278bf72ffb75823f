import csv
import json
from types import SimpleNamespace

import numpy as np
import pytest
import shapely

from floodmark.rain.block import Block
from floodmark.rain.variogram import Variogram


@pytest.fixture(scope="session")
def upper(cases):
    """Twelve gauges, a concave basin with a hole, six variograms and the answers."""
    folder = cases / "kriging"
    gauges, (basin,) = (
        list(csv.DictReader((folder / name).read_text(encoding="utf-8").splitlines()))
        for name in ("gauges.csv", "basin.csv")
    )
    expected = json.loads((folder / "expected.json").read_text())["kriging"]

    def flags(model="spherical", basins=folder / "basin.csv"):
        files = ["--gauges", folder / "gauges.csv", "--basins", basins]
        return [*files, "--variogram", folder / f"{model}.json", "--crs", "local"]

    return SimpleNamespace(
        ids=[row["id"] for row in gauges],
        xy=np.array([[float(row["x"]), float(row["y"])] for row in gauges]),
        basin=shapely.from_wkt(basin["wkt"]),
        expected=expected,
        variograms={
            name: Variogram.from_dict(json.loads((folder / f"{name}.json").read_text()), name)
            for name in expected
        },
        flags=flags,
    )


@pytest.fixture(scope="session")
def solve():
    """The textbook's system, written out and solved afresh: the area-weighted variance."""
    within = {}

    def variance(variogram, xy, *basins):
        xy = np.unique(xy, axis=0)
        matrix = np.ones((len(xy) + 1, len(xy) + 1))
        matrix[:-1, :-1], matrix[-1, -1] = variogram.between(xy, xy), 0
        variances = []
        for basin in basins:
            block = Block.of(basin)
            if (variogram, basin) not in within:
                within[variogram, basin] = block.to_block(variogram, block)
            target = np.append(block.to_points(variogram, xy), 1)
            variances.append(np.linalg.solve(matrix, target) @ target - within[variogram, basin])
        return np.average(variances, weights=shapely.area(basins))

    return variance


@pytest.fixture
def polygons(tmp_path):
    """Write shapes to a table, and return its path."""

    def write(name, **shapes):
        rows = [f'{label},"{shape.wkt}"' for label, shape in shapes.items()]
        (tmp_path / name).write_text("\n".join(["name,wkt", *rows]))
        return tmp_path / name

    return write
