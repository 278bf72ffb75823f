"""The arcs of a TopoJSON file, as lines. Its features are read like those of any vector file."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from floodmark.arrays import Floats, Ints
from floodmark.errors import InputError
from floodmark.formats.tables import Table, limits
from floodmark.formats.tables.documents import object_mentioning
from floodmark.formats.tables.layers import choose_layer
from floodmark.formats.tables.records import stated_crs


def read_topology(path: Path, encoding: str | None = None) -> dict[str, Any] | None:
    """Return a TopoJSON document, or None for any other file, which ``read_table`` then judges."""
    document = object_mentioning(path, "Topology", encoding)
    return document if document.get("type") == "Topology" else None


def has_polygons(document: dict[str, Any], path: Path, layer: str | None) -> bool:
    """Tell whether the chosen object, or any, is made of polygons."""
    kinds = (geometry.get("type") for geometry in _geometries(document, path, layer))
    return any(kind in ("Polygon", "MultiPolygon") for kind in kinds)


def arc_table(document: dict[str, Any], path: Path, layer: str | None = None) -> Table:
    """Return a row for each arc, numbered from 1; with ``layer``, only for that object's arcs."""
    arcs = document.get("arcs")
    if not isinstance(arcs, list) or not all(isinstance(arc, list) for arc in arcs):
        raise _malformed(path, '"arcs" is not a list of lists')
    limits.require_within(path, len(arcs), limits.ROWS, "arcs")
    count = np.array([len(arc) for arc in arcs], np.int64)
    limits.require_within(path, int(count.sum()), limits.VERTICES, "vertices")
    xy = _numbers(path, [position for arc in arcs for position in arc], "a position of an arc")
    arc = np.arange(len(arcs)).repeat(count)
    if (transform := document.get("transform")) is not None:
        if not isinstance(transform, dict):
            raise _malformed(path, '"transform" is not an object')
        pairs = [transform.get("scale"), transform.get("translate")]
        scale, translate = _numbers(path, pairs, "the scale or the translation")
        # A quantised arc gives its first position, and then the steps from one to the next.
        total = np.vstack([[0, 0], xy.cumsum(axis=0)])
        xy = (total[1:] - total[(np.cumsum(count) - count)[arc]]) * scale + translate
    shapes = np.full(len(arcs), None, object)
    if (drawn := count[arc] > 1).any():
        shapely.linestrings(xy[drawn], indices=arc[drawn], out=shapes)
    rows = np.arange(1, len(arcs) + 1)
    # TopoJSON has no CRS of its own, but some writers add GeoJSON's member.
    table = Table(path, {}, rows, "topojson", shapes=shapes, crs=stated_crs(path, document))
    return table if layer is None else table.take(_arcs_used(document, path, layer, len(arcs)))


def _numbers(path: Path, pairs: list[Any], what: str) -> Floats:
    """Read the first two numbers of each list."""
    for pair in pairs:
        if not (
            isinstance(pair, list)
            and len(pair) >= 2
            and all(type(value) in (int, float) and abs(value) <= 1e15 for value in pair[:2])
        ):
            raise _malformed(path, f"{what} is not two finite numbers")
    return np.array([pair[:2] for pair in pairs], np.float64).reshape(-1, 2)


def _geometries(document: dict[str, Any], path: Path, layer: str | None) -> list[dict[str, Any]]:
    objects = document.get("objects") or {}
    if not isinstance(objects, dict):
        raise _malformed(path, '"objects" is not an object')
    names = list(objects) if layer is None else [choose_layer(path, list(objects), layer)]
    found, pending = [], [objects[name] for name in names]
    while pending:
        if isinstance(item := pending.pop(), dict):
            found.append(item)
            pending.append(item.get("geometries"))
        elif isinstance(item, list):
            pending.extend(item)
    return found


def _arcs_used(document: dict[str, Any], path: Path, layer: str, arc_count: int) -> Ints:
    used = set()
    pending = [geometry.get("arcs", []) for geometry in _geometries(document, path, layer)]
    while pending:
        if isinstance(item := pending.pop(), list):
            pending.extend(item)
        elif type(item) is int and -arc_count <= item < arc_count:
            used.add(max(item, ~item))  # ~i is arc i, walked backwards
        else:
            raise _malformed(path, "a geometry names an arc that does not exist")
    return np.array(sorted(used), np.int64)


def _malformed(path: Path, fault: str) -> InputError:
    return InputError(f"{path} is not valid TopoJSON: {fault}. Export it again.")
