"""What the commands write, as lines: JSON fields with their types, and CSV headers in order."""

import json
import typing
from pathlib import Path

import numpy as np
import typer.main

from floodmark.cli.main import app
from release import sample
from scenes import write_raster, write_rows

_STEPS = "steps --landmarks places --time-step 1h --start 2024-07-24T00:00Z"
COMMANDS = [
    "deliver --wait 0",
    *sample.COMMANDS,
    f"warn {_STEPS} --districts halves",
    f"replay {_STEPS}",
    "inspect mesh.csv",
    "inspect river.geojson",
    "inspect halves.geojson",
    "inspect readings.csv",
    *(f"polygons loose.geojson --snap 20m --table {t}" for t in ("arcs", "nodes", "dangles")),
    "polygons loose.geojson --snap 20m --table snaps",
    f"rain weights {sample.RAIN} --all-outages",
    "rain variogram record.csv --gauges many.csv --model exponential --anisotropy none",
    f"network add 1 {sample.RAIN} --sensitivity --azimuths 45 --minor-ranges 50%",
    f"network map {sample.RAIN} --add 1 --remove 1 --cell-size 2km",
    "network time-variogram months.csv",
    "alerts failures",
]
_WITH_GEOJSON = ("warn", "inspect", "polygons", "network add", "network remove")
_TYPES = {
    bool: "boolean",
    int: "number",
    float: "number",
    str: "text",
    list: "list",
    dict: "object",
}


def write_inputs():
    """Write the sample's files, and those of the further commands, into the current folder."""
    sample.write_inputs()
    Path("steps").mkdir()
    for step in range(2):
        depth = np.array([[0, 0.5, 1.3], [0.2, 0, 2]]) * step
        write_raster(Path(f"steps/{step}.tif"), depth, (0.001, 0, 120.5, 0, -0.001, 22.402), 4326)
    ring = [[120.5, 22.4], [120.51, 22.4], [120.51, 22.41], [120.5, 22.41], [120.5, 22.4001]]
    lines = {"type": "MultiLineString", "coordinates": [ring, [ring[1], [120.52, 22.39]]]}
    Path("loose.geojson").write_text(json.dumps(lines))

    random = np.random.default_rng(0)
    xy, ids = random.random((12, 2)), [f"g{n}" for n in range(12)]
    gauges = zip(ids, 120.5 + xy[:, 0] / 10, 22.4 + xy[:, 1] / 10, strict=True)
    write_rows(Path("many.csv"), ["id", "lon", "lat"], gauges)
    hours = [
        [f"2009-08-08T{hour:02}:00Z", *(5 + xy @ random.uniform(5, 20, 2)).round(1)]
        for hour in range(12)
    ]
    write_rows(Path("record.csv"), ["time", *ids], hours)
    months = [(2001 + n // 12, n % 12 + 1, round(random.gamma(3, 60))) for n in range(48)]
    write_rows(Path("months.csv"), ["year", "month", "rain"], months)


def command_lines():
    """Run every command in each format that programs read."""
    for command in COMMANDS:
        for format_ in ("json", "geojson")[: 1 + command.startswith(_WITH_GEOJSON)]:
            value = json.loads(sample.output(f"{command} --format {format_}"))
            yield from fields(f"{format_} {command}:", value)
        yield from columns(command, sample.output(f"{command} --format csv"))
    yield from _choices(typer.main.get_command(app), "floodmark")


def fields(path, value):
    """Give a line for each field of a JSON value, and another for its type unless it is null."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path} {key}"
            if inner is not None:
                yield f"{path} {key} is {_TYPES[type(inner)]}"
            yield from fields(f"{path} {key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from fields(path, inner)


def columns(source, text):
    """Give each column with its place, so that a later release can only append."""
    header = text.partition("\n")[0].split(",")
    return [f"csv {source}: {at:02} {name}" for at, name in enumerate(header, 1)]


def _choices(command, path):
    for name, child in getattr(command, "commands", {}).items():
        yield from _choices(child, f"{path} {name}")
    hints = typing.get_type_hints(command.callback) if command.callback else {}
    for parameter in command.params:
        for choice in _literals(hints.get(parameter.name)):
            yield f"choice {path} {parameter.opts[0]} {choice}"


def _literals(kind):
    for inner in typing.get_args(kind):
        yield from [inner] if isinstance(inner, str) else _literals(inner)
