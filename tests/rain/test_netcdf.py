"""Synthetic series of stations, in each layout of chapter 9 of the CF conventions."""

from datetime import UTC

import netCDF4
import numpy as np
import pytest

import floodmark

RAIN_MM = np.ma.masked_invalid([[1.1, 2, np.nan], [10, 20, 30]])
IDS = ["Alder", "赤楊"]


def write(path, layout, *, units="mm", per_mm=1, origin="2024-07-24 00:00", bounds=False):
    classic = layout == "transposed"
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC" if classic else "NETCDF4") as file:
        file.featureType = "timeSeries"
        for name, size in {"station": 2, "time": 3, "obs": 6, "chars": 8, "two": 2}.items():
            file.createDimension(name, size)

        def add(name, kind, dimensions, values, **attributes):
            variable = file.createVariable(name, kind, dimensions)
            variable.setncatts(attributes)
            variable[...] = values

        if classic:
            chars = np.array([name.encode() for name in IDS], "S8").view("S1").reshape(2, 8)
            add("label", "S1", ("station", "chars"), chars, cf_role="timeseries_id")
        else:
            add("label", str, ("station",), np.array(IDS, object), cf_role="timeseries_id")
        add("lon", "f8", ("station",), [120.495, 120.525], standard_name="longitude")
        add("lat", "f8", ("station",), [22.44, 22.44], standard_name="latitude")
        hours = np.array([[1.0, 2, 3]] * 2)
        along, times, rain = {
            "orthogonal": (("station", "time"), hours[0], RAIN_MM),
            "transposed": (("time", "station"), hours[0], RAIN_MM.T),
            "incomplete": (("station", "time"), hours, RAIN_MM),
            "contiguous": (("obs",), hours.ravel(), RAIN_MM.ravel()),
            "indexed": (("obs",), hours.T.ravel(), RAIN_MM.T.ravel()),
        }[layout]
        if layout == "contiguous":
            add("row_size", "i4", ("station",), [3, 3], sample_dimension="obs")
        if layout == "indexed":
            add("which", "i4", ("obs",), [0, 1] * 3, instance_dimension="station")
        clock = {"units": f"hours since {origin}"} | ({"bounds": "edges"} if bounds else {})
        add("t", "f8", ("time",) if times.shape == (3,) else along, times - bounds / 2, **clock)
        if bounds:
            add("edges", "f8", ("time", "two"), np.column_stack([times - 1, times]))
        add("pr", "f4", along, rain * per_mm, units=units, standard_name="precipitation_amount")
        add("tas", "f4", along, rain + 290, units="K", standard_name="air_temperature")
    return path


@pytest.fixture
def areal(cases):
    def areal(path, **options):
        basins = cases / "misreads/rain/basin.geojson"
        rows = floodmark.areal_rain(path, gauges=path, basins=basins, no_store=True, **options).rows
        return rows[0].observed_at.astimezone(UTC).isoformat(), [row.rain_mm for row in rows]

    return areal


# Each gauge is nearest to half of the basin, and the second stands in for the first at 03:00.
EXPECTED = ("2024-07-24T01:00:00+00:00", pytest.approx([5.55, 11, 30], abs=1e-3))


@pytest.mark.parametrize(
    "layout", ["orthogonal", "transposed", "incomplete", "contiguous", "indexed"]
)
def test_one_file_gives_both_the_gauges_and_their_rain(areal, tmp_path, layout):
    assert areal(write(tmp_path / "series.nc", layout)) == EXPECTED


@pytest.mark.parametrize(
    "spelling",
    [
        {"units": "kg m-2 s-1", "per_mm": 1 / 3600},
        {"units": "m s-1", "per_mm": 1 / 3.6e6},
        {"units": "kg/m^2"},
        {"units": "m", "per_mm": 0.001},
        {"origin": "2024-07-24 08:00:00 +8"},
        {"origin": "2024-07-24 08:00:00.0 +0800"},
        {"origin": "2024-07-23T19:00:00-05:00"},
        {"bounds": True},
    ],
    ids=str,
)
def test_units_zones_and_bounds_follow_the_conventions(areal, tmp_path, spelling):
    assert areal(write(tmp_path / "series.nc", "orthogonal", **spelling)) == EXPECTED


def test_a_flagged_value_is_missing(areal, tmp_path):
    path = write(tmp_path / "series.nc", "orthogonal")
    with netCDF4.Dataset(path, "a") as file:
        file["pr"].ancillary_variables = "pr_qc"
        flags = file.createVariable("pr_qc", "i1", ("station", "time"))
        flags.setncatts({"flag_values": np.array([1, 4], "i1"), "flag_meanings": "good bad_data"})
        flags[...] = [[1, 1, 1], [4, 1, 1]]
    assert areal(path)[1][0] == pytest.approx(1.1)


def test_what_cannot_be_read_names_a_remedy_that_works(areal, tmp_path):
    path = write(tmp_path / "series.nc", "orthogonal", units="1")
    with pytest.raises(floodmark.InputError, match="--rain-unit"):
        areal(path)
    assert areal(path, rain_unit="mm") == EXPECTED
    with netCDF4.Dataset(path, "a") as file:
        file["tas"].standard_name = "rainfall_rate"
    with pytest.raises(floodmark.InputError, match=r"several variables.*--rain-column"):
        areal(path)
    assert areal(path, rain_unit="mm", rain_column="pr") == EXPECTED
    path.write_bytes(path.read_bytes()[:600])
    with pytest.raises(floodmark.InputError, match="cut short"):
        areal(path)


def test_inspect_tells_series_of_stations_from_a_flood(cli, tmp_path):
    found = cli("inspect", write(tmp_path / "series.nc", "indexed"), "--format", "json").json
    assert [(gauge["gauge"], gauge["total_mm"]) for gauge in found["gauges"]] == [
        ("Alder", 3.1),
        ("赤楊", 60),
    ]
