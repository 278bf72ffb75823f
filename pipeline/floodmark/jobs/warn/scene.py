"""Gathering the inputs of a run or an index, each from a file or from a set loaded earlier."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from floodmark.errors import InputError
from floodmark.formats.floods import FloodOptions, open_flood, read_cells
from floodmark.formats.landmarks import read_landmarks
from floodmark.formats.where import Where
from floodmark.geometry.cells import Cells
from floodmark.geometry.features import Features
from floodmark.jobs.features import own_flags, read_feature_set
from floodmark.jobs.memory import state_of
from floodmark.jobs.session import Session
from floodmark.jobs.warn.placement import check_features, check_landmarks
from floodmark.jobs.warn.settings import Settings
from floodmark.notes import note
from floodmark.options import FEATURE_KINDS, OWN_OPTIONS, Source, WarnOptions
from floodmark.text import suggestion
from floodmark.warning.c2l import CellToLandmark
from floodmark.warning.flood import Flood
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.routes import Hindrances


@dataclass(frozen=True, eq=False)
class Scene:
    """All that stays the same from one forecast to the next."""

    cells: Cells
    landmarks: Landmarks
    features: dict[str, Features] = field(default_factory=dict)
    """By kind, for those of ``FEATURE_KINDS`` that were given."""
    names: dict[str, str] = field(default_factory=dict)
    """By kind, what to call a set that is stored for the first time."""

    def rule(self, settings: Settings) -> CellToLandmark:
        barriers, obstacles = self.features.get("barriers"), self.features.get("obstacles")
        hindrances = Hindrances(barriers, obstacles, settings.detour)
        return CellToLandmark(self.cells, self.landmarks, settings.radius_m, hindrances)


def read_forecast(
    session: Session, path: Source | Sequence[Path], landmarks: Source, options: WarnOptions
) -> tuple[Flood, Scene]:
    """Read a flood, probed under each landmark, and its scene. A list of files is its parts."""
    where = Where.parse(options.get("where", ()))
    first = path if isinstance(path, str | PathLike) else path[0]
    with open_flood(path, flood_options(session, options, where)) as source:
        scene = _scene(session, source.cells, first, landmarks, options, where)
        places = scene.landmarks.x, scene.landmarks.y
        flood = source.read(scene.cells.locate(*places), places, scene.landmarks.footprints)
    where.require_used()
    return replace(flood, cells=scene.cells), scene  # the same cells, with all that they cache


def read_scene(session: Session, mesh: Source, landmarks: Source, options: WarnOptions) -> Scene:
    """Read a scene with no flood. Any model result can stand for its mesh."""
    where = Where.parse(options.get("where", ()))
    cells = _stored_cells(session, mesh) or read_mesh(session, Path(mesh), options, where)
    scene = _scene(session, cells, mesh, landmarks, options, where)
    where.require_used()
    return scene


def read_mesh(session: Session, path: Path, options: WarnOptions, where: Where) -> Cells:
    return read_cells(path, flood_options(session, options, where))


def _scene(
    session: Session, cells: Cells, mesh: Source, source: Source, options: WarnOptions, where: Where
) -> Scene:
    """Give the scene that was read last, if none of its inputs has changed."""
    given = {"landmarks": source, **{kind: options.get(kind) for kind in FEATURE_KINDS}}
    states = [
        session.stored(kind, one) or state_of(Path(one))
        for kind, one in given.items()
        if isinstance(one, str | Path)
    ]

    def read() -> tuple[Scene, Where]:
        own = Where.parse(options.get("where", ()))
        return _fresh_scene(session, cells, mesh, source, options, own), own

    scene, applied = session.memory.recall((cells.fingerprint, dict(options), states), read)
    where.add_uses(applied)
    return scene


def _fresh_scene(
    session: Session, cells: Cells, mesh: Source, source: Source, options: WarnOptions, where: Where
) -> Scene:
    if dataset := session.stored("landmarks", source):
        from floodmark.store.sets.landmarks import fetch_landmarks

        landmarks = fetch_landmarks(session.connection, dataset)
    else:
        landmarks = read_landmarks(Path(source), options, where, cells)
    settings = Settings.of(options)
    check_landmarks(landmarks, source, cells, mesh, settings.radius_m)
    columns = {column.casefold() for row in landmarks.attributes for column in row}
    for column in (c for c in settings.shown_columns if c.casefold() not in columns):
        hint = suggestion(column.casefold(), sorted(columns)) if columns else ""
        note(f"--show-columns: no landmark of {source} has a value under {column!r}. {hint}")
    names = {"mesh": Path(options.get("mesh", mesh)).stem, "landmarks": Path(source).stem}
    scene = Scene(cells, landmarks, names=names)
    for kind in FEATURE_KINDS:
        if isinstance(given := options.get(kind), str | Path):
            # In the file of the landmarks or the flood, --layer names their layer and not this one.
            is_shared = Path(given).resolve() in (Path(source).resolve(), Path(mesh).resolve())
            spare_layer = None if is_shared else options.get("layer")
            scene.features[kind] = _features(session, kind, given, options, spare_layer)
            check_features(scene.features[kind], given, cells)
            scene.names[kind] = Path(given).stem
    if "districts" in scene.features and not any(scene.features["districts"].names):
        note(
            f"{options['districts']} has no column that is plainly of names, so districts go by "
            "their ids. Choose one with --districts-name-column, or with --name-column in `load`."
        )
    return scene


def _features(
    session: Session, kind: str, source: Source, options: WarnOptions, spare_layer: str | None
) -> Features:
    if dataset := session.stored(kind, source):
        from floodmark.store.sets.features import fetch_features

        return fetch_features(session.connection, dataset)
    own = {key: options.get(f"{kind}_{key}") for key in OWN_OPTIONS} | {"crs": options.get("crs")}
    with own_flags(kind):
        try:
            return read_feature_set(kind, source, own)
        except InputError as error:
            if spare_layer and not own["layer"] and "--layer" in str(error):
                with suppress(InputError):
                    return read_feature_set(kind, source, own | {"layer": spare_layer})
            raise


def _stored_cells(session: Session, source: Source) -> Cells | None:
    if set(str(source)) & set("*?[") or not (dataset := session.stored("mesh", source)):
        return None
    from floodmark.store.sets.cells import fetch_cells

    return fetch_cells(session.connection, dataset)


def flood_options(session: Session, options: WarnOptions, where: Where) -> FloodOptions:
    parsed = FloodOptions.from_keywords(options, where)
    parsed = replace(parsed, layer=options.get("flood_layer", parsed.layer))
    if "mesh" in options and (cells := _stored_cells(session, options["mesh"])):
        return replace(parsed, mesh=cells)
    return parsed
