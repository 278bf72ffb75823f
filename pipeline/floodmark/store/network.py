"""Gauge network designs: their steps, and what each gauge is worth."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely
from psycopg import Connection
from psycopg.types.json import Jsonb

from floodmark.geometry.crs import Crs
from floodmark.rain.network.design import NetworkDesign, Step
from floodmark.store.bulk import copy_rows, encode_shapes
from floodmark.store.queries import fetch_value

_STEP_COLUMNS = {
    "design_id": "int4",
    "scenario": "int4",
    "step": "int4",
    "azimuth_deg": "float8",
    "minor_range_m": "float8",
    "gauge_id": "text",
    "variance": "float8",
    "geom": "bytea",
}
_WORTH_COLUMNS = {
    "design_id": "int4",
    "is_silent": "bool",
    "rank": "int4",
    "gauge_id": "text",
    "variance_change": "float8",
}


def store_design(
    connection: Connection,
    design: NetworkDesign,
    crs: Crs,
    sets: Sequence[int | None],
    choices: Mapping[str, object],
) -> int:
    """Return the new design's id. ``sets`` are its gauges, basins, variogram and allowed land."""
    totals = design.gauge_count, design.variance_before, design.variance_after
    design_id: int = fetch_value(
        connection,
        """INSERT INTO floodmark_data.network_design (action, gauge_set_id, basin_set_id,
               variogram_id, allowed_set_id, choices, gauge_count, variance_before, variance_after)
           VALUES (%s, %s, %s, %s, %s, %s, %s, %s, %s) RETURNING id""",
        [design.action, *sets, Jsonb(choices), *totals],
    )
    plans: list[tuple[float | None, float | None, list[Step]]] = [(None, None, design.steps)]
    plans += [(one.azimuth_deg, one.minor_range_m, one.steps) for one in design.scenarios]
    steps = (
        (design_id, scenario, step.step, azimuth_deg, minor_m, step.gauge_id, step.variance, point)
        for scenario, (azimuth_deg, minor_m, plan) in enumerate(plans)
        for step, point in zip(plan, _points(plan, crs), strict=True)
    )
    copy_rows(connection, "network_step", _STEP_COLUMNS, steps)
    worths = (
        (design_id, is_silent, one.rank, one.gauge_id, one.variance_change)
        for is_silent, ranked in ((False, design.ranking), (True, design.repairs))
        for one in ranked
    )
    copy_rows(connection, "network_worth", _WORTH_COLUMNS, worths)
    return design_id


def _points(steps: Sequence[Step], crs: Crs) -> list[bytes]:
    x, y = crs.to_ground(np.array([one.x for one in steps]), np.array([one.y for one in steps]))
    return encode_shapes(np.asarray(shapely.points(x, y)), crs.ground)
