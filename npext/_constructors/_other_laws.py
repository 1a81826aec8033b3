"""The entry points for a law given by its CDF, its quantile function or its hazard."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import as_interval
from .._inputs import DensityFunction, DensityTarget, as_marks, as_tolerance, without_vectorize
from .._public import public_call
from .._units import refuse_units
from ..distribution import Distribution


@public_call
def from_cdf(
    cdf: Callable[[Any], Any],
    domain: Any = (-np.inf, np.inf),
    *,
    points: ArrayLike | None = None,
    tol: float = 1e-10,
) -> Distribution:
    """Learn a distribution from its cumulative distribution function.

    Parameters
    ----------
    cdf : callable
        The probability of a value at or below x, written for arrays or for scalars. Each jump
        becomes a point mass, and so does a positive value at the low end of the domain.
    domain : (low, high)
        Where the formula holds. Either end may be infinite. The function must reach 1 by `high`.
    points : array_like, optional
        Known jumps or kinks. They are found without this, with more evaluations.
    tol : float, default 1e-10
        The largest ``|cdf(ppf(u)) - u|`` that is accepted, from 1e-14 to 0.1.

    Returns
    -------
    Distribution

    Raises
    ------
    ValueError
        If the function falls, leaves [0, 1] or does not reach 1. The message says where.

    Warns
    -----
    AccuracyWarning
        If the measured error exceeds `tol`.

    See Also
    --------
    from_density, from_quantile, from_hazard

    Examples
    --------
    >>> wait = npext.from_cdf(lambda x: 1 - 0.7 * np.exp(-x), (0, np.inf))
    >>> round(float(wait.pmf(0)), 9), round(wait.mean(), 9)
    (0.3, 0.7)
    """
    from ..methods._cumulative import learn_cdf

    function, (low, high) = _raw(cdf, "cdf", "CDF"), as_interval(domain, "domain")
    return learn_cdf(function, low, high, as_marks(points, low, high), as_tolerance(tol))


@public_call
def from_quantile(quantile: Callable[[Any], Any], *, tol: float = 1e-10) -> Distribution:
    """Learn a distribution from its quantile function, the inverse of its CDF.

    Parameters
    ----------
    quantile : callable
        A function on (0, 1) that never falls, written for arrays or for scalars. It is not called
        at 0 or 1. Each flat part becomes a point mass, and each jump a gap.
    tol : float, default 1e-10
        The largest ``|F(ppf(u)) - u|`` that is accepted, from 1e-14 to 0.1.

    Returns
    -------
    Distribution

    Raises
    ------
    ValueError
        If the function falls or is not finite. The message says where.

    Warns
    -----
    AccuracyWarning
        If the measured error exceeds `tol`.

    See Also
    --------
    from_density, from_cdf, from_hazard

    Examples
    --------
    >>> logistic = npext.from_quantile(lambda u: np.log(u / (1 - u)))
    >>> round(float(logistic.pdf(0)), 9)
    0.25
    """
    from ..methods._cumulative import learn_quantile

    return learn_quantile(_raw(quantile, "quantile", "quantile function"), as_tolerance(tol))


@public_call
def from_hazard(
    hazard: Callable[[Any], Any],
    domain: Any = (0, np.inf),
    *,
    points: ArrayLike | None = None,
    tol: float = 1e-10,
) -> Distribution:
    """Learn the distribution of the time to an event from its hazard rate.

    Parameters
    ----------
    hazard : callable
        The rate of the event at time t among those who have not yet had it, written for arrays or
        for scalars. It may be undefined, or have a pole, at the ends.
    domain : (low, high), default (0, inf)
        Survival is 1 at `low`. What is left of it at a finite `high` is a point mass there.
    points : array_like, optional
        Known peaks, jumps or poles. Needed only for a peak too narrow for the search to find.
    tol : float, default 1e-10
        The largest ``|F(ppf(u)) - u|`` that is accepted, from 1e-14 to 0.1.

    Returns
    -------
    Distribution

    Raises
    ------
    ValueError
        If the hazard is negative or undefined, with the place, or if some survive for ever.

    Warns
    -----
    AccuracyWarning
        If the measured error exceeds `tol`.

    See Also
    --------
    from_density, from_cdf, from_quantile

    Examples
    --------
    >>> life = npext.from_hazard(lambda t: 0.002 + 1e-4 * np.exp(0.09 * t))
    >>> round(float(life.sf(80)), 6)
    0.192599
    """
    from ..methods import learn_hazard

    raw, (low, high) = _raw(hazard, "hazard", "hazard"), as_interval(domain, "domain")
    rate = DensityFunction(hazard, is_log=False, name="hazard")
    marks = np.unique(as_marks(points, low, high))
    return learn_hazard(raw, DensityTarget(rate, low, high, marks, as_tolerance(tol)))


def _raw(function: Any, argument: str, name: str) -> DensityFunction:
    """Wrap a function whose values may have either sign, as those of a log density may."""
    if hasattr(function, "support") or not callable(function):
        raise TypeError(
            f"{argument} must be a function, not a {type(function).__name__}; for a SciPy "
            "distribution use from_density, and for tabulated values use from_cdf_table"
        )
    return DensityFunction(_without_units(function, name), is_log=True, name=name)


def _without_units(function: Callable[[Any], Any], name: str) -> Callable[[Any], Any]:
    """Refuse results with a unit. Unlike that of a density, their scale matters."""
    function, is_vectorized = without_vectorize(function)

    def checked(x: Any) -> Any:
        result = function(x)
        if type(result) not in (float, np.float64, np.ndarray):
            refuse_units(result, f"the result of the {name}")
        return result

    return np.vectorize(checked) if is_vectorized else checked
