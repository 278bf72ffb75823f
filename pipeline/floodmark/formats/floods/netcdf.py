"""Opening a NetCDF file and telling which model's layout it has."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import netCDF4

from floodmark.errors import InputError
from floodmark.formats.floods import anuga, cf_grid, sfincs, surge, ugrid
from floodmark.formats.floods.netcdf3 import require_complete
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.recognise import head_of
from floodmark.formats.floods.result import Result
from floodmark.text import listing, printable


def read(path: Path, options: FloodOptions, stack: ExitStack) -> Result:
    if head_of(path).startswith(b"CDF"):
        require_complete(path)
    root = stack.enter_context(netCDF4.Dataset(path.absolute()))
    root.set_auto_maskandscale(False)
    dataset, options = _group_to_read(path, root, options)
    for layout in anuga, sfincs, surge, ugrid:
        if layout.matches(dataset):
            result: Result = layout.read(path, dataset, options)
            return result
    return cf_grid.read(path, dataset, options)


class _Group:
    """A group that stands in for the file. It sees what lies above it (CF, section 2.7)."""

    def __init__(self, group: Any) -> None:
        self.variables: dict[str, Any] = {}
        self.dimensions: dict[str, Any] = {}
        self._attributes: dict[str, Any] = {}
        while group is not None:
            self.variables = group.variables | self.variables
            self.dimensions = group.dimensions | self.dimensions
            self._attributes = group.__dict__ | self._attributes
            group = group.parent

    def __getitem__(self, name: str) -> Any:
        return self.variables[name]

    def ncattrs(self) -> list[str]:
        return list(self._attributes)

    def getncattr(self, name: str) -> Any:
        return self._attributes[name]


def _group_to_read(path: Path, root: Any, options: FloodOptions) -> tuple[Any, FloodOptions]:
    """Return the root if it holds maps, else the one group that does, or that --variable names."""
    groups = [root]
    for group in groups:
        groups += group.groups.values()
    folder, _, name = (options.variable or "").rpartition("/")
    if named := [group for group in groups[1:] if group.path.strip("/") == folder.strip("/")]:
        return _Group(named[0]), replace(options, variable=name)
    maps = [(g, v) for g in groups for v in g.variables.values() if v.ndim > 1]
    holders = list(dict.fromkeys(group for group, _ in maps))
    if not holders or root in holders:
        return root, options
    if len(holders) > 1:
        names = listing((f"{group.path[1:]}/{variable.name}" for group, variable in maps), 30)
        raise InputError(
            f"{path} holds maps in several groups. Name one with --variable: {printable(names)}."
        )
    return _Group(holders[0]), options
