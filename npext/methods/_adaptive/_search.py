"""Search the domain for mass. The fit is later checked at every point seen here."""

from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._inputs._target import DensityTarget
from . import Adaptive
from ._grids import bulk_grid, domain_grid, points_grid
from ._refusals import nothing_found
from ._scan import Scan, climb_peaks

# The thin scan takes one point in this many.
_THINNING = 32
_FEWEST_POINTS, _FEWEST_THIN_POINTS = 16, 256


class Evaluated(NamedTuple):
    """Rising points, and the function's own values there."""

    x: Floats
    values: Floats


class Search:
    """Evaluates the grids once, and draws a thin or a full scan from them."""

    def __init__(self, target: DensityTarget, options: Adaptive) -> None:
        self._target, self._resolution = target, options.resolution
        self._budget, self._first = options.max_evaluations, target.function.evaluations
        self.evaluated: list[Evaluated] = []
        self._marked = self._look(
            points_grid(target.low, target.high, target.points, options.resolution)
        )
        self._grid = self._look(domain_grid(target.low, target.high, options.resolution))

    def _look(self, grid: list[Floats]) -> list[Evaluated]:
        seen = [Evaluated(x, self._target.function(x)) for x in grid]
        for part in seen:
            self._target.function.void_overflow(*part)
        self.evaluated += seen
        return seen

    def _columns(self, seen: list[Evaluated], step: int = 1) -> tuple[list[Floats], list[Floats]]:
        logs = [self._target.function.to_log(part.values[::step]) for part in seen]
        return [part.x[::step] for part in seen], logs

    def _around_mass(self, scan: Scan, step: int) -> Scan:
        scan = climb_peaks(scan, self._budget // 20)
        low, high = self._target.low, self._target.high
        seen = self._look(bulk_grid(low, high, scan.centre, scan.width, self._resolution))
        if not seen:
            return scan
        return climb_peaks(scan.joined(*self._columns(seen, step)), self._budget // 20)

    def thin_scan(self) -> Scan | None:
        """Return a scan of a few of the points, or None if those show no mass."""
        if not self._grid:
            return None
        x, log = self._columns(self._grid, _THINNING)
        marks, marked_log = self._columns(self._marked)
        scan = Scan.merged(self._target.function, x + marks, log + marked_log)
        if scan.x.size < _FEWEST_THIN_POINTS or not scan.known.max() > -np.inf:
            return None
        return self._around_mass(scan, _THINNING)

    def full_scan(self) -> Scan:
        """Return a scan of all the points, having looked more finely while nothing showed."""
        function, low, high = self._target.function, self._target.low, self._target.high
        resolution, latest = self._resolution, self._grid
        while True:
            scan = Scan.merged(function, *self._columns(self.evaluated)) if latest else None
            if scan is None or scan.x.size < _FEWEST_POINTS:
                raise ValueError(
                    f"the domain ({low!r}, {high!r}) holds too few floats to resolve; "
                    "shift or rescale x"
                )
            if scan.known.max() > -np.inf:
                return self._around_mass(scan, 1)
            spent = function.evaluations - self._first
            hopeless = function.most_negative[0] < 0 or not scan.defined.any()
            if hopeless or spent + 5 * sum(part.x.size for part in latest) > 0.8 * self._budget:
                raise nothing_found(scan, spent)
            resolution *= 5
            self.evaluated = []
            latest = self._look(domain_grid(low, high, resolution))
