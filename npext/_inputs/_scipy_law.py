"""A continuous SciPy distribution, of either style, as a density to learn. Loads no SciPy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._arguments import Floats
from ._density_function import DensityFunction, quietly
from ._discrete_law import support_of
from ._target import DensityTarget

_QUARTILES = np.array([0.25, 0.5, 0.75])
# These take a millisecond or more for each value. A list, unlike a clock, gives the same table on
# every run.
_COSTLY = frozenset({"ksone", "kstwo", "levy_stable", "studentized_range"})
# Further in than this many knots from an end, the pieces of a Kolmogorov law join smoothly.
_KNOTS = np.arange(1.0, 13.0)
# SciPy differentiates the CDF of kstwo over this share of x.
_DERIVATIVE_REACH = 3.1e-5
# At these multiples of that distance from a knot, its density is clear of the knot.
_CLEAR_STEPS = np.array([1.0, 3.0, 6.0, 8.0])


def is_law(density: Any) -> bool:
    return hasattr(density, "support") and hasattr(density, "cdf")


def has_only_a_cdf(law: Any) -> bool:
    """Whether SciPy would get the density from differences of the CDF, which are noisy."""
    family = getattr(law, "dist", law)
    has_density = not _is_old_style(family) or any(_defines(family, f) for f in ("_pdf", "_logpdf"))
    return not has_density and _defines(family, "_cdf")


def target_of_law(law: Any, low: float, high: float, marks: Floats, tol: float) -> DensityTarget:
    """Take the density, the support and a few quantiles from a SciPy-like distribution."""
    family = getattr(law, "dist", law)  # the old style keeps its formulas there
    first, last = support_of(law)
    with quietly():
        quartiles = _quartiles(law, family)
        _refuse_point_masses(law, quartiles)
        function = _density(law, family)
    is_named = _is_from_scipy(family)
    if is_named and family.name == "vonmises" and np.isinf(high - low):
        # Its density repeats on the whole line, and its CDF rises from 0 to 1 over one turn.
        _, location, scale = _parameters(law, family)
        first, last = location - np.pi * scale, location + np.pi * scale
    if not max(low, first) < min(high, last):
        raise ValueError(
            f"the domain ({low}, {high}) misses the support ({first}, {last}); widen it"
        )
    is_costly = is_named and family.name in _COSTLY
    low, high = max(low, first), min(high, last)
    marks = np.concatenate([marks, quartiles, _knots(law, family) if is_costly else []])
    marks = np.unique(marks[(marks > low) & (marks < high)])
    return DensityTarget(
        function, low, high, marks, tol, hides_no_peak=is_named, is_costly=is_costly
    )


def _is_old_style(family: Any) -> bool:
    return any(kind.__name__ == "rv_continuous" for kind in type(family).__mro__)


def _is_from_scipy(family: Any) -> bool:
    """Whether it is one of SciPy's named laws, which have no narrow peak away from the bulk."""
    kind = type(family)
    return kind.__module__.startswith("scipy.stats") and kind.__name__.endswith("_gen")


def _defines(family: Any, method: str) -> bool:
    """Whether an old-style law has a formula of its own, and not SciPy's generic one."""
    owner = next(kind for kind in type(family).__mro__ if method in vars(kind))
    return owner.__name__ not in ("rv_continuous", "rv_generic")


def _parameters(law: Any, family: Any) -> tuple[tuple[Any, ...], float, float]:
    return family._parse_args(*getattr(law, "args", ()), **getattr(law, "kwds", {}))


def _quartiles(law: Any, family: Any) -> Floats:
    # From the density alone, SciPy finds quantiles slowly, and wrongly if it misses the mass.
    if _is_old_style(family) and not (_defines(family, "_ppf") or _defines(family, "_cdf")):
        _, location, scale = _parameters(law, family)
        return location + scale * np.array([-1.0, 0.0, 1.0])
    return np.asarray((getattr(law, "ppf", None) or law.icdf)(_QUARTILES), float)


def _knots(law: Any, family: Any) -> Floats:
    """Return where a Kolmogorov statistic's density changes from one polynomial to the next."""
    if not family.name.startswith("ks"):
        return np.empty(0)
    (count,), location, scale = _parameters(law, family)
    steps = _KNOTS / (2 * count if family.name == "kstwo" else count)
    return location + scale * np.concatenate([steps, [0.5], 1 - _KNOTS / count])


def _kolmogorov_density(law: Any, family: Any) -> Callable[[Floats], Floats]:
    """Return the density of `kstwo`, extrapolated where SciPy would differentiate across a knot."""
    _, location, scale = _parameters(law, family)
    knots = _knots(law, family)
    knots = knots[(knots > law.support()[0]) & (knots <= location + scale / 2)]

    def density(x: Floats) -> Floats:
        values = law.pdf(x)
        for knot in knots:
            step = _DERIVATIVE_REACH * (knot - location)
            for side in (-step, step):
                t = (x - knot) / side
                if (near := (t >= 0) & (t < 1)).any():
                    cubic = np.polyfit(_CLEAR_STEPS, law.pdf(knot + side * _CLEAR_STEPS), 3)
                    values[near] = np.polyval(cubic, t[near])
        return values

    return density


def _refuse_point_masses(law: Any, quartiles: Floats) -> None:
    own_atoms = hasattr(law, "_law") and law._law.atoms.size
    # The new style's pmf, which is 0 for any density, recurses without end in a transformed law.
    has_pmf = hasattr(law, "pmf") and not hasattr(law, "icdf")
    if own_atoms or (has_pmf and np.any(law.pmf(quartiles) > 0)):
        raise ValueError(
            "the distribution has point masses, so it has no density; "
            "use from_pmf(values, weights), with mixture for a continuous part"
        )


def _inner_points(low: float, high: float) -> Floats:
    start = low if np.isfinite(low) else min(high, 1.0) - 1 - abs(min(high, 1.0))
    return np.linspace(start, min(high, start + 1 + abs(start)), 5)[1:-1]


def _density(law: Any, family: Any) -> DensityFunction:
    if _is_old_style(family) and not _is_from_scipy(family) and not _defines(family, "_logpdf"):
        shapes, location, scale = _parameters(law, family)
        try:
            law.pdf(_inner_points(*law.support()))
        except (TypeError, ValueError, ArithmeticError):
            # The formula is written for one number, and the public method always passes arrays.
            return DensityFunction(
                lambda x: family._pdf((x - location) / scale, *shapes) / scale, is_log=False
            )
        return DensityFunction(law.pdf, is_log=False)
    if _is_from_scipy(family) and family.name == "kstwo":
        return DensityFunction(_kolmogorov_density(law, family), is_log=False)
    return DensityFunction(law.logpdf, is_log=True)
