"""The floods that benchmarks run on. All but Jakarta are synthetic, and seeded."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import rasterio
from scipy import ndimage

from floodmark.arrays import Floats
from floodmark.formats.output import open_output, write_csv
from floodmark.geometry.cells import Measures
from floodmark.geometry.crs import LOCAL, WGS84, Crs
from floodmark.geometry.grid import Grid
from floodmark.jobs.session import Session
from floodmark.jobs.warn.scene import Scene, read_forecast
from floodmark.warning.flood import Flood
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.pairs import Pairs
from floodmark.warning.sums import SectorSums

RADIUS_M = 1000.0
JAKARTA = Path(__file__).resolve().parents[2] / "shared/data/floods/jakarta"


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    flood: Flood
    landmarks: Landmarks

    @property
    def scene(self) -> Scene:
        return Scene(
            self.flood.cells, self.landmarks, names=dict.fromkeys(["mesh", "landmarks"], self.name)
        )

    @cached_property
    def flat_wet(self) -> Measures:
        """The wet cells in metres on a plane, which is how peers take them."""
        wet = self.flood.measures
        x, y = self.landmarks.plane.from_ground(wet.x, wet.y)
        return wet._replace(x=x, y=y)

    @cached_property
    def flat_landmarks(self) -> Landmarks:
        x, y = self.landmarks.plane.from_ground(self.landmarks.x, self.landmarks.y)
        return numbered_landmarks(LOCAL, x, y)

    def write(self, folder: Path) -> tuple[Path, Path]:
        """Write the flood as a GeoTIFF and the landmarks as CSV."""
        grid, landmarks = self.flood.cells, self.landmarks
        depth = np.zeros((grid.height, grid.width), np.float32)
        depth.flat[self.flood.wet] = self.flood.depth_m
        raster, table = folder / f"{self.name}.tif", folder / f"{self.name}.csv"
        layout = {"width": grid.width, "height": grid.height, "count": 1, "dtype": "float32"}
        place = {"crs": grid.crs.definition, "transform": rasterio.Affine(*grid.transform)}
        with rasterio.open(raster, "w", tiled=True, compress="deflate", **layout, **place) as file:
            file.write(depth, 1)
        with open_output(table) as out:
            rows = zip(landmarks.ids, landmarks.names, landmarks.x, landmarks.y, strict=True)
            write_csv(["id", "name", "lon", "lat"], rows, out)
        return raster, table


def county(*, clustered: bool = False) -> Case:
    name = "county-clustered" if clustered else "county"
    return region(name, side=2000, cell_m=40, landmarks=5000, wet=400_000, clustered=clustered)


def nation() -> Case:
    return region("nation", side=6325, cell_m=40, landmarks=50_000, wet=4_000_000)


def fine_grid() -> Case:
    return region("fine", side=4000, cell_m=5, landmarks=600, wet=4_000_000, clustered=True)


def region(
    name: str, *, side: int, cell_m: float, landmarks: int, wet: int, clustered: bool = False
) -> Case:
    """A square grid in TWD97. Wet cells are scattered, or fill the hollows of a smooth terrain."""
    rng = np.random.default_rng(7)
    half_m = side * cell_m / 2
    transform = cell_m, 0, 250_000 - half_m, 0, -cell_m, 2_600_000 + half_m
    grid = Grid(Crs.parse("EPSG:3826"), transform, side, side)
    if clustered:
        terrain = ndimage.zoom(rng.normal(size=(25, 25)), side / 25, np.float32)
        ids = np.argpartition(terrain.ravel(), wet)[:wet]
    else:
        ids = rng.choice(grid.count, wet, replace=False)
    return _case(name, grid, ids, rng.uniform(0, side, (2, landmarks)), rng)


def paper(
    spread: str = "uniform", side: int = 1000, landmarks: int = 1000, wet: int = 10_000
) -> Case:
    """One square degree. Landmarks and wet cells are uniform, gaussian or clustered."""
    rng = np.random.default_rng(7)
    grid = Grid(WGS84, (1 / side, 0, 120, 0, -1 / side, 24), side, side)
    row, column = np.mgrid[:side, :side] / side
    # The paper gives variances of 1.5 and 0.5 with no unit; here the degree is ten units wide.
    centres, variance = ([[0.5, 0.5]], 1.5) if spread == "gaussian" else (rng.random((10, 2)), 0.5)
    bumps = sum(np.exp(-50 * ((column - x) ** 2 + (row - y) ** 2) / variance) for x, y in centres)
    density = np.ones(grid.count) if spread == "uniform" else bumps.ravel() + 1e-12

    def draw(count: int) -> np.ndarray:
        return rng.choice(grid.count, count, replace=False, p=density / density.sum())

    places = np.divmod(draw(landmarks), side)[::-1] + rng.random((2, landmarks))
    return _case("paper", grid, draw(wet), places, rng)


def jakarta() -> Case:
    files = JAKARTA / "jakarta_continuous_flood.tif", JAKARTA / "jakarta_building.gpkg"
    flood, scene = read_forecast(Session(stores=False), *files, {})
    return Case("jakarta", flood, scene.landmarks)


def numbered_landmarks(crs: Crs, x: Floats, y: Floats) -> Landmarks:
    ids = [str(number) for number in range(1, len(x) + 1)]
    names, unknown = [f"Synthetic place {id_}" for id_ in ids], np.full(len(x), np.nan)
    return Landmarks(crs.ground, *crs.to_ground(x, y), ids, names, [None] * len(x), unknown, True)


def _case(name: str, grid: Grid, ids: np.ndarray, places: Floats, rng: np.random.Generator) -> Case:
    unknown, nowhere = np.full(places.shape[1], np.nan), np.zeros(places.shape[1], bool)
    flood = Flood(
        format="synthetic",
        cells=grid,
        wet=np.sort(ids).astype(np.int64),
        depth_m=rng.uniform(0.2, 3, len(ids)).round(2).astype(np.float32),
        probe_depth_m=unknown,
        probe_is_wet=nowhere,
        probe_is_known=nowhere,
        probe_wet_share=unknown,
        probe_floods_s=unknown,
        probe_peaks_s=unknown,
        probe_drains_s=unknown,
    )
    return Case(name, flood, numbered_landmarks(grid.crs, *grid.position(*places)))


def summed(batches: Iterable[Pairs], area_m2: Floats, landmark_count: int) -> SectorSums:
    """The sums of a join with NumPy, without the details that no peer works out."""
    sums = SectorSums.zeros(landmark_count)
    for pairs in batches:
        sums.add(pairs, area_m2)
    return sums
