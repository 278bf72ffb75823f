import csv
import json
import re

import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio
import shapely
from numpy.testing import assert_allclose

import floodmark
from floodmark.rain.variogram import Structure, Variogram

JSON = ("--format", "json", "--no-store")
LAKE = shapely.Polygon([(68_000, 60_000), (71_000, 60_000), (71_000, 64_000), (68_000, 63_000)])


def places(steps):
    return np.array([[step["x"], step["y"]] for step in steps])


def svg_text(path):
    return re.findall(r"<!-- (.*?) -->", path.read_text(encoding="utf-8"))


def test_a_design_is_stored_as_it_is_reported(cli, sql, upper, solve):
    design = cli("network", "add", 2, *upper.flags(), "--azimuths", 0, "--format", "json").json
    model = upper.variograms["spherical"]
    assert design["variance_before"] == pytest.approx(3.1855, rel=1e-3)
    everything = np.vstack([upper.xy, places(design["steps"])])
    assert design["variance_after"] == pytest.approx(solve(model, everything, upper.basin))
    rows = sql(
        """SELECT ST_X(local_geom), ST_Y(local_geom), gauge_count, variance
           FROM floodmark.network_proposals WHERE design_id = %s AND scenario = 0 ORDER BY step""",
        design["design_id"],
    )
    assert rows == [(s["x"], s["y"], s["gauge_count"], s["variance"]) for s in design["steps"]]
    assert [row[2] for row in rows] == [13, 14]

    assert cli("network", "remove", 1, *upper.flags(), "--without", "15").status == 0
    sql("SET ROLE floodmark_analyst")
    assert sql("SELECT count(*), count(DISTINCT key) FROM floodmark.network_proposals") == [(7, 7)]
    ranked = "SELECT is_silent, name FROM floodmark.network_rankings WHERE rank = 1 ORDER BY 1"
    assert sql(ranked)[1] == (True, "里佳")
    choices = sql("SELECT choices FROM floodmark.network_designs WHERE action = 'remove'")
    assert choices == [({"keep": [], "without": ["15"]},)]


def test_remove_ranks_losses_and_repairs_and_honours_keep(cli, upper, solve):
    flags = ("--keep", "民族,3", "--without", "15,25")
    design = cli("network", "remove", 8, *upper.flags("power"), *flags, *JSON).json
    working = [id_ for id_ in upper.ids if id_ not in ("15", "25")]
    assert set(working) - {step["gauge_id"] for step in design["steps"]} == {"24", "3"}

    def change(ids):
        model = upper.variograms["power"]
        now, then = (upper.xy[np.isin(upper.ids, which)] for which in (working, list(ids)))
        return solve(model, then, upper.basin) - solve(model, now, upper.basin)

    losses = sorted((change(set(working) - {id_}), id_) for id_ in working)[::-1]
    repairs = sorted((change([*working, id_]), id_) for id_ in ("15", "25"))
    for key, expected in (("ranking", losses), ("repairs", repairs)):
        assert [one["gauge_id"] for one in design[key]] == [id_ for _, id_ in expected]
        changes = [one["variance_change"] for one in design[key]]
        assert_allclose(changes, [by for by, _ in expected], rtol=1e-6)


def test_remove_zero_only_ranks_and_the_only_gauge_is_priceless(cli, upper, tmp_path):
    flags = ("--without", ",".join(upper.ids[1:]), "--plot", tmp_path / "one.svg", "--no-store")
    result = cli("network", "remove", 0, *upper.flags(), *flags, "--format", "csv")
    rows = list(csv.DictReader(result.out.splitlines()))
    assert (rows[0]["gauge_id"], rows[0]["variance_change"]) == ("3", "")
    assert [row["is_silent"] for row in rows] == ["false", *["true"] * 11]
    assert "The rise in variance if each gauge alone were lost" in svg_text(tmp_path / "one.svg")


def test_sites_keep_to_allowed_land_and_out_of_the_hole(cli, upper, polygons):
    shore = LAKE.buffer(30)
    allowed = polygons("allowed.csv", shore=shore)
    design = cli("network", "add", 4, *upper.flags(), "--allowed", allowed, "--refine", *JSON).json
    assert shapely.contains_xy(shore - LAKE, *places(design["steps"]).T).tolist() == [True] * 4


def test_land_beside_the_basin_is_used_with_a_note(cli, upper, polygons):
    ridge = shapely.box(55_000, 62_000, 58_000, 65_000)
    flags = ("--allowed", polygons("allowed.csv", ridge=ridge))
    design = cli("network", "add", 1, *upper.flags(), *flags, *JSON).json
    assert shapely.contains_xy(ridge, *places(design["steps"])[0])
    assert "outside every basin" in design["notes"][0]


def test_several_basins_are_reported_each_and_together(cli, upper, polygons, solve):
    west, east = (upper.basin & shapely.box(x, 0, x + 62_000, 1e5) for x in (0, 62_000))
    flags = upper.flags(basins=polygons("two.csv", west=west, east=east))
    design = cli("network", "add", 2, *flags, *JSON).json
    model, xy = upper.variograms["spherical"], np.vstack([upper.xy, places(design["steps"])])
    assert design["variance_after"] == pytest.approx(solve(model, xy, west, east), rel=1e-6)
    assert design["basins"][0]["basin"] == "west"
    assert design["basins"][0]["area_share"] == pytest.approx(west.area / 460e6)
    assert design["basins"][1]["variance_after"] == pytest.approx(solve(model, xy, east), rel=1e-6)


def test_a_target_is_met_or_said_not_to_be(cli, upper):
    met = cli("network", "add", *upper.flags(), "--target-variance", 1.6, *JSON).json
    assert met["target_met"]
    assert met["steps"][-1]["variance"] <= 1.6 < met["steps"][-2]["variance"]
    short = cli("network", "add", 1, *upper.flags(), "--target-variance", 1.6, *JSON)
    assert short.json["target_met"] is False
    assert "not met" in short.err
    assert cli("network", "add", *upper.flags(), "--target-variance", 9, *JSON).json["steps"] == []


def test_sensitivity_repeats_the_design_under_the_papers_anisotropies(cli, upper, solve, tmp_path):
    plot = tmp_path / "together.svg"
    design = cli("network", "add", 1, *upper.flags(), "--sensitivity", "--plot", plot, *JSON).json
    scenarios = {(s["azimuth_deg"], s["minor_range_m"]): s for s in design["scenarios"]}
    assert list(scenarios) == [(a, m) for m in (10_000, 5000) for a in (0, 45, 60, 90, 135)]
    # This one is the case's geometric model, whose answer is known.
    grid = upper.expected["geometric"]["best_added_on_500m_grid"]
    assert_allclose(places(scenarios[60, 10_000]["steps"]), places([grid]), atol=500)
    model = Variogram(0, (Structure("spherical", 78, 16_000, 5000, 135),))
    main = solve(model, np.vstack([upper.xy, places(design["steps"])]), upper.basin)
    assert scenarios[135, 5000]["main_design_variance"] == pytest.approx(main)
    assert scenarios[135, 5000]["variance_after"] < main
    assert {"135°", "New sites, with a minor range of 5 km (31%)"} <= set(svg_text(plot))


def test_sensitivity_of_a_removal_is_in_the_table(cli, upper):
    flags = ("--azimuths", "60", "--minor-ranges", "10km", "--no-store")
    table = cli("network", "remove", 1, *upper.flags(), *flags).out
    assert re.search(r"60° +10 km \(62%\) +24 +3\.951 +3\.955", table)


def test_the_map_holds_the_reduction_and_the_curve(cli, upper, solve, tmp_path):
    files = ("--plot", tmp_path / "map.svg", "--geotiff", tmp_path / "map.tif")
    result = cli("network", "map", *upper.flags(), *files, "--cell-size", "500m", *JSON).json
    assert [point["gauge_count"] for point in result["curve"]] == list(range(7, 18))
    assert (np.diff([point["variance"] for point in result["curve"]]) < 0).all()
    with rasterio.open(tmp_path / "map.tif") as raster:
        values = raster.read(1)
        best = raster.xy(*np.unravel_index(np.nanargmax(values), values.shape))
        assert np.isnan(values[raster.index(69_500, 61_500)])  # the hole
    assert best == (66_250, 60_250)  # the case's best on the same grid
    then = solve(upper.variograms["spherical"], np.vstack([upper.xy, best]), upper.basin)
    assert np.nanmax(values) == pytest.approx(result["variance_before"] - then, rel=1e-5)
    assert {"Where a new gauge helps most", "Gauges", "5"} <= set(svg_text(tmp_path / "map.svg"))


@pytest.mark.parametrize(
    ("crs", "east", "north"),
    [("EPSG:3826", 140_000, 2_520_000), ("EPSG:32760", 753_000, 8_060_000)],
    ids=["Taiwan", "across the antimeridian"],
)
def test_results_are_in_the_gauges_crs(cli, sql, upper, polygons, tmp_path, crs, east, north):
    shift = np.array([east, north])
    rows = [f"{id_},{x},{y}" for id_, (x, y) in zip(upper.ids, upper.xy + shift, strict=True)]
    (tmp_path / "gauges.csv").write_text("\n".join(["id,x,y", *rows]))
    flags = upper.flags(basins=polygons("b.csv", b=shapely.transform(upper.basin, shift.__add__)))
    flags[1], flags[-1] = tmp_path / "gauges.csv", crs
    assert cli("network", "add", 1, *flags, "-o", tmp_path / "new.geojson").status == 0
    meta, _, (site,), _ = pyogrio.raw.read(tmp_path / "new.geojson")
    xy = shapely.get_coordinates(shapely.from_wkb(site))[0]
    assert meta["crs"] == crs
    assert_allclose(xy - shift, [66_250, 60_250], atol=300)
    ((lon, lat),) = sql("SELECT ST_X(geom), ST_Y(geom) FROM floodmark.network_proposals")
    assert_allclose(pyproj.Proj(crs)(lon, lat), xy, atol=0.01)

    assert cli("network", "map", *flags, "--add", 0, "-o", tmp_path / "map.tif").status == 0
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert raster.crs == crs
        assert raster.read(1)[raster.index(*xy)] == pytest.approx(3.1855 - 2.2968, rel=0.01)


def test_a_long_edge_in_degrees_is_not_crossed(upper, polygons, tmp_path):
    (tmp_path / "gauges.csv").write_text("id,lon,lat\na,10.1,60.1\nb,11.9,60.2")
    north = shapely.box(10, 60.9, 12, 61)  # Its southern edge bows 400 m away from the chord.
    south = shapely.box(10, 60, 12, 60.1)
    for land in (north, south):
        design = floodmark.network_add(
            1,
            gauges=tmp_path / "gauges.csv",
            basins=polygons("basin.csv", b=shapely.box(10, 60, 12, 61)),
            variogram=upper.flags("power")[5],
            allowed=polygons("allowed.csv", land=land),
            no_store=True,
        )
        assert shapely.contains_xy(land, design.steps[0].x, design.steps[0].y)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("remove 12", "Remove at most 11"),
        ("remove 11 --keep 3,10", "--keep leaves only 10"),
        ("remove 1 --keep 99", "no gauge's id or name"),
        ("add", "--target-variance"),
        ("add 0", "cannot be 0"),
        ("add --target-variance nan", "above zero"),
        ("add 1 --seed -1", "--seed"),
        ("add 1 --azimuths north", "degrees clockwise"),
        ("add 1 --minor-ranges 20km", "range is 16 km"),
        ("add 1 --allowed {lake}", "in a hole"),
        ("add 1 --allowed {far}", "km away"),
        ("add 1 --allowed {empty}", "--allowed gives no land"),
        ("add 1 --variogram {invalid}", "is not a valid variogram"),
        ("add 1 --variogram {nugget} --sensitivity", "pure nugget"),
        ("add --variogram {nugget} --target-variance 1e-5 --allowed {plot}", "is not met"),
        ("add 1 -o {lake}.png", "use --plot"),
        ("map --geotiff {lake}.tif --cell-size 1m", "Give a larger one"),
        ("map --remove 12", "would leave none"),
    ],
)
def test_bad_input_is_explained(cli, upper, polygons, tmp_path, monkeypatch, arguments, words):
    monkeypatch.setattr("floodmark.jobs.network.add.MOST_ADDED", 3)
    files = {
        "lake": polygons("lake.csv", a=LAKE.buffer(-10)),
        "far": polygons("far.csv", a=shapely.box(5e5, 5e5, 6e5, 6e5)),
        "plot": polygons("plot.csv", a=shapely.box(6e4, 5e4, 61e3, 51e3)),
    }
    for name, content in {
        "empty": {"type": "FeatureCollection", "features": []},
        "invalid": {"structures": [{"model": "spherical", "sill": -1, "range_m": 5}]},
        "nugget": {"nugget": 1},
    }.items():
        files[name] = tmp_path / f"{name}.json"
        files[name].write_text(json.dumps(content))
    command, *rest = (word.format(**files) for word in arguments.split())
    result = cli("network", command, *upper.flags(), "--no-store", *rest)
    assert (result.status, result.out) == (2, "")
    assert words in result.err


def test_a_station_listed_twice_is_pointed_out(cli, upper, tmp_path):
    flags = upper.flags()
    twice = flags[1].read_text(encoding="utf-8").rstrip() + "\n15b,里佳,73200,60800,1550\n"
    flags[1] = tmp_path / "gauges.csv"
    flags[1].write_text(twice, encoding="utf-8")
    design = cli("network", "remove", 1, *flags, *JSON).json
    assert design["steps"][0]["gauge_id"] == "15b"
    assert any("share a spot" in note and "15, 15b" in note for note in design["notes"])
