"""The classes that cells are shaded by. ``assets/flood.js`` knows the same numbers."""

import numpy as np

from floodmark.arrays import Ints
from floodmark.warning.flood import Flood
from floodmark.warning.phrasebook import Phrasebook

# Where two shades meet in one pixel, the higher shows.
DRY, UNKNOWN, WET, SHALLOWEST = 1, 2, 3, 4
DEPTH_BREAKS_M = (0.3, 0.5, 1, 2, 3)


def wet_shades(flood: Flood) -> Ints:
    """Return each wet cell's shade: that of its depth, or ``WET`` if it has none."""
    if flood.depth_m is None:
        return np.full(len(flood.wet), WET)
    breaks_m = np.array(DEPTH_BREAKS_M, np.float32)
    by_depth = SHALLOWEST + np.searchsorted(breaks_m, flood.depth_m.astype(np.float32), "right")
    return np.where(np.isnan(flood.depth_m), WET, by_depth)


def depth_legend(flood: Flood, shades: Ints, book: Phrasebook) -> list[tuple[int, str]]:
    """Return the wet shades to explain, with their labels."""
    legend = [(WET, book.say("map", "wet"))] if (shades == WET).any() else []
    if flood.depth_m is None or (shades == WET).all():
        return legend
    if flood.depth_is_lower_bound:
        # The file's classes need not end where ours do, so no upper edge can be given.
        present = np.unique(shades[shades != WET]).tolist()
        least_m = [float(flood.depth_m[shades == shade].min()) for shade in present]
        labels = [book.depth(depth_m, at_least=True) for depth_m in least_m]
        return [*zip(present, labels, strict=True), *legend]
    edges = [book.number(edge_m) for edge_m in DEPTH_BREAKS_M]
    spans = [f"< {edges[0]}", *map("{}–{}".format, edges, edges[1:]), f"≥ {edges[-1]}"]
    return [*enumerate((book.say("units", "m", n=span) for span in spans), SHALLOWEST), *legend]
