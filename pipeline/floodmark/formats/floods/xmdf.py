"""XMDF results (``.xmdf``, ``.h5``), as TUFLOW and SRH-2D write them."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from floodmark.arrays import Bools, Floats
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.hdf5 import open_hdf5, text_of
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Result
from floodmark.formats.floods.sms_datasets import DataSet, result_of

_SRH_WATER, _SRH_DRY = re.compile(r"/Water_(Depth|Elev)_(m|ft)$"), -999


def read(path: Path, options: FloodOptions, stack: ExitStack) -> Result:
    file = stack.enter_context(open_hdf5(path))

    def datasets() -> list[DataSet]:
        names: list[str] = []
        file.visit(names.append)
        groups = (file[name] for name in names)
        return [_dataset(path, group) for group in groups if _is_scalar_dataset(group)]

    return result_of("xmdf", path, datasets, options)


def _is_scalar_dataset(group: Any) -> bool:
    is_dataset = isinstance(group, h5py.Group) and "Values" in group and "Times" in group
    return bool(is_dataset and group["Values"].ndim == 2)


def _dataset(path: Path, group: Any) -> DataSet:
    values, active = group["Values"], group.get("Active")
    require_within(path, "time steps", group["Times"].size)
    if len(values) != group["Times"].size:
        raise damaged(path, f"{group.name} has not one row of values for each time")
    stored = group.get("PROPERTIES/nullvalue")
    null = stored[()] if stored is not None and stored.size == 1 else []
    null = np.ravel(group.attrs.get("NullValue", group.attrs.get("nullvalue", null)))
    dry_code = _SRH_DRY if _SRH_WATER.search(group.name) else None
    null = null[null != dry_code]

    def step(index: int) -> tuple[Floats, Bools | None]:
        row = values[index]
        is_active = None if active is None else active[index] != 0
        return np.where(np.isin(row, null), np.nan, row), is_active

    julian_day = np.ravel(group.attrs.get("Reftime", [0]))[0]
    return DataSet(
        name=group.name.lstrip("/"),
        value_count=values.shape[1],
        flag_count=0 if active is None else active.shape[1],
        times=np.asarray(group["Times"][()], np.float64).ravel(),
        step=step,
        time_unit=text_of(group.attrs.get("TimeUnits")),
        julian_day=float(julian_day) or None,
        unit=text_of(group.attrs.get("DatasetUnits")),
        dry_code=dry_code,
    )
