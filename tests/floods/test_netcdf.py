import h5py
import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from floodmark.errors import InputError
from floodmark.formats.floods import read_cells
from floodmark.geometry.grid import Grid
from floods.files import (
    FACE_DEPTHS,
    FACES,
    NODE_DEPTHS,
    NODE_X,
    NODE_Y,
    TRIANGLES,
    netcdf,
    notes_of,
    options_of,
    raster,
    read,
    ugrid,
)

NAN = np.nan
ON_NET = {"mesh": "net", "grid_mapping": "place", "units": "m"}
TIME = ("time", [0.0, 60], {"units": "minutes since 2024-07-25T00:00:00Z"})
GRID = np.float32([[[0, 0, 0], [0, 0, 0]], [[0, 0, 2], [0, 0, 0]]])


@pytest.fixture
def nc(tmp_path):
    return tmp_path / "result.nc"


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"format": "NETCDF3_CLASSIC"},
        {"corners": ("face most", FACES, {"_FillValue": -1})},
        {"corners": ("face most", np.where(FACES < 0, 99999, FACES), {"_FillValue": 99999})},
        {"corners": ("face most", np.where(FACES < 0, NAN, FACES + 1), {"start_index": "1"})},
        {"corners": ("face most", FACES + 1, {})},
        {"corners": ("most face", FACES.T, {}), "topology": {"face_dimension": "face"}},
        {"q": ("face time", FACE_DEPTHS.T * 100, {**ON_NET, "long_name": "水深", "units": "cm"})},
        {
            "q": ("time face", FACE_DEPTHS + 7, {**ON_NET, "standard_name": "sea_surface_height"}),
            "z": ("face", [7.0] * 3, {"standard_name": "altitude"}),
        },
    ],
)
def test_ugrid_is_read_by_its_attributes(nc, changes):
    flood = read(ugrid(nc, **changes), probe=[1])
    assert flood.wet.tolist() == [0, 2]
    assert_allclose(flood.area_m2, [100, 50], 1e-3)
    assert_allclose([*flood.depth_m, *flood.probe_depth_m], [0.5, 2, 0.05], 1e-5)
    assert flood.arrival_s.tolist() == [0, 3 * 3600]
    assert flood.started_at.isoformat() == "2024-07-25T01:00:00+08:00"


def test_depth_on_nodes_is_their_mean_at_each_step(nc):
    flood = read(ugrid(nc, q=("time node", NODE_DEPTHS, {**ON_NET, "long_name": "water depth"})))
    assert (flood.wet.tolist(), flood.depth_m.tolist()) == ([0, 1], [1.5 / 4, 3 / 3])


def test_a_bed_called_depth_is_not_water(nc):
    level = (
        "time node",
        NODE_DEPTHS - 4,
        {**ON_NET, "standard_name": "sea_surface_height_above_geoid"},
    )
    bed = ("node", [4.0] * 6, {"standard_name": "depth below geoid", "units": "m"})
    assert read(ugrid(nc, q=level, depth=bed)).depth_m.tolist() == [0.375, 1]


def test_doubt_lists_the_candidates(nc):
    other = ("time face", FACE_DEPTHS * 2, ON_NET)
    assert read(ugrid(nc, other_depth=other)).max_depth_m == 2  # the standard name settles it
    ugrid(nc, q=("time face", FACE_DEPTHS, ON_NET | {"long_name": "depth"}), other_depth=other)
    with pytest.raises(InputError, match="--variable: q, other_depth"):
        read(nc)
    with pytest.raises(InputError, match="Did you mean other_depth"):
        read(nc, variable="other_dept")
    assert read(nc, variable="other_depth").max_depth_m == 4


@pytest.mark.parametrize(
    "corners",
    [
        None,
        ("face most", np.ma.masked_all((3, 4), "i4"), {}),
        ("face most", np.zeros((3, 4), "i4"), {}),
    ],
)
def test_a_connectivity_table_that_was_never_written_is_refused(nc, corners):
    with pytest.raises(InputError, match="never written"):
        read(ugrid(nc, corners=corners))


def test_a_net_file_is_a_mesh_but_no_flood(nc):
    ugrid(nc, q=None)
    assert read_cells(nc, options_of(crs="3826")).count == 3
    with pytest.raises(InputError, match="--mesh"):
        read(nc, crs="3826")


def test_a_class_map_with_bounds_gives_lower_edges(nc):
    flags = {"long_name": "Water depth", "flag_values": [1, 2, 3], "flag_bounds": "edges"}
    classes = ("time face", np.int8([[1, 1, 1], [2, 1, 1], [1, 1, 3]]), ON_NET | flags)
    edges = ("class two", [[-999, 0.1], [0.1, 0.5], [0.5, -999]], {})
    flood = read(ugrid(nc, q=classes, edges=edges))
    assert (flood.wet.tolist(), flood.depth_is_lower_bound) == ([0, 2], True)
    assert_allclose(flood.depth_m, [0.1, 0.5])


def test_a_dry_run_with_an_unwritten_step_is_no_all_clear(nc):
    depths = np.ma.masked_invalid([[0, 0, 0], [0, 0, 0], [NAN] * 3])
    with pytest.raises(InputError, match="1 of its 3 steps"):
        read(ugrid(nc, q=("time face", depths, {**ON_NET, "long_name": "depth"})))


@pytest.mark.parametrize(
    "format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
)
def test_a_file_is_refused_wherever_it_is_cut(nc, format):
    content = ugrid(nc, format).read_bytes()
    assert len(read(nc).wet) == 2
    if format != "NETCDF4":  # the library leaves slack after the last value
        content = content[: content.rindex(FACE_DEPTHS[-1].astype(">f8").tobytes()) + 24]
        nc.write_bytes(content)
        assert len(read(nc).wet) == 2
    for size in [*range(8, len(content), len(content) // 40), len(content) - 1]:
        nc.write_bytes(content[:size])
        with pytest.raises(InputError, match=r"cut short|damaged"):
            read(nc)


@pytest.mark.parametrize("kind", ["link", "storage", "virtual"])
def test_hdf5_cannot_name_another_file(nc, tmp_path, kind):
    other = str(ugrid(tmp_path / "other.nc"))
    with h5py.File(ugrid(nc), "a") as out:
        if kind == "link":
            out["more"] = h5py.ExternalLink(other, "/q")
        elif kind == "storage":
            out.create_dataset("more", (4,), "u1", external=[(other, 0, 4)])
        else:
            layout = h5py.VirtualLayout((6,), "f8")
            layout[:] = h5py.VirtualSource(other, "a", (6,))
            out.create_virtual_dataset("more", layout)
    with pytest.raises(InputError, match="another file"):
        read(nc)


@pytest.mark.parametrize("order", ["time lat lon", "time lon lat"])
@pytest.mark.parametrize("lon", [[120.5, 120.501, 120.502], [179.9985, 179.9995, -179.9995]])
def test_a_cf_grid_in_degrees_needs_no_crs_whatever_its_axis_order(nc, order, lon):
    packed = np.int16((GRID if order.endswith("lon") else GRID.transpose(0, 2, 1)) * 100)
    variables = {
        "lon": ("lon", lon, {"units": "degrees_east"}),
        "lat": ("lat", [22.4, 22.401], {"units": "degrees_north"}),
        "time": TIME,
        "inundation_depth": (order, packed, {"units": "m", "scale_factor": np.float32(0.01)}),
        "speed": (order, packed, {"units": "m s-1"}),
    }
    flood = read(netcdf(nc, variables))
    assert isinstance(flood.cells, Grid)
    assert_allclose([flood.measures.x[0] % 360, flood.measures.y[0]], [lon[2] % 360, 22.4])
    assert (flood.depth_m.tolist(), flood.arrival_s.tolist()) == ([2], [3600])


def test_an_uneven_cf_grid_becomes_a_mesh_in_its_grid_mapping(nc):
    mapping = pyproj.CRS(3826).to_cf()
    variables = {
        "x": ("x", [250_000.0, 250_010, 250_040], {}),
        "y": ("y", [2_500_000.0, 2_500_010], {}),
        "tm2": ("", 0, {key: value for key, value in mapping.items() if key != "crs_wkt"}),
        "Band1": ("y x", GRID[1], {"grid_mapping": "tm2"}),
    }
    flood = read(netcdf(nc, variables))
    assert_allclose([flood.area_m2[0], flood.measures.x[0]], [300, 121.0004], 3e-4)


def test_cf_levels_need_terrain_and_layers_are_refused(nc, tmp_path):
    axes = {"x": ("x", [200_005.0, 200_015, 200_025], {}), "y": ("y", [2_499_985.0, 2_499_995], {})}
    netcdf(nc, axes | {"water_level": ("y x", GRID[1] + 5, {})})
    with pytest.raises(InputError, match="--terrain"):
        read(nc, crs="3826")
    dem = raster(tmp_path / "dem.tif", [[9, 9, 9], [5, 5, 6]])
    assert read(nc, crs="3826", terrain=dem).depth_m.tolist() == [1]
    netcdf(nc, axes | {"depth": ("layer y x", GRID, {})})
    with pytest.raises(InputError, match="also varies over 'layer'"):
        read(nc, crs="3826")


def sfincs(path, **changes):
    """The first layout: x and y alone, m before n, and a code of 0 for no CRS."""
    x, y = np.meshgrid([5.0, 15, 25], [5.0, 15], indexing="ij")
    gap = {"_FillValue": -99999.0}
    variables = {
        "x": ("m n", x, {}),
        "y": ("m n", y, {}),
        "crs": ("", 0, {"EPSG": "-"}),
        "msk": ("m n", [[1.0, 1], [1, 1], [2, 0]], {}),
        "zb": ("m n", np.ones((3, 2)), gap),
        "time": TIME,
        "zs": ("time m n", np.where(GRID > 0, 3, -99999.0).transpose(0, 2, 1), gap),
    }
    return netcdf(path, variables | changes, "NETCDF3_CLASSIC", Producer="SFINCS model")


def test_an_active_sfincs_cell_with_no_level_is_dry(nc):
    flood = read(sfincs(nc), probe=range(6), crs="local")
    assert_array_equal(flood.probe_depth_m, [0, 0, 0, 0, 2, NAN])
    assert (flood.measures.x[0], flood.measures.y[0]) == (25, 5)


def test_sfincs_may_hold_maxima_alone(nc):
    sfincs(nc, zs=None, time=None, hmax=("timemax m n", GRID[1:].transpose(0, 2, 1), {}))
    assert read(nc, crs="local").depth_m.tolist() == [2]


def test_a_sfincs_bed_may_follow_time_beside_maxima_on_another_clock(nc):
    """The maxima lie over the lowest that the bed was, whatever the counts of their steps."""
    beds = np.array([np.ones((3, 2)), np.full((3, 2), 0.5)])
    peaks = np.where(GRID[[0, 0, 1]] > 0, 4, -99999.0).transpose(0, 2, 1)
    sfincs(nc, zb=("time m n", beds, {}), zsmax=("timemax m n", peaks, {"_FillValue": -99999.0}))
    assert read(nc, crs="local").depth_m.tolist() == [3.5]
    assert read(nc, crs="local", variable="zs").depth_m.tolist() == [2.5]


def test_the_maxima_of_sfincs_may_come_from_the_start_of_their_period(nc):
    ends = "timemax", [24.0, 48], {"units": "hours since 2024-07-25T00:00:00Z"}
    sfincs(nc, zs=None, time=None, timemax=ends, hmax=("timemax m n", GRID.transpose(0, 2, 1), {}))
    flood = read(nc, crs="local")
    assert (flood.started_at.day, flood.arrival_s.tolist()) == (25, [86_400])


def test_an_unfinished_sfincs_run_has_no_dry_cell(nc):
    sfincs(nc, total_runtime=("runtime", np.ma.masked_all(1, "f4"), {}))
    assert "not finished" in notes_of(nc, crs="local")
    assert not read(nc, crs="local").is_dry(np.arange(6)).any()


def test_anuga_needs_a_hemisphere_and_adds_its_corner(nc):
    variables = {
        "x": ("points", np.float32(NODE_X - 200_000), {}),
        "y": ("points", np.float32(NODE_Y - 2_500_000), {}),
        "volumes": ("triangles three", TRIANGLES, {}),
        "elevation": ("points", np.full(6, 5.0), {}),
        "stage": ("number_of_timesteps points", NODE_DEPTHS + 5, {}),
        "time": ("number_of_timesteps", [0.0, 60, 120], {}),
    }
    place = {"xllcorner": 500_000.0, "yllcorner": 2_500_000.0, "zone": 51, "starttime": 1721865600}
    with pytest.raises(InputError, match=r"EPSG:32651.*EPSG:32751"):
        read(netcdf(nc, variables, **place))
    flood = read(netcdf(nc, variables, hemisphere="northern", **place))
    assert (flood.depth_m.tolist(), flood.arrival_s.tolist()) == ([0.5, 1], [120, 60])
    assert_allclose(flood.measures.x, 123, atol=1e-3)
    assert flood.started_at.isoformat() == "2024-07-25T00:00:00+00:00"
