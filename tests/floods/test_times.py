"""What the times of a result mean: unit, calendar, reference time, lead, bounds and zone."""

from datetime import UTC
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import rasterio

from floodmark.errors import InputError
from floodmark.jobs.scheduled.forecast_time import time_in_name
from floods.files import NODE_DEPTHS, grid, notes_of, options_of, raster, read, sms_ascii, sms_mesh

SINCE = "hours since 2024-07-25 00:00Z"
# One cell floods at the second step.
STEPS = np.array([[[0.0, 0], [0, 0]], [[1, 0], [0, 0]]])
ISSUE = {"standard_name": "forecast_reference_time", "units": SINCE}


@pytest.fixture
def nc(tmp_path):
    return tmp_path / "result.nc"


def clocked(path, times, about=(), **attributes):
    return grid(path, about, time=("time", times, attributes), depth=("time y x", STEPS, {}))


def shown(time):
    return time and time.astimezone(UTC).strftime("%Y-%m-%d %H:%M")


@pytest.mark.parametrize(
    ("units", "calendar", "first", "started_at"),
    [
        ("hours since 2024-07-25T08:00:00+08:00", "", 0, "2024-07-25 00:00"),
        ("hours since 2024-7-24 18:00:00 -6:00", "", 0, "2024-07-25 00:00"),
        ("Hours Since 2024/07/25 05:30 +0530", "", 0, "2024-07-25 00:00"),
        ("hours after 20240725T0000Z", "", 0, "2024-07-25 00:00"),
        ("hours since 2024-07-25 00:00:0.0 0:00", "", 0, "2024-07-25 00:00"),
        ("hours since 2024-07-25 00:00:00   ! NCDATE", "", 0, "2024-07-25 00:00"),
        # By the proleptic calendar, 25 July 2024 is day 739,092, counting from 1.
        ("hours since 0001-01-01", "proleptic_gregorian", 739_091 * 24, "2024-07-25 00:00"),
        ("hours since 0001-01-01", "gregorian", 739_093 * 24, "2024-07-25 00:00"),
        ("hours since 0001-01-01", "", 739_093 * 24, "2024-07-25 00:00"),
        ("hours since 2024-07-12", "julian", 0, "2024-07-25 00:00"),
        ("hours since 2020-07-25", "noleap", 4 * 365 * 24, "2024-07-25 00:00"),
        ("hours since 2023-07-25", "360_day", 360 * 24, "2024-07-25 00:00"),
        ("hours since 2024-02-01", "360_day", 29 * 24, None),
        ("hours since 2024-07-25", "none", 0, None),
        ("hours since 2024-07-25 00:00 CST", "", 0, None),
        ("hours since 1900-01-01", "", 0, None),
        ("hours since 1970-01-01", "", 0, None),
        ("hours since start", "", 0, None),
    ],
)
def test_origins_and_calendars(nc, units, calendar, first, started_at):
    flood = read(clocked(nc, [first, first + 1.0], units=units, calendar=calendar))
    assert (shown(flood.started_at), flood.arrival_s.tolist()) == (started_at, [3600])


def test_an_origin_that_is_not_understood_is_not_passed_over(nc):
    assert "--start" in notes_of(clocked(nc, [0.0, 1], units="hours since 2024-07-25 00:00 CST"))


@pytest.mark.parametrize(
    ("source", "origin", "first", "started_at"),
    [
        ("TUFLOW Build: 2023-03", "2000-01-01", 0, None),
        ("TUFLOW FV", "1990-01-01", 302_976, "2024-07-25 00:00"),
        ("D-Flow FM 1.2", "2001-01-01", 0, None),
        ("a hindcast", "2000-01-01", 0, "2000-01-01 00:00"),
    ],
)
def test_a_models_default_date_is_no_real_date(nc, source, origin, first, started_at):
    clocked(nc, [first, first + 1.0], {"source": source}, units=f"hours since {origin}")
    assert shown(read(nc).started_at) == started_at


@pytest.mark.parametrize("attributes", [{}, {"units": "months since 2024-07-25"}])
def test_a_time_with_no_usable_unit_takes_the_flag(nc, attributes):
    assert read(clocked(nc, [0.0, 30], **attributes)).arrival_s is None
    assert "--time-unit" in notes_of(nc)
    assert read(nc, time_unit="min").arrival_s.tolist() == [1800]


@pytest.mark.parametrize(
    "variables",
    [
        {
            "step": ("step", [3.0, 6], {"units": "hours"}),
            "time": ("", 0.0, ISSUE),
            "depth": ("step y x", STEPS, {"coordinates": "time"}),
        },
        {
            "lead_time": ("lead_time", [180.0, 360], {"units": "minutes"}),
            "init_time": ("init_time", [0.0], {"units": SINCE}),
            "depth": ("lead_time y x", STEPS, {}),
        },
        {
            "f": ("f", [3.0, 6], {"standard_name": "forecast_period", "units": "h"}),
            "time": ("time", [0.0, -12], ISSUE),
            "depth": ("time f y x", [STEPS, STEPS[::-1] * 9], {}),
        },
        {
            "time": ("time", [-12.0, 0], ISSUE),
            "valid_time": ("time step", [[-9.0, -6], [3, 6]], {"units": SINCE}),
            "step": ("step", [3.0, 6], {"units": "hours"}),
            "depth": ("time step y x", [STEPS[::-1] * 9, STEPS], {}),
        },
        {
            "time": ("time", [3.0, 6], {"units": SINCE}),
            "reference_time": ("time", [0.0, 0], ISSUE),
            "depth": ("time y x", STEPS, {}),
        },
        {
            "about": {"model_initialization_time": "2024-07-25_00:00:00"},
            "time": ("time", [3.0, 6], {"units": SINCE}),
            "depth": ("time y x", STEPS, {}),
        },
        {
            "about": {"forecast_reference_time": "2024-07-25T00:00Z"},
            "step": ("step", [3.0, 6], {"units": "hours"}),
            "depth": ("step y x", STEPS, {}),
        },
    ],
)
def test_a_forecast_of_midnight_has_water_at_six_in_any_layout(nc, variables):
    flood = read(grid(nc, **variables))
    assert [shown(flood.forecast_at), shown(flood.started_at)] == [
        "2024-07-25 00:00",
        "2024-07-25 03:00",
    ]
    assert (flood.arrival_s.tolist(), flood.max_depth_m) == ([3 * 3600], 1)


@pytest.mark.parametrize(
    ("variables", "started_at"),
    [
        ({"time": ("", 6.0, {"units": SINCE})}, "2024-07-25 06:00"),
        ({"time": ("", 0.0, ISSUE), "step": ("", 6.0, {"units": "hours"})}, "2024-07-25 06:00"),
        ({"time": ("", 0.0, ISSUE)}, None),
    ],
)
def test_one_map_is_dated_by_its_scalar_coordinates(nc, variables, started_at):
    depth = "y x", STEPS[1], {"coordinates": " ".join(variables)}
    assert shown(read(grid(nc, depth=depth, **variables)).started_at) == started_at


@pytest.mark.parametrize(
    ("times", "method", "arrives"),
    [([24.0, 48], "time: maximum", 24), ([12.0, 36], "", 24), ([24.0, 48], "time: point", 48)],
)
def test_water_in_a_period_may_come_from_its_start(nc, times, method, arrives):
    flood = read(
        grid(
            nc,
            time=("time", times, {"units": SINCE, "bounds": "periods"}),
            periods=("time two", [[0.0, 24], [24, 48]], {}),
            depth=("time y x", STEPS, {"cell_methods": method}),
        )
    )
    assert (flood.started_at.day - 25) * 24 + flood.arrival_s[0] / 3600 == arrives


@pytest.mark.parametrize(
    ("keywords", "started_at", "is_noted"),
    [
        ({"timezone": "Asia/Taipei"}, "2024-07-25T00:00:00+08:00", True),
        ({"timezone": "Asia/Taipei", "model_timezone": "UTC"}, "2024-07-25T08:00:00+08:00", False),
        ({"model_timezone": "-05:00"}, "2024-07-25T00:00:00-05:00", False),
        ({"timezone": "+08:00", "start": "2024-07-25T00:00Z"}, "2024-07-25T08:00:00+08:00", False),
        ({"timezone": "UTC"}, "2024-07-25T00:00:00+00:00", False),
    ],
)
def test_the_models_zone_is_not_the_readers(nc, keywords, started_at, is_noted):
    clocked(nc, [0.0, 1], units="hours since 2024-07-25")
    assert read(nc, **keywords).started_at.isoformat() == started_at
    assert ("--model-timezone" in notes_of(nc, **keywords)) == is_noted


def test_a_stated_zone_outweighs_the_flag(nc):
    flood = read(clocked(nc, [0.0, 1], units=SINCE), model_timezone="Asia/Tokyo")
    assert shown(flood.started_at) == "2024-07-25 00:00"


def test_the_time_in_a_name_is_in_the_models_zone():
    found = time_in_name("d_2024072500.tif", "%Y%m%d%H", ZoneInfo("Asia/Taipei"), "UTC")
    assert found.isoformat() == "2024-07-25T08:00:00+08:00"


def test_bands_keep_the_times_of_the_netcdf_file_that_they_came_from(tmp_path):
    with rasterio.open(raster(tmp_path / "d.tif", STEPS), "r+") as out:
        out.update_tags(**{"time#units": SINCE})
        for band, hour in (1, 3), (2, 6):
            out.update_tags(band, NETCDF_DIM_time=hour)
    flood = read(tmp_path / "d.tif")
    assert (shown(flood.started_at), flood.arrival_s.tolist()) == ("2024-07-25 03:00", [10_800])


def test_seconds_taken_for_hours_never_hide_the_late_steps(tmp_path):
    """In hours, times beyond 99,990 would be TUFLOW's records of maxima, and be left out."""
    path = sms_ascii(tmp_path / "d.dat", "depth", NODE_DEPTHS[[0, 0, 1]])
    text = path.read_text().replace("TIMEUNITS Minutes", "").replace("TS 0 10", "TS 0 60000")
    path.write_text(text.replace("TS 0 20", "TS 0 120000"))
    mesh = {"mesh": sms_mesh(tmp_path / "mesh.2dm"), "crs": "local"}
    with pytest.raises(InputError, match="--time-unit"):
        read(path, **mesh)
    assert read(path, time_unit="s", **mesh).arrival_s.tolist() == [120_000]


@pytest.mark.parametrize(
    "keywords", [{"time_unit": "month"}, {"model_timezone": "Mars"}, {"member": "x"}]
)
def test_a_bad_option_is_named(keywords):
    with pytest.raises(InputError, match="--" + next(iter(keywords)).replace("_", "-")):
        options_of(**keywords)
