"""Peak memory of a whole ``floodmark warn`` on a synthetic raster of 100 million pixels, 2% wet.

Also times the reader against rasterio's bare read, on a raster of the size of a county.
Run: .venv/bin/python benchmarks/big_raster.py
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import from_origin

from floodmark.formats.floods import FloodOptions, open_flood

LIMIT_BYTES = 1.5e9
LANDMARK_COUNT = 5_000
WEST, NORTH = 180_000, 2_600_000
ROWS_AT_ONCE = 500
FLOODMARK = Path(sys.executable).with_name("floodmark")


def write_flood(path: Path, side: int, cell_m: float, wet_share: float) -> int:
    """Write round ponds on a lattice, a band of rows at a time, and return the wet count."""
    profile = {"width": side, "height": side, "count": 1, "dtype": "float32", "crs": "EPSG:3826"}
    transform = from_origin(WEST, NORTH, cell_m, cell_m)
    radius = ROWS_AT_ONCE * np.sqrt(wet_share / np.pi)
    row, column = np.ogrid[:ROWS_AT_ONCE, :side]
    reach = np.hypot(row - ROWS_AT_ONCE / 2, column % ROWS_AT_ONCE - ROWS_AT_ONCE / 2) / radius
    depth = np.where(reach < 1, 2.2 - 2 * reach, 0).astype(np.float32)
    with rasterio.open(path, "w", transform=transform, compress="deflate", **profile) as out:
        for top in range(0, side, ROWS_AT_ONCE):
            out.write(depth, 1, window=((top, top + ROWS_AT_ONCE), (0, side)))
    return int(np.count_nonzero(depth)) * (side // ROWS_AT_ONCE)


def measure_warn(folder: Path, flags: list[str], wet_count: int) -> bool:
    """Run the command, and take its peak resident memory from the kernel."""
    output = folder / "warnings.json"
    command = [FLOODMARK, "warn", folder / "big.tif", "--landmarks", folder / "landmarks.csv"]
    command += ["--crs", "EPSG:3826", "--format", "json", "--output", output, *flags]
    started = time.perf_counter()
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    elapsed_s = time.perf_counter() - started
    if status:
        sys.exit(f"This failed: {' '.join(map(str, command))}")
    report = json.loads(output.read_text())
    if report["wet_cell_count"] != wet_count:
        sys.exit(f"{report['wet_cell_count']:,} cells were wet, not {wet_count:,}.")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(
        f"warn {' '.join(flags) or '(stored)'}: {wet_count:,} wet cells, "
        f"{len(report['warnings']):,} warnings, {elapsed_s:.1f} s, peak {peak_bytes / 1e6:,.0f} MB"
    )
    return peak_bytes < LIMIT_BYTES


def compare_with_rasterio(path: Path) -> None:
    wet_count = write_flood(path, 2_000, 40, 0.1)

    def bare() -> None:
        with rasterio.open(path) as dataset:
            dataset.read(1)

    def ours() -> None:
        with open_flood(path, FloodOptions()) as source:
            source.read()

    def seconds(work: Callable[[], None]) -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    runs = [(seconds(bare), seconds(ours)) for _ in range(16)][1:]
    bare_s, ours_s = (statistics.median(times) for times in zip(*runs, strict=True))
    print(
        f"4M pixels, {wet_count:,} wet: rasterio {bare_s * 1e3:.0f} ms, "
        f"Floodmark {ours_s * 1e3:.0f} ms, ratio {ours_s / bare_s:.2f}"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)  # under root, the private server runs as another user
        os.environ["FLOODMARK_HOME"] = str(folder / "home")
        os.environ.pop("FLOODMARK_DATABASE_URL", None)
        wet_count = write_flood(folder / "big.tif", 10_000, 10, 0.02)
        east, south = np.random.default_rng(1).uniform(0, 100_000, (2, LANDMARK_COUNT))
        points = np.column_stack([WEST + east, NORTH - south])
        np.savetxt(folder / "landmarks.csv", points, "%.1f", ",", header="x,y", comments="")
        try:
            fits = [measure_warn(folder, flags, wet_count) for flags in (["--no-store"], [])]
        finally:
            subprocess.run([FLOODMARK, "db", "stop"], capture_output=True, check=False)
        compare_with_rasterio(folder / "county.tif")
    if not all(fits):
        sys.exit(f"Peak memory was over {LIMIT_BYTES / 1e9} GB.")


if __name__ == "__main__":
    main()
