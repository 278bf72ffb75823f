"""Coordinate reference systems, and the way from each to the ground."""

import re
from functools import cached_property, lru_cache

import numpy as np
import pyproj
import shapely
from pyproj.crs import BoundCRS
from pyproj.crs.coordinate_operation import ToWGS84Transformation
from pyproj.enums import TransformDirection

from floodmark.arrays import Floats, Shapes
from floodmark.errors import InputError
from floodmark.geometry.ground import EQUATOR_RADIUS_M, Ground
from floodmark.notes import note

# PROJ knows no shift from TWD67 on Taiwan's main island, and silently leaves points 850 m off.
_TWD67_NAME = re.compile(r"taiwan.datum.1967|twd.?(19)?67", re.IGNORECASE)
_TWD67_TO_WGS84 = (-752, -358, -179, -0.0000011698, 0.0000018398, 0.0000009822, 0.00002329)


class Crs:
    """The CRS of a file: one that PROJ knows, or ``local`` (metres on a plane, north is +y).

    Coordinates are always (x, y) or (longitude, latitude), whatever the CRS's own axis order.

    >>> Crs.parse("3826").label, Crs.parse("local").is_local
    ('EPSG:3826', True)
    """

    def __init__(self, proj: pyproj.CRS | None) -> None:
        self.proj = proj
        self.ground = Ground(is_local=proj is None)

    @staticmethod
    @lru_cache(maxsize=64)
    def parse(text: str, origin: str = "--crs") -> "Crs":
        """Read ``local``, an EPSG code, WKT or a PROJ string. ``origin`` is named in errors."""
        text = text.strip()
        if text.lower() == "local":
            return Crs(None)
        try:
            proj = pyproj.CRS.from_user_input(text)
        except pyproj.exceptions.CRSError:
            proj = None
        if proj is not None and proj.is_compound:
            proj = proj.sub_crs_list[0]
        if proj is None or not (proj.is_geographic or proj.is_projected):
            raise InputError(
                f"{origin}: {text[:80]!r} is not a geographic or projected CRS that PROJ knows. "
                "Give a code such as EPSG:3826, or 'local' for metres on a plane."
            )
        return Crs(proj)

    @property
    def is_local(self) -> bool:
        return self.proj is None

    @property
    def is_geographic(self) -> bool:
        return self.proj is not None and self.proj.is_geographic

    @property
    def metres_per_unit(self) -> float:
        """The nominal length of one unit of a projected or local CRS."""
        return 1.0 if self.proj is None else self.proj.axis_info[0].unit_conversion_factor

    @cached_property
    def definition(self) -> str:
        """Text that ``parse`` turns back into this CRS: a code where there is one, else WKT."""
        if self.proj is None:
            return "local"
        if self.proj.equals("OGC:CRS84", ignore_axis_order=True):
            return "EPSG:4326"
        code = self.proj.to_epsg()
        # PROJ matches an unnamed datum to any on its ellipsoid, which may lie 850 m from it.
        is_same = code and (self._is_modern or pyproj.CRS.from_epsg(code).datum == self.proj.datum)
        return f"EPSG:{code}" if is_same else self.proj.to_wkt()

    @property
    def label(self) -> str:
        """A short name for people."""
        has_code = self.proj is None or self.definition.startswith("EPSG:")
        return self.definition if has_code or self.proj is None else self.proj.name

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Crs) and self.definition == other.definition

    def __hash__(self) -> int:
        return hash(self.definition)

    def __repr__(self) -> str:
        return f"Crs({self.label})"

    def to_ground(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return ground coordinates; infinite where the CRS has no such place."""
        return self._apply(x, y, TransformDirection.FORWARD)

    def from_ground(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return coordinates in this CRS; infinite where it cannot show the place."""
        return self._apply(x, y, TransformDirection.INVERSE)

    def shapes_to_ground(self, shapes: Shapes) -> Shapes:
        """Move the vertices of geometries to ground coordinates."""
        return shapely.transform(shapes, lambda xy: np.column_stack(self.to_ground(*xy.T)))

    def shapes_from_ground(self, shapes: Shapes) -> Shapes:
        """Move the vertices of geometries into this CRS."""
        return shapely.transform(shapes, lambda xy: np.column_stack(self.from_ground(*xy.T)))

    @property
    def _is_modern(self) -> bool:
        """Datums on the ellipsoids of WGS 84 and GRS 80 nearly all lie within a few metres."""
        ellipsoid = self.proj.ellipsoid if self.proj else None
        return ellipsoid is not None and ellipsoid.semi_major_metre == EQUATOR_RADIUS_M

    @cached_property
    def _transformer(self) -> pyproj.Transformer | None:
        if self.proj is None or self.definition == "EPSG:4326":
            return None
        try:
            return _to_wgs84(self.proj, allow_ballpark=True)
        except pyproj.exceptions.ProjError as error:
            raise InputError(
                f"PROJ cannot relate the CRS {self.label} to WGS 84 ({error}). "
                "Save the file in another CRS."
            ) from error

    @cached_property
    def _shifting_transformer(self) -> pyproj.Transformer | None:
        """One that always shifts the datum; None if PROJ knows no way to."""
        try:
            return None if self.proj is None else _to_wgs84(self.proj, allow_ballpark=False)
        except pyproj.exceptions.ProjError:
            return None

    def _apply(self, x: Floats, y: Floats, direction: TransformDirection) -> tuple[Floats, Floats]:
        x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
        if self._transformer is None or x.size == 0:
            return x, y
        new = self._transformer.transform(x, y, direction=direction)
        if not self._is_modern:
            self._note_ballpark(x, y, new, direction)
        return np.reshape(new[0], x.shape), np.reshape(new[1], y.shape)

    def _note_ballpark(
        self, x: Floats, y: Floats, new: tuple[Floats, Floats], direction: TransformDirection
    ) -> None:
        """PROJ picks an operation for each point and reports only the last, so compare results."""
        shifting = self._shifting_transformer
        shifted = None if shifting is None else shifting.transform(x, y, direction=direction)
        if shifted is None or not np.array_equal(shifted, new, equal_nan=True):
            note(
                f"PROJ knows no datum shift from {self.label} to WGS 84 here, so positions may "
                "be hundreds of metres off. Give a CRS with +towgs84=... to correct them."
            )


def _to_wgs84(source: pyproj.CRS, *, allow_ballpark: bool) -> pyproj.Transformer:
    if not source.is_bound and source.datum and _TWD67_NAME.search(source.datum.name):
        shift = ToWGS84Transformation(source.geodetic_crs, *_TWD67_TO_WGS84)
        source = BoundCRS(source, "EPSG:4326", shift)
    return pyproj.Transformer.from_crs(
        source, "EPSG:4326", always_xy=True, allow_ballpark=allow_ballpark
    )


WGS84 = Crs.parse("EPSG:4326")
LOCAL = Crs.parse("local")
