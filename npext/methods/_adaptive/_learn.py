"""The default learner of densities: fit a law, measure its error, and say what limits it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arguments import RandomSource
from ..._arrays import HUGE
from ..._errors import ignore_underflow, warn_accuracy
from ..._inputs import DensityTarget
from ..._law import PROMISED_ERROR, PROMISED_TAIL, Cells, Law
from ..._progress import progress
from ...distribution import Distribution, compile_law
from ._fitting import fit_cells_to
from ._mesh import Mesh
from ._options import Adaptive
from ._repairs import repairs_of
from ._verify import measure_error

# A source of this share of the error is named as its cause.
_MAIN_SHARE = 0.3
# A probability that adds nothing to any error.
_NEGLIGIBLE = 1e-20
_ROUGH_TAIL = (
    "the density is rough, or underflows, that far out; write it so that it keeps its digits "
    "there, or pass its logarithm with log=True"
)


class Fit(NamedTuple):
    law: Law
    error: float
    log_area: float
    evaluations: int
    mesh: Mesh


def fit_law(target: DensityTarget, options: Adaptive) -> Fit:
    """Fit a law to the density, or raise ValueError if it is not a density."""
    if options.resolution != Adaptive.resolution:  # the caller has chosen how hard to look
        target = replace(target, hides_no_peak=False, is_costly=False)
    function, first = target.function, target.function.evaluations
    with (
        function.confined(target.low, target.high),
        progress("Learning the density"),
    ):
        mesh, cells, missed_mass = fit_cells_to(target, options)
        log_area = mesh.scan.log_total + float(np.log(cells.total))
        error = measure_error(mesh.scan, cells) + missed_mass + _offset_error(mesh.scan.log_total)
        error += sum(_repair_errors(target, log_area).values())
    return Fit(Law([cells]), min(error, 1.0), log_area, function.evaluations - first, mesh)


def reference_law(target: DensityTarget) -> Law:
    """Return an accurate law of the density, or raise ValueError if it is not a density."""
    return fit_law(target, Adaptive()).law


def _offset_error(log_total: float) -> float:
    """Return what rounding a large logarithm costs: it flattens the top of each peak."""
    return 0.1 * min(float(np.spacing(abs(log_total))), 10.0) ** 1.5


def _repair_errors(target: DensityTarget, log_area: float) -> dict[tuple[float, float], float]:
    """Return the error on each side of each point where the formula cancels, as a probability."""
    return {
        (repair.anchor, repair.side): float(np.exp(min(repair.series.log_error - log_area, 0.0)))
        for repair in repairs_of(target.function)
    }


@ignore_underflow
def learn_density(target: DensityTarget, options: Adaptive, rng: RandomSource) -> Distribution:
    fit = fit_law(target, options)
    law = fit.law
    beyond_floats = _beyond_floats(law)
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
        cause = "SciPy's density is rough that far out" if target.hides_no_peak else _ROUGH_TAIL
        warn_accuracy(
            f"tail probabilities below {tail:.0e} may be less accurate than {PROMISED_ERROR:g}, "
            f"since {cause}"
        )
    return result


def _beyond_floats(law: Law) -> float:
    """Return the probability beyond the largest floats, which only an outermost cell can hold."""
    masses = law.layers[0].masses
    if masses[0] + masses[-1] < _NEGLIGIBLE * law.total:
        return 0.0
    return float(law.tail(-HUGE, upper=False) + law.tail(HUGE, upper=True))


def _cause(fit: Fit, options: Adaptive) -> str:
    mesh = fit.mesh
    if np.spacing(abs(mesh.scan.log_total)) > 100 * mesh.target.tol:
        return (
            f"A log density near {mesh.scan.log_total:.3g} has too few digits left for its shape; "
            "leave the large constant out of it, or raise tol"
        )
    for (anchor, _), error in _repair_errors(mesh.target, fit.log_area).items():
        if error > _MAIN_SHARE / 2 * fit.error:
            return (
                f"The formula cancels near x = {anchor:.6g}; write it so that it keeps its digits "
                "there (with expm1, log1p or a series), or raise tol"
            )
    if mesh.target.is_costly:
        return (
            "SciPy computes this density slowly and not that smoothly; raise tol, or for a long "
            "search pass method=npext.methods.Adaptive(resolution=256)"
        )
    if mesh.exhausted:
        return (
            f"The budget of {options.max_evaluations:,} evaluations ran out on a density that is "
            "noisy or has very many features; smooth it, narrow the domain, raise tol, or pass "
            "method=npext.methods.Adaptive(max_evaluations=...)"
        )
    worst = max(mesh.power_laws, key=lambda power: power.errors.sum(), default=None)
    if worst is not None and worst.errors.sum() > _MAIN_SHARE * fit.error * fit.law.total:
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
    doubtful = cells.errors / cells.total > PROMISED_ERROR * np.maximum(tails, PROMISED_TAIL)
    return max(float(tails[doubtful].max()), PROMISED_TAIL) if doubtful.any() else None
