"""One principle for all that a record is said to show: the evidence must grow with the claim.

A spike, a wall, a point mass, a heap or a closed list of values is a claim beyond the plain
reading, a smooth density. Its evidence is the log-likelihood that it gains over that reading. Its
cost is the logarithm of the odds against it, which grow with the number of like claims that chance
could have offered instead, and with how sharp it is. Both are in nats. A claim of yes or no stands
if its evidence passes its cost. A claim of degree is believed in part.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import Floats

# Odds of 20 to 1 against a feature that many laws have, such as skew, a bound or another mode.
COMMON_CLAIM = 3.0
# Odds of 1,000 to 1 against one that would repeat the record's own values in the draws.
STRONG_CLAIM = 7.0
# Gains are measured on the record that suggested the claim, so they are taken at half their value.
_TEMPERATURE = 2.0


def cost_of_choice(candidates: ArrayLike) -> Floats:
    """Return the cost of picking one of so many places, or of a feature this many times sharper."""
    return np.asarray(np.log(np.maximum(candidates, 1.0)))


def beliefs(scores: ArrayLike) -> Floats:
    """Return shares for rival readings, given the evidence for each less its cost."""
    odds = np.exp((np.asarray(scores) - np.max(scores)) / _TEMPERATURE)
    return np.asarray(odds / odds.sum())
