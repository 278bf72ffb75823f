import csv
import json
from types import SimpleNamespace

import numpy as np
import pytest
import shapely

from floodmark.rain.variogram import Variogram


def _rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


@pytest.fixture(scope="session")
def read_case(cases):
    """Read a case's gauges, and its basin if it has one, without the product's readers."""

    def read(folder, gauges="gauges.csv"):
        rows = _rows(cases / folder / gauges)
        basin = cases / folder / "basin.csv"
        return SimpleNamespace(
            ids=[row["id"] for row in rows],
            xy=np.array([[float(row["x"]), float(row["y"])] for row in rows]),
            basin=shapely.from_wkt(_rows(basin)[0]["wkt"]) if basin.exists() else None,
        )

    return read


@pytest.fixture(scope="session")
def upper(read_case, cases):
    """Twelve gauges, a concave basin with a hole, six variograms and the answers."""
    case = read_case("kriging")
    case.expected = json.loads((cases / "kriging/expected.json").read_text())
    case.variograms = {
        name: Variogram.from_dict(json.loads((cases / f"kriging/{name}.json").read_text()), name)
        for name in case.expected["kriging"]
    }
    return case
