"""Habits of Delft3D FM, and rules of CF, UGRID and GDAL, that the real files do not show."""

from contextlib import ExitStack

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
from numpy.testing import assert_allclose
from rasterio.enums import ColorInterp

from floodmark.errors import InputError
from floodmark.formats.floods import netcdf as netcdf_reader
from floods.files import (
    FACE_DEPTHS,
    NODE_X,
    NODE_Y,
    grid,
    netcdf,
    notes_of,
    options_of,
    raster,
    read,
    ugrid,
)

PEAKS = FACE_DEPTHS.max(axis=0)


@pytest.fixture
def nc(tmp_path):
    return tmp_path / "result.nc"


def flood_grid(path, values, **attributes):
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
    assert read(flood_grid(nc, flags)).wet.tolist() == [1]
    assert read(flood_grid(nc, flags, _FillValue=255)).unknown.tolist() == [[1, 2]]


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
    flood = read(flood_grid(nc, values, units="m", scale_factor=0.01, **attributes))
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


@pytest.mark.parametrize(
    ("values", "attributes", "expected"),
    [
        (
            np.int8([[-56, -1], [10, -2]]),
            {"_Unsigned": "true", "_FillValue": -1, "valid_range": np.int8([0, -3])},
            [2, np.nan, 0.1, np.nan],
        ),
        (np.int8([[-56, -1], [0, 0]]), {"valid_range": np.int16([0, 250])}, [2, np.nan, 0, 0]),
        (np.int8([[-56, -1], [0, 0]]), {"valid_range": np.int8([0, -1])}, [2, 2.55, 0, 0]),
        (np.int8([[-56, 50], [0, 0]]), {"signedness": "unsigned"}, [2, 0.5, 0, 0]),
        (np.int8([[-56, 50], [0, 0]]), {"valid_max": np.int8(100)}, [0, 0.5, 0, 0]),
        (np.int8([[-127, 50], [0, 0]]), {"scale_factor": -0.01}, [1.27, 0, 0, 0]),
        (np.int16([[200, -990], [0, 0]]), {"missing_value": -9.9}, [2, np.nan, 0, 0]),
        (np.int16([[200, 7], [8, 0]]), {"missing_value": np.int16([7, 8])}, [2, np.nan, np.nan, 0]),
        (np.int16([[-9999, 0], [0, 0]]), {"scale_factor": -1e-4}, [0.9999, 0, 0, 0]),
    ],
)
def test_missing_codes_are_compared_as_stored(nc, values, attributes, expected):
    flood_grid(nc, values, **{"units": "m", "scale_factor": 0.01} | attributes)
    assert_allclose(read(nc, range(4)).probe_depth_m, expected, 1e-6)


@pytest.mark.parametrize("scale", ["a hundredth", 0.0, np.nan])
def test_a_scale_that_is_no_number_is_refused(nc, scale):
    with pytest.raises(InputError, match="scale_factor"):
        read(flood_grid(nc, np.int16([[200, 0], [0, 0]]), units="m", scale_factor=scale))


def test_statistics_of_a_depth_are_not_the_depth(nc):
    error = {"standard_name": "flood_water_thickness standard_error"}
    grid(
        nc,
        depth=("y x", [[2.0, 0], [0, 0]], {}),
        depth_spread=("y x", np.ones((2, 2)), error),
        least_depth=("y x", np.zeros((2, 2)), {"cell_methods": "time: minimum"}),
    )
    assert read(nc).depth_m.tolist() == [2]


@pytest.mark.parametrize(
    ("methods", "hour"),
    [
        ("t: point", 6),
        ("area: mean t: POINT (comment: t: maximum)", 6),
        ("t: point t: maximum", 0),
        ("x: y: point", 0),
    ],
)
def test_the_last_method_along_time_tells_an_instant_from_a_period(nc, methods, hour):
    t = "t", [6.0], {"units": "hours @ 2024-07-25 0:0 5:3", "bounds": "b"}
    depth = "t y x", np.ones((1, 2, 2)), {"cell_methods": methods}
    flood = read(grid(nc, t=t, b=("t two", [[0.0, 6]], {}), depth=depth))
    assert flood.started_at.isoformat() == f"2024-07-25T{hour:02}:00:00+05:03"


def centre(flood):
    return np.ravel(flood.cells.crs.from_ground(flood.measures.x, flood.measures.y))


@pytest.mark.parametrize(
    ("unit", "metres"), [("km", 1000), ("feet", 0.3048), ("US_survey_foot", 1200 / 3937)]
)
def test_axes_and_nodes_are_converted_to_the_unit_of_the_crs(nc, unit, metres):
    axes = {
        "x": ("x", np.divide([200_005, 200_015], metres), {"units": unit}),
        "y": ("y", np.divide([2_499_995, 2_499_985], metres), {"units": unit}),
    }
    flood = read(grid(nc, depth=("y x", [[2.0, 0], [0, 0]], {}), **axes))
    assert_allclose(centre(flood), [200_005, 2_499_995], atol=0.01, rtol=0)
    nodes = {
        name: (
            "node",
            values / metres,
            {"standard_name": f"projection_{axis}_coordinate", "units": unit},
        )
        for name, axis, values in (("a", "x", NODE_X), ("b", "y", NODE_Y))
    }
    assert_allclose(read(ugrid(nc, **nodes)).area_m2, [100, 50], 1e-3)


def test_metres_are_converted_where_only_so_do_they_fit_a_crs_in_feet(nc):
    axes = {"x": ("x", [600_000.0, 600_010], {"units": "m"}), "y": ("y", [9e4, 90_010], {})}
    grid(nc, depth=("y x", [[2.0, 0], [0, 0]], {}), crs=("", 0, {"epsg": 2271}), **axes)
    assert_allclose([read(nc).measures.x[0], read(nc).area_m2[0]], [-77.75, 100], 1e-3)


def test_a_false_origin_is_in_the_unit_of_the_axes(nc):
    mapping = {key: value for key, value in pyproj.CRS(3826).to_cf().items() if key != "crs_wkt"}
    grid(
        nc,
        x=("x", [250.0, 250.01], {"units": "km"}),
        y=("y", [2500.0, 2500.01], {"units": "km"}),
        crs=("", 0, mapping | {"false_easting": 250.0}),
        depth=("y x", [[2.0, 0], [0, 0]], {"grid_mapping": "crs"}),
    )
    assert read(nc).measures.x[0] == pytest.approx(121)


def test_of_several_grid_mappings_that_of_the_axes_is_used(nc):
    grid(
        nc,
        crs=None,
        globe=("", 0, {"epsg": 4326}),
        plane=("", 0, {"epsg": 3826}),
        depth=("y x", [[2.0, 0], [0, 0]], {"grid_mapping": "globe: lat lon plane: x y"}),
    )
    assert read(nc).cells.crs.label == "EPSG:3826"


def test_a_rotated_pole(nc):
    pole = {"grid_north_pole_latitude": 40.0, "grid_north_pole_longitude": -170.0}
    variables = {
        "rlon": ("rlon", [0, 0.01], {"standard_name": "grid_longitude", "units": "degrees"}),
        "rlat": ("rlat", [0, 0.01], {"standard_name": "grid_latitude", "units": "degrees"}),
        "pole": ("", 0, {"grid_mapping_name": "rotated_latitude_longitude", **pole}),
        "depth": ("rlat rlon", [[2.0, 0], [0, 0]], {"grid_mapping": "pole"}),
    }
    flood = read(netcdf(nc, variables))
    assert_allclose([flood.measures.x[0], flood.measures.y[0]], [10, 50], atol=1e-6)


@pytest.mark.parametrize(
    "rows", [[[2_500_000.0, 2_500_010]], [[2_500_010.0, 2_500_000], [2_500_000, 2_499_990]]]
)
def test_the_bounds_of_axes_give_the_cells_their_size(nc, rows):
    grid(
        nc,
        x=("x", [200_005.0, 200_030], {"bounds": "x_edges"}),
        y=("y", np.mean(rows, axis=1), {"bounds": "y_edges"}),
        x_edges=("x two", [[200_000.0, 200_010], [200_010, 200_050]], {"axis": "X"}),
        y_edges=("y two", rows, {}),
        depth=("y x", [[2.0, 2], [0, 0]][: len(rows)], {}),
    )
    assert_allclose(read(nc).area_m2, [100, 400], 1e-3)


def test_maps_in_groups_see_the_axes_above_them(nc):
    with netCDF4.Dataset(grid(nc), "a") as out:
        out.createGroup("run1").createVariable("depth", "f4", ("y", "x"))[:] = [[2, 0], [0, 0]]
    assert read(nc).depth_m.tolist() == [2]
    with netCDF4.Dataset(nc, "a") as out:
        out.createGroup("run2").createVariable("depth", "f4", ("y", "x"))[:] = [[3, 0], [0, 0]]
    with pytest.raises(InputError, match="--variable: run1/depth, run2/depth"):
        read(nc)
    assert read(nc, variable="run2/depth").depth_m.tolist() == [3]


@pytest.mark.parametrize(
    ("name", "coordinate", "last"),
    [("member", None, 2), ("e", ("e", [0, 5], {"standard_name": "realization"}), 5)],
)
def test_members_go_by_the_files_own_numbers(nc, name, coordinate, last):
    members = f"{name} y x", [[[3.0, 0], [0, 0]], [[0, 1], [0, 0]]], {}
    grid(nc, depth=members, **{name: coordinate})
    assert (read(nc).depth_m.tolist(), read(nc, member=last).wet.tolist()) == ([3, 1], [1])


def test_bands_may_be_members(tmp_path):
    path = raster(tmp_path / "d.tif", [[[3, 0]], [[0, 1]]], descriptions=["ens00", "ens01"])
    assert (read(path).member_count, read(path, member=1).wet.tolist()) == (2, [1])


@pytest.mark.parametrize(
    ("name", "domains", "extra", "part"),
    [
        ("run_0002_map.nc", [2, 2, 3], {}, (2, 4)),
        ("renamed.nc", [1, 1, 1], {}, (1, 2)),
        ("run_map.nc", [0, 1, 2], {}, None),
        ("run_merged_map.nc", [0, 0, 0], {}, None),
        ("run_0000_map.nc", [0, 0, 1], {"partitions_face_start": ("parts", [1, 3], {})}, None),
    ],
)
def test_a_partition_is_told_from_a_merged_file(tmp_path, name, domains, extra, part):
    path = ugrid(tmp_path / name, mesh2d_flowelem_domain=("face", domains, {}), **extra)
    with ExitStack() as stack:
        found = netcdf_reader.read(path, options_of(), stack).partition
    assert (found and (found.number, found.count)) == part


def test_an_alpha_band_of_floats_hides_cells(tmp_path):
    with rasterio.open(raster(tmp_path / "d.tif", [[[2, 0]], [[255, 0]]]), "r+") as out:
        out.colorinterp = [ColorInterp.gray, ColorInterp.alpha]
    assert read(tmp_path / "d.tif").unknown.tolist() == [[1, 2]]


def test_a_tiff_of_several_images_is_not_read_for_its_first_alone(tmp_path):
    raster(raster(tmp_path / "d.tif", [[0, 0]]), [[2, 2]], append_subdataset="YES")
    with pytest.raises(InputError, match="2 separate images"):
        read(tmp_path / "d.tif")
