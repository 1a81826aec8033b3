"""One member of a family as a Distribution, learned from the family's own functions.

The user's function is not kept, so the member is as accurate as the family, and reaches as far.
"""

import numpy as np

from .._arguments import Floats
from .._errors import ignore_underflow
from .._inputs import DensityFunction, DensityTarget, MassFunction
from .._law import MOST_LISTED, Law, extrapolated_beyond
from .._native import lib
from ..distribution import Distribution, compile_law
from ..methods._adaptive import Adaptive, fit_law
from ._family import Family

# Quantiles that show the search where the mass is.
_LANDMARKS = np.linspace(0.01, 0.99, 50)
# The share of the family's error that learning the member again may add.
_ERROR_SHARE = 0.02
# The tolerance for that, where the family has no error or next to none.
_TIGHTEST = 1e-13
_EXACT_FAMILY_TOL = 1e-10
# A larger tail than this is held by the u-error, which the report states, wherever the reach ends.
_LARGEST_DOUBTED_TAIL = 1e-4
# Masses are listed out to this tail probability, below which floats lose their digits.
_SMALLEST_TAIL = 1e-300


@ignore_underflow
def continuous_member(
    family: Family, values: dict[str, float], reach: Floats, corners: Floats | None = None
) -> Distribution:
    """`reach` has the tail probabilities down to which the family is accurate, or zeros."""
    member = list(values.values())
    low, high = map(float, family.support(*member))
    if not low < high:
        return compile_law(Law(atoms=[low], atom_masses=[1.0]), "family", details=values)
    points = np.union1d(family.ppf(_LANDMARKS, *member), [] if corners is None else corners)
    function = DensityFunction(lambda x: family._log_density_quietly(x, *member), is_log=True)
    inside = points[(points > low) & (points < high)]
    fit = fit_law(DensityTarget(function, low, high, inside, _own_tolerance(family)), Adaptive())
    return _compiled(family, values, fit.law, fit.error, reach)


@ignore_underflow
def discrete_member(family: Family, values: dict[str, float], reach: Floats) -> Distribution:
    member = list(values.values())
    first, last = _quantiles_quietly(family, values, np.full(2, _SMALLEST_TAIL))
    if last - first < MOST_LISTED:
        k = np.arange(first, last + 1)
        law = Law(atoms=k, atom_masses=family.pmf(k, *member), integer=True)
        return _compiled(family, values, law, 0.0, reach)
    from ..methods._discrete import fit_masses

    low, high = map(float, family.support(*member))
    function = MassFunction(lambda k: family._log_density_quietly(k, *member), True, low, high)
    points = np.unique(family.ppf(_LANDMARKS, *member))
    fit = fit_masses(function, low, high, points, _own_tolerance(family), Adaptive())
    return _compiled(family, values, fit.law, fit.error, reach)


def _own_tolerance(family: Family) -> float:
    error = family.report.error or _EXACT_FAMILY_TOL
    return max(_ERROR_SHARE * error, _TIGHTEST)


def _quantiles_quietly(family: Family, values: dict[str, float], tails: Floats) -> list[float]:
    """Return the x at a lower and at an upper tail probability."""
    arrays = family._arrays((), values)
    return [
        float(family._evaluate(function, "q", tail, arrays, warn=False))
        for function, tail in zip((lib.NPEXT_ASK_PPF, lib.NPEXT_ASK_ISF), tails, strict=True)
    ]


def _compiled(
    family: Family, values: dict[str, float], law: Law, added_error: float, reach: Floats
) -> Distribution:
    error = family.report.error or 0.0
    if reach.any():
        tails = np.minimum(reach, _LARGEST_DOUBTED_TAIL)
        law = extrapolated_beyond(law, *_quantiles_quietly(family, values, tails))
    tol = max(family.report.details.get("tol", _EXACT_FAMILY_TOL), 2 * error, _TIGHTEST)
    return compile_law(law, "family", min(error + added_error, 1.0), (), values, min(tol, 1.0))
