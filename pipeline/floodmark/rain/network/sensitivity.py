"""The same variogram with its anisotropy turned and squeezed, to see how far a design moves."""

from dataclasses import replace

from floodmark.errors import InputError
from floodmark.rain.variogram import Variogram

AZIMUTHS_DEG = (0.0, 45.0, 60.0, 90.0, 135.0)
MINOR_SHARES = (10 / 16, 5 / 16)
"""Minor range over major: two of those in Lin, Liu and Shieh's study of Taipei."""


def major_range_m(variogram: Variogram) -> float:
    """Return the longest range of any structure."""
    if not variogram.structures:
        raise InputError(
            "The variogram is a pure nugget, which has no direction or range to vary. "
            "Leave out --sensitivity."
        )
    return max(max(one.range_m or 0, one.minor_range_m or 0) for one in variogram.structures)


def turned(variogram: Variogram, azimuth_deg: float, minor_share: float) -> Variogram:
    """Lay each structure's longer range along an azimuth, with a share of it across.

    A zonal structure is only turned. Sills and the nugget stay as they are.

    >>> from floodmark.rain.variogram import Structure
    >>> turned(Variogram(0, (Structure("spherical", 78, 16_000),)), 45, 10 / 16).describe()
    'spherical (sill 78, range 16 km along 45°, 10 km across), scaled'
    """
    structures = []
    for one in variogram.structures:
        if one.range_m is not None:
            major_m = max(one.range_m, one.minor_range_m or 0)
            one = replace(one, range_m=major_m, minor_range_m=major_m * minor_share)
        structures.append(replace(one, azimuth_deg=azimuth_deg))
    return replace(variogram, structures=tuple(structures))
