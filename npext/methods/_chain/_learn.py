"""Fit a chain, measure it, and fit again more finely until it is good enough."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import Floats
from ..._errors import warn_accuracy
from ..._inputs import JointFunction
from ..._progress import progress
from ...distribution import Report
from ...joint import Chain
from .._joint_search import REMEDY, Walkers, find_mass
from ._check import Check, check, further_modes
from ._refine import GUIDES, Refinement

# By dimension. The cells that an error needs grow with its inverse to a higher power in each.
DEFAULT_TOLERANCES = {2: 1e-4, 3: 2e-3, 4: 2e-3}
# Most evaluations become nodes, of 36 bytes each.
DEFAULT_EVALUATIONS = 16_000_000
# The first fit only shows where the mass is, and how much there is, so this error will do.
_ROUGH = 0.02
# The fits after that one. Each aims lower, so more would use up any budget.
_MOST_FITS = 5
# A fit aims at no less than this share of the last one's aim. A large error comes from a lost mode,
# which needs new guides, and hardly any finer cells.
_LEAST_AIM = 0.2
# The measured error must be this far within the tolerance, since it tries only so many sets.
_MARGIN = 0.7
# A fit is measured at so many draws that a region whose mass is the tolerance gets this many,
_DRAWS_IN_TOLERANCE = 13
# as long as that gives a number in this range.
_DRAWS = (2**16, 2**20)


def learn_chain(
    density: Callable[[Floats], ArrayLike],
    domain: Floats,
    *,
    log: bool,
    hints: Floats,
    tol: float,
    max_evaluations: int,
) -> tuple[Chain, Report]:
    """Learn a density, given a (low, high) row for each variable. `hints` has a point a column."""
    with progress("Learning the joint density") as bar, np.errstate(all="ignore"):
        function = JointFunction(density, domain, log, bar.advance)
        chain, best, history, spent = _best_fit(function, hints, tol, max_evaluations)
    if best.error > tol:
        _warn(best, tol, spent)
    details = {
        "tol": tol,
        "missed_mass": best.missed_mass,
        "stray_mass": best.stray_mass,
        "log_area": best.log_mass,
        "evaluations": function.evaluations,
        # The network's reports have these, and programs that read them get a chain by default.
        "distance": best.error,
        "iterations": len(history),
        "plant": None,
        "loss": None,
    }
    return chain, Report(
        "adaptive", best.error, chain.arrays["x"].size, chain.nbytes, history, details
    )


def _best_fit(
    function: JointFunction, hints: Floats, tol: float, limit: int
) -> tuple[Chain, Check, list[float], bool]:
    """Return the best chain and its check, each fit's error, and whether `limit` was reached."""
    # The search is random, but its seed is fixed, so that the same density gives the same chain.
    rng = np.random.default_rng(0)
    walkers = find_mass(function, hints, rng)
    log_mass = float(np.quantile(walkers.log_masses(), 0.9))
    rough = Refinement(function, _guides(rng, walkers.points), log_mass, _ROUGH, limit // 4)
    if rough.chain is None:
        raise ValueError(f"the mass of the density is too thin to be sampled; {REMEDY}")
    further = further_modes(function, rough.chain, walkers.points, rough.log_mass, rng)
    walkers = Walkers.joined(walkers.arrived(rough.log_mass), further)
    draws, log_mass = rough.chain.draw(GUIDES, rng)[0], rough.log_mass
    sources = [draws, draws, walkers.points, further.points]

    count = int(np.clip(_DRAWS_IN_TOLERANCE / tol, *_DRAWS))
    fits: list[tuple[Chain, Check]] = []
    aim, limit = tol, limit - (limit // 4 - rough.left)
    while len(fits) < _MOST_FITS:
        guides = _guides(rng, *(points[:, function.contains(points)] for points in sources))
        fit = Refinement(function, guides, log_mass, aim, limit)
        if fit.chain is None:
            break
        found = check(function, fit.chain, walkers, count, rng)
        fits.append((fit.chain, found._replace(error=max(found.error, fit.shortfall))))
        if found.error <= _MARGIN * tol or fit.spent:
            break
        sources = [found.draws, found.draws, walkers.points, found.uncovered]
        log_mass, limit = found.log_mass, fit.left
        aim *= max(_MARGIN**2 * tol / found.error, _LEAST_AIM)
    if not fits or fits[-1][1].error > tol:
        # A fit that ran out of evaluations may be worse than the rough one.
        found = check(function, rough.chain, walkers, count, rng)
        fits.insert(0, (rough.chain, found._replace(error=max(found.error, rough.shortfall))))
    return *min(fits, key=lambda fit: fit[1].error), [found.error for _, found in fits], fit.spent


def _guides(rng: np.random.Generator, *sources: Floats) -> Floats:
    """Return `GUIDES` points, as many from each source that has any."""
    sources = tuple(points for points in sources if points.size)
    each = -(-GUIDES // len(sources))
    picks = [
        points.take(np.resize(rng.permutation(points.shape[1]), each), axis=1) for points in sources
    ]
    return np.hstack(picks)[:, :GUIDES]


def _warn(found: Check, tol: float, spent: bool) -> None:
    if spent:
        cause = "it ran out of evaluations"
        remedy = "Raise Adaptive(max_evaluations=...)"
    elif found.missed_mass > found.error / 2:
        cause = "part of its mass is too thin or scattered to follow"
        remedy = "Give points= in each part"
    else:
        cause = "it has a pole, noise or detail that floating point does not resolve"
        remedy = "Move any pole to 0"
    warn_accuracy(
        f"the joint density was learned to an error of {found.error:.2g}, not {tol:.2g}: {cause}. "
        f"{remedy}, raise tol, or change variables to straighten its shape"
    )
