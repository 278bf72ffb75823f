"""Writing the synthetic plain as the kinds of file that users have."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import netCDF4
import numpy as np
import shapely
from numpy.typing import NDArray

from floodmark.arrays import Floats, Shapes
from floodmark.formats.output import open_output, write_csv, write_geojson
from floodmark.geometry.crs import Crs
from floodmark.geometry.voronoi import voronoi_cells
from floodmark.synthetic.places import VILLAGES, make_landmarks
from floodmark.synthetic.plain import HEIGHT_M, WIDTH_M, Plain, flood_depth_m, make_plain, river_x

CRS = Crs.parse("EPSG:3826")
CORNER = np.array([195_000.0, 2_478_000.0])
_TIMES_S = np.arange(0, 12 * 3600 + 1, 1800, dtype=float)


@dataclass(frozen=True)
class DemoFiles:
    folder: Path

    @property
    def flood(self) -> Path:
        return self.folder / "flood.nc"

    @property
    def landmarks(self) -> Path:
        return self.folder / "landmarks.csv"

    @property
    def river(self) -> Path:
        return self.folder / "river.geojson"

    @property
    def villages(self) -> Path:
        return self.folder / "villages.geojson"

    @property
    def job(self) -> Path:
        return self.folder / "job.toml"

    @property
    def map(self) -> Path:
        return self.folder / "map.html"


def write_plain(files: DemoFiles, started_at: datetime, *, chinese: bool) -> None:
    """Write a model result, a scenario's map, landmarks, the river and the villages."""
    rng = np.random.default_rng(2009)
    plain = make_plain(rng)
    depth_m = flood_depth_m(plain, 3.3, _TIMES_S)
    _write_ugrid(files.flood, plain, depth_m, started_at)
    _write_ugrid(files.folder / "scenario-350mm.nc", plain, depth_m[-1:], started_at)

    landmarks = make_landmarks(rng)
    lon, lat = to_degrees(np.array([(place.x, place.y) for place, _ in landmarks]))
    rows = (
        [f"L{at + 1:02}", place.chinese if chinese else place.english, kind, lon[at], lat[at]]
        for at, (place, kind) in enumerate(landmarks)
    )
    with open_output(files.landmarks) as out:
        write_csv(["id", "name", "type", "longitude", "latitude"], rows, out)

    y = np.linspace(0, HEIGHT_M, 161)
    river = np.array([shapely.LineString(np.column_stack([river_x(y), y]))])
    write_shapes(files.river, river, ["Synthetic River"])
    centres = np.array([(village.x, village.y) for village in VILLAGES], float)
    names = [f"{v.chinese}村" if chinese else v.english for v in VILLAGES]
    write_shapes(files.villages, voronoi_cells(centres, (0, 0, WIDTH_M, HEIGHT_M)), names)


def to_degrees(xy: Floats) -> NDArray[np.float64]:
    """Return longitudes and latitudes, shape (2, n), of points on the plain."""
    return np.array(CRS.to_ground(*(xy + CORNER).T), np.float64).round(6)


def write_shapes(path: Path, shapes: Shapes, names: list[str]) -> None:
    placed = shapely.transform(shapes, lambda xy: to_degrees(xy).T)
    features = (({"name": n}, s.__geo_interface__) for n, s in zip(names, placed, strict=True))
    with open_output(path) as out:
        write_geojson(features, out, description="Synthetic data")


def _write_ugrid(path: Path, plain: Plain, depth_m: Floats, started_at: datetime) -> None:
    assert CRS.proj is not None
    times_s = _TIMES_S[: len(depth_m)]
    on_mesh = {"mesh": "mesh2d", "location": "face", "grid_mapping": "crs"}
    topology = {
        "cf_role": "mesh_topology",
        "topology_dimension": 2,
        "node_coordinates": "node_x node_y",
        "face_node_connectivity": "face_nodes",
    }
    x, y = (plain.nodes + CORNER).round(2).T
    variables = [
        ("crs", (), np.int32(0), CRS.proj.to_cf()),
        ("mesh2d", (), np.int32(0), topology),
        ("node_x", ("node",), x, {"standard_name": "projection_x_coordinate", "units": "m"}),
        ("node_y", ("node",), y, {"standard_name": "projection_y_coordinate", "units": "m"}),
        ("face_nodes", ("face", "corner"), plain.faces, {"cf_role": "face_node_connectivity"}),
        ("time", ("time",), times_s, {"units": f"seconds since {started_at.isoformat(' ')}"}),
        (
            "waterdepth",
            ("time", "face"),
            depth_m.round(3).astype(np.float32),
            {"standard_name": "sea_floor_depth_below_sea_surface", "units": "m", **on_mesh},
        ),
    ]
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts({"title": "A synthetic flood", "Conventions": "CF-1.8 UGRID-1.0"})
        sizes = {"node": len(x), "face": len(plain.faces), "corner": 3, "time": len(times_s)}
        for name, size in sizes.items():
            file.createDimension(name, size)
        for name, dimensions, values, attributes in variables:
            variable = file.createVariable(name, np.asarray(values).dtype, dimensions, zlib=True)
            variable.setncatts(attributes)
            variable[...] = values
