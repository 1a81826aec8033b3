"""Split a curve until a polynomial fits each piece."""

from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._law import PROMISED_TAIL, polynomials
from ..._progress import Progress
from ._breaks import cuts_at_breaks, noise_in
from ._curve import STEP, Curve
from ._pieces import Pieces, fit_pieces

# Twice as many nodes as a polynomial has terms, so that the residuals measure its error.
_NODES = polynomials.lobatto(33)
# A piece must be within this share of the tolerance ...
TOLERANCE_SHARE = 0.05
# ... and within this share of its tail probability.
TAIL_SHARE = 2e-8
# For the sake of the density, it should also be within this share of its own mass.
_AIM = 1e-11
# A piece that keeps the promises is split at most this many more times for that aim.
_SPARE_SPLITS = 2
# A function may be off by this many roundings of its argument or of its value.
_ROUNDINGS = 4
# A piece no wider than this many floats has no shape.
_NARROW = 8
# With no more arguments than this in an interval, the nodes are nearly all of them.
_FEW_ARGUMENTS = 32
# Residuals within this multiple of the measured scatter are noise.
_NOISE_MARGIN = 12
# Level steps of up to this height are the rounding of probabilities.
_STAIRS = 8 * STEP
# The work stops after this many fits, which take a few seconds.
_MOST_FITS = 40_000
# This many intervals are fitted at once, which bounds the memory.
_BATCH = 4096


class Intervals(NamedTuple):
    """Intervals of the argument, in order, with the values at their ends."""

    t: Floats
    v: Floats
    spare: Floats  # the splits made after the promises were kept

    def select(self, which: np.ndarray | slice) -> "Intervals":
        return Intervals(*(field[which] for field in self))


class Refinement:
    """The `pieces` of a curve. `error` leaves out what comes from rounding x to a float."""

    def __init__(self, curve: Curve, tol: float, bar: Progress) -> None:
        self.curve, self.tol = curve, tol
        self.error, self.worst_place, self.fits = 0.0, np.nan, 0
        self._done = [Pieces.flat(*[np.empty(0)] * 4)]
        t, v = (np.column_stack([a[:-1], a[1:]]) for a in (curve.cuts, curve.values))
        pending = Intervals(t, v, np.zeros(len(t)))
        while pending.spare.size:
            parts = []
            for start in range(0, pending.spare.size, _BATCH):
                parts.append(
                    self._fit(
                        self._without_shapeless(pending.select(np.s_[start : start + _BATCH]))
                    )
                )
                bar.advance()
            pending = Intervals(*map(np.concatenate, zip(*parts, strict=True)))
        self.pieces = Pieces.joined(*self._done)

    @property
    def exhausted(self) -> bool:
        return self.fits > _MOST_FITS

    def _without_shapeless(self, intervals: Intervals) -> Intervals:
        """Finish the gaps, the jumps and the level parts, and return the other intervals."""
        curve, t = self.curve, intervals.t
        x, p = curve.as_x_and_p(t, intervals.v)
        (left, right), masses = x.T, p[:, 1] - p[:, 0]
        middle = curve.rounded(t[:, 0] / 2 + t[:, 1] / 2)
        indivisible = (middle == t[:, 0]) | (middle == t[:, 1])
        places = np.where(indivisible & (masses > 0), right, np.nan)
        if curve.is_quantile:
            # The one step of u across a jump belongs to the value after it.
            left = np.where(indivisible, right, left)
            narrow = ~indivisible & _is_narrow(left, right)
            places[narrow] = curve(middle[narrow]).clip(left[narrow], right[narrow])
        done = (masses == 0) | ~np.isnan(places)
        self._done.append(Pieces.flat(left, right, masses, places).select(done & (masses > 0)))
        return intervals.select(~done)

    def _fit(self, intervals: Intervals) -> Intervals:
        """Keep the pieces that fit, and return the parts of the other intervals."""
        if not intervals.spare.size:
            return intervals
        curve, (start, stop) = self.curve, intervals.t.T
        t = curve.rounded(polynomials.spread(start, stop, _NODES))
        v = np.column_stack([intervals.v[:, 0], curve(t[:, 1:-1]), intervals.v[:, 1]])
        curve.check_rising(t, v)
        x, p = curve.as_x_and_p(t, v)
        few = stop - start <= _FEW_ARGUMENTS * curve.grain(start)
        pieces = fit_pieces(x, p, few & curve.is_quantile)
        self.fits += start.size

        errors, promise, rounding = self._judge(pieces, p, few)
        # A formula that scales u rounds it, too evenly for the measurement of noise to show.
        kept = errors <= promise + curve.is_quantile * _ROUNDINGS * np.spacing(p[:, -1])
        good = errors <= np.minimum(_AIM * pieces.masses, promise) + rounding
        good |= kept & (intervals.spare >= _SPARE_SPLITS) | self.exhausted
        if (doubtful := np.flatnonzero(~good)).size:
            noise = self._noise(intervals.select(doubtful), pieces.select(doubtful))
            good[doubtful] = errors[doubtful] <= noise
        good &= ~_is_narrow(pieces.left, pieces.right)

        self._done.append(pieces.select(good))
        if (errors * good).max() > self.error:
            worst = np.argmax(errors * good)
            self.error, self.worst_place = float(errors[worst]), float(pieces.left[worst])
        failed = intervals._replace(spare=intervals.spare + kept).select(~good)
        three = np.s_[:, :: _NODES.size // 2]
        return self._split(failed, t[~good][three], v[~good][three]) if (~good).any() else failed

    def _judge(self, pieces: Pieces, p: Floats, few: np.ndarray) -> tuple[Floats, Floats, Floats]:
        """Return each piece's error, what the promises allow, and what rounding explains.

        `few` marks the pieces whose nodes are nearly all the arguments that there are.
        """
        curve = self.curve
        tails = np.minimum(p[:, 0], curve.top - p[:, -1]) + pieces.masses / 2
        promise = np.minimum(TOLERANCE_SHARE * self.tol, TAIL_SHARE * tails.clip(PROMISED_TAIL))
        floats = (pieces.right - pieces.left) / np.spacing(np.maximum(-pieces.left, pieces.right))
        by_rounding_of_x = 2 * pieces.masses / floats
        rounding = _ROUNDINGS * np.spacing(p[:, -1])
        if curve.is_quantile:
            # A careful formula does not round u near 1, so there the promise limits the excuse.
            rounding = np.maximum(np.minimum(rounding, promise), _ROUNDINGS * np.spacing(tails))
            rounding += (curve.blur - 1) * by_rounding_of_x
            rounding += _STAIRS * (few & (tails < _ROUNDINGS * _FEW_ARGUMENTS * STEP))
        else:
            rounding *= curve.blur
        return np.maximum(pieces.errors - by_rounding_of_x, 0), promise, rounding

    def _noise(self, intervals: Intervals, pieces: Pieces) -> Floats:
        """Return the largest error of each piece that the function's measured noise explains."""
        scatter, is_level = noise_in(self.curve, *intervals.t.T)
        if self.curve.is_quantile:  # from x to probability
            scatter = scatter / (pieces.right - pieces.left) * pieces.masses
        return _NOISE_MARGIN * scatter + _STAIRS * is_level

    def _split(self, intervals: Intervals, t: Floats, v: Floats) -> Intervals:
        """Cut each interval at its sharpest break and its middle, which is the middle of `t`."""
        curve, count = self.curve, len(t)
        arguments = (t[:, 2] - t[:, 0]) / curve.grain(np.maximum(-t[:, 0], t[:, 2]))
        # A second difference of values can be this large from their rounding and the argument's.
        rise_per_argument = (v[:, 2] - v[:, 0]) / arguments.clip(2 * _FEW_ARGUMENTS)
        rounding = 2 * np.spacing(np.maximum(-v[:, 0], v[:, 2])) + _ROUNDINGS * rise_per_argument
        owner, cuts = cuts_at_breaks(curve, t, v, rounding)
        inside = (cuts > t[owner, 0]) & (cuts < t[owner, 2])
        owner = np.append(owner[inside], np.repeat(np.arange(count), 3))
        values = np.append(curve(cuts[inside]), v)
        cuts = np.append(cuts[inside], t)
        order = np.lexsort((cuts, owner))
        owner, cuts, values = owner[order], cuts[order], values[order]
        curve.check_rising(cuts, values)
        values = np.maximum.accumulate(values.clip(v[owner, 0], v[owner, 2]))
        first = np.flatnonzero((owner[:-1] == owner[1:]) & (cuts[:-1] < cuts[1:]))
        ends = first[:, None] + np.arange(2)
        return Intervals(cuts[ends], values[ends], intervals.spare[owner[first]])


def _is_narrow(left: Floats, right: Floats) -> np.ndarray:
    return right - left <= _NARROW * np.spacing(np.maximum(-left, right))
