"""Real model output, against figures that were measured from the files by other means."""

import numpy as np
import pyogrio
import pytest
import shapely

from floodmark.errors import InputError
from floodmark.formats.floods import is_flood, open_flood, read_cells
from floodmark.geometry.grid import Grid
from floods.files import notes_of, options_of, read

BALD_EAGLE = "hecras/baldeagle_multi2d.hdf"
CLASS_MAP = "ugrid/bw_11_zonder_riviergrid_met_1dwtg_clm.nc"
REGULAR, QUADTREE = "sfincs/regular/sfincs_map.nc", "sfincs/quadtree/sfincs_map.nc"
SMS = {"crs": "27700", "mesh": "sms/regular_grid.2dm"}
TUFLOW = {"crs": "32760", "mesh": "tuflow/EG00_001.2dm"}
SRH = {"mesh": "srh2d/Muncie2D.srhgeom"}
# File, options, format, steps, wet cells, area in m², greatest depth in m.
FIGURES = [
    ("jakarta/jakarta_continuous_flood.tif", {}, "geotiff", 1, 40_118, 100.45e6, 5.863),
    ("jakarta/current_flood_depth_jakarta.asc", {}, "esri-ascii", 1, 76_165, 190.7e6, 15.701),
    (BALD_EAGLE, {}, "hec-ras", 7, 588, 2_181_863, 22.882),
    (BALD_EAGLE, {"variable": "Depth"}, "hec-ras", 7, 587, 2_178_146, 22.620),
    (BALD_EAGLE, {"variable": "water surface"}, "hec-ras", 7, 587, 2_178_146, 22.620),
    ("hecras/temp.p01.hdf", {}, "hec-ras", 61, 0, 0, None),
    ("hecras/temp.p01.hdf", {"min_depth": "5cm"}, "hec-ras", 61, 10, 25_576, 0.098),
    ("ugrid/manzese_1d2d_small_map.nc", {"crs": "32737"}, "ugrid", 6, 112, 70_000, 1.0),
    (CLASS_MAP, {}, "ugrid", 45, 3107, 17_622_500, 2.2),
    (REGULAR, {"variable": "zs"}, "sfincs", 3, 1895, 42_637_500, 6.652),
    (QUADTREE, {"variable": "zs"}, "sfincs", 25, 2259, 21.226e6, 6.971),
    ("anuga/Small_catchment_testcase.sww", {"crs": "local"}, "anuga", 7, 2405, 7_688_489, 9.241),
    ("telemac/r2dsteady-t15k.slf", {"crs": "32633"}, "selafin", 7, 15_324, 236_717, 3.837),
    ("sms/regular_grid_scalar.dat", SMS, "sms-dat", 61, 208, 832, 0.988),
    ("sms/regular_grid.xmdf", SMS, "xmdf", 61, 208, 832, 0.988),
    ("lisflood/res.max", {"crs": "8441"}, "esri-ascii", 1, 42_129, 37_916_100, 19.633),
    ("tuflow/EG00_001_d.dat", TUFLOW, "sms-dat", 3, 1301, 130_100, 2.82),
    ("tuflow/EG00_001.nc", {"nodata": "dry"}, "cf-netcdf", 7, 4947, 4947 * 25, 3.565),
    ("srh2d/Muncie2D_XMDFC.h5", SRH | {"crs": "6458"}, "xmdf", 2, 239, 384_228, 2.423),
    ("srh2d/Muncie2D_XMDFC.h5", SRH | {"crs": "2965"}, "xmdf", 2, 239, 384_228, 2.423),
]


@pytest.fixture(autouse=True)
def in_floods(data, monkeypatch):
    monkeypatch.chdir(data / "floods")


@pytest.mark.parametrize(
    ("name", "keywords", "format", "steps", "wet", "area_m2", "depth_m"), FIGURES
)
def test_each_file_gives_its_measured_figures(name, keywords, format, steps, wet, area_m2, depth_m):
    flood = read(name, **keywords)
    assert (flood.format, flood.step_count, len(flood.wet)) == (format, steps, wet)
    assert flood.area_m2.sum() == pytest.approx(area_m2, rel=1e-3)  # ground against planar areas
    assert flood.max_depth_m == pytest.approx(depth_m, abs=6e-4)
    assert is_flood(name)
    assert read_cells(name, options_of(**keywords)).fingerprint == flood.cells.fingerprint


@pytest.mark.parametrize(("name", "keywords"), {row[0]: row[1] for row in FIGURES}.items())
@pytest.mark.parametrize("share", [0, 0.002, 0.5, 0.999])
def test_a_file_cut_short_is_refused(name, keywords, share, data, tmp_path):
    content = (data / "floods" / name).read_bytes()
    (tmp_path / "cut").write_bytes(content[: int(len(content) * share)])
    with pytest.raises(InputError, match=r"cut short|damaged"):
        read(tmp_path / "cut", **keywords)


@pytest.mark.parametrize(
    ("name", "crs", "count"),
    [
        (REGULAR, None, 561),
        (QUADTREE, None, 1142),
        (CLASS_MAP, None, 1387),
        ("lisflood/res-*.wd", "8441", 28_875),
        ("anuga/Small_catchment_testcase.sww", "local", 650),
        ("ugrid/manzese_1d2d_small_map.nc", "32737", 19),
    ],
)
def test_water_at_the_first_step_is_noted_and_can_be_left_out(name, crs, count):
    assert f"{count:,} of" in notes_of(name, crs=crs)
    without = read(name, crs=crs, permanent_water="first-step")
    assert len(read(name, crs=crs).wet) - len(without.wet) == count


def test_the_first_grid_masks_the_sea_out_of_the_maximum():
    flood = read("lisflood/res.max", crs="8441", permanent_water="lisflood/res-0000.wd")
    assert len(flood.wet) == 42_129 - 28_875


def test_a_folder_of_grids_gives_arrivals():
    flood = read("lisflood", crs="8441", time_step="1h")
    wet_by = [int((flood.arrival_s <= hour * 3600).sum()) for hour in range(3)]
    assert wet_by == [28_875, 33_804, 35_609]


def test_the_maxima_of_sfincs_add_to_its_steps_and_its_grid_is_rotated():
    flood, steps = read(REGULAR), read(REGULAR, variable="zs")
    assert set(flood.wet) == set(steps.wet) | set(read(REGULAR, variable="zsmax").wet)
    assert np.isnan(flood.arrival_s).sum() == len(flood.wet) - 1895
    assert isinstance(flood.cells, Grid)
    assert flood.cells.position(0, 0) == pytest.approx((318_650, 5_040_000), abs=0.1)
    assert np.diff(flood.unknown).sum() == 36 * 84 - 2305


def test_only_real_dates_start_the_clock():
    assert read(BALD_EAGLE, timezone="-05:00").started_at.isoformat() == "1999-01-01T12:00:00-05:00"
    assert read("telemac/r2dsteady-t15k.slf", crs="32633").started_at is None
    assert read("tuflow/EG00_001.nc", nodata="dry").started_at is None
    assert read(REGULAR, variable="zsmax").started_at == read(REGULAR).started_at


def test_adcircs_bed_counts_downwards_and_its_sea_keeps_its_depth():
    flood = read("adcirc/ADCIRC_BG_20190910_1t.nc")
    assert (flood.format, len(flood.wet), round(flood.max_depth_m, 1)) == ("adcirc", 23_860, 101.7)


def test_femas_zones_are_wet_with_no_depth():
    flood = read("fema/FEMA_FloodPlains100Year.geojson")
    assert flood.area_m2.sum() == pytest.approx(1_789_898, rel=1e-3)
    assert (flood.max_depth_m, flood.unknown_count) == (None, 0)


def test_probes_match_the_depths_that_a_third_party_gave_jakartas_schools():
    layer = pyogrio.raw.read("jakarta/Jakarta_sekolah.shp", columns=["currentdep"])
    x, y = shapely.get_coordinates(shapely.from_wkb(layer[2])).T
    with open_flood("jakarta/current_flood_depth_jakarta.asc", options_of()) as source:
        flood = source.read(source.cells.locate(x, y))
    np.testing.assert_allclose(flood.probe_depth_m, layer[3][0].astype(float), atol=1e-4)


def test_taipeis_classes_keep_the_area_of_their_union_and_hold_six_shelters():
    shelters = pyogrio.raw.read("taipei/patrol_designate_place.geojson", columns=[])[2]
    x, y = shapely.get_coordinates(shapely.from_wkb(shelters)).T
    with open_flood("taipei/flood_simulate_78.geojson", options_of()) as source:
        flood = source.read(source.cells.locate(x, y), at=(x, y))
    assert flood.area_m2.sum() == pytest.approx(2_394_000, rel=3e-4)
    assert np.unique(flood.depth_m) == pytest.approx([0.15, 0.3, 1])
    assert flood.depth_is_lower_bound
    assert (flood.probe_depth_m > 0).sum() == 6


def test_landmarks_are_not_floods():
    names = ["taipei/patrol_designate_place.geojson", "jakarta/jakarta_building.gpkg"]
    assert not any(map(is_flood, [*names, "jakarta/Jakarta_sekolah.shp", "../taiwan/shelters.csv"]))
