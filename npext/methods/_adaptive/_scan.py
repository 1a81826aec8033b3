"""The density at rising points, as a first picture of where its mass lies."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._arrays import pointer
from ..._inputs import DensityTarget
from ..._native import ffi, lib
from .._numerics import CLIMB_COST, climb
from ._cell_noise import relative_noise

# Shares of the mass below this are near the end of the floats, and only extrapolated.
LOG_FLOOR = math.log(1e-305)
# A costly density is followed only a little beyond the promised tails.
_LOG_COSTLY_FLOOR = math.log(1e-24)
# Below this share, a term of the formula may have underflowed, so roughness is not pursued.
LOG_FAINT = math.log(1e-100)
# A density that is not logged loses digits below this.
_LOG_UNDERFLOW = math.log(1e-312)
# This many of the highest sharp peaks are climbed.
_MOST_PEAKS = 1024
# More sharp peaks than this may be noise, which is cheaper to recognise than to climb.
_MANY_PEAKS = 64
# Noise whose logarithm scatters by this much makes sharp peaks.
_PEAKED_NOISE = 0.01
# A floor of noise is not followed if it holds less than this share of the tolerance.
_FLOOR_SHARE = 0.2
# Such a floor is taken to reach this many e-folds above the highest of its peaks that were seen.
_FLOOR_MARGIN = 2.0
# A peak is sharp if it falls by this many e-folds within a step.
_SHARP = 0.2
# A peak narrower than this many doubles is a jump or a pole, which the mesh pins down.
_SUMMIT_DOUBLES = 256
# A log density that changes by less than this as the distance doubles is no power of it.
LEVEL = 0.005
# A point of the scan this near, in widths of the bulk, shows the density right beside another.
_BESIDE = 1e-12
_NO_POINTS = np.empty(0)


class Scan:
    """The log density at two or more rising points, and rough measures of the whole.

    `log_total` is the logarithm of the area, `centre` and `width` describe the bulk, and a point is
    `live` if the density there is worth resolving.
    """

    def __init__(
        self, target: DensityTarget, x: Floats, log: Floats, noise_floor: float = -np.inf
    ) -> None:
        assert x.size == log.size >= 2
        self.target, self.function, self.x, self.log = target, target.function, x, log
        self.log_floor = _LOG_COSTLY_FLOOR if target.is_costly else LOG_FLOOR
        # Below this log density the values have no digits: they underflow, or are only noise.
        self.underflow = max(noise_floor, -np.inf if self.function.is_log else _LOG_UNDERFLOW)
        self.peak_edges = _NO_POINTS
        self.summits = _NO_POINTS  # near these, a peak stayed sharp down to a few doubles
        self._cumulative = np.empty(x.size)
        self.live, self.is_sharp_peak = np.empty(x.size, bool), np.empty(x.size, bool)
        flags = pointer(self.live, "uint8_t[]"), pointer(self.is_sharp_peak, "uint8_t[]")
        levels = self.underflow, self.log_floor, LOG_FAINT, _SHARP
        fields = (pointer(x), pointer(log), x.size, *levels, pointer(self._cumulative), *flags)
        self._native = summary = ffi.new("npext_scan *", fields)
        lib.npext_summarise_scan(summary)
        self.log_total: float = summary.log_total
        self.centre: float = summary.centre
        self.width: float = summary.width
        self.has_mass: bool = summary.log_total > -np.inf
        self.all_defined: bool = not summary.undefined
        self.has_sharp_peaks: bool = summary.sharp_peaks > 0

    def joined(self, x: list[Floats], log: list[Floats], noise_floor: float = -np.inf) -> "Scan":
        points, logs = merge([self.x, *x], [self.log, *log])
        scan = Scan(self.target, points, logs, max(self.underflow, noise_floor))
        scan.peak_edges, scan.summits = self.peak_edges, self.summits
        return scan

    @cached_property
    def defined(self) -> NDArray[np.bool_]:
        return self.log < np.inf

    def mass_between(self, low: float, high: float) -> float:
        first, last = np.searchsorted(self.x, [low, high])
        return float(
            self._cumulative[min(last, self.x.size - 1)] - self._cumulative[max(first - 1, 0)]
        )

    def mass_below(self, log: float) -> float:
        """Return the share of the mass that lies where the log density is below this."""
        return float(np.diff(self._cumulative)[np.minimum(self.log[1:], self.log[:-1]) < log].sum())

    def is_live(self, log: Floats, distance: Floats) -> NDArray[np.bool_]:
        """Whether a log density, held over that distance, is worth resolving."""
        above_floor = log + np.log(distance) - self.log_total > self.log_floor
        return above_floor & (log > self.underflow) & (log < np.inf)

    def is_faint(self, log: Floats | float, distance: Floats | float) -> NDArray[np.bool_]:
        """Whether a log density, held over that distance, is too small to look for its breaks."""
        return log + np.log(distance) < LOG_FAINT + self.log_total

    def is_level_beside(self, point: float, side: float) -> bool:
        """Whether the scan by itself shows the density to be constant right beside the point."""
        x, step = self.x, int(side)
        near = int(x.searchsorted(point, "right")) if side > 0 else int(x.searchsorted(point)) - 1
        if not 0 <= near < x.size or not self.live[near]:
            return False
        distance = abs(x[near] - point)
        far = int(x.searchsorted(point + 2 * side * distance)) - (step < 0)
        if distance > max(_BESIDE * self.width, 2 * math.ulp(point)) or not 0 <= far < x.size:
            return False
        return bool(abs(self.log[far] - self.log[near]) < LEVEL)

    def first_edges(self, folds: float, faint_folds: float, most: int) -> Floats:
        """Return edges where the density has changed enough for a cell, or has died out."""
        edges = np.empty(most)
        count = lib.npext_first_edges(self._native, folds, faint_folds, most, pointer(edges))
        (turns,) = (self.live[1:] != self.live[:-1]).nonzero()
        borders = self.x[turns + self.live[turns]]
        return np.concatenate([edges[:count], borders[:: turns.size // most + 1]])


def merge(x: list[Floats], log: list[Floats]) -> tuple[Floats, Floats]:
    """Join rising parts, which may overlap and repeat points."""
    if len(x) == 1:
        return x[0], log[0]
    points = np.concatenate(x)
    order = points.argsort(kind="stable")
    points = points[order]
    fresh = np.ones(points.size, bool)
    np.greater(points[1:], points[:-1], out=fresh[1:])
    return points[fresh], np.concatenate(log)[order[fresh]]


def climb_peaks(scan: Scan, budget: int) -> Scan:
    """Zoom in on each peak too sharp for the grid: its flank says nothing of its mass."""
    if not scan.has_sharp_peaks:
        return scan
    (peaks,) = scan.is_sharp_peak.nonzero()
    most = min(_MOST_PEAKS, budget // CLIMB_COST)
    peaks = peaks[np.argsort(-scan.log[peaks], kind="stable")[:most]]
    low, high = scan.x[peaks - 1], scan.x[peaks + 1]
    noise_floor = -np.inf
    if peaks.size > _MANY_PEAKS:
        is_real = relative_noise(scan.function, low, high, scan.log[peaks]) < _PEAKED_NOISE
        low, high = low[is_real], high[is_real]
        noise_floor = _noise_floor(scan, peaks[~is_real])
    seen = climb(scan.function.log, low, high, _SHARP, lambda x: _SUMMIT_DOUBLES * np.spacing(x))
    climbed = scan.joined(seen.x, seen.log, noise_floor)
    climbed.peak_edges = np.concatenate([scan.peak_edges, low, high])
    climbed.summits = np.append(scan.summits, seen.summits)
    return climbed


def _noise_floor(scan: Scan, noisy_peaks: NDArray[np.intp]) -> float:
    """Return the log density below which there is only noise that does not matter, or -inf."""
    if noisy_peaks.size <= _MANY_PEAKS:
        return -np.inf
    level = float(scan.log[noisy_peaks].max()) + _FLOOR_MARGIN
    return level if scan.mass_below(level) < _FLOOR_SHARE * scan.target.tol else -np.inf
