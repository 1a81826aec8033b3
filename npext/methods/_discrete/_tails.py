"""Carry a heavy tail of a mass function on to infinity."""

from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._law import Cells
from .._numerics import noise_level, power_law_cell
from ._scan import LAST_OCTAVE, Scan

_LN2 = float(np.log(2))
# Nearer in, a sum is not yet an integral.
_FIRST_OCTAVE = 10
# Masses that stop within int64 stop by design. Further out, the formula has overflowed.
_OVERFLOW_OCTAVE = 62
# A steeper tail has nothing left where its masses are dropped, even for high moments.
_STEEPEST = 100.0
# A sum whose terms fall no faster than 1 / k to this is taken to diverge.
_LEAST_DECAY = 1e-7
# A formula has lost its digits in the octave where its noise first reaches this ...
_LOST = 1.2e-5
# ... if it grew there by degrees, and so was above this in one of the two octaves before.
_LOSING = 1.2e-8
# The exponent of a power law changes by less than this in an octave.
_STEADY = 1e-2
# Noise is read from differences of this order ...
_NOISE_ORDER = 4
# ... that start at this multiple of a power of two, whose own value may round unusually well ...
_PROBE_START = 1.37
# ... and have steps of this share of it.
_PROBE_STEP = 1.1e-4
# The error of an exponent is taken to be this many times its change in the last octave.
_BEND_MARGIN = 4


class Tail(NamedTuple):
    """Beyond `start`, the sum of the remaining masses goes as ``abs(k) ** -decay``."""

    start: float
    log_mass: float
    decay: float
    doubt: float  # as a share of that sum

    def cell(self, log_unit: float) -> Cells:
        mass = float(np.exp(self.log_mass - log_unit))
        edge = self.start if self.start > 0 else self.start - 1
        end = float(np.copysign(np.inf, self.start))
        return power_law_cell(edge, end, -0.5, self.decay, mass, mass * self.doubt)


def heavy_tail(scan: Scan, side: float) -> Tail | None:
    """Return the power law with which the masses go on toward an infinite end, if they do."""
    first = max(_FIRST_OCTAVE, int(np.frexp(scan.origin)[1]))
    k = side * 2.0 ** np.arange(first, LAST_OCTAVE + 1)
    index = np.searchsorted(scan.k, k).clip(max=scan.k.size - 1)
    log = np.where(scan.k[index] == k, scan.log[index], -np.inf)
    decays = -np.diff(log) / _LN2 - 1
    bends = np.nan_to_num(np.abs(np.diff(decays)), nan=np.inf, posinf=np.inf)
    last = _before_the_noise(scan, k, bends)
    if last is None:
        live = np.flatnonzero((log > scan.floor) & (log < np.inf))
        if not live.size or live[-1] < 2:
            return None
        last = int(live[-1])
        further = (side * scan.k >= 2 * abs(k[last])) & (scan.log > scan.floor)
        fades = log[last] - (decays[last - 1] + 2) * _LN2 < scan.floor
        if (further & (scan.log < np.inf)).any() or not (fades or first + last >= _OVERFLOW_OCTAVE):
            return None
    decay, bend = decays[last - 1], bends[last - 2]
    if decay <= _LEAST_DECAY:
        raise ValueError(
            f"the masses have an infinite sum toward {side * np.inf}, where they go as "
            f"k**{-1 - decay:.3g}; give the domain a finite end"
        )
    if not (decay < _STEEPEST and bend < np.inf):
        return None
    # Half a step lies between the last whole number and the edge of the cells.
    log_mass = log[last] + np.log(abs(k[last]) / decay) - decay * np.log1p(0.5 / abs(k[last]))
    doubt = min(_BEND_MARGIN * bend / min(decay**2, 1), 1)
    return Tail(float(k[last]), float(log_mass), float(decay), doubt)


def _before_the_noise(scan: Scan, k: Floats, bends: Floats) -> int | None:
    """Return the straightest octave of a power law that rounding goes on to drown.

    A difference of two values of gammaln does that, and ends as a constant.
    """
    steady = np.flatnonzero(bends[:-3] < _STEADY)
    steady = steady[np.abs(k[steady]) < 2.0**_OVERFLOW_OCTAVE]
    if not steady.size:
        return None
    noise = np.zeros(k.size)
    start, step = (np.ceil(k[steady + 2, None] * share) for share in (_PROBE_START, _PROBE_STEP))
    probes = start + step * np.arange(_NOISE_ORDER + 1.0)
    noise[steady] = noise_level(scan.function.log(probes), _NOISE_ORDER)
    lost = int(np.argmax(~(noise <= _LOST)))
    if lost < 2 or not noise[lost - 2 : lost].max() > _LOSING:
        return None
    # One straight octave among noisy ones proves nothing.
    return int(np.argmin(np.maximum(bends[:-1], bends[1:])[: lost - 1])) + 2
