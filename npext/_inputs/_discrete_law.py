"""What the learner needs of a discrete SciPy distribution, of the old style or the new."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arguments import Floats

# Above this mean, SciPy's formula for the Poisson law loses more than three digits.
_LARGE_MEAN = 200.0
# If the masses are smaller even where they are largest, their logarithms are learned.
_FAINT = 1e-100
# The coefficients of Stirling's series for log(k!), in 1 / k**2.
_STIRLING = (1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)
# That series is exact to rounding from this k on.
_STIRLING_FROM = 16
# Within this relative distance of the mean, the deviance comes from a series, as its formula
# cancels.
_NEAR_MEAN = 0.1
# This many terms of that series are exact to rounding.
_DEVIANCE_TERMS = 9


class DiscreteLaw(NamedTuple):
    """A mass function on the whole numbers from `low` to `high`, to which `shift` is then added."""

    function: Callable[[Any], Any]
    is_log: bool
    low: float
    high: float
    points: Floats
    shift: float


def is_discrete_law(law: Any) -> bool:
    """Whether this is one of SciPy's discrete distributions. SciPy is not imported to tell."""
    kinds = {kind.__name__ for kind in type(getattr(law, "dist", law)).__mro__}
    return not kinds.isdisjoint({"rv_discrete", "DiscreteDistribution"})


def support_of(law: Any) -> tuple[float, float]:
    try:
        ends = np.asarray(law.support(), float)
    except TypeError:
        raise TypeError("give the SciPy distribution its parameters, as in poisson(2.5)") from None
    if ends.shape != (2,) or np.isnan(ends).any():
        raise ValueError("the SciPy distribution must have one valid value for each parameter")
    return float(ends[0]), float(ends[1])


def shapes_and_location(law: Any) -> tuple[tuple[Any, ...], Any]:
    """Return the arguments with which a law of the old style was frozen."""
    if not hasattr(law, "dist"):
        return (), 0
    return law.dist._parse_args(*law.args, **law.kwds)[:2]  # type: ignore[no-any-return]


def unpack(law: Any, low: float, high: float) -> DiscreteLaw:
    """Return the part of the law between `low` and `high`."""
    support = support_of(law)
    shapes, location = shapes_and_location(law)
    shift = float(location % 1)
    if shift:
        law = law.dist(*shapes, loc=np.floor(location))
    first, last = support_of(law)
    first, last = max(first, np.ceil(low - shift)), min(last, np.floor(high - shift))
    if first > last:
        raise ValueError(f"the domain ({low}, {high}) misses the support {support}; widen it")
    family = getattr(law, "dist", law)
    if type(family).__name__ == "poisson_gen" and shapes[0] > _LARGE_MEAN:
        function = partial(_log_poisson, mean=float(shapes[0]), start=float(np.floor(location)))
        return DiscreteLaw(function, True, first, last, np.empty(0), shift)
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        # SciPy's own laws have a formula for the mean. Its search for a quantile may not end.
        mean = float(law.mean()) if type(family).__module__.startswith("scipy") else np.nan
        centre = np.clip(np.rint(mean) if np.isfinite(mean) else 0.0, first, last)
        # The geometric law's pmf rounds 1 - p, which its logpmf does not.
        is_log = type(family).__name__ == "geom_gen" or not law.pmf(centre) > _FAINT
    return DiscreteLaw(
        law.logpmf if is_log else law.pmf, is_log, first, last, np.array([centre]), shift
    )


def _log_poisson(k: Floats, mean: float, start: float) -> Floats:
    """The form of Loader, "Fast and Accurate Computation of Binomial Probabilities"."""
    from scipy import special

    k = k - start
    ratio = (k - mean) / (k + mean)
    series = np.polyval(1 / np.arange(2 * _DEVIANCE_TERMS + 1, 1, -2), ratio**2) * ratio**3
    near, far = (k - mean) * ratio + 2 * k * series, k * np.log(k / mean) + (mean - k)
    deviance = np.where(np.abs(ratio) < _NEAR_MEAN, near, far)
    large = -deviance - np.polyval(_STIRLING, 1 / k**2) / k - np.log(2 * np.pi * k) / 2
    return np.where(k < _STIRLING_FROM, k * np.log(mean) - mean - special.gammaln(k + 1), large)
