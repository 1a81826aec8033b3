"""Split the domain until a polynomial or a power law fits every cell."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._inputs._target import DensityTarget
from ..._law._arrays import EPSILON, ragged_range
from ._cell_fit import TERMS, CellTable, fit_cells, join_cells, masses_and_errors, new_cells
from ._grids import FARTHEST
from ._power_laws import Ladder, PowerLaw, is_singular, steep_tail
from ._refusals import NotADensityError
from ._scan import Scan
from ._singularities import LOCATE_COST, NOISE_COST, locate, noise, pin, spacing

# A polynomial of 16 terms follows an exponential over this many e-folds to about 1e-11, and over
# the second number to 1e-6 of its smallest value, which is enough for a faint cell.
_FOLDS_PER_CELL, _FOLDS_PER_FAINT_CELL = 4.0, 7.5
# The estimated error allowed in each, relative to its smallest value. The estimate is cautious.
_POINTWISE_ERROR, _FAINT_POINTWISE_ERROR = 1e-7, 5e-5
# A larger change between two points of the scan is taken for a jump, and gets no more edges.
_MOST_FOLDS_PER_STEP = 16.0
# More edges where the mass is, so that a smooth density needs one round.
_BULK = 1 / (1 + np.exp(np.sinh(np.linspace(-3.1, 3.1, 24))))
_MOST_FIRST_CELLS = 2000
_MOST_PARTS = 16
_MOST_ROUNDS = 200
# Evaluations set aside for each cell: its fit, and the measurement afterwards.
_CELL_COST = 3 * TERMS
_SPLIT_COST = 2 * LOCATE_COST + (_MOST_PARTS + 13) * _CELL_COST
# A cell that keeps the promises is split this often more, for the sake of pdf and truncate.
_EXTRA_SPLITS, _EXTRA_FAINT_SPLITS = 3, 2
_NOISY_SPLITS = 3
_MOST_STAIRS = 100
_MOST_NOISY_PLACES = 50
_POWER_LAW_COST, _MOST_POWER_LAWS = 10_000, 1000


class Mesh:
    """Fitted cells and power laws that tile the part of the domain that has mass.

    No power covers one of the `obstacles`, which are also edges.
    """

    def __init__(self, target: DensityTarget, scan: Scan, obstacles: Floats, last_evaluation: int):
        self.target, self.scan, self.obstacles = target, scan, obstacles
        self._last_evaluation = last_evaluation
        self.power_laws: list[PowerLaw] = []
        self.history: list[float] = []
        self.exhausted = False
        self._tried: set[tuple[float, float]] = set()
        self._breaks = [scan.summits]
        self.cells = self._pending = new_cells(np.empty(0), np.empty(0))
        with self.naming_suspects():
            self._build()

    @contextmanager
    def naming_suspects(self) -> Iterator[None]:
        """Add to a refusal the places where rounding noise might be its cause."""
        try:
            yield
        except NotADensityError as refusal:
            places = [self.scan.function.most_negative[1:], self.noisy_places(), *self._breaks]
            refusal.suspects = np.concatenate([refusal.suspects, *places])
            raise

    @property
    def is_noisy(self) -> bool:
        return bool(self.cells["noisy"].any())

    def noisy_places(self) -> Floats:
        """Return the roughest point of each stretch of noisy cells, the worst first."""
        if not (self.is_noisy or self._pending["noisy"].any()):
            return np.empty(0)
        cells = join_cells(self.cells, self._pending)
        cells = cells[np.argsort(cells["left"])]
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
        self._ends = np.array([self._close(target.low, -1.0), self._close(target.high, 1.0)])
        self._pending = new_cells(self._ends[:1], self._ends[1:])
        usual = np.array([(target.low, 1), (target.high, -1), (0, -1), (0, 1)], float)
        usual = usual[(usual[:, 0] >= self._ends[0]) & (usual[:, 0] <= self._ends[1])]
        for point, side in usual[self._is_singular(usual[:, 0], usual[:, 1], if_zero=True)]:
            self._close_pole(point, side)
        summits = scan.summits[(scan.summits > self._ends[0]) & (scan.summits < self._ends[1])]
        if summits.size:
            self._close_poles(pin(scan.function, summits, target.low, target.high))
        grading = [np.zeros(1), *(power.grading for power in self.power_laws)]
        edges = [self._first_edges(), target.points, self.obstacles, scan.peak_edges, *grading]
        self._pending = _cut(self._pending, np.concatenate(edges))
        for remaining in reversed(range(_MOST_ROUNDS)):
            if self._pending.size:
                self._refine(may_split=remaining > 0)
        self.cells = self.cells[np.argsort(self.cells["left"])]

    @property
    def _evaluations_left(self) -> int:
        reserved = (self.cells.size + self._pending.size) * _CELL_COST
        return self._last_evaluation - self.scan.function.evaluations - reserved

    def _close(self, end: float, side: float) -> float:
        """Close an infinite end with a power law, and return where the cells stop."""
        if np.isfinite(end):
            return end
        scan = self.scan
        if (power := steep_tail(scan, side)) is not None:
            self.power_laws.append(power)
            return float(power.edges[0 if side > 0 else -1])
        # The power law starts beyond the obstacles, as long as that leaves it some of the tail.
        reach = ((scan.x[scan.live] - scan.centre) * side).max(initial=0.0)
        inside = min((self.obstacles * side - scan.centre * side).max(initial=0.0), reach / 2)
        start = max(scan.width / 64, inside, 4 * np.spacing(abs(scan.centre)))
        ladder = Ladder(scan, scan.centre, side, start, outwards=True)
        power = ladder.power_law(self.target.tol)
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

    def _is_singular(
        self, x: Floats, sides: Floats | float, if_zero: bool = False
    ) -> NDArray[np.bool_]:
        side = np.zeros(x.size) + sides
        singular = np.where(side < 0, x > self._ends[0], x < self._ends[1])
        if singular.any():
            singular[singular] = is_singular(self.scan, x[singular], side[singular], if_zero)
        return singular

    def _close_pole(self, anchor: float, side: float) -> None:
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
        power = Ladder(self.scan, anchor, side, reach, outwards=False).power_law(self.target.tol)
        if power is not None and power.edges[0] < power.edges[-1]:
            self._insert(power)

    def _insert(self, power: PowerLaw) -> None:
        low, high = power.edges[[0, -1]]
        touched = (self.cells["right"] > low) & (self.cells["left"] < high)
        cells = join_cells(self._pending, self.cells[touched])
        cells = _cut(cells, np.append(power.grading, [low, high]))
        self._pending = cells[(cells["right"] <= low) | (cells["left"] >= high)]
        self.cells = self.cells[~touched]
        self.power_laws.append(power)

    def _first_edges(self) -> Floats:
        """Return edges where the scan changes by a few e-folds or dies out, or x doubles."""
        scan = self.scan
        x, log = scan.x[scan.live], scan.log[scan.live]
        distance = np.abs(x - scan.centre) + scan.width
        faint = scan.is_faint(log, distance)
        folds = np.minimum(np.abs(log[1:] - log[:-1]), _MOST_FOLDS_PER_STEP)
        folds /= np.where(faint[1:] & faint[:-1], _FOLDS_PER_FAINT_CELL, _FOLDS_PER_CELL)
        octaves = np.minimum(np.abs(np.log2(distance[1:] / distance[:-1])), _MOST_FOLDS_PER_STEP)
        cells = np.maximum(folds, octaves).cumsum()
        most = min(_MOST_FIRST_CELLS, self._evaluations_left // (8 * _CELL_COST) + 1)
        count = cells[-1] if cells.size else 0.0
        steps = np.arange(1.0, count, max(1.0, count / most))
        falls = np.interp(steps, np.concatenate([[0.0], cells]), x) if steps.size else steps
        turns = np.flatnonzero(scan.live[1:] != scan.live[:-1])
        borders = scan.x[turns + scan.live[turns]]
        return np.concatenate([falls, borders[:: turns.size // most + 1], scan.quantiles(_BULK)])

    def _refine(self, may_split: bool) -> None:
        cells, self._pending = self._pending, self._pending[:0]
        parent_error = cells["error"].copy()
        fit_cells(self.scan, cells)
        errors, tails = self._errors_and_tails(cells)
        tol, width = self.target.tol, cells["right"] - cells["left"]
        error = cells["error"]
        rounding = error <= 8 * EPSILON * (4 + np.abs(cells["scale"]))
        faint = self.scan.is_faint(cells["scale"], width)
        converged = rounding | (
            ((error <= 0.1 * tol * cells["mean"]) | (errors <= 1e-3 * tol))
            & (error <= np.where(faint, _FAINT_POINTWISE_ERROR, _POINTWISE_ERROR) * cells["least"])
        )
        # A logged density's rounding is noise like any other, and averages out over more cells.
        converged &= (errors <= 0.02 * tol) | (error <= max(0.1 * tol, 1e-14))
        converged &= (cells["least"] > 0) | (cells["mean"] == 0)
        promises_kept = errors <= np.minimum(1e-3 * tol, 1e-7 * np.maximum(tails, 1e-15))
        hopeless = ~self.scan.is_live(cells["scale"], width)
        hopeless |= width <= 16 * spacing(cells["left"], cells["right"])
        extra_splits = np.where(faint, _EXTRA_FAINT_SPLITS, _EXTRA_SPLITS)
        done = converged | hopeless | (promises_kept & (cells["extra"] >= extra_splits))
        if done.all():
            self.cells = join_cells(self.cells, cells)
            return
        # A cell that spans octaves is rough for its width alone.
        stalled = (error > parent_error / 20) & (width < np.abs(cells["left"] + cells["right"]) / 3)
        done |= self._on_stairs(cells, ~done & stalled & (errors < 1e-15), promises_kept)
        cells["noisy"] += rounding & ~done & (cells["noisy"] == 0)
        self._mark_noise(cells, np.flatnonzero(~done & ~faint & (cells["noisy"] == 0)))
        noisy = cells["noisy"] > 0
        cells["error"] = np.maximum(error, cells["noise"] / 4)
        # Faint noise gets more splits, since they will bring it within the tolerance.
        splits = _NOISY_SPLITS + 2 * (np.maximum(cells["noise"], error * rounding) < 100 * tol)
        averaged = np.maximum(cells["noisy"], cells["generation"]) > splits
        done |= noisy & ((errors <= 0.02 * tol) | averaged)
        if done.all():
            self.cells = join_cells(self.cells, cells)
            return

        bordered = (cells["least"] == 0) | (cells["ends"].min(axis=1) == 0)
        # The first cells are a guess, and a small error there mostly means one too wide.
        stubborn = ~promises_kept & ((cells["generation"] > 0) | (error > 1e-7))
        may_be_singular = ~noisy & ~faint & (bordered | stubborn)
        # When the budget runs short, the largest errors go first.
        queue = np.flatnonzero(~done)
        queue = queue[np.argsort(-errors[queue], kind="stable")]
        costs = np.where(may_be_singular[queue], _SPLIT_COST, _parts(cells[queue])[0] * _CELL_COST)
        left = self._evaluations_left - cells.size * _CELL_COST
        affordable = int(costs.cumsum().searchsorted(left, "right")) * may_split
        if not affordable:
            self.exhausted, self.cells = True, join_cells(self.cells, cells)
            return
        queue, waiting = queue[:affordable], queue[affordable:]
        cells["extra"][queue] += promises_kept[queue]
        self.cells, self._pending = join_cells(self.cells, cells[done]), cells[waiting]
        self._split(cells[queue], may_be_singular[queue])

    def _on_stairs(
        self, cells: CellTable, faint: NDArray[np.bool_], promises_kept: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        """Find where a formula like 1 - tanh(x) falls in too many steps of rounding to follow."""
        log_bulk = self.scan.log_total - np.log(self.scan.width)
        stairs = faint & (cells["generation"] >= np.where(promises_kept, 1, 3))
        stairs &= cells["scale"] + np.log(cells["error"]) < log_bulk + np.log(8 * EPSILON)
        return stairs & (np.count_nonzero(stairs) > _MOST_STAIRS)

    def _errors_and_tails(self, fresh: CellTable) -> tuple[Floats, Floats]:
        """Return each fresh cell's error, and the smaller tail that holds it, as probabilities."""
        cells = join_cells(fresh, self.cells)
        masses, errors = masses_and_errors(cells, self.scan.log_total)
        places = np.append(cells["left"], [power.edges[0] for power in self.power_laws])
        masses = np.append(masses, [power.masses.sum() for power in self.power_laws])
        # An unresolved pole or spike can overstate its cell's mass by any factor.
        trusted = np.where(
            np.append(errors, np.zeros(len(self.power_laws))) < 0.1 * masses, masses, 0.0
        )
        total = max(trusted.sum(), min(masses.sum(), 1.0))
        order = np.argsort(places)
        tails = np.empty(masses.size)
        tails[order] = np.minimum(np.cumsum(masses[order]), np.cumsum(masses[order][::-1])[::-1])
        self.history.append(min(errors.sum() / total, 1.0))
        return errors[: fresh.size] / total, tails[: fresh.size] / total

    def _mark_noise(self, cells: CellTable, suspects: NDArray[np.intp]) -> None:
        error, generation = cells["error"][suspects], cells["generation"][suspects]
        # A large error may be a ripple that splitting will resolve, so that gets its chance first.
        suspects = suspects[generation >= np.where(error < 1e-5, 1, 3)]
        if suspects.size and suspects.size * NOISE_COST < self._evaluations_left:
            some = cells[suspects]
            level = noise(self.scan.function, some["left"], some["right"], some["scale"])
            cells["noisy"][suspects] = noisy = level > some["error"] / 8
            cells["noise"][suspects] = level * noisy

    def _split(self, cells: CellTable, may_be_singular: NDArray[np.bool_]) -> None:
        left, right = cells["left"], cells["right"]
        points = np.full(cells.size, np.nan)
        if may_be_singular.any():
            points[may_be_singular] = locate(
                self.scan.function, left[may_be_singular], right[may_be_singular]
            )
        inner = (points > left) & (points < right)
        at_left, at_right = points == left, points == right
        halvings = np.exp2(-np.arange(1.0, 13.0))
        cuts = [
            points[inner],
            _even_cuts(cells[np.isnan(points) | (inner & (cells["generation"] > 0))]),
            (left[at_left, None] + np.outer((right - left)[at_left], halvings)).ravel(),
            (right[at_right, None] - np.outer((right - left)[at_right], halvings)).ravel(),
        ]
        cells["generation"] += 1
        cells["noisy"] += cells["noisy"] > 0
        self._pending = join_cells(self._pending, _cut(cells, np.concatenate(cuts)))
        if not np.isnan(points).all():
            self._breaks.append(points[~np.isnan(points)])
            self._close_poles(self._breaks[-1])


def _parts(cells: CellTable) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Return how many parts each cell's range and error call for, and whether by equal ratios."""
    folds = np.where(cells["least"] > 0, -np.log(cells["least"]), 0)
    octaves = np.nan_to_num(np.abs(np.log2(cells["right"] / cells["left"])), posinf=0.0)
    geometric = octaves > 3
    at_least = np.where((cells["error"] > 1e-6) | (cells["noisy"] > 0), 4, 2)
    parts = np.maximum(np.ceil(folds / 4), octaves / 1.5 * geometric).clip(at_least, _MOST_PARTS)
    return parts.astype(np.intp), geometric


def _even_cuts(cells: CellTable) -> Floats:
    parts, geometric = _parts(cells)
    owner, rank = ragged_range(parts - 1)
    share, left, right = (rank + 1) / parts[owner], cells["left"][owner], cells["right"][owner]
    return np.where(geometric[owner], left * (right / left) ** share, left + (right - left) * share)


def _cut(cells: CellTable, cuts: Floats) -> CellTable:
    """Split the cells at whichever of the cuts lie inside them."""
    cuts = np.append(np.unique(cuts), np.nan)
    first = np.searchsorted(cuts, cells["left"], "right")
    counts = np.searchsorted(cuts, cells["right"]) - first
    owner, rank = ragged_range(counts + 1)
    parts = cells[owner]
    parts["left"] = np.where(rank > 0, cuts[first[owner] + rank - 1], parts["left"])
    parts["right"] = np.where(rank < counts[owner], cuts[first[owner] + rank], parts["right"])
    return parts
