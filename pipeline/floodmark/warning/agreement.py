"""How far two rankings of landmarks agree, by Kendall's tau-b.

Over all pairs of landmarks, ``tau = (P - Q) / sqrt((P + Q + T) * (P + Q + U))``. P pairs are in the
same order in both rankings and Q in the opposite order; T and U are tied in only one of them.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Agreement(NamedTuple):
    """Kendall's tau-b, and the two-sided chance of so strong an agreement between random orders.

    Both are None with fewer than two landmarks, or when one ranking ties them all.
    """

    landmark_count: int
    tau: float | None
    p_value: float | None


def agreement(
    first: Mapping[str, float], second: Mapping[str, float], among: Sequence[str]
) -> Agreement:
    """Compare the ranks that two rankings give to some landmarks that both hold.

    >>> agreement({"a": 1, "b": 2, "c": 3}, {"a": 1, "b": 3, "c": 2}, ["a", "b", "c"]).tau
    0.333333333333
    """
    from scipy.stats import kendalltau

    if len(among) < 2:
        return Agreement(len(among), None, None)
    tau, p_value = kendalltau([first[id_] for id_ in among], [second[id_] for id_ in among])
    if math.isnan(tau):
        return Agreement(len(among), None, None)
    # SciPy's square roots leave perfect agreement at 0.9999999999999999.
    return Agreement(len(among), round(float(tau), 12), float(p_value))
