"""JSON: arrays of records, GeoJSON, and the way to the readers of its other dialects."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from floodmark.errors import InputError
from floodmark.formats.tables import limits
from floodmark.formats.tables.documents import parse_json
from floodmark.formats.tables.layers import choose_layer
from floodmark.formats.tables.osm import read_overpass
from floodmark.formats.tables.table import MALFORMED, Table
from floodmark.geometry.crs import WGS84, Crs
from floodmark.notes import note

_GEOMETRY_TYPES = (
    *("Point", "LineString", "Polygon"),
    *("MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection"),
)


def read_json(path: Path, text: str, layer: str | None) -> Table:
    """Read a JSON document, or one record on each line."""
    document = parse_json(path, text)
    top = document if isinstance(document, dict) else {}
    if top.get("type") == "Topology" or ("features" in top and _is_esri(top)):
        return _through_gdal(path, top, layer)
    if isinstance(top.get("elements"), list) and ("osm3s" in top or "generator" in top):
        return read_overpass(path, top)
    if top.get("type") == "FeatureCollection" and isinstance(top.get("features"), list):
        return _read_features(path, top["features"], stated_crs(path, top))
    if top.get("type") == "Feature":
        return _read_features(path, [top], stated_crs(path, top))
    if top.get("type") in _GEOMETRY_TYPES:
        return _read_features(path, [{"geometry": top}], stated_crs(path, top))
    records = _find_records(path, document, layer)
    limits.require_within(path, len(records), limits.ROWS, "rows")
    if all(record.get("type") == "Feature" for record in records):
        return _read_features(path, records, None)
    table = Table.from_records(path, [dict(_flatten(record)) for record in records], "json")
    if {"lat", "lon", "locationName", "stationId", "weatherElement"} <= records[0].keys():
        note(f"{path} is in the old layout of Taiwan's weather feed, so its degrees are TWD67.")
        return replace(table, crs=Crs.parse("EPSG:3821"))
    geometries = [next(filter(_is_geometry, record.values()), None) for record in records]
    return _with_shapes(table, geometries) if any(geometries) else table


def _find_records(path: Path, document: Any, layer: str | None) -> list[dict[str, Any]]:
    """Find the list of records, however an API has wrapped it."""
    lists = dict(_record_lists(document, ""))
    if not lists:
        raise InputError(
            f"{path} holds no list of records. Give GeoJSON, or JSON of the form "
            '[{"name": ..., "lon": ..., "lat": ...}, ...].'
        )
    # CKAN and its like describe the columns in a list beside the records.
    names = [name for name in lists if name.rpartition(".")[2] not in ("fields", "links")]
    return lists[choose_layer(path, names or list(lists), layer, "list")]


def _record_lists(value: Any, name: str) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        yield name, [item if isinstance(item, dict) else {} for item in value]
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _record_lists(item, f"{name}.{key}" if name else key)


def _flatten(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Name nested values by their path, and items of a list by their CRS or their position."""
    if isinstance(value, dict):
        if not _is_geometry(value):
            for key, item in value.items():
                yield from _flatten(item, f"{name}.{key}" if name else key)
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for position, item in enumerate(value, 1):
            label = item.get("CoordinateName", position) if isinstance(item, dict) else position
            yield from _flatten(item, f"{name}.{label}")
    else:
        yield name, value


def _is_geometry(value: Any) -> bool:
    return isinstance(value, dict) and value.get("type") in _GEOMETRY_TYPES


def _read_features(path: Path, features: list[Any], crs: Crs | None) -> Table:
    features = [feature if isinstance(feature, dict) else {} for feature in features]
    records = []
    for feature in features:
        properties = feature.get("properties")
        record = dict(_flatten(properties)) if isinstance(properties, dict) else {}
        if isinstance(feature.get("id"), str | int | float):
            record.setdefault("id", feature["id"])
        records.append(record)
    table = replace(Table.from_records(path, records, "geojson"), crs=crs)
    return _with_shapes(table, [feature.get("geometry") for feature in features])


def _with_shapes(table: Table, geometries: list[Any]) -> Table:
    shapes = np.full(len(geometries), None, object)
    for position, geometry in enumerate(geometries):
        if geometry is not None:
            shapes[position] = _shape(geometry)
    return replace(table, shapes=shapes)


def _shape(geometry: Any) -> shapely.Geometry:
    """Build a geometry from GeoJSON."""
    try:
        if geometry["type"] == "Point" and geometry["coordinates"]:
            return shapely.Point(*map(float, geometry["coordinates"][:2]))
        with np.errstate(invalid="ignore"):
            return shape(geometry)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, ShapelyError):
        return MALFORMED


def stated_crs(path: Path, document: dict[str, Any]) -> Crs | None:
    """Read a ``crs`` member by its code alone: the 2008 specification also allows a link."""
    if not document.get("crs"):
        return None
    text = json.dumps(document["crs"])
    if re.search(r"CRS:?84", text, re.IGNORECASE):
        return WGS84
    code = re.search(r'EPSG(?::[\d.]*:|/\d+/|[:/]|.{0,30}"code": "?)(\d{4,6})', text, re.IGNORECASE)
    return Crs.parse(f"EPSG:{code[1]}", str(path)) if code else None


def _is_esri(document: dict[str, Any]) -> bool:
    return "geometryType" in document or "spatialReference" in document


def _through_gdal(path: Path, document: dict[str, Any], layer: str | None) -> Table:
    from floodmark.formats.tables.gdal import read_gdal

    if document.get("exceededTransferLimit"):
        raise InputError(f"{path} is only one page of a server's answer. Download all of it.")
    is_topology = document.get("type") == "Topology"
    # GDAL tells dialects by the keys that come first, and would follow a link to a CRS.
    keys = ("type", "transform", "objects", "arcs")
    if not is_topology:
        keys = ("geometryType", "spatialReference", "fields", "features")
    content = json.dumps({key: document[key] for key in keys if key in document})
    content = content.replace("<", "\\u003c")
    table = read_gdal(path, content.encode(), "topojson" if is_topology else "esri-json", layer)
    return replace(table, crs=stated_crs(path, document)) if is_topology else table
