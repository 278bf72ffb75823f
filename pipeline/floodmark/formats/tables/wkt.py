"""Geometry that a table holds as well-known text."""

import re
import warnings
from dataclasses import replace

import numpy as np
import shapely

from floodmark.errors import InputError
from floodmark.formats.tables import limits
from floodmark.formats.tables.headers import GEOMETRY
from floodmark.formats.tables.numbers import is_missing, normalise
from floodmark.formats.tables.table import MALFORMED, Table
from floodmark.geometry.crs import Crs
from floodmark.text import listing

_START = re.compile(
    r"(?:SRID=(\d{1,6});\s*)?((?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)"
    r"\s*[ZM]{0,2}\s*(?:\(|EMPTY)",
    re.IGNORECASE,
)
_HEX_WKB = re.compile(r"010[1-6]0000[02]0(?:[0-9A-F]{2}){16,}", re.IGNORECASE)


def with_wkt_shapes(table: Table) -> Table:
    """Turn a column of WKT, or of PostGIS's hexadecimal, into the table's geometry."""
    if table.shapes is not None:
        return table
    for name in dict.fromkeys([*GEOMETRY.matches(table.columns), *table.columns]):
        sample = [normalise(cell) for cell in table.columns[name][:50] if cell]
        found = sum(bool(_START.match(cell) or _HEX_WKB.fullmatch(cell)) for cell in sample)
        if found and 2 * found >= len(sample):
            return _parse(table, name)
    return table


def _parse(table: Table, name: str) -> Table:
    cells = table.columns[name]
    vertex_count = sum(cell.count(",") for cell in cells)
    limits.require_within(table.path, vertex_count, limits.VERTICES, "vertices")
    shapes = np.full(len(cells), None, object)
    codes = set()
    with warnings.catch_warnings(), np.errstate(invalid="ignore", over="ignore"):
        warnings.simplefilter("ignore")
        for position, cell in enumerate(cells):
            if not is_missing(cell):
                shapes[position], code = _shape(table, normalise(cell))
                codes.add(code)
    codes.discard(0)
    if len(codes) > 1:
        raise InputError(f"{table.path} mixes the SRIDs {listing(sorted(codes))}. Save it in one.")
    crs = Crs.parse(f"EPSG:{codes.pop()}", str(table.path)) if codes else None
    columns = {other: column for other, column in table.columns.items() if other != name}
    return replace(table, columns=columns, shapes=shapely.force_2d(shapes), crs=crs)


def _shape(table: Table, text: str) -> tuple[shapely.Geometry, int]:
    """Return a geometry and its SRID. That is 0 if it states none."""
    shape, code = None, 0
    if start := _START.match(text):
        # GEOS reads collections by recursion, and enough of them overflow its stack.
        nested = text.upper().count("COLLECTION")
        limits.require_within(table.path, nested, limits.NESTING, "levels of nesting")
        shape, code = shapely.from_wkt(text[start.start(2) :], on_invalid="fix"), int(start[1] or 0)
    elif _HEX_WKB.fullmatch(text):
        shape = shapely.from_wkb(text, on_invalid="fix")
        code = 0 if shape is None else int(shapely.get_srid(shape))
    return MALFORMED if shape is None else shape, code
