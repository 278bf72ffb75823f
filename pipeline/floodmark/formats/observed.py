"""Reading what was observed of a flood, as reports or as an extent, and finding it at landmarks."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import shapely

from floodmark.arrays import Bools, Floats, Shapes
from floodmark.errors import InputError
from floodmark.formats.floods import FloodOptions, open_flood
from floodmark.formats.floods.faults import blaming
from floodmark.formats.floods.recognise import recognise
from floodmark.formats.tables import PointOptions, Table, headers, read_points, read_table
from floodmark.formats.vectors import features_of, layer_crs
from floodmark.formats.where import Where
from floodmark.geometry.cells import Cells
from floodmark.geometry.crs import Crs
from floodmark.notes import note
from floodmark.options import ReadOptions
from floodmark.text import counted
from floodmark.warning.landmarks import Landmarks

_SHARED_KEYS = ("crs", "strict", "timezone")
_OWN_KEYS = (
    *("crs", "layer", "encoding", "where", "x_column", "y_column", "min_depth", "depth_unit"),
    *("variable", "depth_column", "depth_classes", "cell_size"),
)
"""The reading options that the observations have under their own name, such as ``observed_crs``."""
_ELSEWHERE_M = 100_000


def find_events(
    path: Path, given: Mapping[str, Any], landmarks: Landmarks, near: Cells, within_m: float
) -> tuple[Bools, bool]:
    """Tell at which landmarks flooding was observed, and whether the file is an extent.

    Parameters
    ----------
    path
        Reports, as points or lines; or an extent, as polygons or a raster.
    given
        The options of ``verify``, among which are those for reading that file.
    near
        The flood's cells, whose CRS serves for points if nothing else tells.
    within_m
        How near to a landmark, or to its footprint, a report must be.
    """
    own = {key: given[f"observed_{key}"] for key in _OWN_KEYS if f"observed_{key}" in given}
    options = cast(ReadOptions, {key: given[key] for key in _SHARED_KEYS if key in given} | own)
    with _own_flags():
        where = Where.parse(options.get("where", ()))
        with blaming(path):
            is_table = recognise(path) == "vector"
        reading = FloodOptions.from_keywords(options, where)
        table = None
        if is_table:
            table = read_table(path, encoding=reading.encoding, layer=reading.layer)
        if table is None or _dimensions(table) == {2}:
            has_event, is_extent = _in_extent(path, reading, landmarks, near.crs), True
        else:
            table = table.take(where.select(path, "flood", table.columns, len(table)))
            reports = _reports(table, options, reading.crs, near, is_crs_own="crs" in own)
            distance_m = _distance_m(landmarks, reports)
            _require_near(path, distance_m)
            # A polygon among reports is an extent all the same.
            is_area = shapely.get_dimensions(reports) == 2
            has_event, is_extent = distance_m <= within_m, False
            if is_area.any():
                has_event = _distance_m(landmarks, reports[~is_area]) <= within_m
                has_event |= _distance_m(landmarks, reports[is_area]) == 0
        where.require_used()
    return has_event, is_extent


@contextmanager
def _own_flags() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        flags = "|".join(_OWN_KEYS).replace("_", "-")
        error.args = (re.sub(rf"--({flags})\b", r"--observed-\1", str(error)),)
        raise


def _dimensions(table: Table) -> set[int]:
    return set() if table.shapes is None else set(shapely.get_dimensions(table.shapes)) - {-1}


def _reports(
    table: Table, options: ReadOptions, crs: Crs | None, near: Cells, *, is_crs_own: bool
) -> Shapes:
    """Return the observed points or lines, in ground coordinates."""
    # Reports need no ids, so faults in theirs should draw no note.
    ids = headers.ID.matches(table.columns)
    table = replace(table, columns={k: v for k, v in table.columns.items() if k not in ids})
    if table.shapes is not None and (shapely.get_num_coordinates(table.shapes) > 1).any():
        stated = layer_crs(table, crs or near.crs)
        FloodOptions.require_same_ground(table.path, stated, near.crs)
        return features_of(table, stated, "any", None, None).shapes
    reading = PointOptions(
        crs=crs,
        chosen_crs=crs if is_crs_own else None,
        crs_flag="--observed-crs",
        x_column=options.get("x_column"),
        y_column=options.get("y_column"),
        strict=options.get("strict", False),
    )
    points = read_points(table, reading, near)
    return np.asarray(shapely.points(points.x, points.y))


def _in_extent(path: Path, options: FloodOptions, landmarks: Landmarks, crs: Crs) -> Bools:
    places = landmarks.x, landmarks.y
    with open_flood(path, options) as source:
        options.require_same_ground(path, source.cells.crs, crs)
        extent = source.read(source.cells.locate(*places), places, landmarks.footprints)
    if len(extent.wet) and not extent.probe_is_wet.any():
        sample = (axis[:: 1 + len(extent.wet) // 10_000] for axis in extent.centres)
        _require_near(path, _distance_m(landmarks, np.asarray(shapely.points(*sample))))
    if unseen := int((~extent.probe_is_known).sum()):
        note(f"{path} has no value at {counted(unseen, 'landmark')}, which count as not flooded.")
    return extent.probe_is_wet


def _distance_m(landmarks: Landmarks, shapes: Shapes) -> Floats:
    """Return the distance over the ground from each landmark, or its footprint, to some shapes."""
    places = np.asarray(shapely.points(landmarks.x, landmarks.y))
    if (footprints := landmarks.footprints) is not None:
        places = np.where(shapely.is_missing(footprints), places, footprints)
    plane = landmarks.plane
    places, shapes = plane.shapes_from_ground(places), plane.shapes_from_ground(shapes)
    place, nearest = shapely.STRtree(shapes).query_nearest(places, all_matches=False)
    # The plane finds the nearest points, but would stretch the distance far from its middle.
    ends = shapely.get_coordinates(shapely.shortest_line(places[place], shapes[nearest]))
    space = landmarks.ground.to_space(*plane.to_ground(*ends.T))
    distance_m = np.full(len(landmarks), np.inf)
    distance_m[place] = np.linalg.norm(space[:, ::2] - space[:, 1::2], axis=0)
    return distance_m


def _require_near(path: Path, distance_m: Floats) -> None:
    """A wrong CRS must not pass for a flood that nobody saw."""
    if distance_m.min() > _ELSEWHERE_M:
        raise InputError(
            f"{path} lies {distance_m.min() / 1000:,.0f} km from the nearest landmark. Check that "
            "it is the right file, and give its CRS with --observed-crs."
        )
