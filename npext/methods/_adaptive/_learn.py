"""The default learner of densities: find the mass, fit it cell by cell, and check the fit."""

from typing import NamedTuple

import numpy as np

from ..._arguments import RandomSource
from ..._errors import ignore_underflow, warn_accuracy
from ..._inputs._target import DensityTarget
from ..._law._arrays import HUGE
from ..._law._cells import Cells
from ..._law._law import Law
from ...distribution._distribution import Distribution, compile_law
from . import Adaptive
from ._mesh import Mesh
from ._misfits import all_agree, contradictions
from ._refusals import endless_growth, refuse_negative, undefined_near_mass
from ._scan import Scan
from ._search import Search
from ._verify import assemble, measure_error

_MOST_PASSES = 6
_QUICK_EVALUATIONS = 100_000
# Tail probabilities down to the first are promised to the relative error of the second.
_DEEPEST_TAIL, _TAIL_ERROR = 1e-15, 1e-6


class Fit(NamedTuple):
    law: Law
    error: float
    log_area: float
    evaluations: int
    mesh: Mesh


def _quick_fit(target: DensityTarget, search: Search) -> tuple[Mesh, Cells, float] | None:
    """Fit from a thin scan, and keep that fit only if every point of the search agrees with it."""
    scan = search.thin_scan()
    if scan is None or undefined_near_mass(scan) or endless_growth(scan, target.low, target.high):
        return None
    mesh = Mesh(target, scan, np.empty(0), target.function.evaluations + _QUICK_EVALUATIONS)
    if mesh.exhausted or any(power.errors.sum() > 0.1 * target.tol for power in mesh.power_laws):
        return None
    cells = assemble(mesh)
    return (mesh, cells, 0.0) if all_agree(mesh, cells, search.evaluated) else None


def _full_fit(target: DensityTarget, scan: Scan, last: int) -> tuple[Mesh, Cells, float]:
    """Fit, and start again with more edges while the scan contradicts the fit."""
    function = target.function
    refuse_negative(scan)
    if refusal := undefined_near_mass(scan) or endless_growth(scan, target.low, target.high):
        raise refusal
    obstacles = np.empty(0)
    for _ in range(_MOST_PASSES):
        before = function.evaluations
        mesh = Mesh(target, scan, obstacles, last)
        cells = assemble(mesh)
        missed, missed_mass = contradictions(mesh, cells)
        missed = np.setdiff1d(missed, obstacles)
        if not missed.size or last - function.evaluations < 2 * (function.evaluations - before):
            break
        obstacles = np.append(obstacles, missed)
    return mesh, cells, missed_mass


def fit_law(target: DensityTarget, options: Adaptive) -> Fit:
    function = target.function
    first = function.evaluations
    last = first + options.max_evaluations
    with np.errstate(all="ignore"):
        search = Search(target, options)
        affordable = last - function.evaluations > 4 * _QUICK_EVALUATIONS
        quick = _quick_fit(target, search) if affordable else None
        mesh, cells, missed_mass = quick or _full_fit(target, search.full_scan(), last)
        scan, law = mesh.scan, Law([cells])
        error = measure_error(scan, cells) + missed_mass + _offset_error(scan)
        refuse_negative(scan)
    for power in mesh.power_laws:
        if power.errors.sum() > 0.01 * cells.total:
            raise ValueError(
                f"the density has infinite area {power.place}, or one that converges too slowly "
                "to be found; narrow the domain, or use log=True if it underflows there"
            )
    log_area = scan.log_total + float(np.log(cells.total))
    return Fit(law, min(error, 1.0), log_area, function.evaluations - first, mesh)


def reference_law(target: DensityTarget) -> Law:
    """Return an accurate law of the density, or raise ValueError if it is not a density."""
    return fit_law(target, Adaptive()).law


def _offset_error(scan: Scan) -> float:
    """Return what rounding a large logarithm costs: it flattens the top of each peak."""
    return (
        0.1 * float(np.spacing(abs(scan.log_total))) ** 1.5 if abs(scan.log_total) < 1e18 else 1.0
    )


@ignore_underflow
def learn_density(target: DensityTarget, options: Adaptive, rng: RandomSource) -> Distribution:
    fit = fit_law(target, options)
    law = fit.law
    beyond_floats = float(law.cdf(-HUGE) + law.sf(HUGE))
    details = {"tol": target.tol, "evaluations": fit.evaluations, "log_area": fit.log_area}
    result = compile_law(
        law,
        "adaptive",
        fit.error + beyond_floats,
        fit.mesh.history,
        details,
        target.tol,
        add_table_error=True,
        slack=fit.error / 4 if fit.error > target.tol else 0.0,
    )
    error = result.report.error or 0.0
    if beyond_floats > target.tol:
        warn_accuracy(
            f"{beyond_floats:.1e} of the mass lies beyond the largest float, and is drawn as that "
            "float; give the domain a finite end, or learn the logarithm of the variable"
        )
    elif error > target.tol:
        cause = _cause(fit, options)
        warn_accuracy(f"tol={target.tol:g} was not met: the measured error is {error:.1e}. {cause}")
    elif (tail := _rough_tail(law.layers[0])) is not None:
        warn_accuracy(
            f"tail probabilities below {tail:.0e} may be less accurate than {_TAIL_ERROR:g}, since "
            "the density is rough, or underflows, that far out; write it so that it keeps its "
            "digits there, or pass its logarithm with log=True"
        )
    return result


def _cause(fit: Fit, options: Adaptive) -> str:
    mesh = fit.mesh
    if np.spacing(abs(mesh.scan.log_total)) > 100 * mesh.target.tol:
        return (
            f"A log density near {mesh.scan.log_total:.3g} has too few digits left for its shape; "
            "leave the large constant out of it, or raise tol"
        )
    if mesh.exhausted:
        return (
            f"The budget of {options.max_evaluations:,} evaluations ran out on a density that is "
            "noisy or has very many features; smooth it, narrow the domain, raise tol, or pass "
            "method=npext.methods.Adaptive(max_evaluations=...)"
        )
    worst = max(mesh.power_laws, key=lambda power: power.errors.sum(), default=None)
    if worst is not None and worst.errors.sum() > 0.3 * fit.error * fit.law.total:
        return (
            f"The density had to be extrapolated {worst.place}, and is no pure power law there; "
            "shift a pole to 0, narrow the domain, use log=True, or raise tol"
        )
    return (
        "The density is noisy at that level; compute it in float64 without cancellation, "
        "smooth it, or raise tol"
    )


def _rough_tail(cells: Cells) -> float | None:
    """Return the largest tail probability whose promised relative error is in doubt."""
    tails = np.minimum(cells.below[1:], cells.above[:-1]) / cells.total
    doubtful = cells.errors / cells.total > _TAIL_ERROR * np.maximum(tails, _DEEPEST_TAIL)
    return max(float(tails[doubtful].max()), _DEEPEST_TAIL) if doubtful.any() else None
