"""Memory and time of reading synthetic ensembles, and water levels over a finer terrain.

Run: .venv/bin/python benchmarks/depths.py
"""

import logging
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np
import rasterio
from rasterio.transform import from_origin

from floodmark.formats.floods import FloodOptions, open_flood
from floodmark.geometry.crs import Crs

WEST, NORTH = 180_000, 2_600_000
LANDMARK_COUNT = 5_000


def hills(side: int, cell_m: float) -> np.ndarray:
    """Heights from 8 to 12 m."""
    along_m = np.arange(side, dtype=np.float32) * cell_m
    return np.asarray(10 + np.sin(along_m / 300) + np.cos(along_m / 230)[:, None])


def write_ensemble(path: Path, member_count: int, side: int = 1_000, step_count: int = 4) -> Path:
    ground = hills(side, 10)
    with netCDF4.Dataset(path, "w") as out:
        axes = {
            "realization": np.arange(member_count),
            "time": np.arange(step_count),
            "y": NORTH - 10.0 * np.arange(side),
            "x": WEST + 10.0 * np.arange(side),
        }
        for name, values in axes.items():
            out.createDimension(name, len(values))
            out.createVariable(name, "f8", [name])[:] = values
        out["time"].units = "hours since 2024-07-25 00:00Z"
        chunk = (1, 1, side, side)
        depth = out.createVariable("depth", "f4", list(axes), "zlib", complevel=1, chunksizes=chunk)
        for member, level in enumerate(np.linspace(8.5, 8.8, member_count)):
            for step in range(step_count):
                depth[member, step] = np.maximum(level - 0.1 * (step_count - 1 - step) - ground, 0)
    return path


def write_grid(path: Path, values: np.ndarray, cell_m: float, shift_m: float = 0) -> Path:
    transform = from_origin(WEST - shift_m, NORTH + shift_m, cell_m, cell_m)
    size = {"width": len(values), "height": len(values), "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", crs="EPSG:3826", transform=transform, tiled=True, **size) as out:
        out.write(values, 1)
    return path


def read(label: str, flood_path: str, terrain: str = "") -> None:
    """Read in a process of its own, so that the peak of memory is this file's alone."""
    logging.disable()
    crs = Crs.parse("EPSG:3826")
    east, south = np.random.default_rng(1).uniform(0, 9_000, (2, LANDMARK_COUNT))
    x, y = crs.to_ground(WEST + east, NORTH - south)
    started = time.process_time()
    options = FloodOptions(crs=crs, terrain=Path(terrain) if terrain else None)
    with open_flood(flood_path, options) as source:
        flood = source.read(source.cells.locate(x, y), at=(x, y))
    status = Path("/proc/self/status").read_text()
    peak_mb = int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    elapsed_s = time.process_time() - started
    print(f"{label}: {len(flood.wet):,} wet cells, {elapsed_s:.1f} s, peak {peak_mb:,.0f} MB")


def main() -> None:
    def measure(*arguments: object) -> None:
        subprocess.run([sys.executable, __file__, *map(str, arguments)], check=True)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for count in 5, 20, 100:
            measure(f"{count} members", write_ensemble(folder / "ensemble.nc", count))
        level = write_grid(folder / "level.tif", np.full((1_500, 1_500), 9.5, np.float32), 10)
        for side in 4_500, 9_000:
            cell_m = 15_010 / side
            terrain = write_grid(folder / "terrain.tif", hills(side, cell_m), cell_m, shift_m=1)
            measure(f"{side**2 / 1e6:.0f}M pixels of terrain", level, terrain)


if __name__ == "__main__":
    read(*sys.argv[1:]) if sys.argv[1:] else main()
