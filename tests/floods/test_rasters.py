import subprocess
import sys

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from affine import Affine
from numpy.testing import assert_allclose, assert_array_equal

from floodmark.errors import InputError
from floodmark.formats.floods import open_flood, result
from floods.files import NORTH_UP, notes_of, options_of, raster, read

NAN = np.nan


@pytest.fixture
def tif(tmp_path):
    return tmp_path / "depth.tif"


@pytest.mark.parametrize(
    ("gap", "declared"),
    [(NAN, None), (-9999, -9999), (-9999, None), (9.97e36, None), (np.inf, None), (0, 0), (7, 7)],
)
def test_nodata_is_neither_wet_nor_dry(tif, gap, declared):
    flood = read(raster(tif, [[gap, 0.05], [2, gap]], nodata=declared), probe=[0, 1, 2, 2, -1])
    assert flood.wet.tolist() == [2]
    assert flood.is_dry(np.arange(-1, 4)).tolist() == [False, False, True, False, False]
    assert_allclose(flood.probe_depth_m, [NAN, 0.05, 2, 2, NAN])


def test_packed_integers_are_unpacked_and_compared_in_their_own_precision(tif):
    raster(tif, [[-90, -89, 32767, 50]], "int16", nodata=32767, scales=[0.01], offsets=[1])
    flood = read(tif)
    assert flood.wet.tolist() == [1, 3]
    assert_allclose(flood.depth_m, [0.11, 1.5])


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_exactly_the_minimum_depth_is_not_wet(tif, dtype):
    assert read(raster(tif, [[0.1, 0.1001]], dtype)).wet.tolist() == [1]


def test_a_stored_mask_hides_cells(tif):
    with rasterio.open(raster(tif, [[3, 3]]), "r+") as out:
        out.write_mask(np.array([[True, False]]))
    assert read(tif).unknown.tolist() == [[1, 2]]


def test_dry_land_as_nodata_needs_the_flag(tif):
    raster(tif, [[-9999, -9999]], nodata=-9999)
    with pytest.raises(InputError, match="--nodata dry"):
        read(tif)
    flood = read(tif, probe=[0], nodata="dry")
    assert (len(flood.wet), len(flood.unknown), flood.probe_depth_m[0]) == (0, 0, 0)


def test_all_dry_is_a_result(tif):
    flood = read(raster(tif, np.zeros((2, 2))))
    assert (len(flood.wet), flood.max_depth_m) == (0, None)


def test_every_orientation_puts_the_water_in_the_same_place(tif):
    values = np.array([[0, 0, 2], [0, 0, 0]])
    for stored, transform in [
        (values, NORTH_UP),
        (values[::-1], Affine(10, 0, 200_000, 0, 10, 2_499_980)),
        (values[:, ::-1], Affine(-10, 0, 200_030, 0, -10, 2_500_000)),
        (np.rot90(values), Affine(0, -10, 200_030, -10, 0, 2_500_000)),
    ]:
        flood = read(raster(tif, stored, transform=transform))
        centre = flood.cells.crs.from_ground(flood.measures.x, flood.measures.y)
        assert_allclose(centre, [[200_025], [2_499_995]], atol=1e-3, rtol=0)


@pytest.mark.parametrize(("crs", "size"), [(4326, 3e-4), (26918, 30), (2271, 100), (3857, 40)])
def test_areas_are_on_the_ground_in_any_crs(tif, crs, size):
    project = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    x, y = project.transform(-77.5, 41)
    flood = read(raster(tif, [[2]], transform=Affine(size, 0, x, 0, -size, y), crs=f"EPSG:{crs}"))
    ring = project.transform(
        *shapely.box(x, y - size, x + size, y).exterior.xy, direction="INVERSE"
    )
    area_m2 = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*ring)[0]
    assert flood.area_m2[0] == pytest.approx(area_m2, rel=1e-5)


def test_levels_less_terrain_stay_unknown_where_either_is(tif, tmp_path):
    raster(tif, [[12, 12, NAN, 9]])
    dem = raster(tmp_path / "dem.tif", [[10, -32768, 10, 10]], "int16")
    assert_array_equal(read(tif, range(4), terrain=dem).probe_depth_m, [2, NAN, NAN, 0])
    assert_array_equal(read(tif, range(4), terrain=dem, nodata="dry").probe_depth_m, [2, NAN, 0, 0])


def test_terrain_on_another_grid_and_in_feet_is_sampled(tif, tmp_path):
    raster(tif, [[12, 12, 12, 12, 12]])
    dem = raster(
        tmp_path / "dem.tif",
        [[10, 20]],
        transform=Affine(20, 0, 200_000, 0, -20, 2_500_000),
        units=["ft"],
    )
    assert_allclose(
        read(tif, range(5), terrain=dem).probe_depth_m, [8.952] * 2 + [5.904] * 2 + [NAN], 1e-6
    )


def test_units_come_from_the_file_or_the_flag(tif):
    assert read(raster(tif, [[0.3, 10]], units=["Feet"])).depth_m == pytest.approx([3.048])
    assert "--depth-unit" in notes_of(raster(tif, [[5, 130]]))
    assert read(tif, depth_unit="cm").depth_m == pytest.approx([1.3])
    with pytest.raises(InputError, match="no unit of depth"):
        read(raster(tif, [[5]], units=["m/s"]))


@pytest.mark.parametrize("flag", [1, 255])
def test_a_mask_is_wet_with_no_depth(tif, flag):
    flood = read(raster(tif, [[0, flag]], "uint8"), probe=[0, 1], min_depth="2m")
    assert (flood.wet.tolist(), flood.depth_m) == ([1], None)
    assert np.isnan(flood.probe_depth_m).all()


def test_no_crs_is_refused_with_the_extent(tif):
    with pytest.raises(InputError, match=r"200000 to 200010.*--crs"):
        read(raster(tif, [[1.5]], crs=None))
    with pytest.raises(InputError, match="cannot be degrees"):
        read(tif, crs="EPSG:4326")
    assert read(tif, crs="local").area_m2 == [100]


def test_bands_are_told_by_name_or_listed(tif):
    raster(tif, [[[9, 9]], [[0, 2]]], descriptions=["velocity", "depth"])
    assert read(tif).wet.tolist() == [1]
    raster(tif, [[[0, 9]], [[2, 2]]])
    with pytest.raises(InputError, match="--variable: 1, 2"):
        read(tif)
    assert read(tif, variable="2").depth_m.tolist() == [2, 2]
    assert read(tif, variable="all", time_step="10min").arrival_s.tolist() == [600, 0]


def test_a_series_in_small_windows_matches_brute_force(tmp_path, monkeypatch):
    monkeypatch.setattr(result, "WINDOW_CELLS", 40)
    random = np.random.default_rng(3)
    steps = random.choice([0, 0, 0, 0, 0, 0, 0, 0, 0.05, 0.4, 2, NAN], (11, 9, 13)).astype("f4")
    for hour, values in enumerate(steps):
        raster(tmp_path / f"run2_{hour}h.tif", values, blockysize=1)
    flood = read(tmp_path / "run2_*.tif", probe=range(117), start="2024-07-25 06:00+08:00")
    steps = steps.reshape(11, -1)
    is_wet, has_gap = (steps > 0.1).any(axis=0), np.isnan(steps).any(axis=0)
    assert_array_equal(flood.wet, np.flatnonzero(is_wet))
    assert_array_equal(flood.arrival_s, 3600 * (steps > 0.1).argmax(axis=0)[is_wet])
    assert_array_equal(flood.is_dry(np.arange(117)), ~is_wet & ~has_gap)
    assert_array_equal(flood.probe_depth_m, np.where(has_gap & ~is_wet, NAN, np.nanmax(steps, 0)))
    assert flood.started_at.isoformat() == "2024-07-25T06:00:00+08:00"


def test_a_series_takes_dates_from_names_and_refuses_a_bad_step(tmp_path):
    raster(tmp_path / "d_20240724_2400.tif", [[0, 0.5]])
    last = raster(tmp_path / "d_20240725_0130.tif", [[2, 0.5]])
    flood = read(tmp_path, timezone="Asia/Taipei")
    assert flood.started_at.isoformat() == "2024-07-25T00:00:00+08:00"
    assert flood.arrival_s.tolist() == [5400, 0]
    raster(last, [[2, 2, 2]])
    with pytest.raises(InputError, match="differs"):
        read(tmp_path)
    last.write_bytes(b"")
    with pytest.raises(InputError, match="0130"):
        read(tmp_path)


def test_permanent_water_by_a_mask_or_polygons_is_neither_wet_nor_dry(tif, tmp_path):
    raster(tif, [[3, 2, 0]])
    (tmp_path / "sea.csv").write_text(
        f'wkt\n"{shapely.box(199_000, 2_499_000, 200_010, 2_501_000)}"\n'
    )
    for sea in raster(tmp_path / "sea.tif", [[1, 0]], "uint8", nodata=0), tmp_path / "sea.csv":
        flood = read(tif, probe=[0, 1, 2], permanent_water=sea, min_depth="1.5m")
        assert (flood.wet.tolist(), flood.unknown.tolist()) == ([1], [[0, 1]])
        assert_array_equal(flood.probe_depth_m, [NAN, 2, 0])
    with pytest.raises(InputError, match="only one step"):
        read(tif, permanent_water="first-step")


@pytest.mark.parametrize("values", ["0 0\n0", "0 0\n0 ****", "0 0\n0 1.#INF", "0 0\n0 0 2"])
def test_an_ascii_grid_with_a_missing_or_garbled_value_is_refused(tmp_path, values):
    (tmp_path / "d").write_text(
        f"NCOLS 2\nNROWS 2\nXLLCENTER 5\nYLLCENTER 5\nCELLSIZE 10\n{values}\n"
    )
    with pytest.raises(InputError, match=r"cut short|damaged"):
        read(tmp_path / "d", crs="local")


def test_an_ascii_grid_may_start_with_a_byte_order_mark(tmp_path):
    grid = "ncols 3\nnrows 1\nxllcorner 200000\nyllcorner 2500000\ncellsize 10\n0.5 0 2\n"
    (tmp_path / "d.asc").write_text(grid, "utf-8-sig", newline="\r\n")
    (tmp_path / "d.prj").write_text(pyproj.CRS(3826).to_wkt("WKT1_ESRI"))
    flood = read(tmp_path / "d.asc", range(3))
    assert_array_equal(flood.probe_depth_m, [0.5, 0, 2])
    assert (flood.cells.crs.label, flood.cells.bounds[0]) == ("EPSG:3826", 200_000)
    (tmp_path / "d.asc").write_text(grid[:-3], "utf-8-sig")
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path / "d.asc")


def test_nan_in_an_ascii_grid_is_unknown(tmp_path):
    (tmp_path / "d").write_text(
        "ncols 3\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 10\n0.5 nan 0\n"
    )
    assert_array_equal(read(tmp_path / "d", range(3), crs="local").probe_depth_m, [0.5, NAN, 0])


@pytest.mark.parametrize(
    ("driver", "suffix"),
    [
        ("EHdr", "flt"),
        ("ENVI", "bin"),
        ("HFA", "img"),
        ("SAGA", "sdat"),
        ("RST", "rst"),
        ("GPKG", "gpkg"),
        ("GSBG", "grd"),
        ("GTiff", "x"),
    ],
)
def test_other_grid_formats_are_read_whole_or_not_at_all(tmp_path, driver, suffix):
    values = np.random.default_rng(1).uniform(1, 2, (100, 100))
    path = raster(tmp_path / f"d.{suffix}", values, driver=driver)
    assert len(read(path, crs="3826").wet) == 10_000
    path.write_bytes(path.read_bytes()[:-20_000])
    with pytest.raises(InputError):
        read(path, crs="3826")


def test_blocks_that_were_never_written_are_unknown(tif):
    profile = {"width": 32, "height": 16, "count": 1, "dtype": "float32", "transform": NORTH_UP}
    with rasterio.open(
        tif, "w", tiled=True, blockxsize=16, blockysize=16, sparse_ok=True, **profile
    ) as out:
        out.write(np.full((16, 16), 0.05), 1, window=((0, 16), (0, 16)))
    assert_allclose(read(tif, probe=[15, 16], crs="local").probe_depth_m, [0.05, NAN])


def test_one_tall_strip_is_not_taken_for_missing_blocks(tif):
    raster(tif, np.ones((2100, 4)), "uint8", blockysize=2100, compress="lzw")
    assert len(read(tif).wet) == 8400


def test_a_raster_cannot_name_another_file(tif, tmp_path):
    virtual = (
        '<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand dataType="Byte" band="1">'
        f"<SimpleSource><SourceFilename>{raster(tif, [[2]])}</SourceFilename></SimpleSource>"
        "</VRTRasterBand></VRTDataset>"
    )
    (tmp_path / "v.tif").write_text(virtual)
    with pytest.raises(InputError, match="virtual"):
        read(tmp_path / "v.tif")
    with pytest.raises(InputError, match="not a flood result"):
        read(tif, terrain=tmp_path / "v.tif")
    with pytest.raises(InputError, match="does not exist"):
        read(f"/vsisubfile/0,{tif}")
    (tmp_path / "depth.tif.msk").write_text(virtual)
    with pytest.raises(InputError, match="could name other files"):
        read(tif)


def test_a_grid_beyond_the_limit_is_refused_on_opening(tif):
    profile = {"width": 100_000, "height": 100_000, "count": 1, "dtype": "uint8"}
    rasterio.open(tif, "w", tiled=True, sparse_ok=True, transform=NORTH_UP, **profile).close()
    with pytest.raises(InputError, match="limit"), open_flood(tif, options_of()):
        pass


@pytest.mark.parametrize(
    "keywords",
    [
        {"nodata": "wet"},
        {"depth_unit": "yd"},
        {"cell_size": "0"},
        {"time_step": "5"},
        {"start": "soon"},
    ],
)
def test_a_bad_option_is_named(keywords):
    with pytest.raises(InputError, match="--" + next(iter(keywords)).replace("_", "-")):
        options_of(**keywords)


def test_a_geotiff_needs_no_heavy_library_but_rasterio(tif):
    script = (
        "import sys; from floodmark.formats.floods import *\n"
        "with open_flood(sys.argv[1], FloodOptions()) as source: source.read()\n"
        "print(*{'h5py', 'netCDF4', 'pyogrio', 'scipy', 'rasterio'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", script, raster(tif, [[2]])], text=True)
    assert output.split() == ["rasterio"]
