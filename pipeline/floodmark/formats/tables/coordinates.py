"""Finding a table's coordinates, and reading them as they are written."""

import math
import re
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
import shapely

from floodmark.arrays import Floats, Shapes
from floodmark.errors import InputError
from floodmark.formats.tables.angles import parse_angle
from floodmark.formats.tables.headers import ADDRESS, POSITION, AxisHeader, axis_header, fold
from floodmark.formats.tables.numbers import is_missing, normalise, parse_number
from floodmark.formats.tables.table import Table
from floodmark.notes import note
from floodmark.text import printable

_WEST_OR_SOUTH = re.compile(r"西[經经]|南[緯纬]|[(°] ?[WS]\)?$|\b(?:west|south)\b", re.IGNORECASE)
_EITHER_SIDE = re.compile(r"east.*west|west.*east|north.*south|south.*north", re.IGNORECASE)
_TWD67 = re.compile(r"twd(?:19)?67|(?<!\d)67(?!\d)|382[178]")


@dataclass(frozen=True)
class Coordinates:
    """Each row's position in the file's own CRS: NaN if blank, infinite if unreadable."""

    x: Floats
    y: Floats
    columns: tuple[str, ...] = ()
    """Where they came from; nowhere, for geometry."""
    written: dict[int, str] = field(default_factory=dict)
    """The text of unreadable positions, by their place in the table."""


def read_coordinates(table: Table, x_column: str | None, y_column: str | None) -> Coordinates:
    """Read the chosen columns, else the geometry, else the columns whose headers say so."""
    x_name = None if x_column is None else table.named(x_column, "--x-column")
    y_name = None if y_column is None else table.named(y_column, "--y-column")
    has_shapes = table.shapes is not None and not shapely.is_missing(table.shapes).all()
    if table.shapes is not None and has_shapes and not (x_name or y_name):
        return _of_shapes(table.shapes)
    if x_name and x_name == y_name:
        raise InputError(f"--x-column and --y-column both name {x_name!r}. Give two columns.")
    pairs = [(x_name, y_name)] if x_name and y_name else axis_pairs(table, x_name, y_name)
    read = [_of_columns(table, *pair) for pair in pairs[:8]]
    if read:
        counts = [np.count_nonzero(np.isfinite(c.x) & np.isfinite(c.y) & (c.x != 0)) for c in read]
        best = next(c for c, n in zip(read, counts, strict=True) if n >= 0.9 * max(counts))
        if len(read) > 1:
            note(
                f"{table.path} has several pairs of coordinates; "
                f"{printable(' and '.join(best.columns))} were read. "
                "To choose others, give --x-column and --y-column."
            )
        return best
    for name in POSITION.matches(table.columns):
        if (both := _of_one_column(table, name)) is not None:
            return both
    raise no_coordinates(table)


def no_coordinates(table: Table) -> InputError:
    """Say why a table gives no position."""
    if address := table.find(ADDRESS):
        return InputError(
            f"{table.path} has addresses (column {printable(address)}) but no coordinates, and "
            "Floodmark does not look addresses up. Geocode them into longitude and latitude "
            "columns, or, if the file has such columns, name them with --x-column and --y-column."
        )
    header = "" if table.has_header else " It has no header row, so columns go by number."
    return InputError(
        f"{table.path} has no coordinates that can be recognised: its columns are "
        f"{table.header_list}.{header} Name them with --x-column and --y-column."
    )


def axis_pairs(
    table: Table, x_name: str | None = None, y_name: str | None = None
) -> list[tuple[str, str]]:
    """Return the pairs of columns that are headed as coordinates, best first."""
    found = [axis for name in table.columns if (axis := axis_header(name))][:100]
    xs, ys = ([header for header in found if header.axis == axis] for axis in "xy")
    if x_name or y_name:
        others = [h.header for h in (ys if x_name else xs) if h.header not in (x_name, y_name)]
        return [(x_name or other, y_name or other) for other in others if len(others) == 1]
    pairs = [(x, y) for x, y in product(xs, ys) if x.is_angle == y.is_angle and x.rest == y.rest]
    if not pairs:
        pairs = [
            (x, y)
            for x, y in product(xs, ys)
            if (x.is_angle and y.is_angle) or (x.is_plain and y.is_plain)
        ]
    return [(x.header, y.header) for x, y in sorted(pairs, key=lambda pair: _rank(pair[0]))]


def says_twd67(header: str) -> bool:
    """Tell whether a header names Taiwan's old datum."""
    return bool(_TWD67.search(fold(header)))


def _rank(x: AxisHeader) -> tuple[bool, bool, bool]:
    return says_twd67(x.header), not x.is_angle, not x.is_plain


def across_meridian(written: Coordinates, shapes: Shapes | None) -> Coordinates:
    """Mend the position of a shape in degrees that jumps from 180° to -180°."""
    if shapes is None or written.columns:
        return written
    west, _, east, _ = shapely.bounds(shapes).T
    jumps = (west < -170) & (east > 170) & (east < west + 360)
    jumps &= np.isin(shapely.get_type_id(shapes), (1, 3))  # one with parts may be cut there
    closed = _of_shapes(shapely.transform(shapes[jumps], lambda xy: xy + (xy < 0) * [360, 0]))
    x, y = written.x.copy(), written.y.copy()
    x[jumps], y[jumps] = closed.x, closed.y
    return Coordinates(x, y)


def _of_shapes(shapes: Shapes) -> Coordinates:
    """Take a line at its middle and a polygon at an interior point."""
    points = shapes.copy()
    vertices, owners = shapely.get_coordinates(shapes, return_index=True)
    broken = np.unique(owners[~np.isfinite(vertices).all(axis=1)])
    points[broken] = None
    points[shapely.is_empty(points)] = None
    lines = np.isin(shapely.get_type_id(points), (1, 5))
    points[lines] = shapely.line_interpolate_point(points[lines], 0.5, normalized=True)
    others = shapely.get_type_id(points) > 0
    with np.errstate(invalid="ignore", over="ignore"):
        points[others] = shapely.point_on_surface(points[others])
    points[shapely.is_empty(points)] = None
    x, y = shapely.get_x(points), shapely.get_y(points)
    x[broken] = y[broken] = np.inf
    return Coordinates(x, y)


def _of_columns(table: Table, x_name: str, y_name: str) -> Coordinates:
    (x, x_is_other), (y, y_is_other) = _axis(table, x_name, "x"), _axis(table, y_name, "y")
    if exchanged := sorted(x_is_other & y_is_other):
        x[exchanged], y[exchanged] = y[exchanged], x[exchanged]
        note(f"{table.path}: N, S, E and W were followed where they contradict the headers.")
    x[sorted(x_is_other ^ y_is_other)] = np.inf
    written = {
        i: f"{table.columns[x_name][i][:30]}, {table.columns[y_name][i][:30]}"
        for i in np.flatnonzero(np.isinf(x) | np.isinf(y)).tolist()
    }
    return Coordinates(x, y, (x_name, y_name), written)


def _axis(table: Table, name: str, axis: str) -> tuple[Floats, set[int]]:
    """Return a column's values, and the rows whose hemisphere belongs to the other axis."""
    cells = table.columns[name]
    values = table.numbers(name, lenient=True)
    signed, other = [], set()
    for i in np.flatnonzero(np.isnan(values)).tolist():
        if not is_missing(cells[i]):
            degrees, shown = parse_angle(cells[i])
            if math.isnan(degrees):
                degrees = parse_number(cells[i].removesuffix("m").removesuffix("公尺"))
            values[i] = math.inf if math.isnan(degrees) else degrees
            signed += [i] if shown else []
            other |= {i} if shown and shown != axis else set()
    header = normalise(name[:200])
    is_negative = _WEST_OR_SOUTH.search(header) and not _EITHER_SIDE.search(header)
    if is_negative and not (np.delete(values, signed) < 0).any():
        values[np.delete(np.arange(len(values)), signed)] *= -1
        note(f"{table.path}: {printable(name)} was read as negative degrees, as its header says.")
    return values, other


def _of_one_column(table: Table, name: str) -> Coordinates | None:
    """Read cells such as ``25.04, 121.51``, where the order is shown or cannot be otherwise."""
    halves = []
    for cell in table.columns[name]:
        text = normalise(cell[:120]).strip("()[] ")
        splits = (re.split(gap, text) for gap in (r" ?[;/] ?", ", ", ",", " ", r"(?<=[NSEW]) "))
        halves.append(next((parts for parts in splits if len(parts) == 2), [text, text and "?!"]))
    first, second = ([half[side] for half in halves] for side in (0, 1))
    split = replace(table, columns={"first": first, "second": second})
    (a, a_is_y), (b, _) = _axis(split, "first", "x"), _axis(split, "second", "y")
    readable = np.isfinite(a) & np.isfinite(b)
    if 2 * readable.sum() <= np.count_nonzero(~np.isnan(a)):
        return None
    size_a, size_b = np.median(np.abs(a[readable])), np.median(np.abs(b[readable]))
    header = fold(name)
    is_shown = header.startswith(("lon", "lng")) or any(parse_angle(c).axis for c in first[:50])
    if a_is_y or size_a <= 90 < size_b <= 360 or header.startswith(("lat", "geopoint")):
        a, b = b, a
    elif max(size_a, size_b) <= 90 and not is_shown:
        raise InputError(
            f"{table.path}: column {printable(name)} does not show whether latitude or "
            "longitude comes first. Head it lat_lon or lon_lat, or split it in two."
        )
    written = {i: table.columns[name][i][:60] for i in np.flatnonzero(~readable).tolist()}
    return Coordinates(a, b, (name,), written)
