"""Results that no flood could give: water hundreds of metres deep, or months away."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
import shapely
from numpy.testing import assert_array_equal

from floodmark.errors import InputError
from floodmark.geometry.grid import Grid
from floods.files import notes_of, raster, read
from floods.scenes import LOCAL, ROW, read_at, source_of, steps_of

NAN = np.nan
CASES = Path(__file__).parents[1] / "cases/misreads/floods"


@pytest.mark.parametrize("name", ["mask_255.tif", "fathom2.tif"])
def test_a_code_is_never_reported_as_a_depth_and_never_dry(name):
    flood = read(CASES / name, range(200), nodata="dry")
    assert not (flood.probe_depth_m > 1).any()
    assert not flood.is_dry(np.arange(200)).any()
    assert np.isnan(flood.probe_depth_m).sum() >= 100


def test_the_limit_applies_after_conversion_to_metres(tmp_path):
    path = raster(tmp_path / "d.tif", [[255, 999, 20_000, 20_001]])
    assert_array_equal(read(path, depth_unit="cm").depth_m, np.float32([2.55, 9.99, 200, NAN]))


def test_a_field_of_great_values_is_refused_but_a_few_unstable_cells_are_not(tmp_path):
    path = raster(tmp_path / "d.tif", [np.linspace(0, 350, 1000)])
    with pytest.raises(InputError, match=r"no flood is deeper than 200 m.*--depth-unit.*--terrain"):
        read(path)
    assert read(path, depth_unit="cm").max_depth_m == 3.5
    raster(path, [[1.5] * 995 + [300, 410, 520, 630, 740]])
    assert (len(read(path).wet), read(path).max_depth_m) == (1000, 1.5)
    assert "flooded to an unknown depth" in notes_of(path)


def test_a_code_in_a_table_of_polygons_is_no_depth(tmp_path):
    rows = [f'"{shapely.box(x, 0, x + 10, 10)}",{depth}' for x, depth in ((0, 888), (10, 0.5))]
    (path := tmp_path / "ponds.csv").write_text("\n".join(["wkt,depth", *rows]))
    flood = read(path, [0, 1], crs="local")
    assert_array_equal([flood.depth_m, flood.probe_depth_m], [[NAN, 0.5]] * 2)
    assert flood.probe_is_wet.all()


def test_a_footprint_takes_a_real_depth_before_a_code():
    depths = np.float32([[0, 0, 0], [999, 0.5, 0]])
    source = source_of(ROW, [steps_of(depths, times_s=np.array([0.0, 60]))])
    flood = read_at(source, [5, 5], [5, 5], np.array([shapely.box(2, 2, 18, 8), None]))
    assert_array_equal(flood.probe_depth_m, [0.5, NAN])
    assert_array_equal([flood.probe_steps_m[0], flood.probe_steps_m[1]], [[0, 0.5], [0, NAN]])
    assert_array_equal(flood.probe_peaks_s, [60, NAN])


def test_seconds_that_would_be_read_as_hours_are_refused_until_their_unit_is_given():
    given = {"mesh": CASES / "seconds.2dm", "crs": "32633", "start": "2024-07-24T00:00Z"}
    with pytest.raises(InputError, match=r"implausible.*--time-unit"):
        read(CASES / "seconds.dat", **given)
    assert read(CASES / "seconds.dat", time_unit="s", **given).arrival_s.min() == 1800


@pytest.mark.parametrize(
    ("days", "fields", "is_refused"),
    [
        (45, {}, False),
        (45, {"time_unit_is_assumed": True}, True),
        (90, {}, True),
        (90, {"started_at": datetime(2024, 7, 1, tzinfo=UTC)}, False),
    ],
)
def test_water_that_comes_months_later_needs_dates_or_a_flag(days, fields, is_refused):
    steps = steps_of(
        np.float32([[0, 0, 0], [1, 0, 0]]), times_s=np.array([0, days * 864e2]), **fields
    )
    if is_refused:
        with pytest.raises(InputError, match=f"{days} days"):
            source_of(ROW, [steps]).read()
    flood = source_of(ROW, [steps], time_unit_s=1 if is_refused else None).read()
    assert flood.arrival_s.tolist() == [days * 86400]


def test_the_open_sea_of_a_model_with_its_own_bed_is_not_refused(data):
    cells = Grid(LOCAL, (10, 0, 0, 0, -10, 10), 6, 1)
    depths = np.float32([[1, 150, 900, 2000, 3000, 4000]])
    flood = source_of(cells, [steps_of(depths, beds=steps_of(-depths).layers)]).read()
    assert_array_equal(flood.depth_m, [1, 150, NAN, NAN, NAN, NAN])
    sea = read(data / "floods/adcirc/ADCIRC_BG_20190910_1t.nc", crs="4326")
    assert sea.max_depth_m == pytest.approx(101.7, abs=0.05)


def test_a_flag_that_was_given_is_not_advised(tmp_path):
    path = raster(tmp_path / "depth.tif", [[9999, 0.5]])
    assert "give --nodata dry" not in notes_of(path, nodata="dry")
