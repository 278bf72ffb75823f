"""Grids of whole numbers that only flag which cells flood."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from floodmark.formats.floods.result import Steps, windows
from floodmark.notes import note


def as_mask_if_flags(path: Path, steps: Steps, cell_count: int) -> Steps:
    """Read whole numbers of no stated unit as a mask if they are all 0 and 1, or 0 and 255."""
    flags: set[float] = set()
    for layer in steps.layers:
        for window in windows(cell_count, steps.window_cells):
            values = layer(window)
            flags.update(np.unique(values[values > 0]).tolist())
            if len(flags) > 1 or not flags <= {1, 255}:
                note(
                    f"{path} holds whole numbers and states no unit, so they are read as metres. "
                    "If they are not, give --depth-unit."
                )
                return steps
    if not flags:
        return steps
    note(
        f"{path} is read as a mask, in which {flags.pop():g} means flooded, with no depth. "
        "If it holds depths, give --depth-unit."
    )
    return replace(steps, has_depths=False, wet_above=0)
