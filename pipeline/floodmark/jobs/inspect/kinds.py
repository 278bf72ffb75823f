"""Telling what a table holds, when nobody has said."""

import numpy as np
import shapely

from floodmark.formats import vectors
from floodmark.formats.floods import is_flood
from floodmark.formats.tables import Table
from floodmark.geometry.crs import Crs
from floodmark.jobs.inspect.readings import holds_readings
from floodmark.jobs.inspect.tables import given_crs
from floodmark.notes import note
from floodmark.options import FileKind, ReadOptions

_LANDMARKS_ONLY = ("landmarks_crs", "kind_column", "weight_column")
_LARGEST_BUILDING_M2 = 50_000


def kind_of_table(table: Table, options: ReadOptions) -> FileKind:
    """Tell a flood from landmarks and from regions, saying so where it is a matter of judgement."""
    if any(options.get(key) for key in _LANDMARKS_ONLY):
        return "points"
    may_be_readings = table.columns and not options.get("x_column")
    if may_be_readings and holds_readings(table):
        return "readings"
    dimensions = shapely.get_dimensions(table.shapes if table.shapes is not None else [])
    dimensions = dimensions[dimensions >= 0]
    if len(dimensions) and (dimensions == 1).all():
        return "lines"
    is_topology = table.format == "topojson"  # made for boundaries that neighbours share
    if not is_topology and not options.get("name_column") and is_flood(table.path):
        note(f"{table.path} was taken for a flood. If it is not, give --as points or polygons.")
        return "flood"
    if len(dimensions) == 0 or (dimensions < 2).any():
        return "points"
    if not is_topology and _are_buildings(table, given_crs(options)):
        note(f"{table.path} was taken for landmarks. If it is not, give --as flood or polygons.")
        return "points"
    note(f"{table.path} was taken for regions. If it is not, give --as flood or points.")
    return "polygons"


def _are_buildings(table: Table, given: Crs | None) -> bool:
    crs = vectors.layer_crs(table, given)
    metres_per_unit = 111_000 if crs.is_geographic else crs.metres_per_unit  # near enough
    areas = shapely.area(np.asarray(table.shapes))
    return bool(np.nanquantile(areas, 0.9) * metres_per_unit**2 < _LARGEST_BUILDING_M2)
