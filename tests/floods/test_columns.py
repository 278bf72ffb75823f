"""What the columns of extent polygons and flooded centres mean."""

import csv

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

from floodmark.errors import InputError
from floodmark.formats.floods.classes import parse_class
from floodmark.notes import collect_notes
from floods.files import read

DRY, NO_DEPTH, UNKNOWN = "dry", "flooded, with no depth", "unknown"


@pytest.fixture
def rows(tmp_path):
    """Write a square of one cell for each row, and return what is read of each."""

    def run(columns, *, as_centres=False, **keywords):
        count, path = len(next(iter(columns.values()))), tmp_path / "flood.csv"
        places = {"wkt": [shapely.box(10 * i, 0, 10 * i + 10, 10) for i in range(count)]}
        if as_centres:
            places = {"x": range(5, 10 * count, 10), "y": [5] * count, "area_m2": [100] * count}
        with path.open("w", newline="", encoding="utf-8") as out:
            table = places | columns
            csv.writer(out).writerows([table, *zip(*table.values(), strict=True)])
        flood = read(path, crs="local", **keywords)
        ids = flood.cells.locate(np.arange(count) * 10.0 + 5, np.full(count, 5.0))
        depth_m = np.full(len(flood.wet), np.nan) if flood.depth_m is None else flood.depth_m
        wet = {
            i: NO_DEPTH if np.isnan(d) else round(float(d), 2)
            for i, d in zip(flood.wet, depth_m, strict=True)
        }
        others = np.where(flood.is_dry(ids), DRY, UNKNOWN).tolist()
        return [wet.get(i, other) for i, other in zip(ids, others, strict=True)]

    return run


@pytest.mark.parametrize(
    ("label", "low_m", "high_m"),
    [
        ("6 to 18 in", 0.1524, 0.4572),
        ('6"-18"', 0.1524, 0.4572),
        ("6 in - 2 ft", 0.1524, 0.6096),
        ("1'-2'", 0.3048, 0.6096),
        ("more than 12 inches", 0.3048, np.inf),
        ("2 feet or more", 0.6096, np.inf),
        ("(1, 2] ft", 0.3048, 0.6096),
        ("10 à 50 cm", 0.1, 0.5),
        ("0,5 bis 1 Meter", 0.5, 1),
        ("6 a 18 pulgadas", 0.1524, 0.4572),
        ("2-5 dm", 0.2, 0.5),
        ("50センチ以上", 0.5, np.inf),
        ("0.5m未満の区域", 0, 0.5),
        ("1~2英尺", 0.3048, 0.6096),
        ("18+ in.", 0.4572, np.inf),
        ("500 - 1,200 mm", 0.5, 1.2),
        ("1,200 - 1,500 m", 1.2, 1.5),
        ("no more than 0.5 m", 0, 0.5),
        ("not less than 1 m", 1, np.inf),
        ("不超過50公分", 0, 0.5),
    ],
)
def test_the_unit_of_a_label(label, low_m, high_m):
    low, high, unit = parse_class(label)
    factor = {"m": 1, "mm": 0.001, "dm": 0.1, "cm": 0.01, "ft": 0.3048, "in": 0.0254}[unit]
    assert_allclose([low * factor, high * factor], [low_m, high_m])


@pytest.mark.parametrize(
    "label", ["1-2 fathoms", ">3 yd", "1 ft 6 in", "1-2尺", "2-3 floors", "-1 m", "1-2 (yd)"]
)
def test_a_word_that_may_be_a_unit_is_never_passed_over(rows, label):
    with pytest.raises(InputError, match=r"row 2.*--depth-classes"):
        rows({"depth": [label]})
    assert rows({"depth": [label]}, depth_classes=f"{label}=1-2") == [1]


def test_an_unknown_unit_in_a_header_needs_the_flag(rows):
    with pytest.raises(InputError, match=r"'cubits'.*--depth-unit"):
        rows({"depth (cubits)": [2]})
    assert rows({"depth (cubits)": [2]}, depth_unit="ft") == [0.61]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"Depth (inches)": [8, 2]}, [0.2, DRY]),
        ({"maxDepthCm": [80, 2]}, [0.8, DRY]),
        ({"depthfeet": [2]}, [0.61]),
        ({"Depth (baseline)": [2]}, [2]),
        ({"depth_mm": ["1,000-2,000", "> 2,000"]}, [1, 2]),
        ({"depth": [2, 50, 1], "depth_unit": ["ft", "cm", "m"]}, [0.61, 0.5, 1]),
        ({"depth": ["1-2", "2-3"], "Units": ["feet", ""]}, [0.3, 0.61]),
        ({"淹水深度": [2, 1], "單位": ["水利署", "區公所"]}, [2, 1]),
        ({"depth": ["Flooded, depth unknown", "1-2", "dry"]}, [NO_DEPTH, 1, DRY]),
        ({"淹水深度": ["不明", "50公分以上", "未淹水"]}, [NO_DEPTH, 0.5, DRY]),
        ({"label": ["unknown", "71-150 cm"]}, [NO_DEPTH, 0.71]),
        ({"depth": [-9999, -8888, 9999, 2]}, [NO_DEPTH, NO_DEPTH, NO_DEPTH, 2]),
        ({"depth": [-1, 2]}, [NO_DEPTH, 2]),
        ({"depth": [-1, -0.3, 2]}, [DRY, DRY, 2]),
        ({"depth": ["-9999", "1-2"]}, [NO_DEPTH, 1]),
        ({"depth_mm": [9999, 50]}, [10, DRY]),
    ],
)
def test_depths_of_polygons(rows, columns, expected):
    assert rows(columns) == expected


def test_a_code_is_unknown_in_a_list_of_cells_and_dry_with_the_flag(rows):
    assert rows({"depth": [-9999, 2]}, as_centres=True) == [UNKNOWN, 2]
    assert rows({"depth": [-9999, 2]}, nodata="dry") == [DRY, 2]
    assert rows({"depth": [9999, 2]}, nodata="dry") == [NO_DEPTH, 2]


def test_water_written_as_negative_is_no_silent_all_clear(rows):
    with collect_notes() as notes:
        rows({"depth": [-0.5, -1.5]})
    assert "down to -1.5 m" in " ".join(notes)


def test_a_bare_label_among_labels_in_inches_needs_the_flag(rows):
    with pytest.raises(InputError, match=r"'18-24' has no unit.*--depth-unit"):
        rows({"depth": ["6-18 inches", "18-24"]})
    assert rows({"depth": ["6-18 inches", "18-24"]}, depth_unit="in") == [0.15, 0.46]


def test_units_that_differ_leave_no_room_for_a_blank(rows):
    with pytest.raises(InputError, match="--depth-unit"):
        rows({"depth": [1, 1, 1], "len_unit": ["ft", "m", ""]})


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"sfha_tf": "TTFU", "depth": [-9999, 2, 3, -9999]}, [NO_DEPTH, 0.61, DRY, UNKNOWN]),
        ({"SFHA_TF": "T", "DEPTH": [2], "DEP_REVERT": [1], "LEN_UNIT": ["Meters"]}, [2]),
        ({"FLD_ZONE": ["AE", "AO", "X"], "DEPTH": [0, 2, 0]}, [NO_DEPTH, 0.61, DRY]),
        ({"FLD_ZONE": ["AE", "VE", "X", "D"]}, [NO_DEPTH, NO_DEPTH, DRY, UNKNOWN]),
    ],
)
def test_only_femas_special_flood_hazard_area_is_wet(rows, columns, expected):
    assert rows(columns) == rows(columns, nodata="dry") == expected


def test_a_zone_that_the_user_chooses_is_wet(rows):
    assert rows({"FLD_ZONE": ["X", "AE"], "SFHA_TF": "FT"}, where=["FLD_ZONE=X"]) == [NO_DEPTH, DRY]


@pytest.mark.parametrize(
    "columns",
    [
        {"is_flooded": ["true", "false"]},
        {"INUNDATED": ["Y", "N"]},
        {"是否淹水": ["是", "否"]},
        {"banjir": ["Ya", "Tidak"]},
        {"betroffen": ["ja", "nein"]},
        {"wet": ["", "0"]},
        {"status": ["flooded", "not flooded"]},
        {"state": ["wet", "dry"]},
    ],
)
def test_a_column_of_yes_and_no_selects_the_flood(rows, columns):
    assert rows(columns) == rows(columns, as_centres=True) == [NO_DEPTH, DRY]


@pytest.mark.parametrize(
    "columns",
    [
        {"flood_2020": ["yes", "no"]},
        {"not_flooded": ["no", "yes"]},
        {"floodprone": ["yes", "no"], "affected": ["no", "yes"]},
    ],
)
def test_a_doubtful_yes_or_no_needs_where(rows, columns):
    name = next(iter(columns))
    with pytest.raises(InputError, match=f"--where '{name}={columns[name][0]}'"):
        rows(columns)
    assert rows(columns, where=[f"{name}=yes", f"{name}=no"]) == [NO_DEPTH, NO_DEPTH]


@pytest.mark.parametrize(
    "columns",
    [
        {"checked": ["yes", "no"]},
        {"season": ["wet", "dry"]},
        {"flood_id": [1, 0]},
        {"wetland": "YN"},
        {"flood_days": [0, 0]},
        {"flood_defence": ["yes", "no"]},
        {"FLOODWAY": "TF"},
        {"velocity": ["0-0.05", "0.5-1.0"]},
    ],
)
def test_other_columns_never_make_a_row_dry(rows, columns):
    assert rows(columns) == [NO_DEPTH, NO_DEPTH]


def test_a_depth_outweighs_a_no(rows):
    assert rows({"depth": [2, ""], "flooded": ["no", "no"]}) == [2, DRY]


@pytest.mark.parametrize("header", ["GRIDCODE", "depth_class", "浸水ランク", "A31a_205", "DN"])
def test_class_numbers_are_no_depths(rows, header):
    with pytest.raises(InputError, match="--depth-classes"):
        rows({header: [2, 1]}, depth_column=header)
    assert rows({header: [2, 1], "id": [7, 8]}, depth_classes="1=0-0.5,2=0.5-3") == [0.5, NO_DEPTH]
    assert rows({header: [2, 1]}, depth_column=header, depth_unit="m") == [2, 1]
    with pytest.raises(InputError, match="class 3"):
        rows({header: [2, 3]}, depth_column=header, depth_classes="2=1-2")


@pytest.mark.parametrize("header", ["WSE", "STATIC_BFE"])
def test_a_column_of_levels_is_no_depth(rows, header):
    with pytest.raises(InputError, match="water levels"):
        rows({header: [12.5]}, depth_column=header)
