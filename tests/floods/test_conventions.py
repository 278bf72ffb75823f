"""Habits of Delft3D FM, and rules of CF, that the real files do not show."""

import numpy as np
import pytest

from floodmark.errors import InputError
from floods.files import FACE_DEPTHS, NODE_X, NODE_Y, netcdf, notes_of, raster, read, ugrid

PEAKS = FACE_DEPTHS.max(axis=0)


@pytest.fixture
def nc(tmp_path):
    return tmp_path / "result.nc"


def grid(path, values, **attributes):
    axes = {"lon": ("lon", [120.0, 120.001], {}), "lat": ("lat", [23.0, 23.001], {})}
    return netcdf(path, axes | {"flood": ("lat lon", values, attributes)})


def analysis(values, long_name, standard_name):
    names = {"long_name": long_name, "standard_name": standard_name}
    return "face", values, {"mesh": "net", "grid_mapping": "place", "units": "m", **names}


def test_a_fourier_file_gives_its_greatest_depth(nc):
    level, depth = "sea_surface_height", "sea_floor_depth_below_sea_surface"
    ugrid(
        nc,
        q=None,
        fourier001_min_depth=analysis(PEAKS * 0, "Minimum 001: water level, minimum depth", depth),
        fourier002_max=analysis(PEAKS + 7, "Maximum 002: water level, maximum value", level),
        fourier002_max_depth=analysis(PEAKS, "Maximum 002: water level, maximum depth", depth),
    )
    assert read(nc).depth_m.tolist() == [0.5, 2]


def test_a_tidal_amplitude_is_no_water_level(nc):
    amplitude = analysis(PEAKS, "Fourier analysis 001: water level, Fourier amplitude", "")
    with pytest.raises(InputError, match="--variable"):
        read(ugrid(nc, q=amplitude, bl=analysis(PEAKS + 7, "bed level", "altitude")))


def test_the_dutch_code_of_an_unknown_projection_holds_only_in_the_netherlands(nc):
    default = {"name": "Unknown projected", "epsg": 28992, "EPSG_code": "EPGS:28992"}
    unknown = {"place": None, "projected_coordinate_system": ("", 28992, default)}
    assert read(ugrid(nc, **unknown), crs="3826").cells.crs.label == "EPSG:3826"
    with pytest.raises(InputError, match="--crs"):
        read(nc)
    dutch = {
        "a": ("node", NODE_X, {"standard_name": "projection_x_coordinate"}),
        "b": ("node", NODE_Y - 2_050_000, {"standard_name": "projection_y_coordinate"}),
    }
    assert read(ugrid(nc, **unknown, **dutch)).cells.crs.label == "EPSG:28992"


def test_255_in_a_mask_of_bytes_is_water_unless_it_is_declared_nodata(nc):
    flags = np.uint8([[0, 255], [0, 0]])
    assert read(grid(nc, flags)).wet.tolist() == [1]
    assert read(grid(nc, flags, _FillValue=255)).unknown.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    "attributes",
    [
        {"valid_range": np.int16([0, 1000])},
        {"valid_min": np.int16(0), "valid_max": np.int16(1000)},
        {"valid_range": np.float32([0, 10])},
    ],
)
def test_values_beyond_the_valid_range_are_unknown(nc, attributes):
    values = np.int16([[0, 1000], [3000, -1]])
    flood = read(grid(nc, values, units="m", scale_factor=0.01, **attributes))
    assert (flood.depth_m.tolist(), flood.unknown.tolist()) == ([10], [[2, 4]])


def test_terrain_under_depths_is_no_silent_all_clear(nc, tmp_path):
    terrain = raster(tmp_path / "dem.tif", [[50, 50]])
    named = raster(tmp_path / "named.tif", [[2, 0]], descriptions=["Max depth"])
    for path in named, ugrid(nc):
        with pytest.raises(InputError, match="Leave out --terrain"):
            read(path, terrain=terrain)
    assert "leave out --terrain" in notes_of(raster(tmp_path / "a.tif", [[2, 0]]), terrain=terrain)


def test_water_written_as_negative_is_no_silent_all_clear(tmp_path):
    assert "down to -2.0 m" in notes_of(raster(tmp_path / "down.tif", [[0, -2, -1.5]]))
    assert notes_of(raster(tmp_path / "dry.tif", [[0, -0.2, 0]])) == ""
