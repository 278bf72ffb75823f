"""Small files that are easy to misread, from the command line to what each landmark is told."""

import shlex
import shutil
from datetime import UTC, datetime

import pytest

from alerts.town import Site

LANDMARKS = {
    "floods": "--landmarks lm.csv --crs EPSG:32633",
    "cf": "--landmarks lm.csv --landmarks-crs EPSG:3826",
    "right": "",
}
NO_DEPTH = "flooded, with no depth"


@pytest.fixture
def warn(cli, cases, monkeypatch):
    def run(folder, arguments):
        monkeypatch.chdir(cases / "misreads" / folder)
        line = f"warn {arguments} {LANDMARKS[folder]} --no-store --format json"
        return cli(*shlex.split(line))

    return run


def by_name(report):
    return {warning["name"]: warning for warning in report["warnings"]}


def depth_at(warning):
    """Return the depth at a landmark, or None if that is unknown."""
    depth_m = warning["depth_at_landmark_m"]
    if depth_m is None:
        return NO_DEPTH if warning["threat"] == "flooded" else None
    return round(depth_m, 2)


@pytest.mark.parametrize(
    ("arguments", "west", "east"),
    [
        ("bed_down.nc", 2.5, 1),
        ("schism_out2d.nc", 2.5, 1.25),
        ("'WSE (Max).tif' --depth-unit m", 3.5, None),
        ("level_ftus.tif --terrain dem_m.tif --terrain-unit m", 2, None),
        ("mound.p01.hdf --terrain mound_dem.tif", 2, 0),
        ("levels.nc --terrain centre_dem.tif", 2, 2),
        ("inches.geojson", 0.15, 0),
        ("inches_header.geojson", 0.2, 0.05),
        ("nfhl.geojson", NO_DEPTH, 0.61),
        ("zone_x.geojson", 0, 0.61),
        ("depth_text.geojson", NO_DEPTH, 0.71),
        ("classes.tif --depth-classes 1=nodata,2=0.5-1", 0.5, None),
        ("depth_tag_scale.tif", 0.14, 0),
        ("saturated.tif", 3.28, 0),
        ("saturated.tif --nodata dry", 3.28, 0),
        ("affected.geojson", NO_DEPTH, 0),
        ("mlit_a31.geojson --depth-column A31_205 --depth-classes 1=0-0.5,2=0.5-3", 0.5, NO_DEPTH),
        ("mask_255.tif --nodata dry", NO_DEPTH, None),
        ("fathom2.tif --nodata dry", 0.5, NO_DEPTH),
        ("ensemble.nc", 1, 2),
    ],
)
def test_each_landmark_gets_its_true_depth(warn, arguments, west, east):
    warnings = by_name(warn("floods", arguments).json)
    assert (depth_at(warnings["West"]), depth_at(warnings["East"])) == (west, east)


@pytest.mark.parametrize(
    ("arguments", "flag"),
    [
        ("'WSE (Max).tif'", "--terrain"),
        ("level_ftus.tif --terrain dem_m.tif", "--terrain-unit"),
        ("classes.tif", "--depth-classes"),
        ("mlit_a31.geojson --depth-column A31_205", "--depth-classes"),
        ("seconds.dat --mesh seconds.2dm --start 2024-07-24T00:00Z", "--time-unit"),
    ],
)
def test_a_file_that_could_mean_two_things_names_the_flag(warn, arguments, flag):
    result = warn("floods", arguments)
    assert (result.status, result.out) == (2, "")
    assert flag in result.err
    assert any(name in result.err for name in shlex.split(arguments) if "." in name)


@pytest.mark.parametrize(
    ("folder", "arguments", "started_at", "arrives_at"),
    [
        (
            "floods",
            "seconds.dat --mesh seconds.2dm --start 2024-07-24T00:00Z --time-unit s",
            "2024-07-24T00:00",
            "2024-07-24T00:30",
        ),
        ("floods", "lead.nc", "2026-12-24T03:00", "2026-12-24T06:00"),
        ("cf", "bounds.nc", "2024-07-25T00:00", "2024-07-26T00:00"),
        ("cf", "reftime_dim.nc", "2024-07-25T12:00", None),
        ("cf", "year1.nc", "2024-07-25T00:00", "2024-07-25T01:00"),
    ],
)
def test_water_comes_at_its_true_time(warn, folder, arguments, started_at, arrives_at):
    report = warn(folder, arguments).json
    assert report["started_at"] == f"{started_at}:00+00:00"
    assert report["warnings"][0]["arrives_at"] == (arrives_at and f"{arrives_at}:00+00:00")


@pytest.mark.parametrize("name", ["bed_down2", "bounds", "fews", "reftime_dim", "xft", "year1"])
def test_the_pond_is_found(warn, name):
    school = by_name(warn("cf", f"{name}.nc").json)["School"]
    assert (school["cell_count"], school["depth_at_landmark_m"]) == (25, 1)
    assert school["area_m2"] == pytest.approx(2500, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "depth_m"),
    [
        ("peak.nc --landmarks ../floods/lm.csv --crs EPSG:32633", 0.5),
        ("depth_from_WSE.tif --landmarks ../floods/lm.csv --crs EPSG:32633", 3.5),
        ("ftcrs.nc --landmarks ft.csv --landmarks-crs EPSG:2271", 1),
    ],
)
def test_near_neighbours_are_not_mistaken_for_them(warn, arguments, depth_m):
    assert warn("right", arguments).json["warnings"][0]["depth_at_landmark_m"] == depth_m


@pytest.mark.parametrize(
    ("name", "keys", "hour_utc", "is_noted"),
    [
        ("fews.nc", {}, datetime(2024, 7, 25, tzinfo=UTC), False),
        ("reftime_dim.nc", {"model_timezone": "UTC"}, datetime(2024, 7, 25, tzinfo=UTC), False),
        ("plain.nc", {"model_timezone": "UTC"}, datetime(2024, 7, 25, tzinfo=UTC), False),
        ("plain.nc", {}, datetime(2024, 7, 24, 16, tzinfo=UTC), True),
    ],
)
def test_the_job_dates_a_forecast_by_its_reference_time_in_the_models_zone(
    tmp_path, sql, cases, caplog, name, keys, hour_utc, is_noted
):
    site, folder = Site(tmp_path / "job", sql), cases / "misreads/cf"
    site.configure({"landmarks": str(folder / "lm.csv"), "landmarks_crs": "EPSG:3826"} | keys)
    site.date(shutil.copy(folder / name, site.inbox))
    site.run()
    assert sql("SELECT forecast_at FROM floodmark.runs") == [(hour_utc,)]
    both_readings = "2024-07-25 00:00 in Asia/Taipei" in caplog.text
    assert (both_readings and "2024-07-25 08:00 in Asia/Taipei" in caplog.text) == is_noted
    assert caplog.text.count("states no time zone") == is_noted
    assert "--crs" not in caplog.text


@pytest.mark.parametrize(
    ("arguments", "topic", "taken_as", "evidence"),
    [
        ("bed_down.nc", "values", "zeta: water level, less depth", "'water level'"),
        ("bed_down.nc", "bed", "depth, downwards", "positive down"),
        ("schism_out2d.nc", "dry", "where dryFlagNode is 1", "SCHISM"),
        ("depth_tag_scale.tif", "packing", "stored number × 0.01", "tags"),
        ("fathom2.tif", "missing", "999 m: flooded, with no depth", "over 200 m"),
        ("saturated.tif", "missing", "-1: unknown", "declares"),
        ("saturated.tif", "missing", "32767, if found, is 3.28 m and not nodata", "plausible"),
        ("saturated.tif", "unit", "m", "assumed"),
        ("saturated.tif --depth-unit ft", "unit", "ft", "--depth-unit"),
        ("nfhl.geojson", "unit", "ft", "LEN_UNIT"),
        ("classes.tif --depth-classes 1=dry,2=wet", "classes", "0 = dry, 1 = dry, 2 = wet", "--"),
        ("ensemble.nc", "members", "2, numbered from 0", "realization"),
        ("seconds.dat --mesh seconds.2dm --time-unit s", "time_unit", "seconds", "--time-unit"),
        ("../cf/fews.nc", "forecast_time", "2024-07-25T00:00:00+00:00", "analysis_time"),
        ("../cf/plain.nc --model-timezone Asia/Tokyo", "time_zone", "Asia/Tokyo", "--model"),
        ("../cf/plain.nc --start 2025-01-01T00:00Z", "start", "2025-01-01T00:00:00+00:00", "--"),
        ("parts/run_0001_map.nc", "part", "partition 1", "flowelem_domain"),
    ],
)
def test_inspect_says_what_was_taken_and_why(
    cli, cases, monkeypatch, arguments, topic, taken_as, evidence
):
    monkeypatch.chdir(cases / "misreads/floods")
    command = "inspect", *shlex.split(arguments), "--crs", "EPSG:32633"
    found = cli(*command, "--format", "json").json["interpretation"]
    (why,) = [
        one["evidence"] for one in found if (one["topic"], one["taken_as"]) == (topic, taken_as)
    ]
    assert evidence in why
    assert f"{taken_as}\n{'':18}({why})\n" in cli(*command).out
