"""What analysts see."""

import re

import numpy as np
import psycopg
import pytest
import shapely

import floodmark
from scenes import assert_same_sectors, drawn, sectors_of, write_raster, write_rows, write_shapes


def test_the_demo_its_suggestions_and_the_keys_of_its_views(cli, sql, tmp_path):
    demo = cli("demo", "--folder", tmp_path / "demo")
    assert demo.status == 0, demo.err
    assert "of 59" in demo.out
    alerted = "SELECT count(*) FROM floodmark.latest_warnings WHERE digest_rank > 0 OR under_water"
    assert [(len(list((tmp_path / "demo" / "public").glob("*.cap"))),)] == sql(alerted) == [(6,)]
    assert (tmp_path / "demo" / "map.html").stat().st_size > 100_000
    assert sql("SELECT DISTINCT run_id FROM floodmark.latest_warnings") == [(1,)]
    assert re.search("across the river from the water: Ferry", demo.out)
    assert sql("SELECT count(*) FROM floodmark.warnings WHERE name LIKE 'Ferry%'") == [(0,)]
    for command in re.findall(
        r"^  \S*floodmark ((?:warn|inspect|rain) .*)$", demo.out, re.MULTILINE
    ):
        assert cli(*command.split()).status == 0, command

    sql("SET ROLE floodmark_analyst")
    sql("SET search_path = public")
    keyed = "SELECT table_name FROM information_schema.columns WHERE table_schema = 'floodmark'"
    for (view,) in sql(f"{keyed} AND column_name = 'key'"):
        assert sql(f"SELECT count(*) = count(DISTINCT key) FROM floodmark.{view}") == [(True,)], (
            view
        )


def test_the_analyst_can_use_every_method_and_change_nothing(sql, tmp_path):
    floodmark.warn(*drawn(tmp_path, "A5"), crs="local")
    sql("SET ROLE floodmark_analyst")
    for call in ("warn_c2l(1)", "warn_vc(1)", "warn_vc_plus(1, 50)", "warn_nearest(1)"):
        assert sql(f"SELECT rank, landmark_id, sector FROM floodmark.{call}") == [(1, "A", "E")]
    assert not sql(
        """SELECT relname FROM pg_class
           WHERE relnamespace::regnamespace::text LIKE 'floodmark%' AND relkind IN ('r', 'p', 'v')
             AND has_table_privilege(oid, 'INSERT, UPDATE, DELETE, TRUNCATE')"""
    )
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        sql("CREATE TABLE floodmark.mine ()")


@pytest.mark.parametrize("function", ["warn_c2l", "warn_vc", "warn_vc_plus", "warn_nearest"])
def test_a_run_that_does_not_exist_is_not_a_dry_one(function, sql):
    with pytest.raises(psycopg.Error, match="no run 7"):
        sql(f"SELECT * FROM floodmark.{function}(7)")


def test_pixels_are_rows_where_postgis_itself_would_put_them(sql, tmp_path):
    flood = write_raster(tmp_path / "f.tif", [[0, 0, 1.3], [0, 0, 0]], (40, 0, 2e5, 0, -40, 25e5))
    floodmark.warn(
        flood, write_rows(tmp_path / "l.csv", ["x", "y"], [[2e5, 25e5]]), crs="EPSG:3826"
    )

    expected = "ST_Transform(ST_MakeEnvelope(200080, 2499960, 200120, 2500000, 3826), 4326)"
    query = f"""SELECT cell_id, depth_m, ST_HausdorffDistance(geom, {expected}) < 1e-8,
                       abs(area_m2 - ST_Area({expected}::geography)) < 0.01
                FROM floodmark.wet_cells"""
    assert sql(query) == [(2, 1.3, True, True)]
    assert sql("SELECT count(geom), count(local_geom) FROM floodmark.cells") == [(6, 0)]
    assert sql(
        "SELECT ST_Contains(v.geom, w.geom) FROM floodmark.landmark_voronoi v, "
        "floodmark.wet_cells w"
    ) == [(True,)]


def test_a_drawn_polygon_warns_as_the_same_polygon_in_a_file_does(sql, tmp_path):
    area = shapely.Polygon([(3, 4), (505, 40), (330, 290), (250, 100)])
    landmarks = write_rows(tmp_path / "l.csv", ["x", "y"], [[-201, 53], [702, 911], [9000, 0]])
    flood = write_shapes(tmp_path / "flood.geojson", {"pond": area})
    report = floodmark.warn(flood, landmarks, crs="local")

    rows = sql("SELECT * FROM floodmark.warn_area(%s::geometry)", area.wkt)

    assert_same_sectors({(row[1], row[2]): row[3:] for row in rows}, sectors_of(report), 1e-6)
    with pytest.raises(psycopg.Error, match="SRID"):
        sql("SELECT * FROM floodmark.warn_area(ST_SetSRID(%s::geometry, 4326))", area.wkt)


def test_a_drawn_polygon_on_the_earth_keeps_its_area_and_direction(sql, tmp_path):
    floodmark.load("landmarks", write_rows(tmp_path / "l.csv", ["lon", "lat"], [[10, 60]]))
    pond = "ST_Buffer(ST_Project(ST_Point(10, 60, 4326)::geography, 700, radians(225)), 100)"

    ((*row, area_m2, _, distance_m),) = sql(
        f"SELECT * FROM floodmark.warn_area(ST_Transform({pond}::geometry, 3857))"
    )

    assert row == [1, "1", "SW"]
    assert area_m2 == pytest.approx(sql(f"SELECT ST_Area({pond})")[0][0], rel=1e-4)
    assert distance_m == pytest.approx(700 - np.sqrt(50), abs=4)


@pytest.mark.parametrize("lon", [120, 180])
def test_a_circle_keeps_its_area_as_a_curve_and_across_the_antimeridian(lon, sql, tmp_path):
    floodmark.load("landmarks", write_rows(tmp_path / "l.csv", ["lon", "lat"], [[lon - 0.007, 0]]))
    ring = f"CIRCULARSTRING({lon - 0.001} 0, {lon + 0.001} 0, {lon - 0.001} 0)"
    radius_m = 111.32 * np.sqrt(1 - 0.00669)  # of a circle as large as that ellipse
    pond = f"ST_Buffer(ST_Point({lon}, 0, 4326)::geography, {radius_m}, 'quad_segs=32')::geometry"

    for area in (pond, f"'SRID=4326;CURVEPOLYGON({ring})'"):
        rows = sql(f"SELECT sector, area_m2 FROM floodmark.warn_area({area})")
        assert rows == [("E", pytest.approx(np.pi * radius_m**2, rel=0.01))]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("ST_MakeEnvelope(0, 0, 9, 9), radius_m => NULL", "radius_m"),
        ("ST_MakeEnvelope(0, 0, 9, 9), radius_m => -1", "radius_m"),
        ("ST_MakeEnvelope(0, 0, 9, 9), cell_size_m => 'NaN'", "cell_size_m"),
        ("ST_MakeEnvelope(0, 0, 9, 0)", "encloses nothing"),
    ],
)
def test_a_what_if_that_makes_no_sense_is_not_a_dry_one(arguments, complaint, sql, tmp_path):
    floodmark.load("landmarks", drawn(tmp_path, "A")[1], crs="local")
    with pytest.raises(psycopg.errors.InvalidParameterValue, match=complaint):
        sql(f"SELECT * FROM floodmark.warn_area({arguments})")


@pytest.mark.parametrize(
    "view",
    ["landmarks", "cells", "barriers", "obstacles", "districts", "basins", "gauges", "region_arcs"],
)
def test_a_map_window_on_a_view_can_use_a_spatial_index(view, sql):
    sql("SET enable_seqscan = off")
    window = "geom && ST_MakeEnvelope(120, 22, 120.1, 22.1, 4326)"
    plan = "\n".join(
        line for (line,) in sql(f"EXPLAIN SELECT * FROM floodmark.{view} WHERE {window}")
    )
    assert re.search(r"Index Cond: .*&&", plan), plan
