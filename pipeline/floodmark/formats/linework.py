"""Loose lines from any vector file, laid flat so that polygons can be built from them."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely

from floodmark.arrays import Floats, Ints, Shapes
from floodmark.errors import InputError
from floodmark.formats import topojson
from floodmark.formats.tables import Table
from floodmark.formats.vectors import layer_crs, read_layer
from floodmark.geometry.crs import Crs
from floodmark.geometry.parts import outlines, single_parts
from floodmark.notes import note
from floodmark.text import counted, listing


@dataclass(frozen=True, eq=False)
class Linework:
    """Line strings in their file's CRS.

    They are flattened by scaling that CRS to metres, not by projecting, so that a line drawn
    through a point still passes through it.
    """

    path: Path
    crs: Crs
    lines: Shapes
    rows: Ints
    """The row of the file that each line is from."""
    has_areas: bool
    """Whether the file has one layer of polygons, whose names could be used."""

    @cached_property
    def metres_per_unit(self) -> Floats:
        """Along x and y, in the middle of the lines."""
        if self.crs.is_local:
            return np.ones(2)
        middle = np.median(shapely.bounds(self.lines).reshape(-1, 2), axis=0)
        step = 1e-4 if self.crs.is_geographic else 10.0
        x, y = (middle + step * np.array([[0, 0], [1, 0], [0, 1]])).T
        space = self.crs.ground.to_space(*self.crs.to_ground(x, y))
        scale: Floats = np.linalg.norm(space[:, 1:] - space[:, :1], axis=0) / step
        return np.ones(2) if np.allclose(scale, 1, atol=0.01) else np.maximum(scale, 1e-3)

    def flat(self) -> Shapes:
        """Return the lines in metres."""
        return shapely.transform(self.lines, lambda xy: xy * self.metres_per_unit)

    def in_crs(self, flat: Shapes) -> Shapes:
        """Move flat geometries back to the file's CRS."""
        return shapely.transform(flat, lambda xy: xy / self.metres_per_unit)

    def on_ground(self, flat_xy: Floats) -> Floats:
        """Move flat positions, shape (n, 2), to ground coordinates."""
        return np.column_stack(self.crs.to_ground(*(flat_xy / self.metres_per_unit).T))


def read_linework(
    path: Path, *, crs: Crs | None, encoding: str | None = None, layer: str | None = None
) -> Linework:
    """Read TopoJSON's arcs, or the lines and polygon outlines of any other vector file."""
    if document := topojson.read_topology(path, encoding):
        linework = linework_of(topojson.arc_table(document, path, layer), crs)
        has_areas = topojson.has_polygons(document, path, layer)
        return replace(
            linework, has_areas=has_areas and bool(layer or len(document["objects"]) == 1)
        )
    return linework_of(read_layer(path, encoding=encoding, layer=layer), crs)


def linework_of(table: Table, crs: Crs | None) -> Linework:
    """Take the lines of a layer. ``crs`` is for one that states none."""
    parts = np.empty(0, object) if table.shapes is None else table.shapes
    xy, owner = shapely.get_coordinates(parts, return_index=True)
    _refuse(table, owner[~(np.abs(xy) <= 1e9).all(axis=1)], "is malformed. Draw it again")
    parts, row = single_parts(parts)
    lines, part = outlines(shapely.force_2d(parts))
    row = row[part]
    if len(lines) == 0:
        raise InputError(
            f"{table.path} holds no lines or polygons. Check that it is the right file."
        )
    if len(skipped := np.delete(table.rows, row)):
        note(
            f"{table.path}: skipped {counted(len(skipped), 'row')} with no line "
            f"(row {listing(skipped)})."
        )
    crs = layer_crs(table, crs)
    if not crs.is_local:
        lon, lat = crs.to_ground(*xy.T)
        fault = f"is no place on Earth in {crs.label}. Give the right --crs"
        _refuse(table, owner[~((np.abs(lon) <= 360) & (np.abs(lat) <= 90))], fault)
    if crs.is_geographic and (np.abs(xy[:, 0]) > 90).all():  # perhaps across the 180th meridian
        near = xy[0, 0]
        lines = shapely.transform(
            lines, lambda at: np.column_stack([crs.ground.unwrap(at[:, 0], near), at[:, 1]])
        )
    order = np.argsort(row, kind="stable")
    has_areas = bool((shapely.get_dimensions(parts) == 2).any())
    return Linework(table.path, crs, lines[order], table.rows[row[order]], has_areas)


def _refuse(table: Table, faulty: Ints, fault: str) -> None:
    if len(faulty):
        raise InputError(f"{table.path}: row {listing(table.rows[np.unique(faulty)])} {fault}.")
