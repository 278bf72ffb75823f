"""The sheet that a map is drawn on: Web Mercator, in metres, as tile servers use it."""

from dataclasses import dataclass

import numpy as np

from floodmark.arrays import Floats
from floodmark.geometry.ground import EQUATOR_RADIUS_M, Ground

_LAST_LATITUDE = 85.05112878


@dataclass(frozen=True)
class Sheet:
    """A local plane is laid on the equator, where the sheet has no stretch."""

    ground: Ground
    origin_x: float
    origin_y: float

    def place(self, x: Floats, y: Floats) -> Floats:
        """Return shape (n, 2) for ground coordinates, in one piece across the 180th meridian.

        >>> Sheet(Ground(False), 179, 0).place(np.array([-179.0]), np.array([45.0])).round()
        array([[20148828.,  5621521.]])
        """
        if self.ground.is_local:
            return np.column_stack([x - self.origin_x, y - self.origin_y])
        lon = np.radians(self.ground.unwrap(x, self.origin_x))
        lat = np.radians(np.clip(y, -_LAST_LATITUDE, _LAST_LATITUDE))
        return np.asarray(EQUATOR_RADIUS_M * np.column_stack([lon, np.arcsinh(np.tan(lat))]))
