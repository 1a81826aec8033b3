"""The entry point for learning from a density."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, RandomSource, as_generator, as_interval, as_real, as_reals
from .._inputs._density_function import DensityFunction, require_callable
from .._inputs._target import DensityTarget
from ..methods._base import Method
from ._dispatch import resolve_method
from ._joint_density import joint_from_density

_TOLERANCES = (1e-14, 0.1)
_MOST_POINTS = 20_000


def from_density(
    density: Any,
    domain: Any = (-np.inf, np.inf),
    *,
    log: bool = False,
    points: ArrayLike | None = None,
    method: str | Method = "adaptive",
    tol: float = 1e-10,
    rng: RandomSource = None,
) -> Any:
    """Learn a distribution from its density.

    Parameters
    ----------
    density : callable or SciPy distribution
        The density up to a constant factor, written for arrays or for scalars. In several
        dimensions it maps an (n, d) array to n values.
    domain : (low, high), or one such pair a dimension
        Either end may be infinite. The density may be undefined at the ends.
    log : bool, default False
        Whether `density` returns the logarithm, up to a constant.
    points : array_like, optional
        Known peaks, jumps or poles. Only a spike finer than the search needs them.
    method : str or an options object from `npext.methods`
        "adaptive", "lut", "dual" or "network". Several dimensions always use "network".
    tol : float, default 1e-10
        The largest ``|F(ppf(u)) - u|`` that the adaptive method accepts, from 1e-14 to 0.1.
    rng : seed, BitGenerator or Generator, optional
        For the methods that learn at random. The adaptive method does not.

    Returns
    -------
    Distribution
        Or, in several dimensions, a sampler whose variates have a last axis of length d.

    Raises
    ------
    ValueError
        If the function is not a density: negative, undefined where it matters, zero everywhere,
        or of infinite area.

    Warns
    -----
    AccuracyWarning
        If the measured error exceeds `tol`.

    Examples
    --------
    >>> half_normal = from_density(lambda x: np.exp(-x * x / 2), (0, np.inf))
    >>> round(half_normal.median(), 6)
    0.67449
    """
    options = resolve_method(method, "density")
    if not isinstance(log, bool | np.bool_):
        raise TypeError(f"log must be True or False, not {log!r}")
    tol = as_real(tol, "tol")
    if not _TOLERANCES[0] <= tol <= _TOLERANCES[1]:
        raise ValueError("tol must be between {:g} and {:g}, got {:g}".format(*_TOLERANCES, tol))
    if rng is not None:
        rng = as_generator(rng)

    if _is_pairs(domain):
        box = np.array([as_interval(pair, f"domain[{axis}]") for axis, pair in enumerate(domain)])
        if len(box) > 1:
            return joint_from_density(density, box, bool(log), points, options, rng)
        domain, density = box[0], _of_one_column(density)
    low, high = as_interval(domain, "domain")
    marks = _marks(points, low, high)
    if hasattr(density, "support") and hasattr(density, "cdf"):
        density, low, high, marks = _unpack(density, low, high, marks)
        log = True
    require_callable(density)
    marks = np.unique(marks[(marks > low) & (marks < high)])
    target = DensityTarget(DensityFunction(density, bool(log)), low, high, marks, tol)
    return options._learn_density(target, rng)


def _is_pairs(domain: Any) -> bool:
    sized = isinstance(domain, list | tuple) or (isinstance(domain, np.ndarray) and domain.ndim)
    return bool(sized and len(domain) and all(np.iterable(pair) for pair in domain))


def _of_one_column(density: Any) -> Any:
    """A domain of one pair in a list asks for the (n, d) convention with d = 1."""
    if not callable(density) or hasattr(density, "support"):
        return density
    return lambda x: density(np.reshape(x, (-1, 1)))


def _marks(points: ArrayLike | None, low: float, high: float) -> Floats:
    marks = as_reals(() if points is None else points, "points").ravel()
    outside = ~((marks >= low) & (marks <= high))
    if outside.any():
        raise ValueError(
            f"points must lie in the domain ({low}, {high}), but one is {marks[outside][0]}; "
            "drop it or widen the domain"
        )
    if marks.size > _MOST_POINTS:
        raise ValueError(f"points takes at most {_MOST_POINTS} values; for more, use from_table")
    return marks


def _unpack(
    law: Any, low: float, high: float, marks: Floats
) -> tuple[Callable[[Any], Any], float, float, Floats]:
    """Take the log density, the support and a few quantiles from a SciPy-like distribution."""
    quantile = getattr(law, "ppf", None) or law.icdf
    try:
        ends = np.asarray(law.support(), float)
    except TypeError:
        raise TypeError("give the SciPy distribution its parameters, as in gamma(2.5)") from None
    if ends.shape != (2,) or np.isnan(ends).any():
        raise ValueError("the SciPy distribution must have one valid value for each parameter")
    with np.errstate(all="ignore"):
        quartiles = np.asarray(quantile(np.array([0.25, 0.5, 0.75])), float)
        own_atoms = hasattr(law, "_law") and law._law.atoms.size
        if own_atoms or (hasattr(law, "pmf") and np.any(law.pmf(quartiles) > 0)):
            raise ValueError(
                "the distribution has point masses, so it has no density; "
                "use from_pmf(values, weights), with mixture for a continuous part"
            )
    if not max(low, ends[0]) < min(high, ends[1]):
        raise ValueError(
            f"the domain ({low}, {high}) misses the support ({ends[0]}, {ends[1]}); widen it"
        )
    return law.logpdf, max(low, ends[0]), min(high, ends[1]), np.append(marks, quartiles)
