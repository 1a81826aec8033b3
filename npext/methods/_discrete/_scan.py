"""Find where a mass function has its mass."""

import time

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._inputs import MassFunction
from ..._law import LARGEST_EXACT_INTEGER
from ..._progress import Progress

# Every whole number is tried in a domain of up to the first size. In a larger one, those within
# the second of 0 and of each end are, and more, up to the first, while the masses are jagged.
MOST_TRIED, _NEARBY = 1 << 20, 1 << 15
LAST_OCTAVE = 995
# Points in an octave of k, within int64 and beyond. The finer grids are for when nothing is found.
_PER_OCTAVE, _PER_FAR_OCTAVE, _FINER = 512, 8, (1 << 13, 1 << 16)
# Masses more than this many e-folds below the largest are dropped, and so are those that underflow.
_DEPTH, _UNDERFLOW = 690.0, -702.0
# An undefined value does not matter beside masses this many e-folds below the largest.
_NEGLIGIBLE = 46.0
# A function that is known to be smooth with one mode is tried this many times less densely.
_THINNING = 64
# A negative mass below this share of the largest is rounding.
_ROUNDING = 1e-12
_MOST_PEAKS = 64
_ZOOM = np.linspace(0, 1, 33)
# A second difference of more than this share of the mass makes it jagged.
JAGGED = 1e-2
# A scalar function is called on so many points at a time, at least this far out, and is given up
# on once a call takes so many seconds, and that many times as long as at first.
_CHUNK, _LEAST_REACH, _SLOW_CALL, _SLOWDOWN = 256, 1024, 2e-3, 30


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
                self._add_outwards(self._both_ways(self.origin, _octaves(15, 53, count)))

    @property
    def peak(self) -> float:
        return float(self.log.max(initial=-np.inf, where=self.log < np.inf))

    @property
    def floor(self) -> float:
        return max(self.peak - _DEPTH, -np.inf if self.function.is_log else _UNDERFLOW)

    def _both_ways(self, centres: Floats | float, offsets: Floats) -> Floats:
        return np.add.outer(centres, np.concatenate([-offsets, offsets])).ravel()

    def _grid(self, points: Floats) -> Floats:
        ends = np.array([end for end in (self.origin, self.low, self.high) if np.isfinite(end)])
        nearby, count = _NEARBY // self._thinning, _PER_OCTAVE // self._thinning
        far = np.append(_octaves(9, 63, count), _octaves(63, LAST_OCTAVE, _PER_FAR_OCTAVE))
        round_numbers = np.outer(10.0 ** np.arange(4, 17), np.arange(1, 100)).ravel()
        parts = [
            self._both_ways(np.unique(ends), np.append(np.arange(nearby), far)),
            self._both_ways(points, np.append(np.arange(4), 4.0 ** np.arange(1, 16))),
            self._both_ways(0.0, np.append(round_numbers, _octaves(0, LAST_OCTAVE + 1, 1))),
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
        """Add points from the origin on, but no slow ones once the mass is passed."""
        function, k = self.function, self._new(k)
        if not (function.is_scalar or function.has_one_mode):
            self.add(k)
            return
        k = k[np.argsort(np.abs(k - self.origin), kind="stable")]
        log, done, first_cost = np.empty(k.size), 0, 0.0
        peak, reach = -np.inf, 0.0
        while done < k.size:
            part = slice(done, done + (_CHUNK if function.is_scalar else _CHUNK + done // 4))
            start = time.process_time()
            log[part] = values = function.log(k[part])
            cost = (time.process_time() - start) / values.size
            first_cost, done = first_cost or cost, done + values.size
            self.bar.advance()
            distances = np.abs(k[part] - self.origin)
            peak = values.max(initial=peak, where=values < np.inf)
            reach = distances.max(initial=reach, where=(values > peak - _DEPTH) & (values < np.inf))
            over = peak > -np.inf or not (values < np.inf).any()
            passed = over and distances[-1] > max(2 * reach, _LEAST_REACH)
            if passed and (function.has_one_mode or function.needs_ints or cost > _SLOW_CALL):
                break
            slows = function.needs_ints and cost > max(_SLOW_CALL, _SLOWDOWN * first_cost)
            if slows and k.size - done > _NEARBY:
                raise ValueError(
                    f"the mass function gets too slow at k = {k[done]:.0f}, before its mass ends; "
                    "write its logarithm with scipy.special.gammaln and pass log=True, or narrow "
                    "the domain"
                )
        self._insert(k[:done], log[:done])

    def narrow(self, low: float, high: float) -> None:
        """Forget what lies outside these ends."""
        self.low, self.high = low, high
        kept = (self.k >= low) & (self.k <= high)
        self.k, self.log = self.k[kept], self.log[kept]

    def climb_peaks(self) -> None:
        """Add points about the highest local maxima until their neighbours are known."""
        while True:
            log = np.where(self.log < np.inf, self.log, -np.inf)
            before, after = np.append(-np.inf, log[:-1]), np.append(log[1:], -np.inf)
            k = np.pad(self.k, 1, "edge")
            # A peak needs no more points once it is about as high as those beside it.
            steep = (log > before) & (log >= after) & (log - np.minimum(before, after) > 1)
            tops = np.flatnonzero(steep & (k[2:] - k[:-2] > 2))
            tops = tops[np.argsort(-log[tops], kind="stable")[:_MOST_PEAKS]]
            grids = k[tops, None] + (k[tops + 2] - k[tops])[:, None] * _ZOOM
            if self.k.size > 8 * MOST_TRIED or not self.add(grids.ravel()) or self._is_rough():
                return

    def _is_rough(self) -> bool:
        return int(np.count_nonzero(self.jagged())) > _NEARBY // 4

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
            if not (share > negligible and np.count_nonzero(masses[last] > 0) > 4):
                break
            if reach >= MOST_TRIED:
                return share
            self.add(self._both_ways(self.origin, np.arange(reach, 2.0 * reach)))
            reach *= 2
        return 0.0

    def settle(self) -> None:
        """Refuse what is not a mass function, and make zero what does not matter."""
        value, place = self.function.values.most_negative
        if value < 0 and np.log(-value) > self.peak + np.log(_ROUNDING):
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


def _octaves(first: int, last: int, count: int) -> Floats:
    return np.exp2(np.arange(first * count, last * count) / count)
