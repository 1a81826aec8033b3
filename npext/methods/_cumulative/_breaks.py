"""Tell why no polynomial fits an interval: noise, or a jump, a kink or a pole at some place."""

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._arrays import ragged_range
from .._numerics import FIVE_SITES, noise_level, noise_probes
from ._curve import Curve

# Noise is read from differences of this order ...
_NOISE_ORDER = 3
# ... at steps of this share of the interval.
_NOISE_STEP = 1.1e-6
# This many halvings come down from any interval to neighbouring floats, except beside 0.
_MOST_HALVINGS = 64
# A halving divides a second difference by 4 where the curve is smooth, and by 2 at a kink. A curve
# counts as smooth if the difference falls by more than this, which lies between ...
_SMOOTH_DECAY = 2**-1.5
# ... and by this factor more, since at a kink it also depends on where the points fall.
_SMOOTH_MARGIN = 1 / 8
# Among the last five arguments, a jump makes up more than this share of the rise.
_JUMP_SHARE = 0.75
# A search that keeps to one end for this many halvings has found a singularity there.
_AT_THE_END = 6


def noise_in(curve: Curve, start: Floats, stop: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Return the scatter of the values in each interval, and whether it is mostly level."""
    step, grain = _NOISE_STEP * (stop - start), curve.grain(np.maximum(-start, stop))
    v = curve(noise_probes(start, stop, FIVE_SITES, step, grain, _NOISE_ORDER + 1))
    scatter = np.median(noise_level(v, _NOISE_ORDER), axis=1)
    return scatter, np.median(np.ptp(v, axis=2), axis=1) == 0


def cuts_at_breaks(
    curve: Curve, t: Floats, v: Floats, rounding: Floats
) -> tuple[NDArray[np.intp], Floats]:
    """Return cuts at the sharpest break in each interval, and the interval of each cut.

    A row of `t` holds an interval's start, middle and stop. The search keeps the half with the
    largest second difference until that is down to the `rounding` of `v`, or fades as on a smooth
    curve.
    """
    start, stop, t, v = t[:, 0], t[:, 2], t.copy(), v.copy()
    least = np.abs(np.diff(v, 2)[:, 0]) * _SMOOTH_MARGIN
    going, halvings = np.arange(len(t)), np.zeros(len(t), np.intp)
    owners, cuts = [], []
    for _ in range(_MOST_HALVINGS):
        five, values = (
            np.repeat(t[going], [2, 2, 1], axis=1),
            np.repeat(v[going], [2, 2, 1], axis=1),
        )
        five[:, 1::2] = curve.rounded(t[going, :2] / 2 + t[going, 1:] / 2)
        values[:, 1::2] = curve(five[:, 1::2])
        bends = np.abs(np.diff(values, 2))
        best, bend = bends.argmax(axis=1), bends.max(axis=1)
        for whole, parts in ((t, five), (v, values)):
            whole[going] = np.take_along_axis(parts, best[:, None] + np.arange(3), axis=1)
        halvings[going] += 1
        least[going] *= _SMOOTH_DECAY
        smooth, kink = bend < least[going], bend <= rounding[going]
        # Once the arguments run out, a jump makes up most of the rise.
        last = ~kink & ~np.diff(five).all(axis=1)
        jump = last & (np.diff(values).max(axis=1) > _JUMP_SHARE * np.ptp(values, axis=1))
        smooth |= last & ~jump
        owners += [going[kink & ~smooth], np.repeat(going[jump], 5)]
        cuts += [t[going[kink & ~smooth], 1], five[jump].ravel()]
        halvings[going[smooth]] = 0
        if not (going := going[~(smooth | kink | jump)]).size:
            break
    owners.append(np.repeat(going, 3))
    cuts.append(t[going].ravel())

    # Polynomials approach a singular end in pieces of halving width.
    for end, other, stayed in ((start, stop, t[:, 0] == start), (stop, start, t[:, 2] == stop)):
        owner, rank = ragged_range(halvings * (stayed & (halvings >= _AT_THE_END)))
        owners.append(owner)
        cuts.append(curve.rounded(end[owner] + (other - end)[owner] * 0.5 ** (rank + 2.0)))
    return np.concatenate(owners), np.concatenate(cuts)
