"""From a file's loose lines to named polygons, with notes on all that was mended or left out."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from floodmark.arrays import Floats, Ints
from floodmark.errors import InputError
from floodmark.formats.linework import Linework
from floodmark.formats.tables import PointOptions, PointTable, Table, read_points
from floodmark.formats.vectors import features_of
from floodmark.geometry.arcs import Topology, build_topology
from floodmark.geometry.features import Features
from floodmark.geometry.parts import point_tree
from floodmark.notes import note
from floodmark.text import counted, listing, printable


@dataclass(frozen=True, eq=False)
class Enclosed:
    """The polygons that some lines enclose."""

    linework: Linework
    topology: Topology
    labels: PointTable | None
    label: Ints
    """The label point of each polygon, or -1."""

    def features(self, id_column: str | None = None) -> Features:
        """Return the polygons on the ground, with the columns of their labels.

        Ids are the labels' own where every polygon has one, and otherwise count from 1.
        """
        count, labels, label = len(self.label), self.labels, self.label.tolist()
        shapes = self.linework.in_crs(self.topology.polygons)
        table = Table(self.linework.path, {}, np.arange(1, count + 1), shapes=shapes)
        features = features_of(table, self.linework.crs, "polygons", None, None)
        if labels is None:
            return features
        if id_column is not None and -1 in label:
            raise InputError(
                f"{labels.table.path} gives no id to the polygon {self._unlabelled()}. "
                "Add a label point there, or drop --id-column."
            )
        columns = labels.table.columns.items()
        return replace(
            features,
            ids=[labels.ids[i] for i in label]
            if labels.has_ids and -1 not in label
            else features.ids,
            names=[labels.names[i] if i >= 0 else None for i in label],
            attributes=[
                {name: cells[i] if i >= 0 else "" for name, cells in columns} for i in label
            ],
        )

    def _unlabelled(self) -> str:
        points = self.topology.interior_points[self.label < 0]
        return listing(_places(self.linework, shapely.get_coordinates(points)), 3)


def enclose(
    linework: Linework,
    *,
    snap_m: float | None,
    labels: Path | None,
    name_column: str | None = None,
    id_column: str | None = None,
) -> Enclosed:
    """Build the polygons, and name them by the points in ``labels``."""
    topology = build_topology(linework.flat(), snap_m)
    _note_repairs(linework, topology)
    if labels is None:
        if name_column or id_column:
            raise InputError(
                f"Polygons built from the lines of {linework.path} have no columns of their own. "
                "Give --labels, a table of points with those columns."
            )
        return Enclosed(linework, topology, None, np.full(len(topology.polygons), -1))
    options = PointOptions(crs=linework.crs, name_column=name_column, id_column=id_column)
    points = read_points(labels, options)
    enclosed = Enclosed(linework, topology, points, _match_labels(linework, topology, points))
    if missing := int((enclosed.label < 0).sum()):
        note(f"{labels} has no label for {counted(missing, 'polygon')}: {enclosed._unlabelled()}.")
    return enclosed


def _note_repairs(linework: Linework, topology: Topology) -> None:
    path, snaps, network = linework.path, topology.snaps, topology.network

    def rows(sources: Ints) -> str:
        return f"row {listing(np.unique(linework.rows[sources]))}"

    if len(snaps.source):
        farthest_m = np.hypot(*(snaps.to_xy - snaps.from_xy).T).max()
        note(
            f"{path}: snapped {counted(len(snaps.source), 'end')} by up to {farthest_m:.3g} m "
            f"({rows(snaps.source)})."
        )
    if len(gone := np.setdiff1d(np.arange(len(linework.lines)), network.source)):
        note(
            f"{path}: merged {counted(len(gone), 'line')} into other lines or nodes ({rows(gone)})."
        )
    if len(ends := network.loose_ends):
        places = _places(linework, network.xy[network.end_vertex[ends]])
        note(
            f"{path}: left out {counted(int(topology.is_dangle.sum()), 'dangle')} "
            f"({rows(network.source[topology.is_dangle])}), loose {listing(places, 3)}. "
            f"If those are gaps, give a --snap of more than {topology.snap_m:.3g} m."
        )
    if len(bridges := network.source[topology.is_bridge]):
        note(
            f"{path}: left out {counted(len(bridges), 'arc')} with one polygon on both sides "
            f"({rows(bridges)})."
        )
    is_sliver = (
        2 * shapely.area(topology.polygons)
        < topology.snap_m * shapely.length(topology.polygons) / 2
    )
    if is_sliver.any():
        places = _places(linework, shapely.get_coordinates(topology.interior_points[is_sliver]))
        note(
            f"{path}: kept {counted(int(is_sliver.sum()), 'polygon')} thinner than the snap "
            f"distance, {listing(places, 3)}. Check for a boundary that is drawn twice."
        )


def _match_labels(linework: Linework, topology: Topology, points: PointTable) -> Ints:
    path, crs = points.table.path, linework.crs
    if points.ground != crs.ground:
        raise InputError(
            f"{path} is in {points.crs.label} and {linework.path} in {crs.label}, and a local "
            "plane has no place on Earth. Give the real CRS with --crs."
        )
    x, y = crs.from_ground(points.x, points.y)
    if crs.is_geographic:
        x = crs.ground.unwrap(x, linework.lines[0].bounds[0])
    flat = point_tree(np.column_stack([x, y]) * linework.metres_per_unit)
    polygon, point = flat.query(topology.polygons, predicate="contains")
    label = np.full(len(topology.polygons), len(points))
    np.minimum.at(label, polygon, point)

    def names(which: Ints) -> str:
        return printable(listing(points.names[i] or points.ids[i] for i in which))

    if len(outside := np.setdiff1d(np.arange(len(points)), point)):
        note(f"{path}: no polygon holds {names(outside)}.")
    if len(later := np.setdiff1d(point, label)):
        note(
            f"{path}: not used, as an earlier label lies in the same polygon: {names(later)}. "
            "A boundary between them may have a gap."
        )
    return np.where(label < len(points), label, -1)


def _places(linework: Linework, flat_xy: Floats) -> Iterable[str]:
    """Name positions as the file's own coordinates would."""
    return (f"at ({x:.9g}, {y:.9g})" for x, y in (flat_xy / linework.metres_per_unit).tolist())
