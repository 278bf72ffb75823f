"""Deciding which CRS a table's coordinates are in."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.tables.coordinates import says_twd67
from floodmark.formats.tables.headers import fold
from floodmark.formats.tables.table import Table
from floodmark.geometry.crs import LOCAL, WGS84, Crs
from floodmark.notes import note

_TWD97 = re.compile(r"twd(?:19)?97|(?<!\d)97(?!\d)|382[56]")
# The TM2 zones of each datum: 121° for the main island, then 119° for Penghu, Kinmen and Matsu.
_TWD67_ZONES, _TWD97_ZONES = ("EPSG:3828", "EPSG:3827"), ("EPSG:3826", "EPSG:3825")
_TAIWAN_NORTHINGS = (2.3e6, 3.0e6)


@dataclass(frozen=True)
class CrsClues:
    """What is known from outside a file about its CRS, strongest first."""

    chosen: Crs | None = None
    """Given for this very file, by ``flag``."""
    default: Crs | None = None
    """``--crs``, which is for every input that states none."""
    flood: Crs | None = None
    flag: str = "--crs"


def settle_crs(
    table: Table, x: Floats, y: Floats, clues: CrsClues, headers: Sequence[str] = ()
) -> Crs:
    """Return the file's own CRS, or else the best supported one. Refuse if there is none."""
    usable = np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0))
    x, y = x[usable], y[usable]
    in_degrees = _are_degrees(x, y)
    stated = table.crs
    overruled = clues.chosen is not None or LOCAL in (clues.default, clues.flood)
    if overruled and stated == WGS84 and table.format in ("geojson", "topojson"):
        stated = None  # Programs write this into GeoJSON whatever the coordinates are.
    if stated is not None and stated.is_geographic and not in_degrees:
        note(f"{table.path} says {stated.label}, but its coordinates are not degrees.")
        stated = None
    if stated is not None:
        if clues.chosen not in (None, stated):
            note(f"{table.path} states its CRS, {stated.label}, so {clues.flag} was not used.")
        return stated
    if clues.chosen is not None:
        return _fitted(table, clues.chosen, in_degrees, clues.flag)
    if LOCAL in (clues.default, clues.flood):
        return LOCAL
    if in_degrees:
        return _of_degrees(table, clues, headers)
    if named := _named_in_headers(headers, np.maximum(x, y), clues):
        note(
            f"{table.path} was read as {named.label}, from its headers. If not, give {clues.flag}."
        )
        return named
    if clues.default is not None and not clues.default.is_geographic:
        return clues.default
    if clues.flood is not None and not clues.flood.is_geographic:
        note(
            f"{table.path} states no CRS, so the flood's was taken: {clues.flood.label}. "
            f"If that is wrong, give {clues.flag}."
        )
        return clues.flood
    low, high = _TAIWAN_NORTHINGS
    flags = clues.flag if clues.flag == "--crs" else f"--crs or {clues.flag}"
    example = "EPSG:3826 if they are TWD97" if low < np.median(y) < high else "an EPSG code"
    raise InputError(
        f"{table.path} states no CRS, and its coordinates are not degrees (x {x.min():.8g} to "
        f"{x.max():.8g}, y {y.min():.8g} to {y.max():.8g}). Give {flags}: {example}, or 'local' "
        "for metres on a plane."
    )


def _are_degrees(x: Floats, y: Floats) -> bool:
    """Tell whether most positions could be degrees, in one order or the other."""
    smaller, larger = np.minimum(np.abs(x), np.abs(y)), np.maximum(np.abs(x), np.abs(y))
    return bool(2 * np.count_nonzero((smaller <= 90) & (larger <= 360)) >= len(x))


def _fitted(table: Table, crs: Crs, in_degrees: bool, flag: str) -> Crs:
    """Hold the user's CRS against the values: "TWD97" is said of degrees and of metres alike."""
    if crs.proj is None or crs.is_geographic == in_degrees:
        return crs
    if not in_degrees:
        raise InputError(
            f"{flag} is {crs.label}, which is in degrees, but the coordinates in {table.path} "
            "are not. Give their projected CRS."
        )
    geographic = Crs(crs.proj.geodetic_crs)
    note(f"{table.path} holds degrees, so it was read as {geographic.label}, not {crs.label}.")
    return geographic


def _of_degrees(table: Table, clues: CrsClues, headers: Sequence[str]) -> Crs:
    if any(map(says_twd67, headers)):
        note(
            f"{table.path} was read as TWD67 degrees, from its headers. If not, give {clues.flag}."
        )
        return Crs.parse("EPSG:3821")
    if clues.default is not None and clues.default.is_geographic and clues.default != WGS84:
        if clues.flood is None:  # There is nothing else that the flag could be meant for.
            return clues.default
        note(f"{table.path} was read as WGS 84. If it is {clues.default.label}, give {clues.flag}.")
    return WGS84


def _named_in_headers(headers: Sequence[str], northing: Floats, clues: CrsClues) -> Crs | None:
    header = fold(headers[0]) if headers else ""
    if code := re.search(r"epsg(\d{4,5})", header):
        return Crs.parse(f"EPSG:{code[1]}", f"The header {headers[0]!r}")
    zones = _TWD67_ZONES if says_twd67(header) else _TWD97_ZONES if _TWD97.search(header) else None
    if zones is None or not _TAIWAN_NORTHINGS[0] < np.median(northing) < _TAIWAN_NORTHINGS[1]:
        return None
    others = clues.default or clues.flood
    outlying = others is not None and others.definition in (_TWD67_ZONES[1], _TWD97_ZONES[1])
    return Crs.parse(zones["119" in header or (outlying and "121" not in header)])
