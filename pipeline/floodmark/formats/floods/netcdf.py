"""Opening a NetCDF file and telling which model's layout it has."""

from contextlib import ExitStack
from pathlib import Path

import netCDF4

from floodmark.formats.floods import anuga, cf_grid, sfincs, ugrid
from floodmark.formats.floods.netcdf3 import require_complete
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.recognise import head_of
from floodmark.formats.floods.result import Result


def read(path: Path, options: FloodOptions, stack: ExitStack) -> Result:
    if head_of(path).startswith(b"CDF"):
        require_complete(path)
    dataset = stack.enter_context(netCDF4.Dataset(path.absolute()))
    dataset.set_auto_maskandscale(False)
    if anuga.matches(dataset):
        return anuga.read(path, dataset, options)
    if sfincs.matches(dataset):
        return sfincs.read(path, dataset, options)
    if ugrid.matches(dataset):
        return ugrid.read(path, dataset, options, stack)
    return cf_grid.read(path, dataset, options, stack)
