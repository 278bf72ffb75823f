"""HEC-RAS 5 and 6 plan files (``.p01.hdf``): all 2-D flow areas, as one mesh."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.errors import InputError
from floodmark.formats.durations import seconds_per
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.hdf5 import open_hdf5, text_of
from floodmark.formats.floods.limits import LIMITS, require_within
from floodmark.formats.floods.meaning import Meaning, settle
from floodmark.formats.floods.meshes import build_mesh, require_mesh_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Layer, Result, Steps
from floodmark.formats.floods.timeline import in_seconds, real_date, start_date
from floodmark.formats.floods.values import Coding, unpack
from floodmark.formats.floods.variables import Variable, choose
from floodmark.geometry.crs import Crs
from floodmark.geometry.mesh import FILL, Mesh
from floodmark.notes import note
from floodmark.units import METRES_PER

_OUTPUT = "Results/Unsteady/Output/Output Blocks/Base Output"
_SERIES, _SUMMARY = f"{_OUTPUT}/Unsteady Time Series", f"{_OUTPUT}/Summary Output"
_VERDICTS, _PLAN = ("Results/Unsteady/Summary", "Results/Summary"), "Plan Data/Plan Information"
_AREAS, _CORNERS = "2D Flow Areas", "Cells FacePoint Indexes"
_LEVEL, _PEAK, _BED = "Water Surface", "Maximum Water Surface", "Cells Minimum Elevation"
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]


@dataclass(frozen=True)
class _Area:
    """A flow area. Its arrays also hold ghost cells, which lie outside it and have no outline."""

    name: str
    geometry: Any
    real: Ints
    face_nodes: Ints

    def per_cell(self, name: str) -> Floats:
        return np.asarray(self.geometry[name][: self.real[-1] + 1][self.real], np.float64)


def read(path: Path, options: FloodOptions, stack: ExitStack) -> Result:
    file = stack.enter_context(open_hdf5(path))
    groups = file.get(f"Geometry/{_AREAS}", {})
    areas = [
        _read_area(path, name, group)
        for name, group in sorted(groups.items())
        if isinstance(group, h5py.Group) and _CORNERS in group
    ]
    if not areas:
        raise InputError(
            f"{path} has no 2-D flow area. For a 1-D model, export a depth grid from RAS Mapper."
        )
    unit = _unit(file)
    mesh = _join(path, file, areas, unit, options)
    return Result("hec-ras", mesh, lambda: _steps(path, file, areas, mesh, unit, options))


def _read_area(path: Path, name: str, group: Any) -> _Area:
    require_mesh_within(path, len(group["FacePoints Coordinate"]), *group[_CORNERS].shape)
    corners = np.maximum(group[_CORNERS][()], FILL)
    is_real = (corners != FILL).sum(axis=1) >= 3
    if not is_real.any() or corners.max() >= len(group["FacePoints Coordinate"]):
        raise damaged(path, f"the cells of the flow area {name!r} have no outlines")
    return _Area(name, group, np.flatnonzero(is_real), corners[is_real])


def _unit(file: Any) -> str | None:
    system = text_of(file.attrs.get("Units System")).lower()
    if system:
        return "m" if system.startswith(("si", "metric")) else "ft"
    is_si = text_of(file["Geometry"].attrs.get("SI Units")).lower()
    return {"true": "m", "false": "ft"}.get(is_si)


def _join(
    path: Path, file: Any, areas: list[_Area], unit: str | None, options: FloodOptions
) -> Mesh:
    points = [area.geometry["FacePoints Coordinate"][()] for area in areas]
    most = max(area.face_nodes.shape[1] for area in areas)
    require_mesh_within(path, sum(map(len, points)), sum(len(a.real) for a in areas), most)
    faces = [
        np.pad(
            np.where(area.face_nodes == FILL, FILL, area.face_nodes + first),
            ((0, 0), (0, most - area.face_nodes.shape[1])),
            constant_values=FILL,
        )
        for area, first in zip(areas, np.cumsum([0, *map(len, points[:-1])]), strict=True)
    ]
    x, y = np.concatenate(points).T
    projection = text_of(file.attrs.get("Projection"))
    stated = Crs.parse(projection, str(path)) if re.match(r"(PROJ|COMP)\w+\[", projection) else None
    crs, area_m2 = stated or options.crs, None
    if unit and crs:
        if abs(METRES_PER[unit] / crs.metres_per_unit - 1) > 0.01 and stated is None:
            note(f"{path} is in {unit}, so its coordinates are converted to those of {crs.label}.")
            x, y = (axis * METRES_PER[unit] / crs.metres_per_unit for axis in (x, y))
        if all("Cells Surface Area" in area.geometry for area in areas):
            # These follow the bends in faces along the perimeter, which the corners miss.
            sizes = np.concatenate([area.per_cell("Cells Surface Area") for area in areas])
            area_m2 = sizes * METRES_PER[unit] ** 2 if (sizes > 0).all() else None
    return build_mesh(path, stated, x, y, np.concatenate(faces), options, area_m2=area_m2)


def _steps(
    path: Path, file: Any, areas: list[_Area], mesh: Mesh, unit: str | None, options: FloodOptions
) -> Steps:
    def tables(name: str) -> list[Any]:
        block = _SUMMARY if name == _PEAK else _SERIES
        return [file.get(f"{block}/{_AREAS}/{area.name}/{name}") for area in areas]

    names = ["Depth", "Cell Invert Depth", _LEVEL, _PEAK]
    names = [name for name in names if all(table is not None for table in tables(name))]
    if not names:
        raise InputError(
            f"{path} holds the geometry of its 2-D flow areas but no unsteady results for them. "
            "Give the plan file (.p01.hdf or the like) of a run that has finished."
        )
    offered = [Variable(name, "depth" if name == names[0] else "") for name in names]
    name = names[choose(path, offered, replace(options, terrain=None))]
    has_bed = all(_BED in area.geometry for area in areas)
    if name.endswith(_LEVEL) and not has_bed:
        raise damaged(path, "it has water surfaces but no Cells Minimum Elevation")
    bed = None
    if has_bed:
        bed = unpack(np.concatenate([area.per_cell(_BED) for area in areas]))

    stated_unit = unit or text_of(tables(name)[0].attrs.get("Units"))

    def reader(name: str) -> tuple[Meaning, Callable[[int, slice], Floats]]:
        found, is_level = tables(name), name.endswith(_LEVEL)
        variable = Variable(name, "level" if is_level else "depth", name == _PEAK, unit=stated_unit)
        meaning = settle(path, variable, mesh.crs, options, bed=_BED if is_level else None)

        def row(step: int) -> Floats:
            rows = [t[step, : a.real[-1] + 1][a.real] for t, a in zip(found, areas, strict=True)]
            return Coding().unpack(np.concatenate(rows))

        def depth(step: int, window: slice) -> Floats:
            values = row(step)[window]
            if not is_level or bed is None:
                return meaning.depths(values)
            # A level of exactly 0 is how the summary leaves a cell that was never wet.
            never_wet = (values == 0) & (row(1)[window] == 0) if name == _PEAK else False
            return np.where(never_wet, np.float32(0), meaning.depths(values, bed[window]))

        return meaning, depth

    meaning, depth = reader(name)
    beds: list[Layer] = [] if bed is None else [lambda window: bed[window].copy()]
    if name == _PEAK:
        return replace(meaning.steps([partial(depth, 0)]), beds=beds, unfinished=_failure(file))
    has_peak = _PEAK in names and has_bed and options.variable is None
    stored = min(len(table) for table in tables(name))
    require_within(path, "time steps", stored)
    times_s, started_at = _timeline(file[_SERIES], stored)
    count = stored if times_s is None else len(times_s)
    unwritten = f"only {count} of its {stored} steps were written" if count < stored else None
    if times_s is not None:
        times_s = _in_seconds(path, file[_SERIES], times_s, options)
    return replace(
        meaning.steps([partial(depth, step) for step in range(count)]),
        times_s=times_s,
        started_at=start_date(path, started_at, 0, "its first time stamp"),
        maxima=[partial(reader(_PEAK)[1], 0)] if has_peak else (),
        beds=beds,
        unfinished=_failure(file) or unwritten,
    )


def _in_seconds(path: Path, series: Any, times_s: Floats, options: FloodOptions) -> Floats | None:
    """Let ``--time-unit`` correct the file's own times. Those from time stamps have no unit."""
    if "Time" not in series:
        return times_s
    return in_seconds(path, series["Time"][: len(times_s)], _time_unit(series), options)


def _time_unit(series: Any) -> str:
    stated = text_of(series["Time"].attrs.get("Time"))
    return stated if seconds_per(stated) else "days"


def _timeline(series: Any, count: int) -> tuple[Floats | None, datetime | None]:
    names = ("Time Date Stamp", "Time Date Stamp (ms)")
    stamps: Any = next((series[name][:count] for name in names if name in series), [])
    dates = [date for stamp in stamps if (date := _parse_stamp(text_of(stamp)))]
    if "Time" in series:
        unit_s = seconds_per(_time_unit(series)) or 86400.0
        times_s = np.asarray(series["Time"][:count], np.float64) * unit_s
    elif dates:
        times_s = np.array([(date - dates[0]).total_seconds() for date in dates])
    else:
        return None, None
    # Room is made for every step beforehand, and a run that stops leaves zeros in the rest.
    stalled = np.flatnonzero(~(np.diff(times_s) > 0))
    times_s = times_s[: stalled[0] + 1] if len(stalled) else times_s
    return times_s, dates[0] if dates else None


def _parse_stamp(stamp: str) -> datetime | None:
    """Read a time stamp, whose hour may be 24.

    >>> _parse_stamp("31DEC2017 24:00:00").isoformat()
    '2018-01-01T00:00:00'
    """
    match = re.match(r"(\d\d?)([A-Z]{3})(\d{4}) (\d\d):?(\d\d):?(\d\d)?", stamp.upper())
    if not match or match[2] not in _MONTHS:
        return None
    day = datetime.fromisoformat(f"{match[3]}-{_MONTHS.index(match[2]) + 1:02}-{match[1]:0>2}")
    return real_date(day, int(match[4]) * 3600 + int(match[5]) * 60 + int(match[6] or 0))


def _failure(file: Any) -> str | None:
    """Return the evidence that a run did not finish: its verdict, or else steps that end early."""
    for summary in (file[name].attrs for name in _VERDICTS if name in file):
        verdict = text_of(summary.get("Solution"))
        if verdict and not re.search(r"\bsuccess", verdict, re.IGNORECASE):
            return f"HEC-RAS reports {verdict!r}"
        if verdict:
            return None
    return "it has no verdict, and its steps end early" if _ends_early(file) else None


def _ends_early(file: Any) -> bool:
    """Tell whether the plan's period has room for another step. A killed run leaves no verdict."""
    plan = file[_PLAN].attrs if _PLAN in file else {}
    period = text_of(plan.get("Simulation End Time") or plan.get("Time Window"))
    ends_at = _parse_stamp(period.rpartition(" to ")[2])
    if ends_at is None or _SERIES not in file:
        return False
    times_s, started_at = _timeline(file[_SERIES], LIMITS["time steps"])
    if times_s is None or started_at is None or len(times_s) == 0:
        return False
    left_s = (ends_at - started_at).total_seconds() - (times_s[-1] - times_s[0])
    return bool(left_s > 0.99 * np.diff(times_s).max(initial=0))
