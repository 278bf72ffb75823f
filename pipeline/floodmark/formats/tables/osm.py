"""OpenStreetMap extracts, as XML, PBF or Overpass JSON: their named nodes and areas."""

import io
import json
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias
from xml.etree import ElementTree

import numpy as np
import shapely

from floodmark.errors import InputError
from floodmark.formats.tables.table import Table
from floodmark.geometry.crs import WGS84

Element: TypeAlias = dict[str, Any]
"""A node, way or relation, laid out as in Overpass JSON."""

# The tags that say what a thing is, the most telling first.
_KIND_KEYS = (
    *("amenity", "healthcare", "emergency", "tourism", "historic", "leisure", "shop", "office"),
    *("craft", "railway", "aeroway", "public_transport", "highway", "man_made", "military"),
    *("place", "natural", "waterway", "building", "landuse", "power"),
)
# What a responder asks of a place, which comes along as its attributes.
_OTHER_KEYS = ("phone", "contact:phone", "beds", "capacity", "capacity:beds", "building:levels")
_NAME_KEYS = ("name", "name:zh-Hant", "name:zh", "name:en")
# A closed way with one of these alone is a loop of road or wall, not an area.
_LINEAR_KEYS = frozenset({"highway", "railway", "waterway", "barrier"})
# GDAL's own settings take only some closed ways for areas, and would lose a pumping station.
# These hand over every named one, with all its tags, to be judged as in the other formats.
_GDAL_LAYERS = ("points", "multipolygons")
_GDAL_SETTINGS = f"closed_ways_are_polygons={','.join(_NAME_KEYS)}\n" + "".join(
    f"[{layer}]\nosm_id=yes\nall_tags=yes\n" for layer in _GDAL_LAYERS
)


class _Place(NamedTuple):
    id: str
    tags: Mapping[str, Any]
    shape: shapely.Geometry | None


def read_overpass(path: Path, document: Mapping[str, Any]) -> Table:
    """Read the answer of the Overpass API, made with ``out body``, ``center`` or ``geom``."""
    _refuse_unfinished(path, document.get("remark"))
    return _of_elements(path, document["elements"], "overpass-json")


def read_osm_xml(path: Path, content: bytes) -> Table:
    """Read OSM XML. GDAL would drop ways that precede their nodes, as Overpass writes them."""
    try:
        return _of_elements(path, _xml_elements(path, content), "osm")
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not valid XML ({error}). Download it again.") from error


def read_osm_pbf(path: Path, source: Path) -> Table:
    """Read a PBF extract."""
    from floodmark.formats.tables import gdal

    found = []
    with tempfile.NamedTemporaryFile("w") as settings, gdal.gdal_errors(path):
        print(_GDAL_SETTINGS, file=settings, flush=True)
        options = {"where": """all_tags LIKE '%"name%'""", "CONFIG_FILE": settings.name}
        tables = [gdal.read_layer(path, source, "osm-pbf", one, **options) for one in _GDAL_LAYERS]
    for table, usual_kind in zip(tables, ("node", "relation"), strict=True):
        for i, shape in enumerate([] if table.shapes is None else table.shapes):
            row = {key: cells[i] for key, cells in table.columns.items() if cells[i]}
            tags = json.loads(row["all_tags"], strict=False)
            kind = "way" if "osm_way_id" in row else usual_kind
            if _is_named_place(tags) and (kind == "node" or _is_area({"type": kind, "tags": tags})):
                number = int(row.get("osm_way_id") or row["osm_id"])
                # The format holds seven decimals, to which GDAL adds rounding noise.
                shape = shapely.transform(shape, lambda xy: xy.round(7))
                place = _Place(f"{kind}/{number}", tags, shape)
                found.append((("node", "way", "relation").index(kind), number, place))
    return _table(path, [place for *_, place in sorted(found, key=lambda one: one[:2])], "osm-pbf")


def _refuse_unfinished(path: Path, remark: object) -> None:
    if "error" in str(remark):
        raise InputError(f"{path} is an unfinished answer ({remark!r:.120}). Run the query again.")


def _xml_elements(path: Path, content: bytes) -> Iterator[Element]:
    for _, item in ElementTree.iterparse(io.BytesIO(content)):
        if item.tag == "remark":
            _refuse_unfinished(path, item.text)
        if item.tag not in ("node", "way", "relation"):
            continue
        if item.get("action") != "delete" and item.get("visible") != "false":
            yield {
                **item.attrib,
                **{box.tag: box.attrib for box in item if box.tag in ("center", "bounds")},
                "type": item.tag,
                "tags": {tag.get("k"): tag.get("v") for tag in item.findall("tag")},
                "nodes": [node.get("ref") for node in item.findall("nd")],
                "geometry": _xml_geometry(item),
                "members": [
                    {**member.attrib, "geometry": _xml_geometry(member)}
                    for member in item.findall("member")
                ],
            }
        item.clear()


def _xml_geometry(item: ElementTree.Element) -> list[dict[str, str]]:
    return [node.attrib for node in item.findall("nd") if "lat" in node.attrib]


def _of_elements(path: Path, elements: Iterable[Element], format: str) -> Table:
    nodes, ways, named = {}, {}, {}
    try:
        for element in elements:
            kind, number = element["type"], element["id"]
            if kind == "node" and "lat" in element:
                nodes[number] = _position(element)
            elif kind == "way":
                ways[number] = element
            if _is_named_place(element.get("tags", {})) and (kind == "node" or _is_area(element)):
                named[f"{kind}/{number}"] = element
        places = [_Place(id_, e["tags"], _shape(e, nodes, ways)) for id_, e in named.items()]
    except (AttributeError, KeyError, TypeError, ValueError, shapely.errors.ShapelyError) as error:
        raise InputError(
            f"{path} has a malformed OpenStreetMap element ({error!r:.80}). Download it again."
        ) from error
    return _table(path, places, format)


def _is_named_place(tags: Mapping[str, Any]) -> bool:
    return any(tags.get(key) for key in _NAME_KEYS) and tags.get("boundary") != "administrative"


def _is_area(element: Element) -> bool:
    tags = element["tags"]
    if element["type"] == "relation":
        return bool(tags.get("type") == "multipolygon")
    ring = element.get("nodes") or element.get("geometry")
    if (ring and ring[0] != ring[-1]) or tags.get("area") == "no":
        return False
    is_linear = _LINEAR_KEYS & tags.keys() and not (tags.keys() & _KIND_KEYS) - _LINEAR_KEYS
    return not is_linear or tags.get("area") == "yes"


def _position(point: Mapping[str, Any]) -> tuple[float, float]:
    return float(point["lon"]), float(point["lat"])


def _shape(
    element: Element, nodes: Mapping[object, tuple[float, float]], ways: Mapping[object, Element]
) -> shapely.Geometry | None:
    """Return the best geometry that the extract holds, which may have cut an area at its edge."""
    if "lat" in element:
        return shapely.Point(_position(element))

    def path_of(way: Element) -> list[tuple[float, float]]:
        own = [_position(point) for point in way.get("geometry", ()) if point]
        return own or [nodes[node] for node in way.get("nodes", ()) if node in nodes]

    paths = [path_of(element)] + [
        path_of(member) or path_of(ways.get(member["ref"], {}))
        for member in element.get("members", ())
        if member["type"] == "way"
    ]
    area = shapely.build_area(shapely.MultiLineString([path for path in paths if len(path) > 1]))
    if not area.is_empty:
        return area
    if "center" in element:
        return shapely.Point(_position(element["center"]))
    points = [point for path in paths for point in path]
    if not points and (box := element.get("bounds")):
        points = [(float(box[f"{end}lon"]), float(box[f"{end}lat"])) for end in ("min", "max")]
    return shapely.MultiPoint(points).centroid if points else None


def _table(path: Path, places: list[_Place], format: str) -> Table:
    if not places:
        raise InputError(f"{path} has no named node or area. Make an extract that keeps the tags.")
    records = [
        {
            "id": place.id,
            "kind": _kind(place.tags),
            **{
                key: place.tags[key]
                for key in (*_NAME_KEYS, *_KIND_KEYS, *_OTHER_KEYS)
                if key in place.tags
            },
            "name": next(filter(None, map(place.tags.get, _NAME_KEYS))),
        }
        for place in places
    ]
    shapes = np.array([place.shape for place in places], object)
    return replace(Table.from_records(path, records, format), shapes=shapes, crs=WGS84)


def _kind(tags: Mapping[str, Any]) -> str | None:
    for key in _KIND_KEYS:
        if (value := tags.get(key)) and value != "no":
            return key if value == "yes" else str(value)
    return None
