"""The threat to each place, and the orders in which places are ranked.

A place is ``flooded`` if the water at the landmark itself is above the minimum depth, ``close`` if
the nearest water that counts for it is within ``close_m``, and otherwise ``nearby``.
"""

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.options import THREATS, RankBy
from floodmark.warning.digest import prominence
from floodmark.warning.join import Join

FLOODED, CLOSE, NEARBY = map(THREATS.index, ("flooded", "close", "nearby"))


def threats(join: Join) -> Ints:
    """Return each landmark's threat as its position in ``THREATS``, were it to be warned."""
    is_close = join.details.is_close(join.details.nearest_m.min(axis=1))
    return np.select([join.flood.probe_is_wet, is_close], [FLOODED, CLOSE], NEARBY)


def ranked(join: Join, among: Ints, rank_by: RankBy) -> Ints:
    """Sort some landmarks, worst first. They come by area, which so settles any tie.

    By threat, flooded places go by their depth times their weight, and the rest by their nearest
    water. A depth that is unknown counts as the deepest that is known.
    """
    flood, details = join.flood, join.details
    own_m = np.where(flood.probe_is_wet, flood.probe_depth_m, 0).astype(np.float64)
    last_first: list[Floats | Ints] = [np.zeros(len(own_m))]
    if rank_by == "depth":
        # Water at the landmark comes first, so that a deep canal nearby does not lead.
        last_first = [-details.max_depth_m, -np.nan_to_num(own_m)]
    elif rank_by == "arrival":
        last_first = [details.arrival_s]
    elif rank_by == "threat":
        own_m[np.isnan(own_m)] = np.fmax.reduce(own_m, initial=0) or 1
        nearest_m = details.nearest_m.min(axis=1).astype(np.float32)
        # To a tenth of a millimetre, so that single precision does not tip a tie.
        harm = (own_m * prominence(join.landmarks)).round(4)
        last_first = [nearest_m, -own_m, -harm, threats(join)]
    return among[np.lexsort([key[among] for key in last_first])]


def probabilities(join: Join) -> Floats:
    """Return the share of an ensemble's runs that give each landmark its threat or a worse one.

    A place that the worst run leaves dry is dry in all, so only its own threat need be counted.
    """
    if not join.flood.member_count:
        return np.full(len(join.landmarks), np.nan)
    threat, (close, nearby) = threats(join), join.details.run_counts()
    own = join.flood.probe_wet_members
    count = np.select([threat == FLOODED, threat == CLOSE], [own, close], nearby)
    return count / join.flood.member_count
