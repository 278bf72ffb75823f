"""ADCIRC's text results: ``fort.63``, ``maxele.63`` and ``maxinundepth.63``, full or sparse.

After a title comes a line with the counts of records and nodes. Each record has a line with its
time, and then one of id and value for each node. In the sparse form, that first line also gives
the count of nodes that follow, and the value of all the others.
"""

import re
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from floodmark.arrays import Floats, position_in
from floodmark.errors import InputError
from floodmark.formats.floods.faults import cut_short, damaged
from floodmark.formats.floods.gr3 import MESH_NAMES, on_mesh
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.meaning import settle
from floodmark.formats.floods.meshes import WetNodes
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Result, Steps
from floodmark.formats.floods.sms_mesh import require_mesh
from floodmark.formats.floods.timeline import in_seconds, start_date
from floodmark.formats.floods.values import Coding, unpack
from floodmark.formats.floods.variables import Role, Variable, choose

# All of ADCIRC's scalar files have this layout, so only the name tells what one holds. The keys
# are the names that the same variables have in NetCDF.
_FILES = {"zeta": r"fort[._]?63", "zeta_max": r"maxele", "inun_max": r"maxinundepth"}
_CODING = Coding((-99999,))


class _Record(NamedTuple):
    time_s: float
    start: int
    stop: int
    line_count: int
    default: float


def read(path: Path, options: FloodOptions, stack: ExitStack) -> Result:
    file = stack.enter_context(path.open("rb"))
    mesh = require_mesh(path, options, *MESH_NAMES)
    return Result("adcirc", mesh, lambda: _steps(path, file, options))


def _steps(path: Path, file: BinaryIO, options: FloodOptions) -> Steps:
    stated = _variable(path, options)
    file.seek(0)
    file.readline(2**16)
    promised, node_count = map(int, file.readline(2**16).split()[:2])
    mesh = on_mesh(path, node_count, options)
    records = _records(path, file, node_count)
    # The second record of a file of maxima holds their times.
    records, promised = (records[:1], 1) if stated.is_peak else (records, promised)
    under = "the mesh's bed" if stated.role == "level" else None
    why_dry = "ADCIRC writes dry land so"
    meaning = settle(path, stated, mesh.crs, options, bed=under, nodata_is_dry=why_dry)

    def values(step: int) -> Floats:
        one = records[step]
        file.seek(one.start)
        pairs = np.array(file.read(one.stop - one.start).replace(b"D", b"E").split(), np.float64)
        if len(pairs) != 2 * one.line_count:
            raise damaged(path, f"record {step + 1} has not one id and one value on each line")
        # ADCIRC numbers the lines by position, whatever ids the mesh gives its nodes.
        at = position_in(np.arange(1, node_count + 1), pairs[::2].astype(np.int64))
        if (at < 0).any() or len(np.unique(at)) < len(at):
            raise damaged(path, f"record {step + 1} names nodes that the mesh does not have")
        found = np.full(node_count, one.default)
        found[at] = pairs[1::2]
        if np.isnan(found).any():
            raise damaged(path, f"record {step + 1} holds NaN, so the run has failed")
        return _CODING.unpack(found)

    wet = WetNodes(mesh, meaning, values, lambda _: unpack(mesh.node_z.copy()))
    times, steps = np.array([one.time_s for one in records]), range(len(records))
    is_short = len(records) < promised
    return replace(
        meaning.steps([partial(wet.depths, step) for step in steps]),
        beds=[partial(wet.beds, step) for step in steps],
        times_s=in_seconds(path, times, "seconds", options, where="the format"),
        started_at=start_date(path, None, 0, "its times count from the run's cold start"),
        unfinished=f"it has {len(records)} of its {promised} steps" if is_short else None,
    )


def _variable(path: Path, options: FloodOptions) -> Variable:
    named = [name for name, pattern in _FILES.items() if re.search(pattern, path.name.lower())]
    evidence = f"the file is called {path.name!r}"
    if options.variable is not None:
        offered = [Variable(name, "") for name in _FILES]
        named, evidence = [offered[choose(path, offered, options)].name], "--variable"
    if not named:
        raise InputError(
            f"{path} is one of ADCIRC's results, but its name does not say that it holds water. "
            "Give fort.63 or maxele.63. If this is one of them, give --variable zeta for levels "
            "through time, zeta_max for the highest levels, or inun_max for the greatest depths."
        )
    name = named[-1]
    role: Role = "depth" if name == "inun_max" else "level"
    return Variable(name, role, name != "zeta", evidence, "m", "the format", coding=_CODING)


def _records(path: Path, file: BinaryIO, node_count: int) -> list[_Record]:
    """Find where each record's values lie, without reading them."""
    records: list[_Record] = []
    while words := file.readline(2**16).replace(b"D", b"E").split():
        is_sparse = len(words) >= 4
        count, default = (int(words[2]), float(words[3])) if is_sparse else (node_count, np.nan)
        start = file.tell()
        if not 0 <= count <= node_count:
            raise damaged(path, f"record {len(records) + 1} claims {count:,} nodes")
        if sum(1 for _ in islice(file, count)) < count:
            raise cut_short(path, f"it ends inside record {len(records) + 1}")
        records.append(_Record(float(words[0]), start, file.tell(), count, default))
        require_within(path, "time steps", len(records))
    return records
