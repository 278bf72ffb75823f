"""Checking that inputs describe the same place. A wrong CRS would otherwise read as all clear."""

import numpy as np
import shapely

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.geometry.cells import Cells
from floodmark.geometry.features import Features
from floodmark.geometry.ground import Ground
from floodmark.geometry.plane import Plane
from floodmark.notes import note
from floodmark.options import Source
from floodmark.warning.landmarks import Landmarks

_FAR_M = 25_000


def check_landmarks(
    landmarks: Landmarks, source: Source, cells: Cells, model: Source, radius_m: float
) -> None:
    """Refuse landmarks that are nowhere near the model."""
    _require_same_ground(landmarks.ground, source, cells)
    if cells.count == 0:
        return
    x, y = landmarks.x, landmarks.y
    gap_m = _gap_m(cells, x, y)
    if gap_m > _FAR_M + radius_m:
        if _gap_m(cells, y, x) == 0:
            cause = "Their x and y seem to be swapped: set --x-column and --y-column, or --crs."
        else:
            cause = (
                f"Most likely a CRS is wrong: the flood was read as {cells.crs.label}. Give the "
                "right --crs or --landmarks-crs, or the landmarks of this region."
            )
        raise InputError(
            f"The landmarks in {source} ({_extent(landmarks.ground, x, y)}) are "
            f"{gap_m / 1000:,.0f} km from {model} ({_extent(landmarks.ground, *cells.extent())}). "
            f"{cause}"
        )
    if gap_m > radius_m:
        note(f"No landmark in {source} is within {gap_m:,.0f} m of the model. Check --crs.")


def check_features(features: Features, source: Source, cells: Cells) -> None:
    """Refuse barriers, obstacles or districts that would be ignored for lying elsewhere."""
    _require_same_ground(features.ground, source, cells)
    if cells.count == 0:
        return
    x, y = cells.extent()
    ground, (west, south, east, north) = features.ground, shapely.bounds(features.shapes).T
    # The point of each feature's box that is nearest to the middle of the model
    near_x = np.clip(ground.unwrap(np.full_like(west, x[len(x) // 2]), west), west, east)
    gap_m = _gap_m(cells, near_x, np.clip(y[len(y) // 2], south, north))
    if gap_m > _FAR_M:
        theirs = _extent(ground, np.append(west, east), np.append(south, north))
        raise InputError(
            f"{source} ({theirs}) is {gap_m / 1000:,.0f} km from the flood "
            f"({_extent(ground, x, y)}). Most likely a CRS is wrong. Give the right --crs, or the "
            "file of this region."
        )


def _require_same_ground(ground: Ground, source: Source, cells: Cells) -> None:
    if ground != cells.crs.ground:
        where = "on a local plane" if ground.is_local else "on the Earth"
        raise InputError(
            f"{source} is {where}, but the flood is in {cells.crs.label}, and a local plane has "
            "no place on Earth. Give --crs so that both are local, or neither."
        )


def _gap_m(cells: Cells, x: Floats, y: Floats) -> float:
    """Return how far the nearest point is from the model's extent."""
    ground, extent = cells.crs.ground, cells.extent()
    if len(extent[0]) == 0:
        raise InputError(
            f"The flood's cells are no place on Earth in {cells.crs.label}. Check --crs."
        )
    plane = Plane.around(ground, *extent)
    outline, points = np.stack(plane.from_ground(*extent)), np.stack(plane.from_ground(x, y))
    outline = outline[:, np.isfinite(outline).all(axis=0)]
    nearest = np.clip(points, outline.min(axis=1)[:, None], outline.max(axis=1)[:, None])
    gap_m = np.nan_to_num(np.hypot(*(points - nearest)), nan=np.inf)
    at = gap_m.argmin(keepdims=True)
    if not 0 < gap_m[at[0]] < np.inf:
        return float(gap_m[at[0]])
    # The plane exaggerates what is far away, so measure that gap on the ground.
    edge = ground.to_space(*plane.to_ground(*nearest[:, at]))
    return float(ground.viewpoints(x[at], y[at]).look(np.array([0]), edge)[0][0])


def _extent(ground: Ground, x: Floats, y: Floats) -> str:
    across, up, digits = ("x", "y", 0) if ground.is_local else ("longitude", "latitude", 3)
    return (
        f"{across} {x.min():.{digits}f} to {x.max():.{digits}f}, "
        f"{up} {y.min():.{digits}f} to {y.max():.{digits}f}"
    )
