"""Prefer the number that a person typed to the float beside it."""

import numpy as np

from ..._arguments import Floats

# One float in a million has this many digits fewer than its neighbour by chance.
_FEWER_DIGITS = 7


def plainer(places: Floats, neighbours: Floats) -> Floats:
    """Move each place to its neighbouring float, if that has far fewer digits.

    The jump of a condition like ``x > 2`` is found one float beyond the 2 that was meant.
    """
    pairs = zip(places.tolist(), neighbours.tolist(), strict=True)
    return np.array(
        [b if b == 0 or len(repr(b)) + _FEWER_DIGITS <= len(repr(a)) else a for a, b in pairs]
    )
