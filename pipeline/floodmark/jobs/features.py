"""Reading and storing a set of lines or polygons, as its row of ``SET_KINDS`` says."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from floodmark.errors import InputError
from floodmark.geometry.crs import Crs
from floodmark.geometry.features import Features
from floodmark.options import OWN_OPTIONS, SET_KINDS, Source
from floodmark.units import parse_length

if TYPE_CHECKING:  # reading needs no database
    from psycopg import Connection


@contextmanager
def own_flags(prefix: str) -> Iterator[None]:
    """Make errors name one input's own flags, such as ``--districts-layer`` for ``--layer``."""
    try:
        yield
    except InputError as error:
        flags = "|".join(OWN_OPTIONS).replace("_", "-")
        error.args = (re.sub(rf"--({flags})\b", rf"--{prefix}-\1", str(error)),)
        raise


def read_feature_set(kind: str, path: Source, options: Mapping[str, Any]) -> Features:
    """``options`` holds ``OWN_OPTIONS`` and ``crs``, and for regions ``snap`` and ``labels``."""
    from floodmark.formats.vectors import read_features, with_district_names

    shape, own = SET_KINDS[kind].shape, {key: options.get(key) for key in OWN_OPTIONS}
    crs, snap = Crs.parse(options["crs"]) if options.get("crs") else None, options.get("snap")
    if shape == "regions":
        from floodmark.jobs.regions.reading import read_regions

        snap_m = None if snap is None else parse_length(snap, "--snap")
        regions = read_regions(path, crs=crs, snap_m=snap_m, labels=options.get("labels"), **own)
        # Configs know a basin with no name by its id, so no name is looked for in other columns.
        return (
            with_district_names(regions)
            if kind == "districts" and not own["name_column"]
            else regions
        )
    return read_features(path, kind="any" if shape == "any" else "polygons", crs=crs, **own)


def store_feature_set(connection: "Connection", kind: str, features: Features, name: str) -> int:
    """Return the id of this set, storing it if it is new."""
    from floodmark.store.sets.features import store_features

    if SET_KINDS[kind].shape != "regions":
        return store_features(connection, kind, features, name)
    from floodmark.jobs.regions.reading import store_regions

    return store_regions(connection, kind, features, name)
