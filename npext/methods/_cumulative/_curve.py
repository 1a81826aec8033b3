"""A distribution function and a quantile function are the same rising curve of (x, p)."""

from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._inputs import DensityFunction

# The spacing of probabilities just below 1.
STEP = 2.0**-53
# The lower tail is followed down to this probability, about 1e-100.
DEEPEST = 2.0**-332
# Where probabilities are multiples of STEP, as they always are in the upper tail, this is the last
# that has enough of them.
DEEPEST_COARSE = 2.0**-50
# A function that is off by more than this is wrong. Up to here it is noisy, as float32 is.
MOST_NOISE = 1e-6
# Nearer to 0 than this, densities leave the range of floats.
NEAREST = 1e-290
# Further out than this, widths do.
FARTHEST = 1e300
# The first cuts, which also set how finely the function is checked.
BODY_LEVELS = np.arange(1, 128) / 128


def tail_levels(deepest: float) -> Floats:
    """Return rising tail probabilities, each four times the one before."""
    return 4.0 ** np.arange(round(np.log2(deepest) / 2), -3)


class End(NamedTuple):
    """What lies beyond the outermost cut on one side."""

    mass: float
    limit: float  # the end of the domain
    vanishes_at: float  # where the function says that the tail ends, which rounding brings nearer


class Curve:
    """The values `v` of a rising function at its arguments `t`, starting from rising `cuts`."""

    is_quantile: bool
    cuts: Floats
    values: Floats
    ends: tuple[End, End]
    top = 1.0  # the probability at the upper end
    blur = 1.0  # the spacing of the values, in units of that of float64
    flaw = 0.0  # the largest fall, or shortfall of probability, that was put down to noise

    def __init__(self, function: DensityFunction) -> None:
        self.function = function

    def raw(self, t: Floats) -> Floats:
        return self.function(t.ravel()).reshape(t.shape)

    def __call__(self, t: Floats) -> Floats:
        """Return the values, which must be finite."""
        raise NotImplementedError

    def check_rising(self, t: Floats, v: Floats) -> None:
        """Raise if the values fall, by more than noise, along the last axis."""
        raise NotImplementedError

    def note_precision(self, v: Floats) -> None:
        """Set `blur` if these values, at arbitrary arguments, were all computed in float32."""
        if (v.astype(np.float32) == v).all() and np.any(v * 2**20 % 1):
            self.blur = 2.0**29

    def grain(self, t: Floats) -> Floats:
        """Return the spacing of the arguments that the function tells apart."""
        return np.spacing(np.abs(t))

    def rounded(self, t: Floats) -> Floats:
        return t

    def as_x_and_p(self, t: Floats, v: Floats) -> tuple[Floats, Floats]:
        return (v, t) if self.is_quantile else (t, v)


def falls(t: Floats, v: Floats) -> tuple[Floats, Floats, Floats]:
    """Return, for each value, the highest one so far, its argument, and the drop from it."""
    highest = np.maximum.accumulate(v, axis=-1)
    start = np.maximum.accumulate(np.where(v == highest, t, -np.inf), axis=-1)
    return highest, start, highest - v
