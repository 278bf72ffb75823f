"""Opening rasters through GDAL, without letting them name other files or hide a missing end."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from floodmark.arrays import Bools, Floats
from floodmark.errors import InputError
from floodmark.formats.floods.faults import blaming, damaged
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.raster_checks import (
    block_offsets,
    check_ascii_grid,
    check_raster,
    has_crs,
    without_mark,
)
from floodmark.formats.floods.recognise import TIFF_MARKS, head_of, is_ascii_grid
from floodmark.formats.floods.result import Layer, whole_rows, windows
from floodmark.formats.floods.values import Coding
from floodmark.formats.tables.numbers import parse_number
from floodmark.geometry.crs import Crs
from floodmark.geometry.grid import Grid
from floodmark.text import listing, printable
from floodmark.units import METRES_PER

# Only formats that hold their own pixels. VRT, WMS and their like name other files and URLs.
_FORMATS = {
    "GTiff": "geotiff",
    "AAIGrid": "esri-ascii",
    "GRASSASCIIGrid": "grass-ascii",
    "EHdr": "esri-binary",
    "ENVI": "envi",
    "HFA": "erdas-imagine",
    "GPKG": "geopackage",
    "GSAG": "surfer",
    "GSBG": "surfer",
    "GS7BG": "surfer",
    "PCRaster": "pcraster",
    "RST": "idrisi",
    "SAGA": "saga",
    "PNG": "png",
}
_UNIT_TAG = re.compile(r"(depth|vertical|z|data|value)?(units?(type)?|uom)")
_NODATA_TAGS = ("fillvalue", "missingvalue")
_SCALE_TAGS = ("scalefactor", "scalingfactor", "depthscale", "multiplier", "scale")
_OFFSET_TAGS = ("addoffset", "offset")
_CACHE_BYTES = 64 * 2**20  # each block is read once; the default would keep 5% of all memory


@dataclass(frozen=True)
class Raster:
    """An open raster. Bands count from 1."""

    path: Path
    grid: Grid
    dataset: Any
    is_integer_text: bool

    @property
    def format(self) -> str:
        return _FORMATS[self.dataset.driver]

    @cached_property
    def descriptions(self) -> list[str]:
        return [text or "" for text in self.dataset.descriptions]

    @property
    def value_bands(self) -> list[int]:
        colours = enumerate(self.dataset.colorinterp, 1)
        return [band for band, colour in colours if colour != ColorInterp.alpha]

    @property
    def is_picture(self) -> bool:
        return ColorInterp.red in self.dataset.colorinterp and self.dataset.count > 1

    @property
    def window_cells(self) -> int:
        return whole_rows(self.grid.width, self.dataset.block_shapes[0][0])

    def tags(self, band: int) -> dict[str, str]:
        """Return the tags of the file and, over them, those of a band.

        Keys are in lower case with no separators, so "Scale Factor" is ``scalefactor``.
        """
        tags = {**self.dataset.tags(), **self.dataset.tags(band)}
        return {re.sub(r"[ _-]", "", key.lower()): text.strip() for key, text in tags.items()}

    def unit(self, band: int) -> str | None:
        tags = sorted(self.tags(band).items(), key=lambda tag: tag[0] != "units")
        stated = (text for key, text in tags if text and _UNIT_TAG.fullmatch(key))
        return self.dataset.units[band - 1] or next(stated, None)

    def stores_integers(self, band: int) -> bool:
        return np.dtype(self.dataset.dtypes[band - 1]).kind in "iu" or self.is_integer_text

    def coding(self, band: int, options: FloodOptions | None = None) -> Coding:
        """Return a band's nodata and packing, from GDAL's own fields or else from its tags."""
        dataset, tags = self.dataset, self.tags(band)
        own = dataset.nodatavals[band - 1]
        tagged = (parse_number(tags.get(key, "").strip("{}[]")) for key in _NODATA_TAGS)
        nodata = (*([] if own is None else [own]), *(n for n in tagged if not np.isnan(n)))
        coding = Coding(nodata, dataset.scales[band - 1], dataset.offsets[band - 1], "the band")
        if coding.is_packed:
            return coding
        scale, offset = _tagged(tags, _SCALE_TAGS, 1), _tagged(tags, _OFFSET_TAGS, 0)
        packed = Coding(nodata, scale, offset, "the band's tags")
        unit = options and options.depth_unit
        # A scale of 100 is as likely to divide as to multiply.
        if not 0 < abs(scale) <= 1 or np.isnan(offset):
            if unit:
                return coding
            stated = listing(f"{k}={tags[k][:20]}" for k in _SCALE_TAGS + _OFFSET_TAGS if k in tags)
            raise InputError(
                f"{self.path}: its tags {printable(stated)} are not understood. Set the band's own "
                "scale and offset, as with gdal_edit -scale 0.01; or, for a flood, give the unit "
                "of the stored numbers with --depth-unit."
            )
        # Someone who gives --depth-unit cm for a scale of 0.01 has allowed for it already.
        if not packed.is_packed or (unit and not offset and np.isclose(METRES_PER[unit], scale)):
            return coding
        if self.stores_integers(band):
            return packed
        # Programs that unpack a grid often copy its old tags, which must not be applied again.
        if all((values == values.round())[~np.isnan(values)].all() for values in self.scan(band)):
            return packed
        if unit or options is None:
            return coding
        raise InputError(
            f"{self.path} has a tag with a scale of {scale:g}, but its values are not whole "
            "numbers, so they may have been scaled already. Give the unit of the values as they "
            "stand with --depth-unit."
        )

    def numbers(self, band: int, options: FloodOptions) -> Layer:
        """Return a reader of a band of water, to which a ``Meaning`` is still to be applied."""
        return self._reader(band, self.coding(band, options).unpack)

    def layer(self, band: int) -> Layer:
        """Return a reader of a band of heights."""
        return self._reader(band, self.coding(band).unpack_heights)

    def scan(self, band: int) -> Iterator[Floats]:
        """Yield a band's stored numbers in parts, with NaN for nodata."""
        own = self.dataset.nodatavals[band - 1]
        read = self._reader(band, Coding(() if own is None else (own,)).unpack)
        return map(read, windows(self.grid.count, self.window_cells))

    def _reader(self, band: int, unpack: Callable[[Any], Floats]) -> Layer:
        """Return a reader of windows that are whole rows."""
        dataset, width = self.dataset, self.grid.width
        flags = set(dataset.mask_flag_enums[band - 1])
        has_mask = (
            not flags & {MaskFlags.all_valid, MaskFlags.nodata} or MaskFlags.per_dataset in flags
        )
        # GDAL takes an alpha band for a mask only if it holds bytes or 16-bit numbers.
        alpha = [b for b in dataset.indexes if b not in self.value_bands and not has_mask]
        unwritten = self._unwritten_blocks(band)
        block_height, block_width = dataset.block_shapes[band - 1]

        def values(window: slice) -> Floats:
            top, bottom = window.start // width, window.stop // width
            rows = Window(0, top, width, bottom - top)
            with blaming(self.path):
                found = unpack(dataset.read(band, window=rows))
                if has_mask:
                    found[dataset.read_masks(band, window=rows) == 0] = np.nan
                if alpha:
                    found[dataset.read(alpha[0], window=rows) == 0] = np.nan
            if unwritten.any():
                by_row = unwritten[np.arange(top, bottom) // block_height]
                found[by_row[:, np.arange(width) // block_width]] = np.nan
            return found.ravel()

        return values

    def _unwritten_blocks(self, band: int) -> Bools:
        """Find the blocks that a TIFF lacks, as when still being written. GDAL reads them as 0."""
        dataset = self.dataset
        if dataset.driver != "GTiff":
            return np.zeros((0, 0), bool)
        offsets = block_offsets(self.path, dataset, band)
        # GDAL shows one tall compressed strip as many rows, of which only the first has a place.
        is_split = dataset.block_shapes[0][0] == 1 and offsets[0, 0] and not offsets[1:].any()
        if is_split and dataset.height > 2000 and dataset.compression:
            return np.zeros((0, 0), bool)
        return np.asarray(offsets == 0)


@contextmanager
def open_raster(path: Path, options: FloodOptions) -> Iterator[Raster]:
    """Open and check a raster. One that states no CRS takes that of ``options``."""
    with (
        rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, AAIGRID_DATATYPE="Float32"),
        without_mark(path) as source,
    ):
        with blaming(path):
            is_integer_text = is_ascii_grid(head_of(path)) and check_ascii_grid(path)
            dataset = _open(source)
        with dataset:
            with blaming(path):
                check_raster(path, dataset)
                stated = Crs.parse(dataset.crs.to_wkt(), str(path)) if has_crs(dataset) else None
                crs = options.crs_of(path, stated, _bounds(dataset))
                grid = Grid(crs, tuple(dataset.transform)[:6], dataset.width, dataset.height)
            yield Raster(path, grid, dataset, is_integer_text)


def _tagged(tags: dict[str, str], keys: tuple[str, ...], default: float) -> float:
    """Return the number in the first of some tags that is there; NaN if it is no number."""
    key = next((key for key in keys if tags.get(key)), None)
    value = default if key is None else parse_number(tags[key])
    # A plain "scale" may be that of a map's sheet, such as 1:5000 or 25000.
    return default if key == "scale" and (":" in tags[key] or value > 1000) else value


def _open(path: Path) -> Any:
    # GDAL opens masks and overviews that lie beside a file with any driver, virtual ones too.
    for sidecar in path.parent.glob("*.[mMoO][sSvV][kKrR]"):
        is_ours = sidecar.name.lower().startswith(path.name.lower())
        if is_ours and head_of(sidecar)[:4] not in TIFF_MARKS:
            raise InputError(f"{sidecar} is not a TIFF and could name other files. Remove it.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        try:
            return rasterio.io.DatasetReader(path.absolute(), driver=list(_FORMATS))
        except RasterioError as error:
            if "not recognized" not in str(error):
                raise damaged(path, str(error)) from error
            raise InputError(
                f"{path} is not a flood result in any format that Floodmark reads. "
                "Export the depths as GeoTIFF or UGRID NetCDF."
            ) from error


def _bounds(dataset: Any) -> tuple[float, ...]:
    """Rasterio's own bounds of a rotated grid use an operator that its dependency deprecates."""
    width, height = dataset.width, dataset.height
    corners = [[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]]
    xy = np.reshape(tuple(dataset.transform)[:6], (2, 3)) @ corners
    return (*xy.min(axis=1).tolist(), *xy.max(axis=1).tolist())
