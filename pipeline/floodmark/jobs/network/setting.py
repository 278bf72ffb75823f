"""What every design starts from: the gauges' kriging system, and the land open to new ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from floodmark.arrays import Floats, Ints, Shapes
from floodmark.errors import InputError
from floodmark.geometry.crs import Crs
from floodmark.geometry.features import Features
from floodmark.jobs.rain.study import Study, open_study
from floodmark.jobs.regions.reading import read_regions
from floodmark.jobs.session import Session
from floodmark.notes import note
from floodmark.options import Source
from floodmark.rain.block import Block
from floodmark.rain.kriging import BlockKriging
from floodmark.rain.network.design import BasinChange, Step
from floodmark.rain.network.land import Land, open_land
from floodmark.rain.network.system import Network, area_shares
from floodmark.rain.options import RainOptions
from floodmark.rain.variogram import Variogram

MOST_ADDED = 500
_MOST_GAUGES = 3000
_STRAIGHT_DEG = 0.01


@dataclass(frozen=True, eq=False)
class Setting:
    study: Study
    variogram: Variogram
    blocks: Sequence[Block]
    allowed: Features | None
    allowed_path: Source | None

    @classmethod
    def open(
        cls,
        session: Session,
        sources: tuple[Source, Source, Source],
        options: RainOptions,
        allowed: Source | None = None,
    ) -> "Setting":
        """Resolve the gauges, the basins and the variogram, in that order in ``sources``."""
        features = None if allowed is None else _read_allowed(allowed, options)
        study = open_study(session, *sources, options)
        if study.variogram is None:
            raise InputError("A design needs --variogram. Fit one with `floodmark rain variogram`.")
        if len(study.gauges) > _MOST_GAUGES:
            raise InputError(
                f"{sources[0]} has {len(study.gauges):,} gauges, and a design takes up to "
                f"{_MOST_GAUGES:,}. Keep those near the basins, with --within 30km for instance."
            )
        if features and features.ground != study.basins.ground:
            raise InputError(
                f"Only one of {allowed} and {sources[1]} is on a local plane. "
                "Give the allowed land in the basins' CRS."
            )
        blocks = [Block.of(shape) for shape in study.basin_shapes]
        return cls(study, study.variogram, blocks, features, allowed)

    def under(self, variogram: Variogram) -> "Setting":
        """The same place under another model. What was worked out for this one is not kept."""
        return replace(self, variogram=variogram)

    @cached_property
    def kriging(self) -> BlockKriging:
        return BlockKriging(self.variogram, self.study.gauge_xy, self.blocks)

    @cached_property
    def network(self) -> Network:
        return Network.of(self.kriging)

    @cached_property
    def shares(self) -> Floats:
        return area_shares(self.blocks)

    @cached_property
    def land(self) -> Land:
        shape = self._open_land(np.inf)
        if not self.study.basins.ground.is_local:
            # A long edge may be meant as straight in degrees or on a map. The two part by tens of
            # metres, and a site must be inside either way.
            shape &= self._open_land(_STRAIGHT_DEG)
        if not shape.area > 0:
            raise InputError(
                f"--allowed {self.allowed_path} leaves no land for a gauge: all of it is in a "
                "hole of a basin. Draw it on land, or leave --allowed out."
            )
        if self.allowed is not None:
            self._check_near(shape)
        return Land(shape)

    def to_crs(self, xy: Floats) -> Floats:
        """Return points of the plane in the gauges' CRS."""
        return self.ground_to_crs(*self.study.plane.to_ground(xy[:, 0], xy[:, 1]))

    def from_crs(self, xy: Floats) -> Floats:
        """Return points of the gauges' CRS on the plane."""
        ground = self.study.gauges.crs.to_ground(xy[:, 0], xy[:, 1])
        return np.column_stack(self.study.plane.from_ground(*ground))

    def ground_to_crs(self, x: Floats, y: Floats) -> Floats:
        crs = self.study.gauges.crs
        if not crs.is_local:
            x = np.where(np.abs(x) > 180, x - 360 * np.sign(x), x)
        return np.column_stack(crs.from_ground(x, y))

    def added_steps(self, xy: Floats, variances: Floats) -> list[Step]:
        count, after = len(self.study.gauges), (variances @ self.shares).tolist()
        return [
            Step(step=step, x=x, y=y, gauge_count=count + step, variance=after[step])
            for step, (x, y) in enumerate(self.to_crs(xy).tolist(), 1)
        ]

    def removed_steps(self, removed: Ints, variances: Floats) -> list[Step]:
        gauges, after = self.study.gauges, (variances @ self.shares).tolist()
        places = self.ground_to_crs(gauges.x, gauges.y).tolist()
        return [
            Step(
                step=step,
                gauge_id=gauges.ids[gauge],
                name=gauges.names[gauge],
                x=places[gauge][0],
                y=places[gauge][1],
                gauge_count=len(gauges) - step,
                variance=after[step],
            )
            for step, gauge in enumerate(removed.tolist(), 1)
        ]

    def basin_changes(self, variances: Floats) -> list[BasinChange]:
        columns = self.shares.tolist(), variances[0].tolist(), variances[-1].tolist()
        return [
            BasinChange(basin=label, area_share=share, variance_before=old, variance_after=new)
            for label, share, old, new in zip(self.study.basin_labels, *columns, strict=True)
        ]

    def _open_land(self, longest_edge: float) -> BaseGeometry:
        def on_plane(features: Features) -> Shapes:
            shapes = features.shapes
            if np.isfinite(longest_edge):
                shapes = shapely.segmentize(shapes, longest_edge)
            return self.study.plane.shapes_from_ground(shapes)

        allowed = None if self.allowed is None else on_plane(self.allowed)
        return open_land(on_plane(self.study.basins), allowed)

    def _check_near(self, shape: BaseGeometry) -> None:
        basins = self.study.basin_shapes
        gap_m = float(shapely.distance(basins, shape).min())
        west, south, east, north = shapely.total_bounds(basins)
        if gap_m > np.hypot(east - west, north - south) / 4:
            raise InputError(
                f"--allowed {self.allowed_path} has no land in or near a basin: it lies "
                f"{gap_m / 1000:,.1f} km away. Check the file and its CRS."
            )
        if gap_m > 0:
            note(f"--allowed {self.allowed_path} lies outside every basin, and so will the sites.")


def _read_allowed(path: Source, options: RainOptions) -> Features:
    crs = Crs.parse(options["crs"]) if "crs" in options else None
    try:
        return read_regions(Path(path), crs=crs, encoding=options.get("encoding"))
    except InputError as error:
        raise InputError(f"--allowed gives no land for a gauge. {error}") from None
