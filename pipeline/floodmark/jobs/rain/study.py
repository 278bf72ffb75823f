"""Resolving ``--gauges``, ``--basins`` and ``--variogram``, and laying them on one plane."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import numpy as np
import shapely

from floodmark.arrays import Bools, Floats, Shapes
from floodmark.errors import InputError
from floodmark.formats.rain.gauges import read_gauges
from floodmark.formats.rain.variogram import read_variogram
from floodmark.geometry.features import Features
from floodmark.geometry.parts import made_valid
from floodmark.geometry.plane import Plane
from floodmark.jobs.features import own_flags, read_feature_set, store_feature_set
from floodmark.jobs.session import Session
from floodmark.jobs.warn.settings import given_options
from floodmark.notes import note
from floodmark.options import Source
from floodmark.rain.gauges import Gauges
from floodmark.rain.options import RainOptions, require_choices
from floodmark.rain.variogram import Variogram
from floodmark.store.rain.gauges import fetch_gauges, store_gauges, store_variogram, variogram_of
from floodmark.store.sets.features import fetch_features
from floodmark.text import comma_list, listing, printable, suggestion
from floodmark.units import parse_length

_FAR_M, _TOO_FAR_M = 30_000, 300_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    """Gauges, basins and perhaps a variogram. The ids are None if nothing is being stored."""

    listed: Gauges
    """Every gauge of the set."""
    gauges: Gauges
    """Those that take part, after ``--without`` and ``--within``."""
    basins: Features
    variogram: Variogram | None = None
    gauge_set_id: int | None = None
    basin_set_id: int | None = None
    variogram_id: int | None = None

    @cached_property
    def plane(self) -> Plane:
        """The plane about the basins. North is true north at their middle."""
        return Plane.around(self.basins.ground, *shapely.get_coordinates(self.basins.shapes).T)

    @cached_property
    def gauge_xy(self) -> Floats:
        """The gauges on the plane, shape (n, 2)."""
        return on_plane(self.gauges, self.plane)

    @cached_property
    def basin_shapes(self) -> Shapes:
        """The basins on the plane."""
        return made_valid(self.plane.shapes_from_ground(self.basins.shapes))

    @cached_property
    def basin_labels(self) -> list[str]:
        """What results call each basin: its name, with its id where that is not enough."""
        counts = Counter(self.basins.names)
        return [
            id_ if name is None else name if counts[name] == 1 else f"{name} ({id_})"
            for name, id_ in zip(self.basins.names, self.basins.ids, strict=True)
        ]

    def with_variogram(self, session: Session, variogram: Variogram, name: str) -> "Study":
        """Adopt a model. ``name`` labels it, if it is new to the database."""
        stored = store_variogram(session.connection, variogram, name) if session.stores else None
        return replace(self, variogram=variogram, variogram_id=stored)


def checked(keywords: Mapping[str, Any]) -> RainOptions:
    """Refuse an unknown keyword, and drop those that are None."""
    options = cast(RainOptions, given_options(keywords, RainOptions))
    require_choices(options)
    return options


def session_for(options: RainOptions) -> Session:
    return Session(options.get("database"), stores=not options.get("no_store"))


def open_study(
    session: Session, gauges: Source, basins: Source, variogram: Source | None, options: RainOptions
) -> Study:
    """Read or fetch each input, and store the files too if the session stores."""
    model = open_variogram(session, variogram)
    listed, features = open_gauges(session, gauges, options), _open_basins(session, basins, options)
    if listed.crs.ground != features.ground:
        raise InputError(
            f"Only one of {gauges} and {basins} is on a local plane, which has no place on Earth. "
            "Give the real CRS with --crs, or use local metres for both."
        )
    study = Study(listed=listed, gauges=leave_out(listed, options), basins=features)
    study = _near_basins(study, str(gauges), str(basins), options)
    if session.stores:
        study = replace(
            study,
            gauge_set_id=store_gauges(session.connection, listed, Path(gauges).stem),
            basin_set_id=_basin_set_id(session, basins, features),
        )
    return (
        study.with_variogram(session, model, Path(variogram).stem) if model and variogram else study
    )


def open_gauges(session: Session, source: Source, options: RainOptions) -> Gauges:
    if dataset := session.stored("gauges", source):
        return fetch_gauges(session.connection, dataset)
    return gauges_in(source, options)


def gauges_in(path: Source, options: RainOptions) -> Gauges:
    """Read a file of gauges. Its errors name the gauges' own flags."""
    with own_flags("gauges"):
        return read_gauges(path, options)


def open_variogram(session: Session, source: Source | None) -> Variogram | None:
    if source is None:
        return None
    dataset = session.stored("variogram", source)
    return variogram_of(dataset) if dataset else read_variogram(source)


def on_plane(gauges: Gauges, plane: Plane) -> Floats:
    return np.column_stack(plane.from_ground(gauges.x, gauges.y))


def named_gauges(gauges: Gauges, labels: str | Sequence[str], flag: str) -> Bools:
    """Tell which gauges a flag names, by id or by name."""
    named = np.zeros(len(gauges), bool)
    for label in comma_list(labels):
        if (found := gauges.find([label])[0]) < 0:
            hint = printable(suggestion(label, gauges.ids))
            raise InputError(f"{flag} names {label!r}, which is no gauge's id or name. {hint}")
        named[found] = True
    return named


def silent_gauges(gauges: Gauges, options: RainOptions) -> Bools:
    """Tell which gauges ``--without`` names."""
    return named_gauges(gauges, options.get("without", ()), "--without")


def leave_out(gauges: Gauges, options: RainOptions) -> Gauges:
    """Apply ``--without``."""
    if (silent := silent_gauges(gauges, options)).all():
        raise InputError("--without leaves no gauge at all. Keep at least one.")
    return gauges.take(~silent)


def _open_basins(session: Session, source: Source, options: RainOptions) -> Features:
    if dataset := session.stored("basins", source):
        return fetch_features(session.connection, dataset)
    own = {
        "crs": options.get("crs"),
        "layer": options.get("basins_layer"),
        "id_column": options.get("basins_id_column"),
        "name_column": options.get("basins_name_column", options.get("basin_column")),
        "encoding": options.get("basins_encoding", options.get("encoding")),
    }
    with own_flags("basins"):
        return read_feature_set("basins", source, own)


def _basin_set_id(session: Session, source: Source, basins: Features) -> int:
    if dataset := session.stored("basins", source):
        return dataset.id
    return store_feature_set(session.connection, "basins", basins, Path(source).stem)


def _near_basins(study: Study, gauges: str, basins: str, options: RainOptions) -> Study:
    """Apply ``--within``, and make sure that the gauges have to do with these basins."""
    points = np.asarray(shapely.points(study.gauge_xy))
    if "within" in options:
        within_m = parse_length(options["within"], "--within")
        pairs = shapely.STRtree(points).query(study.basin_shapes, "dwithin", within_m)
        near = np.isin(np.arange(len(points)), pairs[1])
        if not near.any():
            raise InputError(f"No gauge of {gauges} is that near a basin. Raise --within.")
        study, points = replace(study, gauges=study.gauges.take(near)), points[near]
    gap_m = shapely.distance(study.basin_shapes, shapely.multipoints(points))
    if gap_m.min() > _TOO_FAR_M:
        spans = (study.gauges.x, study.gauges.y), shapely.get_coordinates(study.basins.shapes).T
        at = [f"{np.median(x):.6g}, {np.median(y):.6g}" for x, y in spans]
        raise InputError(
            f"The gauges of {gauges} (about {at[0]}) lie {gap_m.min() / 1000:,.0f} km from the "
            f"basins of {basins} (about {at[1]}). Check --crs, and the order of x and y."
        )
    if far := [label for label, m in zip(study.basin_labels, gap_m, strict=True) if m > _FAR_M]:
        note(
            f"No gauge lies within {_FAR_M // 1000} km of {printable(listing(far))}, so the rain "
            "there is little more than a guess."
        )
    return study
