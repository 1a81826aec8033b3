"""Learn a mass function: list its masses where they are few or jagged, and fit them elsewhere."""

from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._arrays import EPSILON, HUGE
from ..._errors import warn_accuracy
from ..._inputs import MassFunction
from ..._law import MOST_LISTED, PROMISED_ERROR, PROMISED_TAIL, Law, whole_law
from ..._progress import progress
from ...distribution import Distribution
from .._adaptive import Adaptive
from .._numerics import Cut, compile_and_warn, joined, warn_of_tail
from ._refine import FIT_SHARE, NARROWEST, Refinement
from ._scan import Scan
from ._tails import heavy_tail
from ._verify import cut_by_overflow, unexplained_error

# As for float32, this share of draws may be cut short by the range of their type.
_BEYOND_INT64 = 1e-9

_NOISY = (
    "The masses are noisy at that level, as large logarithms that cancel are; write the formula "
    "so that it keeps its digits"
)
_JAGGED = (
    "The masses are jagged over more whole numbers than can be listed; narrow the domain, or if "
    "only some numbers have mass, learn the distribution of their index"
)
_EXTRAPOLATED = (
    "The tail had to be extrapolated, and is no pure power law or passes the largest float; give "
    "the domain a finite end"
)


class MassFit(NamedTuple):
    law: Law
    error: float
    evaluations: int
    log_area: float
    cause: str  # of most of the error, with its remedy
    cut: Cut | None


def _first_edges(scan: Scan, first: float, last: float) -> Floats:
    """Cut at doubling distances from the origin, since most masses change on that scale."""
    powers = 2.0 ** np.arange(np.log2(NARROWEST) - 1, 1023)
    cuts = np.concatenate([scan.origin - powers, scan.origin + powers])
    margin = NARROWEST * EPSILON * np.abs(cuts)
    cuts = cuts[(cuts > first + margin) & (cuts < last - margin)]
    return np.unique([min(first - 1, np.nextafter(first, -np.inf)), *cuts, last]).round()


def _refine(scan: Scan, tol: float, options: Adaptive, has_heavy_tail: bool) -> Refinement:
    refinement = Refinement(scan, tol, scan.function.values.evaluations + options.max_evaluations)
    live = np.flatnonzero(scan.log > -np.inf)
    first, last = scan.k[max(live[0] - 1, 0)], scan.k[min(live[-1] + 1, scan.k.size - 1)]
    if last - first <= MOST_LISTED and not has_heavy_tail:
        refinement.list_masses(np.array([first - 1]), np.array([last]))
    else:
        edges = _first_edges(scan, first, last)
        refinement.refine(edges[:-1], edges[1:])
    return refinement


def fit_masses(
    function: MassFunction, low: float, high: float, points: Floats, tol: float, options: Adaptive
) -> MassFit:
    """Fit a law on the whole numbers from `low` to `high`, both included."""
    with np.errstate(all="ignore"), progress("Learning the mass function") as bar:
        scan = Scan(function, low, high, points, bar)
        tails = [heavy_tail(scan, np.sign(e)) if np.isinf(e) else None for e in (low, high)]
        scan.narrow(*(t.start if t else e for t, e in zip(tails, (low, high), strict=True)))
        scan.climb_peaks()
        unseen = scan.follow_jagged(FIT_SHARE * min(tol, PROMISED_TAIL))
        scan.settle()
        refinement = _refine(scan, tol, options, any(tails))
        scan.settle()  # the refinement may have met a negative mass

        log_unit, body = refinement.log_unit, refinement.body()
        ends = [tail.cell(log_unit) for tail in tails if tail]
        rows = [row for row in (body, *ends) if row is not None]
        atoms, masses = np.concatenate(refinement.atoms), np.concatenate(refinement.atom_masses)
        order = np.argsort(atoms)
        law = whole_law([joined(rows)] if rows else [], atoms[order], masses[order], integer=True)
        unseen += unexplained_error(scan, law, body, log_unit)
        cut = cut_by_overflow(scan, law, log_unit)

    beyond_floats = law.cdf(-HUGE) + law.sf(HUGE)
    causes = {
        _NOISY: refinement.noise_variance**0.5 / law.total,
        _JAGGED: refinement.unresolved / law.total + unseen,
        _EXTRAPOLATED: sum(end.errors[0] for end in ends) / law.total + beyond_floats,
    } | ({cut.cause: cut.lost} if cut else {})
    error = min(float(refinement.fit_error / law.total + sum(causes.values())), 1.0)
    log_area, cause = log_unit + np.log(law.total), max(causes, key=causes.__getitem__)
    return MassFit(law, error, function.values.evaluations, log_area, cause, cut)


def learn_masses(
    function: MassFunction, low: float, high: float, points: Floats, tol: float, options: Adaptive
) -> Distribution:
    fit = fit_masses(function, low, high, points, tol, options)
    details = {"evaluations": fit.evaluations, "log_area": fit.log_area}
    result = compile_and_warn(
        fit.law, "discrete", fit.error, tol, details, lambda: fit.cause, roughness=0.0
    )
    if fit.cut and fit.cut.lost > PROMISED_ERROR * PROMISED_TAIL:
        warn_of_tail(result, fit.cut.lost / PROMISED_ERROR, fit.cut.cause)
    _warn_beyond_int64(fit.law)
    return result


def _warn_beyond_int64(law: Law) -> None:
    if (share := float(law.cdf(-(2.0**63)) + law.sf(2.0**63))) > _BEYOND_INT64:
        warn_accuracy(
            f"{share:.1e} of the mass lies beyond the range of int64, and is drawn as the end of "
            "that range; sample with dtype=float, or give the domain a finite end"
        )
