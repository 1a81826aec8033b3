"""The default learner of densities: fit a law, measure its error, and say what limits it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats, RandomSource
from ..._arrays import HUGE
from ..._errors import ignore_underflow
from ..._inputs import DensityTarget
from ..._law import PROMISED_ERROR, PROMISED_TAIL, Cells, Law
from ..._progress import progress
from ...distribution import Distribution
from .._numerics import Cut, compile_and_warn, find_cut, warn_of_tail
from ._fitting import fit_cells_to
from ._mesh import Mesh
from ._options import Adaptive
from ._repairs import repairs_of
from ._verify import measure_error, with_tail_errors

# A source of this share of the error is named as its cause.
_MAIN_SHARE = 0.3
# A probability that adds nothing to any error.
_NEGLIGIBLE = 1e-20
# A jump nearer to 0 than this is not examined for an overflow.
_CLEAR_OF_ZERO = 1e-290
# The slope before a jump is measured over this share of its distance from the bulk.
_SLOPE_STEP = 1e-3
_ROUGH_TAIL = (
    "The density is rough, or underflows, that far out; write it so that it keeps its digits "
    "there, or pass its logarithm with log=True"
)


class Fit(NamedTuple):
    law: Law
    error: float
    log_area: float
    evaluations: int
    mesh: Mesh
    cut: Cut | None

    @property
    def breaks(self) -> Floats:
        """The jumps, kinks and poles that were located, in order."""
        return np.unique(self.mesh.breaks)


def fit_law(target: DensityTarget, options: Adaptive) -> Fit:
    """Fit a law to the density, or raise ValueError if it is not a density."""
    if options.resolution != Adaptive.resolution:  # the caller has chosen how hard to look
        target = replace(target, hides_no_peak=False, is_costly=False)
    function, first = target.function, target.function.evaluations
    with function.confined(target.low, target.high), progress("Learning the density"):
        mesh, cells, missed_mass = fit_cells_to(target, options)
        log_area = mesh.scan.log_total + float(np.log(cells.total))
        error = measure_error(mesh.scan, cells) + missed_mass + _offset_error(mesh.scan.log_total)
        error += sum(_repair_errors(target, log_area).values())
        cells = with_tail_errors(cells)
        if cut := _find_cut(mesh, log_area):
            error, cells = error + cut.lost, _with_error_at(cells, cut)
    return Fit(Law([cells]), min(error, 1.0), log_area, function.evaluations - first, mesh, cut)


def _find_cut(mesh: Mesh, log_area: float) -> Cut | None:
    """Look for a jump that is only a term of the formula leaving the range of the floats."""
    scan, places = mesh.scan, mesh.breaks
    # Beside 0 it is x itself that leaves that range.
    if not (places := places[np.abs(places) > _CLEAR_OF_ZERO]).size:
        return None
    pairs = places[:, None] + np.spacing(np.abs(places))[:, None] * [-2, 2]
    reach = np.abs(places - scan.centre) + scan.width
    return find_cut(scan.function, pairs, _SLOPE_STEP * reach, reach, log_area)


def _with_error_at(cells: Cells, cut: Cut) -> Cells:
    """Count the lost mass as an error of the last cell before it, so that the tail is in doubt."""
    errors = cells.errors.copy()
    errors[cells.edges[1:-1].searchsorted(cut.place)] += cut.lost * cells.total
    return replace(cells, errors=errors)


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
    beyond_floats = _beyond_floats(fit.law)
    result = compile_and_warn(
        fit.law,
        "adaptive",
        fit.error + beyond_floats,
        target.tol,
        {"evaluations": fit.evaluations, "log_area": fit.log_area},
        lambda: _cause(fit, options, beyond_floats),
        fit.mesh.history,
        roughness=fit.error,
    )
    if (tail := _rough_tail(fit.law.layers[0])) is not None:
        cause = "SciPy's density is rough that far out" if target.hides_no_peak else _ROUGH_TAIL
        warn_of_tail(result, tail, fit.cut.cause if fit.cut else cause)
    return result


def _beyond_floats(law: Law) -> float:
    """Return the probability beyond the largest floats, which only an outermost cell can hold."""
    masses = law.layers[0].masses
    if masses[0] + masses[-1] < _NEGLIGIBLE * law.total:
        return 0.0
    return float(law.tail(-HUGE, upper=False) + law.tail(HUGE, upper=True))


def _cause(fit: Fit, options: Adaptive, beyond_floats: float) -> str:
    """Return the main cause of an error above the tolerance, and its remedy."""
    mesh = fit.mesh
    if beyond_floats > fit.error:
        return (
            "That much of the mass lies beyond the largest float, and is drawn as that float; "
            "give the domain a finite end, learn the logarithm of the variable"
        )
    if fit.cut and fit.cut.lost > _MAIN_SHARE * fit.error:
        return fit.cut.cause
    if np.spacing(abs(mesh.scan.log_total)) > 100 * mesh.target.tol:
        return (
            f"A log density near {mesh.scan.log_total:.3g} has too few digits left for its shape; "
            "leave the large constant out of it"
        )
    for (anchor, _), error in _repair_errors(mesh.target, fit.log_area).items():
        if error > _MAIN_SHARE / 2 * fit.error:
            return (
                f"The formula cancels near x = {anchor:.6g}; write it so that it keeps its digits "
                "there (with expm1, log1p or a series)"
            )
    if mesh.target.is_costly:
        return (
            "SciPy computes this density slowly and not that smoothly; for a longer search "
            "pass method=npext.methods.Adaptive(resolution=256)"
        )
    if mesh.exhausted:
        return (
            f"The budget of {options.max_evaluations:,} evaluations ran out on a density that is "
            "noisy or has very many features; smooth it, narrow the domain, pass "
            "method=npext.methods.Adaptive(max_evaluations=...)"
        )
    worst = max(mesh.power_laws, key=lambda power: power.errors.sum(), default=None)
    if worst is not None and worst.errors.sum() > _MAIN_SHARE * fit.error * fit.law.total:
        return (
            f"The density had to be extrapolated {worst.place}, and is no pure power law there; "
            "shift a pole to 0, narrow the domain, use log=True"
        )
    return (
        "The density is noisy at that level; compute it in float64 without cancellation, smooth it"
    )


def _rough_tail(cells: Cells) -> float | None:
    """Return the largest tail probability whose promised relative error is in doubt."""
    tails = np.minimum(cells.below[1:], cells.above[:-1]) / cells.total
    doubtful = cells.errors / cells.total > PROMISED_ERROR * np.maximum(tails, PROMISED_TAIL)
    return max(float(tails[doubtful].max()), PROMISED_TAIL) if doubtful.any() else None
