"""``floodmark network map``: the surface of variance reduction, and the curve."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from floodmark.errors import InputError
from floodmark.formats.network.designs import unit_of
from floodmark.jobs.network.add import check_seed
from floodmark.jobs.network.remove import check_removal
from floodmark.jobs.network.setting import MOST_ADDED, Setting
from floodmark.jobs.rain.study import session_for
from floodmark.notes import collect_notes, note, progress
from floodmark.options import Length, Source
from floodmark.rain.network.adding import add_gauges
from floodmark.rain.network.removing import remove_gauges
from floodmark.rain.options import RainOptions
from floodmark.units import parse_length

_DEFAULT_REMOVED = 5
_DEFAULT_PIXELS_ACROSS = 250
_MOST_PIXELS = 4_000_000
_METRES_PER_DEGREE = 111_195


@dataclass(frozen=True)
class CurvePoint:
    """The variance with some gauges, and the gauge removed or the site added to come to it."""

    gauge_count: int
    variance: float
    gauge_id: str | None = None
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True)
class NetworkCurve:
    crs: str
    scaled: bool
    variance_before: float
    curve: list[CurvePoint]


@collect_notes()  # so that each is said once
def network_map(
    sources: tuple[Source, Source, Source],
    options: RainOptions,
    *,
    add: int,
    remove: int | None = None,
    allowed: Source | None = None,
    seed: int = 0,
    plot: Path | None = None,
    geotiff: Path | None = None,
    cell_size: Length | None = None,
) -> NetworkCurve:
    """Return the curve from ``remove`` gauges fewer to ``add`` more, and write the maps."""
    check_seed(seed)
    if not 0 <= add <= MOST_ADDED:
        raise InputError(f"--add cannot be {add}. Give 0 to {MOST_ADDED}.")
    cell_m = None if cell_size is None else parse_length(cell_size, "--cell-size", allow_zero=False)
    with session_for(options) as session:
        setting = Setting.open(session, sources, options, allowed)
    count, variance = len(setting.study.gauges), setting.network.variance
    remove = min(_DEFAULT_REMOVED, count - 1) if remove is None else remove
    check_removal(remove, none := np.zeros(count, bool))
    if geotiff:
        _write_surface(geotiff, setting, cell_m)
    removed = remove_gauges(setting.kriging, remove, none)
    added = add_gauges(setting.network, setting.land, add, seed=seed)
    new = setting.added_steps(added.xy, added.variances)
    steps = [*setting.removed_steps(removed.gauges, removed.variances), *new]
    curve = [CurvePoint(s.gauge_count, s.variance, s.gauge_id, s.x, s.y) for s in steps]
    curve = sorted([CurvePoint(count, variance), *curve], key=lambda point: point.gauge_count)
    if plot:
        from floodmark.jobs.network.pictures import draw_reduction

        draw_reduction(plot, setting, new, [(one.gauge_count, one.variance) for one in curve])
    elif not geotiff:
        note("No map was written. Give --plot map.png, or --geotiff map.tif, or both.")
    return NetworkCurve(
        setting.study.gauges.crs.definition, setting.variogram.scaled, variance, curve
    )


def _write_surface(path: Path, setting: Setting, cell_m: float | None) -> None:
    """Write the reduction at the centre of each pixel of the land, in the gauges' CRS."""
    from rasterio.transform import Affine

    from floodmark.formats.network.geotiff import write_geotiff

    crs, land = setting.study.gauges.crs, setting.land.shape
    corners = shapely.get_coordinates(land)
    cell_m = cell_m or float(f"{np.ptp(corners, axis=0).max() / _DEFAULT_PIXELS_ACROSS:.1g}")
    # Not Setting.to_crs: longitudes must run on across the antimeridian.
    corners = np.column_stack(crs.from_ground(*setting.study.plane.to_ground(*corners.T)))
    if crs.is_geographic:
        size = cell_m / _METRES_PER_DEGREE / np.array([np.cos(np.radians(corners[:, 1].mean())), 1])
    else:
        size = np.full(2, cell_m / crs.metres_per_unit)
    low, high = np.floor(corners.min(axis=0) / size), np.ceil(corners.max(axis=0) / size)
    if not (pixels := (high - low).prod()) <= _MOST_PIXELS:
        raise InputError(
            f"--cell-size {cell_m:g} m makes {pixels:,.0f} pixels, and the limit is "
            f"{_MOST_PIXELS:,}. Give a larger one."
        )
    x = (np.arange(low[0], high[0]) + 0.5) * size[0]
    y = (np.arange(high[1], low[1], -1) - 0.5) * size[1]
    values = np.full((len(y), len(x)), np.nan)
    with progress("Mapping the reduction", len(y)) as advance:
        for row, north in zip(values, y, strict=True):
            xy = setting.from_crs(np.column_stack([x, np.full(len(x), north)]))
            inside = shapely.contains_xy(land, *xy.T)
            row[inside] = setting.network.reduction_at(xy[inside])
            advance(1)
    if np.isnan(values).all():
        raise InputError(
            f"No pixel of {cell_m:g} m has its centre on the land. Give a smaller --cell-size."
        )
    transform = Affine(size[0], 0, low[0] * size[0], 0, -size[1], high[1] * size[1])
    unit = unit_of(setting.variogram.scaled)
    write_geotiff(path, values, transform, crs, "variance reduction", unit)
