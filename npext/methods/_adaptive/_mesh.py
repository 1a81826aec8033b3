"""Split the domain until a polynomial or a power law fits every cell."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._inputs import DensityTarget
from .._numerics import plainer
from ._cell_fit import (
    FOLDS_PER_CELL,
    FOLDS_PER_FAINT_CELL,
    MOST_PARTS,
    TERMS,
    CellTable,
    count_parts,
    cut,
    even_cuts,
    fit_cells,
    join_cells,
    masses_and_errors,
    new_cells,
)
from ._grids import FARTHEST
from ._ladder import Ladder
from ._power_laws import PowerLaw, fit_power_law, steep_tail
from ._refinement import Verdict
from ._refusals import NotADensityError
from ._scan import Scan
from ._singularities import LOCATE_COST, is_singular, locate, pin

# There are at most this many first cells ...
_MOST_FIRST_CELLS = 2000
# ... and they may use one part in this many of the budget.
_FIRST_CELLS_PARTS = 8
# Splitting ends after this many rounds, however much of the budget is left.
_MOST_ROUNDS = 200
# A cell with a break at its edge is cut at these shares of its width from there.
_HALVINGS = np.exp2(-np.arange(1.0, 13.0))
# Evaluations set aside for each cell: its fit, and the measurement afterwards.
_CELL_COST = 3 * TERMS
# The most evaluations that splitting a cell at a break can take.
_SPLIT_COST = 2 * LOCATE_COST + (MOST_PARTS + _HALVINGS.size + 1) * _CELL_COST
# The same for closing a pole.
_POWER_LAW_COST = 10_000
# Each power law is compared with all others, so their number is bounded.
_MOST_POWER_LAWS = 1000
# This many stretches of noisy cells are examined for a formula that cancels.
_MOST_NOISY_PLACES = 50
# The cells of a costly density are split only within this many evaluations.
_COSTLY_BUDGET = 3000
# The ladder of a tail starts at this share of the bulk's width from its centre.
_FIRST_RUNG = 1 / 64
# A value below this share of a cell's largest is lost in the rounding of its polynomial.
_LOST_IN_ROUNDING = 1e-14
# No first edge lies within this many floats of a summit, lest a cell be too narrow to split there.
_CLEAR_OF_SUMMIT = 1024


class Mesh:
    """Fitted cells and power laws that tile the part of the domain that has mass.

    No power law covers one of the `obstacles`, which are also edges.
    """

    def __init__(self, target: DensityTarget, scan: Scan, obstacles: Floats, last_evaluation: int):
        self.target, self.scan, self.obstacles = target, scan, obstacles
        self._last_evaluation = last_evaluation
        self.power_laws: list[PowerLaw] = []
        self.history: list[float] = []
        self.exhausted = False
        self._tried: set[tuple[float, float]] = set()
        self._breaks = [np.empty(0)]
        self.cells = self._pending = new_cells(np.empty(0), np.empty(0))
        with self.naming_suspects():
            self._build()

    @contextmanager
    def naming_suspects(self) -> Iterator[None]:
        """Add to a refusal the places where rounding noise might be its cause."""
        try:
            yield
        except NotADensityError as refusal:
            places = [self.scan.function.most_negative[1:], self.noisy_places(), self.breaks]
            refusal.suspects = np.concatenate([refusal.suspects, *places])
            raise

    @property
    def breaks(self) -> Floats:
        """The jumps, kinks and poles that were located."""
        return np.concatenate(self._breaks)

    @property
    def is_noisy(self) -> bool:
        return bool(self.cells["noisy"].any())

    def noisy_places(self) -> Floats:
        """Return the roughest point of each stretch of noisy cells, the worst first."""
        if not (self.is_noisy or self._pending["noisy"].any()):
            return np.empty(0)
        cells = join_cells(self.cells, self._pending)
        cells = cells.take(cells["left"].argsort())
        noisy = np.concatenate([[False], cells["noisy"] > 0, [False]])
        # The noise peaks in the stretch, or in a neighbour that was too rough to be called noisy.
        starts, stops = np.flatnonzero(np.diff(noisy)).reshape(-1, 2).T
        errors = masses_and_errors(cells, self.scan.log_total)[1]
        roughness = np.where(cells["scale"] > -np.inf, cells["error"], 0.0)
        places = []
        for stretch in np.argsort(-np.maximum.reduceat(errors, starts))[:_MOST_NOISY_PLACES]:
            first = max(starts[stretch] - 1, 0)
            cell = cells[first + roughness[first : stops[stretch] + 1].argmax()]
            places.append(cell["left"] / 2 + cell["right"] / 2)
        return np.array(places)

    def _build(self) -> None:
        target, scan = self.target, self.scan
        self._ends = low, high = self._close(target.low, -1.0), self._close(target.high, 1.0)
        self._pending = new_cells(np.array([low]), np.array([high]))
        tails = len(self.power_laws)
        self._close_usual_poles()
        most = max(self._evaluations_left, 0) // (_FIRST_CELLS_PARTS * _CELL_COST) + 1
        first = scan.first_edges(FOLDS_PER_CELL, FOLDS_PER_FAINT_CELL, min(most, _MOST_FIRST_CELLS))
        if (summits := scan.summits[(scan.summits > low) & (scan.summits < high)]).size:
            first = self._cut_at_summits(first, summits)
        known = [(0.0, low, high), target.points, self.obstacles, scan.peak_edges]
        edges = np.concatenate([first, *known, *(power.grading for power in self.power_laws)])
        if len(self.power_laws) > tails:
            self._pending = cut(self._pending, edges)
        else:  # the same, for one stretch, in less time
            edges = np.sort(edges.clip(low, high))
            distinct = edges[1:] > edges[:-1]
            self._pending = new_cells(edges[:-1][distinct], edges[1:][distinct])
        while self._pending.size:
            self._refine(may_split=len(self.history) < _MOST_ROUNDS)
        if len(self.history) > 1:
            self.cells = self.cells.take(self.cells["left"].argsort())

    def _cut_at_summits(self, edges: Floats, summits: Floats) -> Floats:
        """Close the summits that are poles, and return the edges with one exactly at each."""
        summits = np.sort(pin(self.scan.function, summits, self.target.low, self.target.high))
        self._breaks.append(summits)
        self._close_poles(summits)
        for way in (-np.inf, np.inf):
            summits = plainer(summits, np.nextafter(summits, way))
        reach = _CLEAR_OF_SUMMIT * np.spacing(np.abs(edges))
        is_clear = summits.searchsorted(edges - reach) == summits.searchsorted(edges + reach)
        return np.append(edges[is_clear], summits)

    def _close_usual_poles(self) -> None:
        """Look at the ends of the domain and at 0, where most poles and zeros are."""
        low, high = self._ends
        usual = [
            (point, side)
            for point, side in (
                (self.target.low, 1.0),
                (self.target.high, -1.0),
                (0.0, -1.0),
                (0.0, 1.0),
            )
            if (low <= point < high if side > 0 else low < point <= high)
            and not self.scan.is_level_beside(point, side)
        ]
        if usual:
            points, sides = np.array(usual).T
            for at in is_singular(self.scan, points, sides, if_zero=True).nonzero()[0]:
                self._close_pole(*usual[at], is_scanned=True)

    @property
    def _evaluations_left(self) -> int:
        reserved = (self.cells.size + self._pending.size) * _CELL_COST
        return self._last_evaluation - self.scan.function.evaluations - reserved

    def _close(self, end: float, side: float) -> float:
        """Close an infinite end with a power law, and return where the cells stop."""
        if abs(end) < np.inf:
            return end
        scan = self.scan
        if (power := steep_tail(scan, side)) is not None:
            self.power_laws.append(power)
            return float(power.edges[0 if side > 0 else -1])
        # The power law starts beyond the obstacles, as long as that leaves it some of the tail.
        reach = ((scan.x[scan.live] - scan.centre) * side).max(initial=0.0)
        inside = min((self.obstacles * side - scan.centre * side).max(initial=0.0), reach / 2)
        start = max(_FIRST_RUNG * scan.width, inside, 4 * np.spacing(abs(scan.centre)))
        ladder = Ladder(scan, scan.centre, side, start, outwards=True)
        power = fit_power_law(ladder, self.target.tol)
        if power is None:
            return ladder.beyond if ladder.x.size else scan.centre + side * start
        self.power_laws.append(power)
        return float(power.edges[0 if side > 0 else -1])

    def _close_poles(self, points: Floats) -> None:
        """Close each side of the points on which the density goes as a power of the distance."""
        scan, low, high = self.scan, self.target.low, self.target.high
        points = points[self._is_singular(points, -1.0) | self._is_singular(points, 1.0)]
        points = np.unique(pin(scan.function, points, low, high))
        for side in (-1.0, 1.0):
            for anchor in points[self._is_singular(points, side)]:
                self._close_pole(anchor, side)

    def _is_singular(self, x: Floats, side: float) -> NDArray[np.bool_]:
        singular = x > self._ends[0] if side < 0 else x < self._ends[1]
        if singular.any():
            sides = np.full(np.count_nonzero(singular), side)
            singular[singular] = is_singular(self.scan, x[singular], sides, if_zero=False)
        return singular

    def _close_pole(self, anchor: float, side: float, is_scanned: bool = False) -> None:
        """`is_scanned` says that the scan closes in on the anchor, which grades the cells."""
        beside = np.nextafter(anchor, side * np.inf)
        covered = any(power.edges[0] <= beside <= power.edges[-1] for power in self.power_laws)
        if covered or (anchor, side) in self._tried:
            return
        if self._evaluations_left < _POWER_LAW_COST or len(self._tried) >= _MOST_POWER_LAWS:
            self.exhausted = True
            return
        self._tried.add((anchor, side))
        walls = np.concatenate(
            [self._ends, self.obstacles, *(power.edges for power in self.power_laws)]
        )
        room = (walls - anchor) * side
        reach = min(room[room > 0].min(), FARTHEST)
        ladder = Ladder(self.scan, anchor, side, reach, outwards=False)
        power = fit_power_law(ladder, self.target.tol)
        if power is not None and power.edges[0] < power.edges[-1]:
            if is_scanned and power.is_polynomial:
                power.grading = np.empty(0)
            self._insert(power)

    def _insert(self, power: PowerLaw) -> None:
        low, high = power.edges[[0, -1]]
        touched = (self.cells["right"] > low) & (self.cells["left"] < high)
        cells = join_cells(self._pending, self.cells[touched])
        cells = cut(cells, np.append(power.grading, [low, high]))
        self._pending = cells[(cells["right"] <= low) | (cells["left"] >= high)]
        self.cells = self.cells[~touched]
        self.power_laws.append(power)

    def _refine(self, may_split: bool) -> None:
        cells, self._pending = self._pending, self._pending[:0]
        parent_error = cells["error"].copy()
        fit_cells(self.scan, cells)
        verdict = Verdict(self.scan, self.target.tol, cells, self.cells, self.power_laws)
        self.history.append(verdict.total_error)
        if not verdict.done.all():
            verdict.excuse(parent_error, self._evaluations_left)
        if verdict.done.all():
            self.cells = join_cells(self.cells, cells)
        else:
            self._split_worst(cells, verdict, may_split)
        self._close_zeros_at_edges(cells.compress(verdict.done))

    def _close_zeros_at_edges(self, cells: CellTable) -> None:
        """A polynomial fits a whole power of the distance, but not to a relative error near 0."""
        at_zero = (cells["ends"] > 0) & (cells["ends"] < _LOST_IN_ROUNDING)
        if at_zero.any():
            self._close_poles(np.column_stack([cells["left"], cells["right"]])[at_zero])

    def _split_worst(self, cells: CellTable, verdict: Verdict, may_split: bool) -> None:
        # When the budget runs short, the largest errors go first.
        queue = np.flatnonzero(~verdict.done)
        queue = queue[np.argsort(-verdict.errors[queue], kind="stable")]
        singular = verdict.may_be_singular()[queue]
        costs = np.where(
            singular, _SPLIT_COST, count_parts(self.scan, cells.take(queue))[0] * _CELL_COST
        )
        left = self._evaluations_left - cells.size * _CELL_COST
        if self.target.is_costly:
            left = min(left, _COSTLY_BUDGET - self.scan.function.evaluations)
        affordable = int(costs.cumsum().searchsorted(left, "right")) * may_split
        if not affordable:
            self.exhausted, self.cells = True, join_cells(self.cells, cells)
            return
        queue, waiting = queue[:affordable], queue[affordable:]
        cells["extra"][queue] += verdict.promises_kept[queue]
        self.cells = join_cells(self.cells, cells.compress(verdict.done))
        self._pending = cells.take(waiting)
        self._split(cells.take(queue), singular[:affordable])

    def _split(self, cells: CellTable, may_be_singular: NDArray[np.bool_]) -> None:
        left, right = cells["left"], cells["right"]
        points = np.full(cells.size, np.nan)
        if may_be_singular.any():
            points[may_be_singular] = locate(
                self.scan.function, left[may_be_singular], right[may_be_singular]
            )
        inner = (points > left) & (points < right)
        at_left, at_right = points == left, points == right
        cuts = [
            points[inner],
            even_cuts(self.scan, cells[np.isnan(points) | (inner & (cells["generation"] > 0))]),
            (left[at_left, None] + np.outer((right - left)[at_left], _HALVINGS)).ravel(),
            (right[at_right, None] - np.outer((right - left)[at_right], _HALVINGS)).ravel(),
        ]
        cells["generation"] += 1
        cells["noisy"] += cells["noisy"] > 0
        self._pending = join_cells(self._pending, cut(cells, np.concatenate(cuts)))
        if not np.isnan(points).all():
            self._breaks.append(points[~np.isnan(points)])
            self._close_poles(self._breaks[-1])
