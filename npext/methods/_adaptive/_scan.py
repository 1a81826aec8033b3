"""The density at rising points, as a first picture of where its mass lies."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._inputs._density_function import DensityFunction

# Shares of the mass below this are near the end of the floats, and only extrapolated.
LOG_FLOOR = float(np.log(1e-305))
# Below this share, a term of the formula may have underflowed, so roughness is not pursued.
LOG_FAINT = float(np.log(1e-100))
# A density that is not logged loses digits below this.
_LOG_UNDERFLOW = float(np.log(1e-312))
_MOST_PEAKS, _MOST_CLIMBS = 1024, 18
_CLIMB = np.linspace(0, 1, 17)
# A peak is sharp if it falls by this many e-folds within a step.
_SHARP = 0.2
# A peak narrower than this many doubles is a jump or a pole, which the mesh pins down.
_FEWEST_DOUBLES = 256
# The width of the bulk is that between these quantiles.
_BULK_QUANTILES = (0.15, 0.5, 0.85)


class Scan:
    """The log density at rising points, and rough measures of the whole."""

    def __init__(self, function: DensityFunction, x: Floats, log: Floats) -> None:
        self.function, self.x, self.log = function, x, log
        self.underflow = -np.inf if function.is_log else _LOG_UNDERFLOW
        self.defined: NDArray[np.bool_] = log < np.inf
        self.known = np.where(self.defined, log, -np.inf)
        self.peak_edges = np.empty(0)
        self.summits = np.empty(0)  # near these, a peak stayed sharp down to a few doubles

    @classmethod
    def merged(cls, function: DensityFunction, x: list[Floats], log: list[Floats]) -> "Scan":
        """Make a scan of parts in any order, which may repeat points."""
        points = np.concatenate(x)
        order = points.argsort(kind="stable")
        points = points[order]
        fresh = np.ones(points.size, bool)
        np.greater(points[1:], points[:-1], out=fresh[1:])
        return cls(function, points[fresh], np.concatenate(log)[order[fresh]])

    def joined(self, x: list[Floats], log: list[Floats]) -> "Scan":
        scan = Scan.merged(self.function, [self.x, *x], [self.log, *log])
        scan.peak_edges, scan.summits = self.peak_edges, self.summits
        return scan

    @cached_property
    def _masses(self) -> tuple[Floats, float]:
        """Each step's mass as a share of the whole, and the logarithm of the whole."""
        heights = np.minimum(self.known[:-1], self.known[1:])
        if not heights.max(initial=-np.inf) > -np.inf:
            heights = np.maximum(self.known[:-1], self.known[1:])
        logs = heights + np.log(self.x[1:] - self.x[:-1])
        top = logs.max()
        logs -= top
        masses = np.exp(logs.clip(-600))  # underflow is slow
        total = masses.sum()
        return masses / total, float(top + np.log(total))

    @property
    def log_total(self) -> float:
        return self._masses[1]

    @cached_property
    def cumulative(self) -> Floats:
        return np.concatenate([[0.0], self._masses[0].cumsum()])

    def _at(self, probability: float) -> int:
        return int(self.cumulative.searchsorted(probability))

    def quantiles(self, probabilities: Floats) -> Floats:
        return self.x[self.cumulative.searchsorted(probabilities)]

    @cached_property
    def centre(self) -> float:
        return float(self.x[self._at(_BULK_QUANTILES[1])])

    @cached_property
    def width(self) -> float:
        return float(
            self.x[self._at(_BULK_QUANTILES[2])] - self.x[self._at(_BULK_QUANTILES[0]) - 1]
        )

    def mass_between(self, low: float, high: float) -> float:
        first, last = np.searchsorted(self.x, [low, high])
        return float(self._masses[0][max(first - 1, 0) : last].sum())

    def is_live(self, log: Floats, distance: Floats) -> NDArray[np.bool_]:
        """Whether a log density, held over that distance, is worth resolving."""
        above_floor = log + np.log(distance) - self.log_total > LOG_FLOOR
        return above_floor & (log > self.underflow) & (log < np.inf)

    def is_faint(self, log: Floats, distance: Floats) -> NDArray[np.bool_]:
        """Whether a log density, held over that distance, is too small to look for its breaks."""
        return log + np.log(distance) - self.log_total < LOG_FAINT

    @cached_property
    def live(self) -> NDArray[np.bool_]:
        return self.is_live(self.log, np.abs(self.x - self.centre) + self.width)


def climb_peaks(scan: Scan, budget: int) -> Scan:
    """Zoom in on each peak too sharp for the grid: its flank says nothing of its mass."""
    before, here, after = scan.known[:-2], scan.known[1:-1], scan.known[2:]
    peaks = np.flatnonzero((here > before) & (here >= after))
    peaks = peaks[here[peaks] - np.minimum(before[peaks], after[peaks]) > _SHARP]
    if not peaks.size:
        return scan
    most = min(_MOST_PEAKS, budget // (_MOST_CLIMBS * _CLIMB.size))
    peaks = peaks[np.argsort(-here[peaks], kind="stable")[:most]]
    low, high = scan.x[peaks], scan.x[peaks + 2]
    edges, seen_x, seen_log = [scan.peak_edges, low, high], [], []
    summits = [scan.summits]
    for _ in range(_MOST_CLIMBS):
        wide = high - low > _FEWEST_DOUBLES * np.spacing(np.maximum(np.abs(low), np.abs(high)))
        summits.append((low / 2 + high / 2)[~wide])
        low, high = low[wide], high[wide]
        if not low.size:
            break
        x = low[:, None] + (high - low)[:, None] * _CLIMB
        log = scan.function.log(x)
        seen_x.append(x.ravel())
        seen_log.append(log.ravel())
        known, rows = np.where(log < np.inf, log, -np.inf), np.arange(low.size)
        top = known.argmax(axis=1).clip(1, _CLIMB.size - 2)
        sharp = known[rows, top] - np.minimum(known[rows, top - 1], known[rows, top + 1]) > _SHARP
        low, high = x[rows, top - 1][sharp], x[rows, top + 1][sharp]
    scan = scan.joined(seen_x, seen_log)
    scan.peak_edges, scan.summits = np.concatenate(edges), np.concatenate(summits)
    return scan
