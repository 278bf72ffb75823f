"""A surface as a GeoTIFF."""

from pathlib import Path

import numpy as np
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.geometry.crs import Crs


def write_geotiff(
    path: Path, values: Floats, transform: Affine, crs: Crs, description: str, unit: str
) -> None:
    """Write one band, in which NaN is nodata. A local plane is written with no CRS."""
    # Built in memory, so that GDAL never takes the user's path for one of its own addresses.
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=values.shape[0],
            width=values.shape[1],
            count=1,
            dtype="float32",
            crs=None if crs.is_local else crs.definition,
            transform=transform,
            nodata=np.nan,
            compress="deflate",
            predictor=3,
        ) as raster:
            raster.write(values.astype(np.float32), 1)
            raster.descriptions, raster.units = (description,), (unit,)
        content = memory.read()
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Make room, or choose another path."
        ) from None
