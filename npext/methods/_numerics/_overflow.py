"""Find the mass that a formula loses where one of its terms overflows or underflows."""

from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._inputs import DensityFunction

# A drop that holds less than this share of the mass is far from every promise.
_LEAST_SHARE = 1e-40
# A tail may fade more slowly than it does at the cut, so its estimated mass is multiplied by this.
_CAUTION = 2.0
# A distribution that has lost this share of its mass is refused, since the estimate is rough.
_HOPELESS_SHARE = 0.01


class Cut(NamedTuple):
    """The last point before a term leaves the floats, and the share of the mass that is lost."""

    place: float
    lost: float

    @property
    def cause(self) -> str:
        return (
            f"A term of the formula overflows or underflows beyond {self.place:.6g}, which cuts "
            "off the mass there; return the logarithm, with scipy.special.gammaln for a gamma "
            "function or a factorial, and pass log=True"
        )


def find_cut(
    function: DensityFunction,
    pairs: Floats,
    step: Floats,
    reach: Floats,
    log_total: float,
) -> Cut | None:
    """Return the costliest drop that comes from the range of the floats, or refuse a large one.

    Each row of `pairs` has neighbouring points on the two sides of a possible drop. What is cut off
    is taken to fade as the function does over the `step` before it, and to end within `reach`.
    """
    log = function.log(pairs)
    rises = log[:, 1] > log[:, 0]
    inside, outside = np.where(rises[:, None], pairs[:, ::-1], pairs).T
    log_drop = log.max(axis=1) + np.log(-np.expm1(-np.abs(log[:, 1] - log[:, 0]))) - log_total
    (at,) = (np.exp(log_drop) * reach > _LEAST_SHARE).nonzero()
    if not at.size or not (at := at[function.leaves_the_floats(inside[at], outside[at])]).size:
        return None
    earlier = function.log(inside[at] + np.where(rises, step, -step)[at])
    decay = np.fmax((earlier - log[at].max(axis=1)) / step[at], 1 / reach[at])
    lost = _CAUTION * np.exp(log_drop[at]) / decay
    cut = Cut(float(inside[at[lost.argmax()]]), float(lost.sum()))
    if cut.lost > _HOPELESS_SHARE:
        raise ValueError(cut.cause[0].lower() + cut.cause[1:])
    return cut
