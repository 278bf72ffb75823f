"""What ``floodmark polygons`` does: loose lines in, polygons and their tables out."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from floodmark.arrays import Floats, Ints, Shapes
from floodmark.formats.linework import read_linework
from floodmark.formats.vectors import read_features
from floodmark.geometry.arcs import OUTSIDE
from floodmark.geometry.crs import Crs
from floodmark.geometry.features import Features
from floodmark.jobs.regions.from_lines import Enclosed, enclose
from floodmark.notes import collect_notes, note
from floodmark.options import Length
from floodmark.units import parse_length

TABLES = ("polygons", "arcs", "nodes", "dangles", "snaps")


class Layer(NamedTuple):
    """One table, by column, and each row's geometry in ground coordinates."""

    columns: dict[str, list[Any]]
    shapes: Shapes

    def records(self) -> list[dict[str, Any]]:
        rows = zip(*self.columns.values(), strict=True)
        return [dict(zip(self.columns, row, strict=True)) for row in rows]


@dataclass(frozen=True, eq=False)
class PolygonTables:
    """The result. Each of ``TABLES`` is laid out when it is first asked for."""

    enclosed: Enclosed
    features: Features | None
    """None when the lines enclose nothing."""
    notes: list[str]

    @cached_property
    def polygons(self) -> Layer:
        topology, features = self.enclosed.topology, self.features
        shapes = features.shapes if features else topology.polygons
        x, y = self._ground_xy(shapely.get_coordinates(topology.interior_points))
        columns: dict[str, list[Any]] = {
            "polygon_id": self._ids[:-1],
            "name": list(features.names) if features else [],
            "area_m2": self._area_m2(shapes).tolist(),
            "x": x,
            "y": y,
            "container_id": self._ids_of(topology.container),
            "neighbour_ids": [[self._ids[i] for i in each] for each in topology.neighbours()],
            "rings": topology.rings,
        }
        return Layer(columns, shapes)

    @cached_property
    def arcs(self) -> Layer:
        topology, linework = self.enclosed.topology, self.enclosed.linework
        network = topology.network
        xy = linework.on_ground(network.xy)
        step_m = np.linalg.norm(np.diff(linework.crs.ground.to_space(*xy.T)), axis=0)
        step_m *= np.diff(network.arc) == 0
        columns: dict[str, list[Any]] = {
            "arc": list(range(1, len(network) + 1)),
            "row": linework.rows[network.source].tolist(),
            "role": np.select(
                [topology.is_dangle, topology.is_bridge], ["dangle", "bridge"], "boundary"
            ).tolist(),
            "from_node": (network.end_node[::2] + 1).tolist(),
            "to_node": (network.end_node[1::2] + 1).tolist(),
            "left_id": self._ids_of(topology.sides[:, 0]),
            "right_id": self._ids_of(topology.sides[:, 1]),
            "from_azimuth_deg": topology.azimuth_deg[::2].tolist(),
            "to_azimuth_deg": topology.azimuth_deg[1::2].tolist(),
            "length_m": np.bincount(network.arc[1:], step_m).tolist(),
        }
        return Layer(columns, shapely.transform(network.lines, lambda _: xy.astype(float)))

    @cached_property
    def nodes(self) -> Layer:
        topology = self.enclosed.topology
        x, y = self._ground_xy(topology.network.node_xy)
        numbers = list(range(1, len(x) + 1))
        columns: dict[str, list[Any]] = {
            "node": numbers,
            "x": x,
            "y": y,
            "arcs": topology.node_arcs(),
        }
        return Layer(columns, np.asarray(shapely.points(x, y)))

    @cached_property
    def dangles(self) -> Layer:
        """Each is placed at its loose end, or where it leads on to one."""
        network = self.enclosed.topology.network
        arc = np.flatnonzero(self.enclosed.topology.is_dangle)
        degree = network.degree[network.end_node].reshape(-1, 2)[arc]
        end = 2 * arc + (degree[:, 1] <= degree[:, 0])
        x, y = self._ground_xy(network.xy[network.end_vertex[end]])
        columns = {
            name: [self.arcs.columns[name][i] for i in arc.tolist()]
            for name in ("arc", "row", "length_m")
        }
        return Layer({**columns, "x": x, "y": y}, self.arcs.shapes[arc])

    @cached_property
    def snaps(self) -> Layer:
        snaps, linework = self.enclosed.topology.snaps, self.enclosed.linework
        (from_x, from_y), (x, y) = self._ground_xy(snaps.from_xy), self._ground_xy(snaps.to_xy)
        columns: dict[str, list[Any]] = {
            "row": linework.rows[snaps.source].tolist(),
            "distance_m": np.hypot(*(snaps.to_xy - snaps.from_xy).T).tolist(),
            "from_x": from_x,
            "from_y": from_y,
            "x": x,
            "y": y,
        }
        return Layer(columns, np.asarray(shapely.points(x, y)))

    @cached_property
    def _ids(self) -> list[str | None]:
        """By polygon, and then None for ``OUTSIDE``."""
        return [*(self.features.ids if self.features else ()), None]

    def _ids_of(self, polygons: Ints) -> list[str | None]:
        return [None if i == OUTSIDE else self._ids[i] for i in polygons.tolist()]

    def _ground_xy(self, flat_xy: Floats) -> tuple[list[float], list[float]]:
        x, y = self.enclosed.linework.on_ground(flat_xy).T
        return x.tolist(), y.tolist()

    def _area_m2(self, shapes: Shapes) -> Floats:
        if not self.enclosed.linework.crs.is_local:
            equal_area = pyproj.Proj(proj="cea", ellps="WGS84", over=True)
            shapes = shapely.transform(shapes, lambda xy: np.column_stack(equal_area(*xy.T)))
        return shapely.area(shapes)


def polygons(
    arcs: Path | str,
    *,
    snap: Length | None = None,
    labels: Path | str | None = None,
    crs: str | None = None,
    name_column: str | None = None,
    id_column: str | None = None,
    encoding: str | None = None,
    layer: str | None = None,
) -> PolygonTables:
    """Build the polygons that the lines of a file enclose."""
    snap_m = None if snap is None else parse_length(snap, "--snap")
    with collect_notes() as notes:
        given = None if crs is None else Crs.parse(crs)
        linework = read_linework(Path(arcs), crs=given, encoding=encoding, layer=layer)
        has_own_names = linework.has_areas and labels is None
        enclosed = enclose(
            linework,
            snap_m=snap_m,
            labels=None if labels is None else Path(labels),
            name_column=None if has_own_names else name_column,
            id_column=id_column,
        )
        features = enclosed.features(id_column) if len(enclosed.label) else None
        if features is None:
            note(f"The lines of {arcs} enclose nothing.")
        elif has_own_names:
            areas = read_features(
                arcs, kind="any", crs=given, name_column=name_column, encoding=encoding, layer=layer
            )
            features = replace(features, names=_names_from(areas, features))
    return PolygonTables(enclosed, features, notes)


def _names_from(areas: Features, built: Features) -> list[str | None]:
    """Name each polygon after the smallest of the file's own that holds it."""
    inside = shapely.STRtree(shapely.point_on_surface(built.shapes))
    largest_first = np.argsort(-shapely.area(areas.shapes))
    area, polygon = inside.query(areas.shapes[largest_first], predicate="contains")
    holder = dict(zip(polygon.tolist(), largest_first[area].tolist(), strict=True))
    return [areas.names[holder[i]] if i in holder else None for i in range(len(built))]
