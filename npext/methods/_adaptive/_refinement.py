"""Judge freshly fitted cells: which are done, and which may hold a jump, a kink or a pole."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._arrays import EPSILON
from ..._law import PROMISED_TAIL
from ._cell_fit import FEWEST_DOUBLES, CellTable, join_cells, masses_and_errors
from ._cell_noise import NOISE_COST, relative_noise, spacing
from ._power_laws import PowerLaw
from ._scan import Scan

# A cell's error, relative to its own mass, may be this share of the tolerance.
_RELATIVE_SHARE = 0.1
# An error of this share of the tolerance does not count, however many cells have it.
_NEGLIGIBLE_SHARE = 1e-3
# One that comes from noise may be this share, since noise partly cancels between cells.
_NOISE_SHARE = 0.02
# A costly density gets few cells, so that each may have this larger share.
_COSTLY_SHARE = 0.05
# The estimated error allowed in a cell, relative to its smallest value or to its tail. The estimate
# is cautious: the true error is some hundred times smaller.
_POINTWISE_ERROR = 1e-7
# The same for a faint cell.
_FAINT_POINTWISE_ERROR = 5e-5
# A cell that keeps the promises is split this often more, for pdf, truncate and moments.
_EXTRA_SPLITS = 3
# The same for a faint cell.
_EXTRA_FAINT_SPLITS = 2
# A noisy cell is split this often, to average the noise.
_NOISY_SPLITS = 3
# If its noise is within this many tolerances, more splits can bring it within one ...
_MILD_NOISE = 100
# ... and it gets this many.
_MILD_NOISE_SPLITS = 5
# A relative error above this may be a ripple, and not noise.
_RIPPLE = 1e-5
# A ripple gets this many splits to be resolved.
_RIPPLE_SPLITS = 3
# Noise explains an error of up to this many times itself.
_NOISE_FACTOR = 8
# A fit averages noise, so only this share of it counts as error.
_NOISE_WEIGHT = 0.25
# A split that does not divide the error by this much has not helped.
_PROGRESS = 20
# More cells than this that stall beyond the promised tails are too many steps to follow.
_MOST_STAIRS = 100
# A mass is trusted if its error is below this share of it.
_TRUSTED = 0.1
# The relative error that rounding leaves in a value of a plain formula.
_VALUE_ROUNDING = 8 * EPSILON


class Verdict:
    """What one round of fitting says about its cells. `errors` are probabilities."""

    def __init__(
        self, scan: Scan, tol: float, fresh: CellTable, earlier: CellTable, powers: list[PowerLaw]
    ) -> None:
        self._scan, self._tol, self._cells, self._powers = scan, tol, fresh, powers
        self._all_cells = join_cells(fresh, earlier) if earlier.size else fresh
        self._masses, errors = masses_and_errors(self._all_cells, scan.log_total)
        in_powers = sum(float(power.masses.sum()) for power in powers)
        # An unresolved pole or spike can overstate its cell's mass by any factor.
        trusted = self._masses[errors < _TRUSTED * self._masses].sum() + in_powers
        self._total = max(trusted, min(self._masses.sum() + in_powers, 1.0))
        self.total_error = min(float(errors.sum() / self._total), 1.0)
        self.errors: Floats = errors[: fresh.size] / self._total
        self._width = fresh["right"] - fresh["left"]
        self._faint = scan.is_faint(fresh["scale"], self._width)
        self._rounding = fresh["error"] <= _VALUE_ROUNDING * (4 + np.abs(fresh["scale"]))
        self.done = self._converged()

    def _converged(self) -> NDArray[np.bool_]:
        tol, errors = self._tol, self.errors
        error, mean, least = self._cells["error"], self._cells["mean"], self._cells["least"]
        converged = (error <= _RELATIVE_SHARE * tol * mean) | (errors <= _NEGLIGIBLE_SHARE * tol)
        converged &= (
            error <= np.where(self._faint, _FAINT_POINTWISE_ERROR, _POINTWISE_ERROR) * least
        )
        return converged | self._rounding

    @cached_property
    def promises_kept(self) -> NDArray[np.bool_]:
        """Whether the error is within the tolerance, and small beside the tail that holds it."""
        places = np.append(self._all_cells["left"], [power.edges[0] for power in self._powers])
        order = np.argsort(places)
        masses = np.append(self._masses, [power.masses.sum() for power in self._powers])[order]
        tails = np.empty(masses.size)
        tails[order] = np.minimum(np.cumsum(masses), np.cumsum(masses[::-1])[::-1])
        tails = np.maximum(tails[: self._cells.size] / self._total, PROMISED_TAIL)
        share = _COSTLY_SHARE if self._scan.target.is_costly else _NEGLIGIBLE_SHARE
        return self.errors <= np.minimum(share * self._tol, _POINTWISE_ERROR * tails)

    def excuse(self, parent_error: Floats, evaluations_left: int) -> None:
        """Count as done the cells that more splits would not improve, and mark the noisy ones."""
        cells, done = self._cells, self.done
        done |= ~self._scan.is_live(cells["scale"], self._width)
        done |= self._width <= FEWEST_DOUBLES * spacing(cells["left"], cells["right"])
        extra_splits = np.where(self._faint, _EXTRA_FAINT_SPLITS, _EXTRA_SPLITS)
        if self._scan.target.is_costly:
            extra_splits[:] = 0
        done |= self.promises_kept & (cells["extra"] >= extra_splits)
        # A cell that spans an octave is rough for its width alone.
        narrow = self._width < np.abs(cells["left"] + cells["right"]) / 3
        stalled = narrow & (cells["generation"] > 0) & (cells["error"] > parent_error / _PROGRESS)
        done |= stalled & self._faint  # that far down, roughness is a term that underflows
        done |= self._on_stairs(stalled)
        self._mark_noise(evaluations_left)
        cells["error"] = np.maximum(cells["error"], _NOISE_WEIGHT * cells["noise"])
        is_mild = cells["noise"] < _MILD_NOISE * self._tol
        splits = np.where(is_mild, _MILD_NOISE_SPLITS, _NOISY_SPLITS)
        averaged = np.maximum(cells["noisy"], cells["generation"]) > splits
        done |= (cells["noisy"] > 0) & ((self.errors <= _NOISE_SHARE * self._tol) | averaged)

    def may_be_singular(self) -> NDArray[np.bool_]:
        cells = self._cells
        if self._scan.target.is_costly:  # a search for a break costs as much as twenty splits
            return np.zeros(cells.size, bool)
        bordered = cells["ends"].min(axis=1) == 0
        # The first cells are a guess, and a small error there mostly means one too wide.
        stubborn = (cells["generation"] > 0) | (cells["error"] > _POINTWISE_ERROR)
        # Beyond the promised tails, only a break that a split has left plain to see is sought.
        matters = ~self.promises_kept | (cells["generation"] > 0) & (cells["error"] > _RIPPLE)
        return (cells["noisy"] == 0) & ~self._faint & (bordered | stubborn & matters)

    def _on_stairs(self, stalled: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Find where a formula like 1 - tanh(x) falls in too many steps of rounding to follow."""
        cells = self._cells
        stairs = stalled & ~self.done & (self.errors < PROMISED_TAIL)
        stairs &= cells["generation"] >= np.where(self.promises_kept, 1, _RIPPLE_SPLITS)
        return stairs & (np.count_nonzero(stairs) > _MOST_STAIRS)

    def _mark_noise(self, evaluations_left: int) -> None:
        cells = self._cells
        may_be_ripple = cells["error"] >= _RIPPLE
        had_its_chance = cells["generation"] >= np.where(may_be_ripple, _RIPPLE_SPLITS, 1)
        # On a floor of noise far below the tolerance, those splits would take the whole budget.
        had_its_chance |= may_be_ripple & (self.errors <= _NEGLIGIBLE_SHARE * self._tol)
        (suspects,) = (had_its_chance & ~self.done & (cells["noisy"] == 0)).nonzero()
        if suspects.size and suspects.size * NOISE_COST < evaluations_left:
            some = cells.take(suspects)
            level = relative_noise(self._scan.function, some["left"], some["right"], some["scale"])
            cells["noisy"][suspects] = noisy = level > some["error"] / _NOISE_FACTOR
            cells["noise"][suspects] = level * noisy
