"""Find where a mass function has its mass."""

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._inputs import MassFunction
from ..._law import LARGEST_EXACT_INTEGER
from ..._progress import Progress
from .._numerics import climb
from ._outwards import DEPTH, evaluate_outwards

# Every whole number is tried in a domain of up to this size.
MOST_TRIED = 1 << 20
# In a larger one, those within this distance of 0 and of each end are, and more while the masses
# are jagged.
_NEARBY = 1 << 15
# The search ends at 2 to this power, where sums of masses still fit in a float.
LAST_OCTAVE = 995
_END_OF_INT64 = 2.0**63
# The points in each octave of k within int64, where draws can lie.
_PER_OCTAVE = 512
# The points in each octave beyond, which only show how a tail goes on.
_PER_FAR_OCTAVE = 8
# The points in each octave of the searches that follow while no mass is found.
_FINER = (1 << 13, 1 << 16)
# A function that is known to be smooth with one mode is tried this many times less densely.
_THINNING = 64
# A mass whose logarithm is below this has lost digits to underflow, and is dropped.
_UNDERFLOW = -702.0
# An undefined value does not matter beside masses this many e-folds below the largest.
_NEGLIGIBLE = 46.0
# A negative mass below this share of the largest is rounding.
_NEGATIVE_ROUNDING = 1e-12
# A peak that falls by more e-folds than this between points may be much higher than it looks.
_SHARP = 1.0
# This many peaks are climbed at a time.
_MOST_PEAKS = 64
# Climbing stops once the scan has this many points.
_MOST_POINTS = 8 * MOST_TRIED
# A second difference of more than this share of the mass makes it jagged.
JAGGED = 1e-2
# With more jagged masses than this, peaks are everywhere and climbing them is of no use.
_ROUGH_COUNT = _NEARBY // 4
# No more jagged masses than this in an octave are lone spikes, and no sign of more further out.
_LONE_SPIKES = 4


class Scan:
    """The log masses `log` at rising whole numbers `k`, with -inf for what is too faint to keep."""

    def __init__(
        self, function: MassFunction, low: float, high: float, points: Floats, bar: Progress
    ) -> None:
        self.function, self.low, self.high, self.bar = function, low, high, bar
        self.origin = float(np.clip(0, low, high))
        self.k, self.log = np.empty(0), np.empty(0)
        self._thinning = _THINNING if function.has_one_mode else 1
        self.is_complete = high - low < MOST_TRIED // self._thinning
        self._add_outwards(np.arange(low, high + 1) if self.is_complete else self._grid(points))
        for count in () if self.is_complete else _FINER:
            if not np.isfinite(self.log).any():
                self._add_outwards(
                    self._both_ways(self.origin, _octaves(_NEARBY, LARGEST_EXACT_INTEGER, count))
                )

    @property
    def peak(self) -> float:
        return float(self.log.max(initial=-np.inf, where=self.log < np.inf))

    @property
    def floor(self) -> float:
        return max(self.peak - DEPTH, -np.inf if self.function.is_log else _UNDERFLOW)

    def _both_ways(self, centres: Floats | float, offsets: Floats) -> Floats:
        return np.add.outer(centres, np.concatenate([-offsets, offsets])).ravel()

    def _grid(self, points: Floats) -> Floats:
        ends = np.array([end for end in (self.origin, self.low, self.high) if np.isfinite(end)])
        nearby, count = _NEARBY // self._thinning, _PER_OCTAVE // self._thinning
        far = np.append(
            _octaves(_PER_OCTAVE, _END_OF_INT64, count),
            _octaves(_END_OF_INT64, 2.0**LAST_OCTAVE, _PER_FAR_OCTAVE),
        )
        round_numbers = np.outer(10.0 ** np.arange(4, 17), np.arange(1, 100)).ravel()
        parts = [
            self._both_ways(np.unique(ends), np.append(np.arange(nearby), far)),
            self._both_ways(points, np.append(np.arange(4), 4.0 ** np.arange(1, 16))),
            self._both_ways(0.0, np.append(round_numbers, 2.0 ** np.arange(LAST_OCTAVE + 1))),
        ]
        if np.isfinite(self.high - self.low):
            parts.append(np.linspace(self.low, self.high, nearby))
        return np.concatenate(parts)

    def _new(self, k: Floats) -> Floats:
        k = np.rint(k) + 0.0
        k = np.sort(k[(k >= self.low) & (k <= self.high)])
        known = np.append(self.k, np.inf)[np.searchsorted(self.k, k)] == k
        return k[~known & (np.diff(k, prepend=-np.inf) > 0)]

    def _insert(self, k: Floats, log: Floats) -> None:
        k, log = np.append(self.k, k), np.append(self.log, log)
        order = np.argsort(k, kind="stable")
        self.k, self.log = k[order], log[order]
        self.bar.advance()

    def add(self, k: Floats) -> int:
        """Evaluate those of the points that are new and in the domain, and count them."""
        k = self._new(k)
        self._insert(k, self.function.log(k))
        return k.size

    def _add_outwards(self, k: Floats) -> None:
        """Add points, but of a slow function only as many as it needs."""
        if self.function.is_scalar or self.function.has_one_mode:
            self._insert(*evaluate_outwards(self.function, self._new(k), self.origin, self.bar))
        else:
            self.add(k)

    def narrow(self, low: float, high: float) -> None:
        """Forget what lies outside these ends."""
        self.low, self.high = low, high
        kept = (self.k >= low) & (self.k <= high)
        self.k, self.log = self.k[kept], self.log[kept]

    def climb_peaks(self) -> None:
        """Add points about the highest local maxima until their neighbours are known."""
        # A faint point may lie on the flank of a high peak, so at first any is climbed. Going on
        # with faint ones would never end for the logarithm of masses on every other number.
        least = -np.inf
        while True:
            log = np.where(self.log < np.inf, self.log, -np.inf)
            before, after = np.append(-np.inf, log[:-1]), np.append(log[1:], -np.inf)
            k = np.pad(self.k, 1, "edge")
            sharp = (log > before) & (log >= after) & (log - np.minimum(before, after) > _SHARP)
            tops = np.flatnonzero(sharp & (log > least) & (k[2:] - k[:-2] > 2))
            tops, count = tops[np.argsort(-log[tops], kind="stable")[:_MOST_PEAKS]], self.k.size
            climb(self._added_log, k[tops], k[tops + 2], _SHARP, narrowest=lambda _: 1.0)
            if not count < self.k.size <= _MOST_POINTS or self._is_rough():
                return
            least = self.floor

    def _added_log(self, k: Floats) -> Floats:
        """Add the nearest whole numbers to the scan, and return their log masses."""
        self.add(k.ravel())
        return self.log[self.k.searchsorted(np.rint(k))]

    def _is_rough(self) -> bool:
        return int(np.count_nonzero(self.jagged())) > _ROUGH_COUNT

    def jagged(self) -> NDArray[np.bool_]:
        """Where three neighbouring whole numbers show that the masses are not smooth."""
        masses = np.where(self.log > self.floor, np.exp(self.log - self.peak), 0.0)
        bends = np.abs(np.diff(masses, 2)) > JAGGED * masses[1:-1]
        return np.pad(bends & (self.k[2:] - self.k[:-2] == 2), 1)[: self.k.size]

    def follow_jagged(self, negligible: float) -> float:
        """Try every whole number outwards while masses are jagged, as a sample would miss some.

        Return the jagged mass of the last octave tried, as a share, if it is not `negligible`.
        """
        reach = _NEARBY
        while not self.is_complete:
            distances, masses = np.abs(self.k - self.origin), np.exp(self.log - self.peak)
            last = self.jagged() & (distances > reach / 2) & (distances < reach)
            share = float(masses[last].sum() / np.nansum(masses[masses < np.inf]))
            if not (share > negligible and np.count_nonzero(masses[last] > 0) > _LONE_SPIKES):
                break
            if reach >= MOST_TRIED:
                return share
            self.add(self._both_ways(self.origin, np.arange(reach, 2.0 * reach)))
            reach *= 2
        return 0.0

    def settle(self) -> None:
        """Refuse what is not a mass function, and make zero what does not matter."""
        value, place = self.function.values.most_negative
        if value < 0 and np.log(-value) > self.peak + np.log(_NEGATIVE_ROUNDING):
            raise ValueError(
                f"the mass function is negative at k = {place:.0f}, where it is {value:.3g}; "
                "narrow the domain, or pass log=True if it returns logarithms"
            )
        self.log = self.defined(self.k, self.log)
        if not self.peak > self.floor:
            raise ValueError(
                "the mass function is zero wherever it was tried; pass points=[k] with a k that "
                "has mass, narrow the domain, or pass its logarithm with log=True"
            )
        self.log[self.log <= self.floor] = -np.inf
        if abs(place := self.k[np.argmax(self.log)]) >= LARGEST_EXACT_INTEGER:
            raise ValueError(
                f"the mass function is largest at k = {place:.6g}, where floats cannot tell whole "
                "numbers apart; shift k, or learn it as a density"
            )

    def defined(self, k: Floats, log: Floats) -> Floats:
        """Make zero the undefined masses at rising `k`, or refuse one that is beside real mass."""
        undefined = ~(log < np.inf)
        if not undefined.any():
            return log
        known, peak = np.where(undefined, -np.inf, log), self.peak
        beside = np.full(log.shape, peak == -np.inf)
        beside[..., 1:] |= known[..., :-1] > peak - _NEGLIGIBLE
        beside[..., :-1] |= known[..., 1:] > peak - _NEGLIGIBLE
        if (fatal := undefined & beside).any():
            raise ValueError(
                f"the mass function is {log[fatal][0]} at k = {k[fatal][0]:.17g}; give a domain "
                "that leaves this out (both ends are included), or pass its logarithm with "
                "log=True if the formula overflows"
            )
        return known

    def rough_total(self) -> float:
        """Return a lower estimate of the total mass, in units of the largest."""
        masses = np.exp(self.log - self.peak)
        return float(masses.sum() + np.minimum(masses[1:], masses[:-1]) @ (np.diff(self.k) - 1))


def _octaves(start: float, stop: float, count: int) -> Floats:
    """Return `count` points in each octave between two powers of two."""
    first, last = int(np.log2(start)), int(np.log2(stop))
    return np.exp2(np.arange(first * count, last * count) / count)
