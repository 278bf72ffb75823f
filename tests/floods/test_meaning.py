"""What the numbers of a grid or a mesh mean: depth, level, bed, class or flag, and in what unit."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from numpy.testing import assert_allclose, assert_array_equal

from floodmark.errors import InputError
from floodmark.formats.floods.lengths import unit_in_label, unit_named
from floods.files import NODE_DEPTHS, grid, notes_of, options_of, raster, read, ugrid

NAN = np.nan
HOURS = ("time", [0.0], {"units": "hours since 2024-07-25 00:00Z"})
LEVEL = ("time y x", [[[2.0, 2], [2, 2]]], {"long_name": "water level", "units": "m"})
BELOW = [[0.5, -1], [-3, -3]]
"""A bed's depths below the datum. Under a level of 2 m they give 2.5 m, 1 m and dry land."""


@pytest.fixture
def nc(tmp_path):
    return tmp_path / "result.nc"


@pytest.fixture
def tif(tmp_path):
    return tmp_path / "result.tif"


def tagged(path, values, dtype, tags, band=1, **profile):
    with rasterio.open(raster(path, values, dtype, **profile), "r+") as out:
        out.update_tags(band, **tags)
    return path


def depths(path, count=2, **keywords):
    return read(path, range(count), **keywords).probe_depth_m


@pytest.mark.parametrize(
    ("name", "attributes", "factor"),
    [
        ("depth", {"positive": "DOWN"}, 1),
        ("h", {"long_name": "bathymetry at RHO-points"}, 1),
        ("dep", {"standard_name": "sea_floor_depth_below_mean_sea_level"}, 1),
        ("b", {"standard_name": "sea_floor_depth", "units": "ft"}, 1 / 0.3048),
        ("depth", {"long_name": "still water depth"}, 1),
        ("depth", {"long_name": "distance  below geoid"}, 1),
        ("bathymetry", {"positive": "up"}, -1),
        ("z", {"standard_name": "surface_altitude", "units": "cm"}, -100),
        ("ground_level", {}, -1),
        ("bottom_depth", {}, 1),
        ("depth", {"standard_name": "Sea_Floor_Depth_Below_Sea_Level"}, 1),
    ],
)
def test_a_bed_is_taken_from_the_level_with_its_own_sign_and_unit(nc, name, attributes, factor):
    grid(nc, time=HOURS, zeta=LEVEL, **{name: ("y x", np.multiply(BELOW, factor), attributes)})
    assert_allclose(depths(nc, 4), [2.5, 1, 0, 0], 1e-6)


@pytest.mark.parametrize("attributes", [{}, {"long_name": "water depth"}])
def test_a_timeless_depth_beside_a_level_is_refused_and_either_flag_settles_it(nc, attributes):
    grid(nc, time=HOURS, zeta=LEVEL, depth=("y x", BELOW, attributes))
    with pytest.raises(InputError, match=r"--variable depth\..*--variable zeta\."):
        read(nc)
    assert depths(nc, variable="zeta").tolist() == [2.5, 1]
    assert depths(nc, variable="depth").tolist() == [0.5, 0]


@pytest.mark.parametrize(
    "attributes",
    [
        {"long_name": "Peak depth", "positive": "down"},
        {"cell_methods": "time: maximum"},
        {"long_name": "inundation depth", "positive": "down"},
        {"standard_name": "sea_floor_depth_below_sea_surface"},
    ],
)
def test_a_depth_that_is_named_as_a_flood_stays_water(nc, attributes):
    assert depths(grid(nc, time=HOURS, zeta=LEVEL, depth=("y x", BELOW, attributes)))[0] == 0.5


@pytest.mark.parametrize(
    ("name", "level", "depth"),
    [
        ("elevation", (*LEVEL[:2], {}), ("y x", BELOW, {})),
        ("zos", (*LEVEL[:2], {"units": "m"}), ("y x", BELOW, {})),
        ("zeta", ("y x", LEVEL[1][0], {}), ("y x", BELOW, {})),
        ("zeta", LEVEL, ("time y x", [BELOW], {"positive": "down"})),
        ("zeta", LEVEL, ("y x", np.negative(BELOW), {"positive": "up"})),
    ],
)
def test_other_layouts_in_which_a_depth_may_be_the_bed(nc, name, level, depth):
    grid(nc, time=HOURS, depth=depth, **{name: level})
    with pytest.raises(InputError, match=rf"--variable depth\..*--variable {name}\."):
        read(nc)
    assert depths(nc, variable=name).tolist() == [2.5, 1]


def test_an_elevation_over_a_marked_bed_is_the_level(nc):
    grid(nc, time=HOURS, elev=(*LEVEL[:2], {}), depth=("y x", BELOW, {"positive": "down"}))
    assert depths(nc).tolist() == [2.5, 1]


def test_a_depth_and_a_level_of_one_moment_or_a_depth_above_the_bed_are_water(nc):
    water = "y x", BELOW, {}
    assert depths(grid(nc, wse=("y x", LEVEL[1][0], {}), depth=water))[0] == 0.5
    above = "time y x", [BELOW], {"long_name": "depth above the bed"}
    assert depths(grid(nc, time=HOURS, zeta=LEVEL, d=above))[0] == 0.5


def test_the_models_bed_comes_before_its_terrain(nc):
    beds = {"dem": ("y x", np.full((2, 2), 9.0), {}), "bed": ("y x", np.negative(BELOW), {})}
    assert depths(grid(nc, time=HOURS, zeta=LEVEL, **beds)).tolist() == [2.5, 1]


def test_the_last_moment_is_not_read_in_place_of_the_maxima(nc):
    last = "y x", np.zeros((2, 2)), {"units": "m"}
    assert depths(grid(nc, depth=last, max_depth=("y x", BELOW, {"units": "metres"})))[0] == 0.5
    grid(nc, depth=last, max_depth=("y x", np.multiply(BELOW, 100), {"unit": "cm"}))
    with pytest.raises(InputError, match="--variable: max_depth"):
        read(nc)
    assert depths(nc, variable="max_depth")[0] == 0.5


def test_a_bed_alone_or_of_doubtful_sign_is_no_flood(nc):
    with pytest.raises(InputError, match="holds a bed"):
        read(grid(nc, depth=("y x", BELOW, {"positive": "down"})))
    with pytest.raises(InputError, match="--terrain"):
        read(grid(nc, time=HOURS, zeta=LEVEL, bathymetry=("y x", BELOW, {})))
    with pytest.raises(InputError, match="--terrain"):
        read(grid(nc, time=HOURS, zeta=LEVEL, bed_roughness=("y x", BELOW, {"units": "m"})))


@pytest.mark.parametrize(
    "name",
    [
        "MaxWSE.tif",
        "wsel_100yr.tif",
        "Water Surface Elevation.tif",
        "peak_waterlevel.tif",
        "M01_5m_h_Max.tif",
        "res.mxe",
        "FloodLevel_100yr.tif",
        "stage_max.tif",
        "max_elevation.tif",
        "waterstand_T100.tif",
        "最大水位.tif",
        "nivel_de_agua.tif",
    ],
)
def test_a_grid_named_as_a_level_needs_terrain_or_a_unit(tmp_path, name):
    path, dem = raster(tmp_path / name, [[3.5]]), raster(tmp_path / "dem.tif", [[3]])
    with pytest.raises(InputError, match=r"--terrain.*--depth-unit"):
        read(path)
    assert read(path, terrain=dem).max_depth_m == 0.5
    assert read(path, depth_unit="m").max_depth_m == 3.5


@pytest.mark.parametrize(
    ("name", "depth_m"),
    [
        ("S1_flood.tif", 50),
        ("hurricane_eta.tif", 50),
        ("stage_2_rain_100mm.tif", 50),
        ("depth_100_mm_storm.tif", 50),
        ("slr_3ft_depth.tif", 50),
        ("depth_in_town.tif", 50),
        ("depth_in.tif", 50),
        ("depth_ft_myers.tif", 50),
        ("depth_in_cm_T100.tif", 0.5),
        ("wse_minus_dem_水深.tif", 50),
        ("bowl_howse.tif", 50),
        ("flood_depth_cm.tif", 0.5),
        ("depth_100yr_cm.tif", 0.5),
        ("depth_rain200_mm.tif", 50),
        ("flood_24h_duration.tif", 50),
        ("Depth (ft).tif", 15.24),
    ],
)
def test_other_names_stay_depths_and_may_give_the_unit(tmp_path, name, depth_m):
    assert read(raster(tmp_path / name, [[50]])).max_depth_m == pytest.approx(depth_m)


def test_a_grid_of_something_else_is_refused(tmp_path, tif):
    for path in (
        raster(tmp_path / "Velocity (Max).tif", [[2]]),
        raster(tif, [[2]], descriptions=["Terrain"]),
        raster(tmp_path / "depth.tif", [[2]], descriptions=["velocity"]),
        grid(tmp_path / "a.nc", flood_duration=("y x", np.full((2, 2), 2.0), {})),
    ):
        with pytest.raises(InputError, match="--depth-unit"):
            read(path)
        assert read(path, depth_unit="m").max_depth_m == 2


@pytest.mark.parametrize(
    "tags", [{"units": "m+NAP"}, {"UNITS": "ft NAVD88"}, {"long_name": "water level"}]
)
def test_tags_can_show_a_level(tif, tags):
    with pytest.raises(InputError, match="--terrain"):
        read(tagged(tif, [[3]], "float32", tags))


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("Metres", "m"),
        ("m above sea level", "m"),
        ("m above ground", "m"),
        ("US survey foot", "ft"),
        ("Foot_US", "ft"),
        ("inches", "in"),
        ("ｃｍ", "cm"),
        ("公分", "cm"),
        ("dm", "dm"),
        ("m/s", None),
        ("m2", None),
        ("mAOD", "m"),
        ("min", None),
        ("fathoms", None),
    ],
)
def test_spellings_of_units(text, unit):
    assert unit_named(text) == unit


@pytest.mark.parametrize(
    ("label", "word"),
    [
        ("Depth [inches]", "inches"),
        ("depth_in_feet", "feet"),
        ("depth_ft_max", "ft"),
        ("DEPTHFT", "ft"),
        ("depth_100_cm", "cm"),
        ("淹水深度公分", "公分"),
        ("水深(單位:公分)", "公分"),
        ("Depth (Max)", ""),
        ("depth (2050)", ""),
        ("depth (cubits)", "cubits"),
        ("depth_yd", "yd"),
    ],
)
def test_units_in_headers(label, word):
    assert unit_in_label(label, is_header=True) == word


def test_a_unit_in_the_name_of_a_band_or_a_variable_is_used(tif, nc):
    assert read(raster(tif, [[50]], descriptions=["Depth (in)"])).max_depth_m == 1.27
    assert read(grid(nc, depth_cm=("y x", [[50.0, 0], [0, 0]], {}))).max_depth_m == 0.5


@pytest.mark.parametrize(
    ("dtype", "tags", "band", "keywords", "depth_m"),
    [
        ("uint16", {"SCALE": "0.01"}, 0, {}, 0.5),
        ("int16", {"scale_factor": "0.01", "add_offset": "1"}, 1, {}, 1.5),
        ("float32", {"scale_factor": "1e-2"}, 1, {}, 0.5),
        ("int16", {"scale_factor": "0.01"}, 1, {"depth_unit": "cm"}, 0.5),
        ("int16", {"scale_factor": "0.1"}, 1, {"depth_unit": "ft"}, 1.524),
        ("int16", {"scale_factor": "100"}, 1, {"depth_unit": "cm"}, 0.5),
        ("float32", {"scale": "1:5000"}, 0, {}, 50),
        ("int16", {"Scale Factor": "0.01"}, 1, {}, 0.5),
        ("int16", {"Scaling-Factor": "0.1", "VerticalUnits": "dm"}, 0, {}, 0.5),
    ],
)
def test_a_scale_in_a_tag_is_applied_once(tif, dtype, tags, band, keywords, depth_m):
    assert read(tagged(tif, [[50]], dtype, tags, band), **keywords).max_depth_m == depth_m


@pytest.mark.parametrize(("value", "scale"), [(0.5, "0.01"), (50, "100"), (50, "hundredths")])
def test_a_scale_that_may_be_stale_or_is_not_understood_is_refused(tif, value, scale):
    with pytest.raises(InputError, match="--depth-unit"):
        read(tagged(tif, [[value]], "float32", {"scale_factor": scale}))
    assert read(tif, depth_unit="m").max_depth_m == value


def test_the_bands_own_scale_outweighs_a_tag(tif):
    assert (
        read(tagged(tif, [[50]], "int16", {"scale_factor": "0.1"}, scales=[0.1])).max_depth_m == 5
    )


@pytest.mark.parametrize(
    ("stored", "profile", "plain", "with_nodata_dry"),
    [
        (9999, {"units": ["mm"]}, 9.999, 9.999),
        (65535, {"scales": [1e-4]}, 6.5535, 6.5535),
        (32767, {"units": ["mm"], "nodata": 1}, 32.767, 32.767),
        (65535, {"units": ["mm"]}, NAN, NAN),
        (9999, {"units": ["m"]}, NAN, NAN),
        (9999, {"units": ["m"], "nodata": 1}, NAN, NAN),
    ],
)
def test_a_guessed_code_never_erases_a_plausible_depth(
    tif, stored, profile, plain, with_nodata_dry
):
    raster(tif, [[stored, 0]], "uint16", **profile)
    assert_allclose([depths(tif)[0], depths(tif, nodata="dry")[0]], [plain, with_nodata_dry], 1e-6)


def test_what_a_run_leaves_as_it_blows_up_is_never_dry_but_a_fill_value_is(tif):
    raster(tif, [[1e7, np.inf, 1e20, 9.97e36, -1e30, 1]])
    assert_array_equal(depths(tif, 6, nodata="dry"), [NAN, NAN, 0, 0, 0, 1])


@pytest.mark.parametrize("sign", [1, -1])
def test_water_above_the_valid_range_is_never_dry(nc, sign):
    limits = np.int16(sorted([0, 200 * sign]))
    stored = {"scale_factor": 0.01 * sign, "valid_range": limits, "_FillValue": 999 * sign}
    grid(nc, depth=("y x", np.int16([[250, 999], [-5, 50]]) * np.int16(sign), stored))
    assert_array_equal(depths(nc, 4, nodata="dry"), [NAN, 0, 0, 0.5])
    assert "above the valid range" in notes_of(nc)


def test_the_deepest_water_survives_in_netcdf_too(nc):
    grid(nc, depth=("y x", np.int16([[32767, 0], [0, 0]]), {"scale_factor": 1e-4, "units": "m"}))
    assert read(nc, nodata="dry").max_depth_m == 3.2767


def categories(*names):
    items = "".join(f"<Category>{name}</Category>" for name in names)
    return f"<CategoryNames>{items}</CategoryNames>"


def attribute_table(**columns):
    fields = "".join(
        f'<FieldDefn index="{i}"><Name>{name}</Name><Type>2</Type><Usage>0</Usage></FieldDefn>'
        for i, name in enumerate(columns)
    )
    rows = "".join(
        f'<Row index="{i}">{"".join(f"<F>{cell}</F>" for cell in row)}</Row>'
        for i, row in enumerate(zip(*columns.values(), strict=True))
    )
    return f"<GDALRasterAttributeTable>{fields}{rows}</GDALRasterAttributeTable>"


def with_sidecar(path, content):
    band = f'<PAMDataset><PAMRasterBand band="1">{content}</PAMRasterBand></PAMDataset>'
    raster(path, [[0, 1, 2]], "uint8").with_name(f"{path.name}.aux.xml").write_text(band, "utf-8")
    return path


@pytest.mark.parametrize(
    "content",
    [
        categories("dry", "0-0.5 m", "0.5-3 m"),
        categories("", "未滿50公分", "50公分以上"),
        attribute_table(Value=[1, 2], Count=[9, 9], Label=["&lt; 0.5", "&gt; 0.5"]),
    ],
)
def test_classes_named_beside_a_raster_give_their_lower_edges(tif, content):
    flood = read(with_sidecar(tif, content), [0])
    assert (flood.wet.tolist(), flood.depth_is_lower_bound) == ([1, 2], True)
    assert_array_equal([*flood.depth_m, *flood.probe_depth_m], [NAN, 0.5, 0])


def test_a_table_that_only_counts_cells_names_no_class(tif):
    assert read(with_sidecar(tif, attribute_table(Value=[1, 2], Count=[9, 9]))).max_depth_m == 2


def test_classes_that_are_not_depths_need_the_flag(tif, nc, tmp_path):
    flags = {"flag_values": "0, 1, 2", "flag_meanings": "land permanent_water flood"}
    with rasterio.open(raster(tmp_path / "a.tif", [[0, 1, 2]], "uint8"), "r+") as out:
        out.write_colormap(1, {1: (0, 0, 255), 2: (255, 0, 0)})
    for path in (
        tmp_path / "a.tif",
        tagged(tmp_path / "b.tif", [[0, 1, 2]], "uint8", flags),
        with_sidecar(tif, attribute_table(Value=[1, 2], Hazard=["Low", "High"])),
        grid(nc, flood=("y x", np.int8([[0, 1], [2, 0]]), flags)),
    ):
        with pytest.raises(InputError, match="--depth-classes"):
            read(path)
        flood = read(path, depth_classes="1=nodata,2=50-100cm", nodata="dry")
        assert (flood.wet.tolist(), flood.max_depth_m, flood.unknown.tolist()) == (
            [2],
            0.5,
            [[1, 2]],
        )
        with pytest.raises(InputError, match="class 2, which --depth-classes does not name"):
            read(path, depth_classes="1=dry")
        assert read(path, depth_unit="m").max_depth_m == 2


def test_a_mask_follows_its_own_words_even_if_0_is_the_flood(nc):
    flags = {"flag_values": [0, 1], "flag_meanings": "flooded not_flooded"}
    flood = read(grid(nc, flood=("y x", np.int8([[0, 1], [1, 1]]), flags)))
    assert (flood.wet.tolist(), flood.depth_m) == ([0], None)


def test_classes_on_nodes_become_depths_before_their_mean_is_taken(nc):
    numbers = ("time node", np.int8(NODE_DEPTHS == 3) * 7, {"mesh": "net", "long_name": "depth"})
    assert read(ugrid(nc, q=numbers), crs="3826", depth_classes="7=3-5").depth_m.tolist() == [1]


def test_special_values_of_a_depth_are_no_depths(nc):
    flags = {"units": "m", "flag_values": [77.0, 88, 99], "flag_meanings": "dry sea flooded"}
    flood = read(grid(nc, depth=("y x", [[0.5, 77], [88, 99]], flags)), nodata="dry")
    assert (flood.wet.tolist(), flood.unknown.tolist(), flood.max_depth_m) == (
        [0, 3],
        [[2, 3]],
        0.5,
    )


@pytest.mark.parametrize(
    ("attributes", "label"),
    [({"units": "cm"}, "sea"), ({"units": "m", "scale_factor": 0.01}, "sea"), ({}, "no_data")],
)
def test_one_named_number_does_not_make_classes_of_whole_depths(nc, attributes, label):
    flags = {"flag_values": np.int16(250), "flag_meanings": label}
    grid(nc, depth=("y x", np.int16([[50, 250], [0, 0]]), attributes | flags))
    flood = read(nc, depth_unit=None if attributes else "cm")
    assert (flood.depth_m.tolist(), flood.unknown.tolist()) == ([0.5], [[1, 2]])


def test_over_terrain_a_cell_whose_level_is_its_dry_bed_stays_dry(nc, tif):
    level, depth = ("y x", [[6.0, 9], [9, 9]], {}), ("y x", [[1.0, 0], [0, 0]], {})
    grid(nc, water_level=level, water_depth=depth)
    assert depths(nc, 4, terrain=raster(tif, np.full((2, 2), 4.0))).tolist() == [2, 0, 0, 0]


@pytest.mark.parametrize("nodata", ["unknown", "dry"])
def test_a_face_at_the_shore_has_the_level_of_its_wet_nodes(nc, tif, nodata):
    levels = "node", [NAN, NAN, 7, NAN, NAN, 7], {"mesh": "net", "long_name": "water level"}
    dem = raster(tif, [[5, 5]], transform=Affine(10, 0, 200_000, 0, -10, 2_500_010))
    found = depths(ugrid(nc, q=levels), 3, crs="3826", terrain=dem, nodata=nodata)
    assert_array_equal(found, [0 if nodata == "dry" else NAN, 2, 2])


@pytest.mark.parametrize("nodata", ["unknown", "dry"])
@pytest.mark.parametrize("gap", [NAN, 9999])
def test_a_node_with_no_level_does_not_dry_a_face_that_has_its_own_bed(nc, nodata, gap):
    levels = "node", [NAN, NAN, 7, NAN, NAN, gap], {"mesh": "net", "long_name": "water level"}
    ugrid(nc, q=levels, bed_level=("face", [5.0] * 3, {"mesh": "net"}))
    found = depths(nc, 2, crs="3826", nodata=nodata)
    assert_array_equal(found, [0 if nodata == "dry" else NAN, 2])


def test_a_code_among_levels_is_never_dry(tif, tmp_path):
    raster(tif, [[9999, -1, 7]], nodata=-1)
    dem = raster(tmp_path / "dem.tif", [[5, 5, 5]])
    assert_array_equal(depths(tif, 3, terrain=dem, nodata="dry"), [NAN, 0, 2])


def test_whole_numbers_with_no_unit_draw_a_note_naming_both_flags(tif):
    assert "--depth-classes" in notes_of(raster(tif, [[0, 1, 2]], "uint8"))


@pytest.mark.parametrize("text", ["1", "1=deep", "1=0-1,1=1-2", "=1", "1=-1", "1=1-2 cubits"])
def test_bad_depth_classes_are_refused_before_any_file_is_read(text):
    with pytest.raises(InputError, match="--depth-classes cannot hold"):
        options_of(depth_classes=text)


def test_depth_classes_may_have_decimal_commas_and_names():
    classes = options_of(depth_classes="1=0-0,5; 02=0,5-3, High=>3ft").depth_classes
    assert classes == {"1": (0, 0.5, None), "2": (0.5, 3, None), "high": (3, np.inf, "ft")}
