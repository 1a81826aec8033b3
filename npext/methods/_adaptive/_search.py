"""Search the domain for mass. The fit is later checked at every point seen here."""

from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._arrays import pointer
from ..._inputs import DensityTarget
from ..._native import lib
from ._grids import COARSE_RESOLUTION, COARSEST_RESOLUTION, bulk_grid, domain_grid, points_grid
from ._options import Adaptive
from ._refusals import nothing_found
from ._scan import Scan, climb_peaks, merge

# The thin scan has this resolution, and more where the density changes.
_THIN_RESOLUTION = 1024
# Room for this many is tried first, since fresh memory for all would take longer than the work.
_USUAL_THIN_POINTS = 4096
# A domain in which the search has fewer distinct points than this cannot be resolved.
_FEWEST_POINTS = 16
# Climbing peaks may take one part in this many of the budget.
_CLIMBING_PARTS = 20
# Searching for any mass at all may take this share of it.
_SEARCH_SHARE = 0.8
# While nothing shows, each search is this much finer than the last.
_REFINEMENT = 5
# Before giving up, one point in this many is tried by itself.
_POINTWISE_THINNING = 8


class Evaluated(NamedTuple):
    """Rising points, and the function's own values there."""

    x: Floats
    values: Floats


class Search:
    """Evaluates the grids once, and draws a thin or a full scan from them."""

    def __init__(self, target: DensityTarget, options: Adaptive, last_evaluation: int) -> None:
        self._target, self._first = target, target.function.evaluations
        self._resolution = options.resolution
        if target.hides_no_peak:
            self._resolution = COARSEST_RESOLUTION if target.is_costly else COARSE_RESOLUTION
        self._stride = max(self._resolution // _THIN_RESOLUTION, 1)
        self._budget = last_evaluation - self._first
        self._look_everywhere(self._resolution)
        self.cost = target.function.evaluations - self._first

    def _look_everywhere(self, resolution: int) -> None:
        target = self._target
        marks = points_grid(target.low, target.high, target.points, self._resolution)
        self.evaluated: list[Evaluated] = []
        seen = self._look(marks + domain_grid(target.low, target.high, resolution))
        self._marked, self._grid = seen[: len(marks)], seen[len(marks) :]

    def _look(self, grid: list[Floats]) -> list[Evaluated]:
        if not grid:
            return []
        # In one call, since the values may show that the function must be called in another way.
        values = self._target.function(np.concatenate(grid) if len(grid) > 1 else grid[0])
        seen = []
        for x in grid:
            seen.append(Evaluated(x, values[: x.size]))
            values = values[x.size :]
            self._target.function.void_overflow(*seen[-1])
        self.evaluated += seen
        return seen

    def _thinned(self, seen: list[Evaluated]) -> tuple[list[Floats], list[Floats]]:
        """Return the points that show the shape of the density, and its logarithm there."""
        pairs = [self._thin(part, _USUAL_THIN_POINTS) for part in seen]
        return [x for x, _ in pairs], [log for _, log in pairs]

    def _thin(self, part: Evaluated, room: int) -> tuple[Floats, Floats]:
        x, log, is_log = np.empty(room), np.empty(room), self._target.function.is_log
        given, kept = map(pointer, part), (pointer(x), pointer(log))
        count = lib.npext_thin(*given, part.x.size, is_log, self._stride, *kept, room)
        return (x[:count], log[:count]) if count <= room else self._thin(part, count)

    def _whole(self, seen: list[Evaluated]) -> tuple[list[Floats], list[Floats]]:
        return [x for x, _ in seen], [self._target.function.to_log(values) for _, values in seen]

    def _around_mass(self, scan: Scan, thin: bool) -> Scan:
        scan = climb_peaks(scan, self._budget // _CLIMBING_PARTS)
        low, high = self._target.low, self._target.high
        seen = self._look(bulk_grid(low, high, scan.centre, scan.width, self._resolution))
        if not seen:
            return scan
        scan = scan.joined(*(self._thinned(seen) if thin else self._whole(seen)))
        return climb_peaks(scan, self._budget // _CLIMBING_PARTS)

    def thin_scan(self) -> Scan | None:
        """Return a scan of a few of the points, or None if those show no mass."""
        if not self._grid:
            return None
        (x, log), (marks, marked_log) = self._thinned(self._grid), self._whole(self._marked)
        points, logs = merge(x + marks, log + marked_log)
        if points.size < 2 * _FEWEST_POINTS:
            return None
        scan = Scan(self._target, points, logs)
        return self._around_mass(scan, thin=True) if scan.has_mass else None

    def full_scan(self) -> Scan:
        """Return a scan of all the points, having looked more finely while nothing showed."""
        function, resolution, first_grid = self._target.function, self._resolution, self._grid
        while True:
            x, log = merge(*self._whole(self.evaluated)) if self._grid else (np.empty(0),) * 2
            if x.size < _FEWEST_POINTS:
                raise ValueError(
                    f"the domain ({self._target.low!r}, {self._target.high!r}) holds too few "
                    "floats to resolve; shift or rescale x"
                )
            scan = Scan(self._target, x, log)
            if scan.has_mass:
                return self._around_mass(scan, thin=False)
            if self._grid is first_grid and self._has_mass_point_by_point():
                self._look_everywhere(resolution)
                continue
            spent = function.evaluations - self._first
            next_cost = _REFINEMENT * sum(part.x.size for part in self._grid)
            hopeless = function.most_negative[0] < 0 or not scan.defined.any()
            if hopeless or spent + next_cost > _SEARCH_SHARE * self._budget:
                raise nothing_found(scan, spent)
            resolution *= _REFINEMENT
            self._look_everywhere(resolution)

    def _has_mass_point_by_point(self) -> bool:
        few = [x[::_POINTWISE_THINNING] for x, _ in self._grid] + [self._target.points]
        return self._target.function.has_mass_point_by_point(np.concatenate(few))
