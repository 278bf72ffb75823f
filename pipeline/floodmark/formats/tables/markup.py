"""XML: KML, GPX, GML and OpenStreetMap."""

import re
from pathlib import Path
from xml.parsers import expat

from floodmark.errors import InputError
from floodmark.formats.tables import guards, osm
from floodmark.formats.tables.files import HEAD_BYTES
from floodmark.formats.tables.table import Table
from floodmark.notes import note

_ROOT = re.compile(r"<(?![?!])(?:[\w.-]+:)?([\w.-]+)")
_NOT_PLACEMARKS = ("NetworkLink", "GroundOverlay", "PhotoOverlay")


def read_xml(path: Path, text: str, layer: str | None) -> Table:
    """Read a document by its dialect."""
    root = match[1].lower() if (match := _ROOT.search(text[:HEAD_BYTES])) else ""
    if root == "html":
        raise InputError(f"{path} is a web page, not a table. Download the data itself.")
    guards.refuse_entities(path, text)
    # Given as bytes, a document has no neighbours, such as a schema, for GDAL to open.
    content = re.sub(r"^\s*<\?xml[^>]*>", '<?xml version="1.0" encoding="UTF-8"?>', text).encode()
    guards.refuse_pointers(path, content[:HEAD_BYTES])
    if root == "osm":
        return osm.read_osm_xml(path, content)
    if root in ("kml", "gpx") or "opengis.net/gml" in text[:HEAD_BYTES]:
        from floodmark.formats.tables import gdal

        _require_well_formed(path, content)
        content = _only_placemarks(path, content) if root == "kml" else content
        return gdal.read_gdal(path, content, root if root in ("kml", "gpx") else "gml", layer)
    raise InputError(
        f"{path} is XML, but not KML, GPX, GML or OpenStreetMap. Save the table as CSV or JSON."
    )


def _require_well_formed(path: Path, content: bytes) -> None:
    """GDAL reads GML that is cut short as a layer with no features, which is no flooding."""
    try:
        expat.ParserCreate().Parse(content, True)
    except expat.ExpatError as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Copy it again.") from error


def _only_placemarks(path: Path, content: bytes) -> bytes:
    """GDAL reads a picture as the polygon of its frame, and a link as nothing at all."""
    if not any(name.encode() in content for name in _NOT_PLACEMARKS):
        return content
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, huge_tree=True, recover=True)
    document = etree.fromstring(content, parser)
    others = list(document.iter(*(f"{{*}}{name}" for name in _NOT_PLACEMARKS)))
    if not others:
        return content
    if document.find(".//{*}Placemark") is None:
        raise InputError(
            f"{path} holds only links or pictures, which are not read. Give the file that has the "
            "placemarks, or export a flood as polygons or a GeoTIFF."
        )
    note(f"{path}: left out {len(others):,} of its items, which are links or pictures.")
    etree.strip_elements(document, *(f"{{*}}{name}" for name in _NOT_PLACEMARKS))
    return etree.tostring(document, encoding="UTF-8", xml_declaration=True)
