"""A C2L index as the Python engine uses it."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from floodmark.arrays import Floats, Ints
from floodmark.notes import logger
from floodmark.warning.packed import Layer
from floodmark.warning.pairs import Pairs
from floodmark.warning.sums import SectorSums

_JOINS_BEFORE_COMPILING = 10
_join_count = itertools.count(1)


@dataclass(frozen=True, eq=False)
class Index:
    """Layers that between them serve each landmark once."""

    layers: Sequence[Layer]
    landmark_count: int

    def pairs(self, wet: Ints) -> Iterator[Pairs]:
        """Yield the pairs of some ascending cell ids."""
        for layer in self.layers:
            yield from layer.pairs(wet)

    def compiled_sums(self, wet: Ints, area_m2: Floats) -> SectorSums:
        """Sum the pairs of some wet cells with the compiled loop."""
        from floodmark.warning.kernel import compiled_sums

        if len(self.layers) == 1 and self.layers[0].is_whole:
            return compiled_sums(self.layers[0], wet, area_m2)
        sums = SectorSums.zeros(self.landmark_count)
        for layer in self.layers:
            sums.take_rows(layer.landmark, compiled_sums(layer, wet, area_m2), layer.source)
        return sums


def is_kernel_worthwhile() -> bool:
    """Loading Numba takes as long as many joins, so only a process that keeps joining does it."""
    is_tried = load_kernel.cache_info().currsize > 0
    return (is_tried or next(_join_count) > _JOINS_BEFORE_COMPILING) and load_kernel()


@cache
def load_kernel() -> bool:
    """Have every later join use the compiled loops. False if they cannot be used."""
    try:
        from floodmark.warning.kernel import warm_up

        warm_up()
    except ImportError:
        return False
    except Exception as error:  # such as a damaged cache of machine code; NumPy will do
        logger.warning("Joins will be slower, as Numba cannot be used: %s", error)
        return False
    return True
