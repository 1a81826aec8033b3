"""One member of a learned family, as a Distribution."""

import numpy as np

from .._arguments import Floats
from .._errors import ignore_underflow
from .._inputs import DensityFunction, DensityTarget
from .._native import lib
from ..distribution import Distribution, compile_law
from ..methods._adaptive import Adaptive, fit_law
from ._family import Family

# Quantiles that show the search where the mass is.
_LANDMARKS = np.linspace(0.01, 0.99, 50)
# The share of the family's error that learning the member again may add.
_SHARE, _TIGHTEST = 0.02, 1e-13


@ignore_underflow
def member_distribution(family: Family, values: dict[str, float]) -> Distribution:
    """Learn the member from the family's own density, since the user's function is not kept."""
    arrays = family._arrays(values)

    def log_density(x: Floats) -> Floats:
        return family._evaluate(lib.NPEXT_ASK_LOGPDF, "x", x, arrays, warn=False)

    low, high = family.ppf([0.0, 1.0], **values).tolist()
    points = np.unique(family.ppf(_LANDMARKS, **values))
    error = family.report.error or 0.0
    tol = max(_SHARE * error, _TIGHTEST)
    function = DensityFunction(log_density, is_log=True)
    target = DensityTarget(function, low, high, points[(points > low) & (points < high)], tol)
    fit = fit_law(target, Adaptive())
    tol = max(family.report.details.get("tol", 0.0), 2 * error, _TIGHTEST)
    return compile_law(fit.law, "family", min(error + fit.error, 1.0), (), values, min(tol, 1.0))
