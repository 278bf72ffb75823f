"""What a raster says of a band: in GDAL's own fields, in tags, and in the files beside it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from rasterio.enums import ColorInterp

from floodmark.errors import InputError
from floodmark.formats.floods.classes import parse_label
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.gdal import Raster
from floodmark.formats.floods.lengths import unit_named
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.variables import Variable, with_file_name
from floodmark.formats.tables.numbers import parse_number

_LARGEST_SIDECAR_BYTES = 2**25
_NOT_LABELS = re.compile(r"value|count|histogram|red|green|blue|alpha|opacity|[of]id|objectid")


def name_band(raster: Raster, band: int) -> Variable:
    """Judge a band by its description, or by the CF attributes that GDAL keeps as tags."""
    tags = raster.tags(band)
    name = raster.descriptions[band - 1]
    words = " ".join(tags.get(key, "") for key in ("netcdfvarname", "longname", "standardname"))
    # A file's own long_name lists all its bands, if it has several.
    words = words.replace("sea_floor_depth_below_sea_surface", "water depth").strip()
    if raster.dataset.count > 1 and words.startswith("("):
        words = ""
    judged = Variable.named(name, words, raster.unit(band) or "")
    is_bed = "sea_floor_depth" in words or judged.role == "bed"
    return replace(judged, name=name or str(band), role="bed" if is_bed else judged.role)


def describe_band(raster: Raster, band: int, options: FloodOptions) -> Variable:
    """Gather all that is stated of the band that holds the water."""
    path, judged = raster.path, name_band(raster, band)
    if judged.role == "bed":
        if not (options.variable or options.depth_unit or options.terrain):
            raise InputError(
                f"{path} holds the ground, not water, since {judged.evidence}. Give the grid of "
                "depths; or, if this is it, give their unit, as with --depth-unit m."
            )
        judged = replace(judged, role="")
    coding = raster.coding(band, options)
    is_whole = raster.stores_integers(band) and not coding.is_packed
    labels, evidence = _labels(raster, band)
    labels = {number: text for number, text in labels.items() if number not in coding.nodata}
    has_palette = raster.dataset.colorinterp[band - 1] == ColorInterp.palette
    judged = with_file_name(path, judged, options)
    if not labels and has_palette and not unit_named(judged.unit) and not _is_mask(raster, band):
        evidence = "it has a table of colours"
    elif not labels:
        evidence = ""
    return replace(
        judged,
        name=raster.descriptions[band - 1] or f"band {band}",
        coding=coding,
        is_whole=is_whole,
        labels=labels,
        class_evidence=evidence,
    )


def _is_mask(raster: Raster, band: int) -> bool:
    parts = raster.scan(band)
    return all(np.isin(values[~np.isnan(values)], (0, 1, 255)).all() for values in parts)


def _labels(raster: Raster, band: int) -> tuple[dict[float, str], str]:
    """Return the names of class numbers, and where they were found."""
    tags, path = raster.tags(band), raster.path
    if meanings := tags.get("flagmeanings", "").split():
        flags = [float(word) for word in re.findall(r"-?[\d.]+", tags.get("flagvalues", ""))]
        names = [text.replace("_", " ") for text in meanings]
        if len(flags) != len(names):
            flags, names = flags or [1], ["unnamed"] * max(1, len(flags))
        return dict(zip(flags, names, strict=True)), "its flag_meanings name them"
    sidecar = path.with_name(f"{path.name}.aux.xml")
    if sidecar.is_file() and (labels := _labels_in_aux(sidecar, band)):
        return labels, f"{sidecar.name} names them"
    if (sidecar := path.with_name(f"{path.name}.vat.dbf")).is_file():
        from floodmark.formats.tables import read_table

        if labels := _labels_in_table(dict(read_table(sidecar).columns)):
            return labels, f"{sidecar.name} names them"
    envi = raster.dataset.tags(ns="ENVI").get("class_names", "") if raster.format == "envi" else ""
    return _numbered(envi.strip("{} ").split(",")), "its header names them"


def _numbered(names: list[str]) -> dict[float, str]:
    """GDAL lists the names of categories from 0. An unnamed 0 is the background."""
    labels = {float(number): name.strip() for number, name in enumerate(names) if name.strip()}
    return {0.0: "dry"} | labels if labels else {}


def _labels_in_aux(sidecar: Path, band: int) -> dict[float, str]:
    """Read the category names or the attribute table that GDAL keeps beside a raster."""
    if sidecar.stat().st_size > _LARGEST_SIDECAR_BYTES:
        raise InputError(f"{sidecar} is too large to be read. Remove it, if it names no classes.")
    content = sidecar.read_bytes()
    if b"CategoryNames" not in content and b"GDALRasterAttributeTable" not in content:
        return {}
    if b"<!DOCTYPE" in content:
        raise damaged(sidecar, "it has a document type, which GDAL never writes")
    try:
        element = ElementTree.fromstring(content).find(f"PAMRasterBand[@band='{band}']")
    except ElementTree.ParseError as error:
        raise damaged(sidecar, str(error)) from error
    if element is None:
        return {}
    if names := [one.text or "" for one in element.iterfind("CategoryNames/Category")]:
        return _numbered(names)
    fields = element.iterfind("GDALRasterAttributeTable/FieldDefn")
    rows = [[f.text or "" for f in row] for row in element.iterfind("GDALRasterAttributeTable/Row")]
    headers = [field.findtext("Name") or "" for field in fields]
    return _labels_in_table(dict(zip(headers, zip(*rows, strict=False), strict=False)))


def _labels_in_table(columns: Mapping[str, Sequence[str]]) -> dict[float, str]:
    """Read an attribute table. One that only counts the cells of each value names no class."""
    texts = [
        cells
        for header, cells in columns.items()
        if not _NOT_LABELS.fullmatch(header.lower())
        and any(cell.strip() and np.isnan(parse_number(cell)) for cell in cells)
    ]
    if not texts:
        return {}
    names = max(texts, key=lambda cells: sum(parse_label(cell) is not None for cell in cells))
    values = next((cells for header, cells in columns.items() if header.lower() == "value"), None)
    if values is None:
        return _numbered(list(names))
    labels = {parse_number(value): name for value, name in zip(values, names, strict=True)}
    return {0.0: "dry"} | {value: name for value, name in labels.items() if name.strip()}
