"""A small synthetic database with something in every view, made by the commands themselves."""

import contextlib
import io
import json
from pathlib import Path

import shapely

from floodmark.cli.main import main
from scenes import write_raster, write_rows, write_shapes

RAIN = "--gauges gauges --basins basin --variogram variogram.json"
WARN_AGAIN = (
    "warn flood.tif --landmarks places --barriers river --obstacles block --districts halves"
)
COMMANDS = [
    "load landmarks places.csv",
    "load mesh mesh.csv",
    "load barriers river.geojson",
    "load obstacles block.geojson",
    "load districts halves.geojson",
    "load basins basin.geojson",
    "load gauges gauges.csv",
    "load rain readings.csv",
    "load variogram variogram.json",
    "inspect flood.tif",
    "inspect places.csv",
    "index flood.tif --landmarks places --barriers river --obstacles block",
    f"{WARN_AGAIN} --digest 1",
    "warn centres.csv --mesh mesh --landmarks places --barriers river --lang zh-TW",
    "warn flood.tif --landmarks places --method vc+ --engine sql",
    "compare 1 3",
    "polygons halves.geojson",
    f"rain weights {RAIN} --method kriging",
    f"rain areal readings {RAIN} --method kriging",
    "rain validate readings --gauges gauges --variogram variogram.json",
    f"network add 1 {RAIN}",
    f"network remove 1 {RAIN}",
    "run job.toml --no-deliver",
    "alerts list",
    "replay flood.tif --landmarks places",
    "db status",
    "db prune --dry-run",
    "doctor",
]
_JOB = """
[forecast]
name = "sample"
inbox = "flood.tif"
landmarks = "places"
settle = "0s"
[alerts]
sender = "floods@example.org"
[[webhooks]]
name = "ops"
url_env = "SAMPLE_URL"
secret_env = "SAMPLE_SECRET"
"""


def write_inputs():
    """Write the files into the current folder."""

    def placed(shape):
        return shapely.transform(shape, lambda xy: xy / 1000 + (120.5, 22.4))

    write_raster(
        Path("flood.tif"), [[0, 0.5, 1.3], [0.2, 0, 2]], (0.001, 0, 120.5, 0, -0.001, 22.402), 4326
    )
    rows = [["a", "餉潭國小", "school", 120.5025, 22.4005], ["b", "Temple", "", 120.499, 22.4012]]
    write_rows(Path("places.csv"), ["id", "name", "type", "lon", "lat"], rows)
    faces = [placed(shapely.Polygon([(0, 0), (3, 3), corner])) for corner in ((3, 0), (0, 3))]
    write_rows(Path("mesh.csv"), ["wkt"], [[face.wkt] for face in faces])
    write_rows(
        Path("centres.csv"), ["lon", "lat", "area_m2"], [[120.502, 22.401, faces[0].area * 1.14e10]]
    )
    write_shapes(
        Path("river.geojson"), {"river": placed(shapely.LineString([(1.2, -1), (1.2, 4)]))}
    )
    write_shapes(Path("block.geojson"), {"block": placed(shapely.box(2.4, 0.9, 2.7, 1.1))})
    halves = {"West": shapely.box(-2, -1, 1, 4), "East": shapely.box(1, -1, 4, 4)}
    island = shapely.box(3.2, 3.2, 3.6, 3.6)
    halves |= {"East": halves["East"] - island, "Island": island}
    write_shapes(Path("halves.geojson"), {name: placed(shape) for name, shape in halves.items()})
    write_shapes(Path("basin.geojson"), {"basin": placed(shapely.box(0, 0, 90, 90))})
    gauges = [
        ["g1", 120.51, 22.41],
        ["g2", 120.58, 22.43],
        ["g3", 120.53, 22.48],
        ["g4", 120.56, 22.46],
    ]
    write_rows(Path("gauges.csv"), ["id", "lon", "lat"], gauges)
    readings = [["2009-08-08T01:00+08:00", 10, 20, 35, 5], ["2009-08-08T02:00+08:00", 4, "", 8, 1]]
    write_rows(Path("readings.csv"), ["time", "g1", "g2", "g3", "g4"], readings)
    model = {"nugget": 0, "structures": [{"model": "spherical", "sill": 1, "range_m": 9000}]}
    Path("variogram.json").write_text(json.dumps(model))
    Path("job.toml").write_text(_JOB)


def attempt(command):
    """Run a command in this process, and return its status, standard output and standard error."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main(command.split())
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue(), err.getvalue()


def output(command):
    """Run a command that must succeed, and return what it wrote."""
    status, out, err = attempt(command)
    assert status == 0, f"{command}: {err}"
    return out


def run(command):
    """Run a command in this process, and return its JSON."""
    return json.loads(output(f"{command} --format json"))


def view_rows(connection):
    """Return every row of every public view, and what the joins give for every run."""
    connection.execute("SET timezone = 'UTC'")
    views = connection.execute("SELECT viewname FROM pg_views WHERE schemaname = 'floodmark'")
    runs = connection.execute("SELECT run_id FROM floodmark.runs")
    sources = [view for (view,) in views] + [f"warn_c2l({run_id})" for (run_id,) in runs]
    return {
        source: [
            row for (row,) in connection.execute(f"SELECT to_jsonb(t) FROM floodmark.{source} t")
        ]
        for source in sorted(sources)
    }
