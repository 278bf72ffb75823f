import csv
import json
import subprocess

import numpy as np
import pyogrio
import pyproj
import pytest

import floodmark
from scenes import drawn, sectors_of, write_rows

M2_VC = {"N": (1, 5.099), "W": (1, 2.0)}
M3_VC = {"E": (1, 4.0), "S": (1, 3.0)}
WORKED_EXAMPLE = {  # in rank order: sector: (km², mean km)
    "nearest": {"m1": {"N": (2, 2.062)}, "m3": M3_VC, "m2": {"W": (1, 2.0)}},
    "vc": {"m1": {"N": (2, 2.062), "NE": (1, 4.717)}, "m2": M2_VC, "m3": M3_VC},
    "vc+": {"m1": {"N": (2, 2.0), "NE": (1, 4.717)}, "m2": M2_VC, "m3": M3_VC},
    "c2l": {"m1": {"N": (2, 1.354)}, "m2": {"W": (1, 1.293)}, "m3": {"S": (1, 2.293)}},
}


@pytest.mark.parametrize("engine", ["python", "sql"])
@pytest.mark.parametrize("method", WORKED_EXAMPLE)
def test_the_paper_s_worked_example(method, engine, cases, cli, database):
    folder = cases / "worked-example"
    flags = (
        f"--crs local --radius 3km --merge 1km --method {method} --engine {engine} --format json"
    )
    report = cli(
        "warn", folder / "flooded.csv", "--landmarks", folder / "landmarks.csv", *flags.split()
    ).json

    found = {
        warning["landmark_id"]: {
            s["sector"]: (s["area_m2"] / 1e6, round(s["distance_m"] / 1000, 3))
            for s in warning["sectors"]
        }
        for warning in report["warnings"]
    }
    assert found == WORKED_EXAMPLE[method]
    assert list(found) == list(WORKED_EXAMPLE[method])


@pytest.fixture
def jakarta(data):
    return data / "floods" / "jakarta"


@pytest.mark.parametrize("engine", ["python", "sql"])
def test_jakarta_s_schools_match_the_brute_force_table(engine, jakarta, cases, database):
    flood, schools = jakarta / "jakarta_continuous_flood.tif", jakarta / "Jakarta_sekolah.shp"
    report = floodmark.warn(flood, schools, engine=engine)

    with (cases / "jakarta-c2l.csv").open() as file:
        expected = {
            (row[0], row[1]): tuple(map(float, row[2:])) for row in list(csv.reader(file))[1:]
        }
    found = sectors_of(report)
    assert found.keys() == expected.keys()
    assert sum(abs(found[key][1] - expected[key][1]) for key in expected) <= 4
    for key, (area_m2, count, distance_m) in expected.items():
        if found[key][1] == count:
            assert found[key][0] == pytest.approx(area_m2, abs=0.51)  # the table has whole m²
            assert found[key][2] == pytest.approx(distance_m, abs=0.01)
    assert [warning.landmark_id for warning in report.warnings[:3]] == ["686", "678", "613"]
    assert "every side" in report.warnings[0].message

    query = (
        f"SELECT json_agg(w ORDER BY rank) FROM floodmark.warnings w WHERE run_id = {report.run_id}"
    )
    stored = json.loads(subprocess.check_output(["psql", database, "-XAtc", query]))
    assert [(w["landmark_id"], w["message"]) for w in stored] == [
        (w.landmark_id, w.message) for w in report.warnings
    ]


def test_depth_at_each_school_is_the_one_in_its_own_file(jakarta):
    schools = jakarta / "Jakarta_sekolah.shp"
    stated = pyogrio.raw.read(schools, columns=["currentdep"])[3][0].astype(float)
    report = floodmark.warn(jakarta / "current_flood_depth_jakarta.asc", schools, no_store=True)

    assert sum(warning.under_water for warning in report.warnings) == 206
    for warning in report.warnings:
        assert warning.depth_at_landmark_m == pytest.approx(
            stated[int(warning.landmark_id) - 1], abs=1e-3
        )


def test_jakarta_s_buildings_go_by_name_or_else_by_type(jakarta):
    flood = jakarta / "jakarta_continuous_flood.tif"
    report = floodmark.warn(flood, jakarta / "jakarta_building.gpkg", radius=200, no_store=True)

    named = [warning for warning in report.warnings if warning.name]
    assert len(named) > 1297  # that many stand in the water
    assert all(warning.name in warning.message for warning in named)
    unnamed = [warning for warning in report.warnings if not warning.name]
    assert all(f"no. {warning.landmark_id}" in warning.message for warning in unnamed)
    assert any(warning.kind and warning.kind in warning.message for warning in unnamed)


def test_taipei_s_polygons_and_shelters_need_no_flag_but_the_language(data):
    folder = data / "floods" / "taipei"
    files = folder / "flood_simulate_78.geojson", folder / "patrol_designate_place.geojson"
    report = floodmark.warn(*files, lang="zh-TW", no_store=True)

    assert report.wet_area_m2 == pytest.approx(2_394_000, rel=0.01)
    assert report.landmark_count == 260
    assert sum(warning.under_water for warning in report.warnings) == 6
    assert all(warning.message.startswith(warning.name) for warning in report.warnings)
    assert "公尺以上" in report.warnings[0].message  # a class gives only a lower bound


@pytest.mark.parametrize("bearing", [0, 40, 93, 184, 300])
def test_the_bearing_runs_from_the_landmark_to_the_water(bearing, tmp_path):
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(120.5, 22.4, bearing, 600)
    flood = write_rows(tmp_path / "flood.csv", ["lon", "lat", "area_m2"], [[lon, lat, 200]])
    school = write_rows(tmp_path / "school.csv", ["name", "lon", "lat"], [["School", 120.5, 22.4]])

    (sector,) = floodmark.warn(flood, school, no_store=True).warnings[0].sectors

    assert abs((sector.bearing_deg - bearing + 180) % 360 - 180) < 1e-4
    assert sector.distance_m == pytest.approx(600 - np.sqrt(2 * 200) / 2, abs=1e-3)


@pytest.mark.parametrize("engine", ["python", "sql"])
@pytest.mark.parametrize("method", ["nearest", "vc", "vc+"])
@pytest.mark.parametrize(
    ("picture", "nearest_counts"),
    [
        ("A.5", {"A": 1}),
        ("A55.B", {"A": 2}),  # of two as near, the first in the file has the cell
        ("A5..B..5C", {"A": 1, "C": 1}),
        ("C.B .5. D.A", {"A": 1}),
    ],
)
def test_one_two_collinear_and_cocircular_landmarks(
    picture, nearest_counts, method, engine, tmp_path, database
):
    report = floodmark.warn(*drawn(tmp_path, picture), crs="local", method=method, engine=engine)

    counts = {warning.landmark_id: warning.cell_count for warning in report.warnings}
    if method == "nearest":
        assert counts == nearest_counts
    else:
        assert all(counts[landmark] >= count for landmark, count in nearest_counts.items())
    assert report.uncovered_area_m2 == 0
