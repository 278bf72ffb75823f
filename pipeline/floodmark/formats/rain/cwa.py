"""Taiwan's rain-gauge feed (CWA O-A0002-001), in its old and new layouts, as JSON or XML.

The feed becomes an ordinary table with a row for each station. Of its sliding totals only the
last ten minutes and the last hour are kept, since no hour can be made from the longer ones.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from floodmark.errors import InputError
from floodmark.formats.tables import Table, files, guards, limits, read_table
from floodmark.formats.tables.documents import parse_json
from floodmark.geometry.crs import WGS84, Crs
from floodmark.notes import note

FORMAT = "cwa"
ZONE = "+08:00"
"""The zone of the old API's times, which state none."""
TOTALS = {"past10min": 600, "past1hr": 3600}
"""The table's columns of rain, and their durations in seconds."""

_OLD_NAMES = {"min_10": "past10min", "rain": "past1hr"}
_DOCUMENT = re.compile(r"\s*[\[{<]")
_SIGNS = re.compile(r"[\"<:](rainfallelement|weatherelement|cw[ab]opendata)\b|O-A0002", re.I)
_TWD67 = "EPSG:3821"


def read_table_or_feed(path: Path, encoding: str | None, layer: str | None = None) -> Table:
    """Read the feed if the file is that, and else any table, or one ``layer`` or sheet of it."""
    head = files.head_text(path)
    if not (_DOCUMENT.match(head) and _SIGNS.search(head)):
        return read_table(path, encoding=encoding, layer=layer)
    text = files.whole_text(path, encoding).strip()
    stations = _stations(
        _from_xml(path, text) if text[0] == "<" else _lower(parse_json(path, text))
    )
    if not stations:
        raise InputError(f"{path} is a weather feed with no stations in it. Fetch it again.")
    is_old = "locationname" in stations[0]
    records = [_old_record(s) if is_old else _new_record(s) for s in stations]
    table = Table.from_records(path, records, FORMAT)
    return replace(table, crs=Crs.parse(_TWD67) if is_old else WGS84)


def note_datum(table: Table) -> None:
    """Say that the old layout's positions were shifted."""
    if table.format == FORMAT and table.crs != WGS84:
        note(f"{table.path} is in the old layout of Taiwan's feed, so its degrees are TWD67.")


def _lower(item: Any) -> Any:
    """The feed spells keys both ways: Past6Hr stands beside Past3hr."""
    if isinstance(item, dict):
        return {key.lower(): _lower(value) for key, value in item.items()}
    return [_lower(value) for value in item] if isinstance(item, list) else item


def _from_xml(path: Path, text: str) -> Any:
    def content(element: ElementTree.Element, depth: int) -> Any:
        limits.require_within(path, depth, limits.NESTING, "levels of nesting")
        children: dict[str, list[Any]] = {}
        for child in element:
            key = child.tag.rpartition("}")[2].lower()
            children.setdefault(key, []).append(content(child, depth + 1))
        return {k: v if v[1:] else v[0] for k, v in children.items()} or element.text

    guards.refuse_entities(path, text)
    try:
        return content(ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text).strip()), 1)
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Fetch it again.") from None


def _stations(item: Any) -> list[Mapping[str, Any]]:
    """Find the stations, under whichever wrappers the API or the file download adds."""
    if isinstance(item, dict) and "stationid" in item:
        return [item]
    children = item.values() if isinstance(item, dict) else item if isinstance(item, list) else ()
    return [station for child in children for station in _stations(child)]


def _get(item: Any, *keys: str) -> Any:
    """Follow keys for as long as there are objects: some layouts leave out a level."""
    for key in keys:
        if isinstance(item, dict):
            item = item.get(key)
    return None if isinstance(item, dict | list) else item


def _objects(item: Any, key: str) -> list[dict[str, Any]]:
    found = item.get(key) if isinstance(item, dict) else None
    return [one for one in (found if isinstance(found, list) else [found]) if isinstance(one, dict)]


def _old_record(station: Mapping[str, Any]) -> dict[str, object]:
    elements = {
        str(_get(element, "elementname")).lower(): _get(element, "elementvalue", "value")
        for element in _objects(station, "weatherelement")
    }
    return {
        "id": _get(station, "stationid"),
        "name": _get(station, "locationname"),
        "lon": _get(station, "lon"),
        "lat": _get(station, "lat"),
        "elevation_m": elements.get("elev"),
        "time": _get(station, "time", "obstime"),
        **{new: elements[old] for old, new in _OLD_NAMES.items() if old in elements},
    }


def _new_record(station: Mapping[str, Any]) -> dict[str, object]:
    lon, lat = _position(_objects(station.get("geoinfo"), "coordinates"))
    rain = next(iter(_objects(station, "rainfallelement")), {})
    return {
        "id": _get(station, "stationid"),
        "name": _get(station, "stationname"),
        "lon": lon,
        "lat": lat,
        "elevation_m": _get(station, "geoinfo", "stationaltitude"),
        "time": _get(station, "obstime", "datetime"),
        **{key: _get(rain, key, "precipitation") for key in TOTALS if key in rain},
    }


def _position(pairs: list[dict[str, Any]]) -> tuple[object, object]:
    """Take the WGS84 pair, or one with no name. The first pair is TWD67, and 850 m away."""
    named = {
        str(pair.get("coordinatename", "")).upper(): (
            _get(pair, "stationlongitude"),
            _get(pair, "stationlatitude"),
        )
        for pair in pairs
    }
    if position := named.get("WGS84") or named.get(""):
        return position
    try:
        lon, lat = Crs.parse(_TWD67).to_ground(*named["TWD67"])
    except (KeyError, ValueError):
        return None, None
    return float(lon), float(lat)
