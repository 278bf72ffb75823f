"""Districts and basins, which may come as polygons or as loose boundary lines."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely

from floodmark.errors import InputError
from floodmark.formats import topojson
from floodmark.formats.linework import linework_of
from floodmark.formats.tables import Table
from floodmark.formats.tables import labels as columns
from floodmark.formats.vectors import features_of, layer_crs, read_layer
from floodmark.geometry.crs import Crs
from floodmark.geometry.features import Features
from floodmark.geometry.parts import single_parts
from floodmark.notes import note
from floodmark.text import counted

if TYPE_CHECKING:  # reading needs no database
    from psycopg import Connection


def read_regions(
    path: Path | str,
    *,
    crs: Crs | None,
    snap_m: float | None = None,
    labels: Path | str | None = None,
    name_column: str | None = None,
    id_column: str | None = None,
    encoding: str | None = None,
    layer: str | None = None,
) -> Features:
    """Read polygons, or build them from lines. ``crs`` is for a file that states none.

    Polygons that are built take their names, ids and columns from the points in ``labels``.
    """
    path = Path(path)
    document = topojson.read_topology(path, encoding)
    if document and not topojson.has_polygons(document, path, layer):
        table = topojson.arc_table(document, path, layer)
    else:
        table = read_layer(path, encoding=encoding, layer=layer)
    if labels is None and not _is_loose(table, name_column or id_column):
        if snap_m is not None:
            note(f"{path} holds polygons, not loose lines, so --snap was not used.")
        return features_of(table, layer_crs(table, crs), "polygons", name_column, id_column)

    from floodmark.jobs.regions.from_lines import enclose

    enclosed = enclose(
        linework_of(table, crs),
        snap_m=snap_m,
        labels=None if labels is None else Path(labels),
        name_column=name_column,
        id_column=id_column,
    )
    if (count := len(enclosed.label)) == 0:
        raise InputError(
            f"The lines of {path} enclose nothing. Close their gaps with a --snap of more than "
            f"{enclosed.topology.snap_m:.3g} m; `floodmark polygons` lists the loose ends."
        )
    note(f"{path}: built {counted(count, 'polygon')} from its lines.")
    return enclosed.features(id_column)


def store_regions(connection: "Connection", kind: str, regions: Features, name: str) -> int:
    """Return the id of this set, storing it and its topology if it is new."""
    from floodmark.store.sets.features import store_features
    from floodmark.store.sets.topology import claim_topology, store_topology

    dataset_id = store_features(connection, kind, regions, name)
    if claim_topology(connection, dataset_id):
        from floodmark.geometry.arcs.tiling import tile

        if tiling := tile(regions):
            store_topology(connection, dataset_id, tiling, regions.ground)
        else:
            note(f"The {kind} of {name} overlap, so they have no tables of arcs or neighbours.")
    return dataset_id


def _is_loose(table: Table, column: str | None) -> bool:
    """Tell boundary lines from areas. CAD drawings give an area as a closed line with a name."""
    parts, _ = single_parts(np.empty(0, object) if table.shapes is None else table.shapes)
    is_line = shapely.get_dimensions(parts) == 1
    if len(parts) == 0 or not is_line.all():
        return False
    return not (shapely.is_ring(parts).all() and (column or columns.name_column(table, None)))
