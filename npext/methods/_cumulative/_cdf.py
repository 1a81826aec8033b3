"""The curve of a distribution function."""

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._arrays import TINY
from ..._inputs import DensityFunction
from ._curve import (
    BODY_LEVELS,
    DEEPEST,
    DEEPEST_COARSE,
    FARTHEST,
    MOST_NOISE,
    NEAREST,
    STEP,
    Curve,
    End,
    falls,
    tail_levels,
)

# The scan has this many even steps across the probability.
_EVEN_STEPS = 4096
# It also has these distances from 0 and from each end, about one for each octave.
_DISTANCES = np.geomspace(NEAREST, FARTHEST, 2001)
# A smaller step in probability may be rounding.
_ROUNDING_STEP = 8 * STEP
# Rounding inside a staircase may make it waver over this share of x, beside a step.
_JITTER = 1e-13
# Between the least float and NEAREST, the CDF of a pole grows by at least this factor.
_STILL_RISING = 1.001
# The body is also cut evenly in x, since even cuts in p pass over the space between two modes.
_EVEN_CUTS = 64
# The body leaves out this probability on either side.
_BODY_TAIL = 1e-3


class CdfCurve(Curve):
    """`is_coarse` says, for each tail, whether its probabilities are multiples of about 1e-16."""

    is_quantile = False

    def __init__(self, function: DensityFunction, low: float, high: float, points: Floats) -> None:
        super().__init__(function)
        self._x, self._p = self._scan(low, high, points)
        self.top, bottom = float(self._p[-1]), float(self._p[0])
        self._check_ends(low, high)
        self.note_precision(self._p)

        (last_zero, _), (first_step, first_one) = self.crossings(np.array([TINY, self.top]))
        start, near = self(np.array([first_step, np.clip(NEAREST, low, high)]))
        # A steep pole at 0 has mass nearer than floats resolve. Unlike a jump, it goes on rising.
        pole = 0 < first_step < NEAREST and near > max(start * _STILL_RISING, DEEPEST)
        self.is_coarse = not pole and STEP / 8 <= start <= _ROUNDING_STEP, True
        lower = tail_levels(DEEPEST_COARSE if self.is_coarse[0] else DEEPEST)
        levels = np.concatenate([lower, BODY_LEVELS, self.top - tail_levels(DEEPEST_COARSE)[::-1]])
        before, after = self.crossings(levels[levels > bottom])
        jumps = self(after) - self(before) > _ROUNDING_STEP * self.blur
        cuts = np.concatenate([before[:1], before[jumps], after])
        if bottom >= lower[0] or not cuts.size:
            cuts = np.append(cuts, self._x[0])
        first, last = NEAREST if pole else cuts.min(), cuts.max()

        body = self.crossings(np.array([_BODY_TAIL, 1 - _BODY_TAIL]))[1]
        even = np.linspace(body[0], body[1], _EVEN_CUTS)
        marks = np.append(points, 0.0)
        beside = [np.nextafter(marks, way) for way in (-np.inf, np.inf)]
        cuts = np.unique(np.concatenate([[first], cuts, even, marks, *beside]))
        self.cuts = cuts[(cuts >= first) & (cuts <= last)]
        self.values = self(self.cuts)
        self.check_rising(self.cuts, self.values)
        self.values = np.maximum.accumulate(self.values.clip(0, self.top))
        if first == low and self.values[0] > 0:  # a point mass at the low end
            self.cuts, self.values = np.append(low, self.cuts), np.append(0.0, self.values)
        self.ends = (
            End(float(self.values[0]), low, 0.0 if pole else float(last_zero)),
            End(self.top - float(self.values[-1]), high, float(first_one)),
        )

    def __call__(self, t: Floats) -> Floats:
        p = self.raw(t)
        wrong = ~((p >= -MOST_NOISE) & (p <= 1 + MOST_NOISE))
        if wrong.any():
            raise _out_of_range(t[wrong], p[wrong])
        return p

    def check_rising(self, t: Floats, v: Floats) -> None:
        highest, start, drops = (array.ravel() for array in falls(t, v))
        drops[t.ravel() - start <= _JITTER * np.abs(start)] = 0
        worst = np.argmax(drops)
        if drops[worst] > MOST_NOISE:
            raise ValueError(
                f"the CDF falls from {highest[worst]:.7g} at x = {start[worst]:.7g} to "
                f"{v.flat[worst]:.7g} at x = {t.flat[worst]:.7g}; a CDF must never fall, so "
                "correct it or narrow the domain (for a survival function, pass 1 minus it)"
            )
        self.flaw = max(self.flaw, float(drops[worst]))

    def _scan(self, low: float, high: float, points: Floats) -> tuple[Floats, Floats]:
        """Return rising x and p from one end of the probability to the other."""
        centres = np.unique([end for end in (low, np.clip(0, low, high), high) if np.isfinite(end)])
        x = np.add.outer(centres, np.concatenate([-_DISTANCES, [0], _DISTANCES])).ravel()
        x = np.unique(np.append(x[(x >= low) & (x <= high)], points))
        p = self.raw(x)
        _refuse_other_scale(p, high)
        first, last = _reach(x, p)
        # Far beyond the probability a formula may overflow, and a quadrature miss its peak.
        margin = x[last] - x[first]
        start, stop = (
            limit if np.isfinite(limit) else np.clip(end, -FARTHEST, FARTHEST)
            for limit, end in ((low, x[first] - margin), (high, x[last] + margin))
        )
        even = 2 * np.linspace(start / 2, stop / 2, _EVEN_STEPS).clip(start / 2, stop / 2)
        even = even.clip(low, high)
        even_p, kept = self.raw(even), (x >= start) & (x <= stop)
        # A function that only jumps to 1, as a survival function does, shows no width by which
        # anything would be far.
        kept |= not (np.abs(np.append(p[kept], even_p) - 0.5) < 0.5 - MOST_NOISE).any()
        x, index = np.unique(np.append(x[kept], even), return_index=True)
        return self._checked(x, np.append(p[kept], even_p)[index])

    def _checked(self, x: Floats, p: Floats) -> tuple[Floats, Floats]:
        """Refuse a scan that is not of a CDF, and drop the points at which it is undefined."""
        defined = np.flatnonzero(~np.isnan(p))
        if not defined.size:
            raise _out_of_range(x, p)
        # A formula may be undefined at an end, or anywhere that has no probability left.
        gaps = np.flatnonzero(np.diff(defined) > 1)
        for gap in gaps[np.abs(np.diff(p[defined])[gaps]) > MOST_NOISE][:1]:
            raise _out_of_range(x[defined[gap] + 1, None], np.array([np.nan]))
        self._undefined = x[: defined[0]][-1:], x[defined[-1] + 1 :][:1]
        x, p = x[defined], p[defined]
        wrong = (p < -MOST_NOISE) | (p > 1 + MOST_NOISE)
        if wrong.any():
            raise _out_of_range(x[wrong], p[wrong])
        self.check_rising(x, p)
        return x, np.maximum.accumulate(p.clip(0))

    def _check_ends(self, low: float, high: float) -> None:
        bottom = 0.0 if self._x[0] == low else float(self._p[0])
        self.flaw = max(self.flaw, bottom, abs(1 - self.top))
        for miss, undefined in zip((bottom, 1 - self.top), self._undefined, strict=True):
            if miss > MOST_NOISE and undefined.size:
                raise _out_of_range(undefined, np.array([np.nan]))
        if bottom > MOST_NOISE:
            raise ValueError(
                f"the CDF is still {bottom:.7g} at x = {self._x[0]:.7g}, and must fall to 0 toward "
                "-inf; give the domain a finite low end"
            )
        if self.top < 1 - MOST_NOISE:
            raise ValueError(
                f"the CDF reaches only {self.top:.7g} by x = {high:.7g}, and must reach 1; widen "
                "the domain, divide by that value, or let it jump to 1 at a finite high end"
            )

    def crossings(self, levels: Floats, halvings: int = 64) -> tuple[Floats, Floats]:
        """Return the neighbouring floats between which the function reaches each level."""
        index = np.searchsorted(self._p, levels).clip(max=self._p.size - 1)
        low, high = (_ordinals(self._x[i].view(np.int64)) for i in (index - (index > 0), index))
        for _ in range(halvings):
            middle = (low >> 1) + (high >> 1) + (low & high & 1)
            going = np.flatnonzero(middle > low)
            if not going.size:
                break
            reached = self.raw(_ordinals(middle[going]).view(np.float64)) >= levels[going]
            high[going[reached]], low[going[~reached]] = (
                middle[going[s]] for s in (reached, ~reached)
            )
        return _ordinals(low).view(np.float64), _ordinals(high).view(np.float64)


def _ordinals(bits: NDArray[np.int64]) -> NDArray[np.int64]:
    """Map the bits of floats to integers in the floats' order, or back."""
    return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)


def _reach(x: Floats, p: Floats) -> tuple[int, int]:
    """Return the indices between which the probability lies, looking outwards from 0."""
    centre = int(np.argmin(np.where(np.isnan(p), np.inf, np.abs(x))))
    empty, full = np.flatnonzero(p <= DEEPEST), np.flatnonzero(p >= 1 - _ROUNDING_STEP)
    first = empty[empty <= centre].max(initial=0)
    last = full[full >= centre].min(initial=x.size - 1)
    # The centre itself may lie outside the probability.
    first = empty[empty < last].max(initial=first) if p[centre] <= DEEPEST else first
    last = full[full > first].min(initial=last) if p[centre] >= 1 - _ROUNDING_STEP else last
    # A heavy tail takes its last few steps much further out.
    settled = np.logical_and.accumulate(np.abs(p[last:] - 1) <= _ROUNDING_STEP)
    return int(first), int(last + np.argmax(np.where(settled, p[last:], 0)))


def _refuse_other_scale(p: Floats, high: float) -> None:
    """Refuse a function that is a CDF but for a factor, as one in per cent or in counts is."""
    p = p[~np.isnan(p)]
    if not (p.size > 1 and 1 + MOST_NOISE < p[-1] < np.inf and p[0] >= 0):
        return
    has_top = np.isfinite(high) or p[-2] == p[-1]
    if has_top and (np.diff(p) >= -MOST_NOISE * p[-1]).all():
        raise ValueError(
            f"the CDF rises to {p[-1]:.7g}, and must end at 1; divide it by that if it is in "
            "per cent or in counts, or end the domain where it reaches 1"
        )


def _out_of_range(x: Floats, p: Floats) -> ValueError:
    # The nearest place that is plainly wrong says the most.
    at = np.argmin(np.where(np.abs(p - 0.5) < 0.501, np.inf, np.abs(x)))
    return ValueError(
        f"the CDF is {p[at]:.7g} at x = {x[at]:.7g}, and must lie between 0 and 1; pass the "
        "domain on which the formula holds, as in from_cdf(cdf, (0, np.inf))"
    )
