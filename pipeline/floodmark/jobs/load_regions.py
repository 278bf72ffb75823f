"""``floodmark load districts`` and ``load basins``."""

from pathlib import Path

from floodmark.geometry.crs import Crs
from floodmark.jobs.load import checked_name, name_loaded
from floodmark.jobs.regions import Kind, read_regions, store_regions
from floodmark.jobs.session import Session
from floodmark.notes import collect_notes
from floodmark.options import Length, Source
from floodmark.report import LoadReport
from floodmark.units import parse_length


def load_regions(
    kind: Kind,
    file: Source,
    name: str | None = None,
    *,
    snap: Length | None = None,
    labels: Source | None = None,
    crs: str | None = None,
    name_column: str | None = None,
    id_column: str | None = None,
    encoding: str | None = None,
    layer: str | None = None,
    database: str | None = None,
) -> LoadReport:
    """Store polygons, or those that loose lines enclose, with their topology, under a name."""
    name = checked_name(name, Path(file))
    with collect_notes(), Session(database) as session:
        regions = read_regions(
            file,
            crs=None if crs is None else Crs.parse(crs),
            snap_m=None if snap is None else parse_length(snap, "--snap"),
            labels=labels,
            name_column=name_column,
            id_column=id_column,
            encoding=encoding,
            layer=layer,
        )
        dataset_id = store_regions(session.connection, kind, regions, name)
        return name_loaded(session.connection, dataset_id, name)
