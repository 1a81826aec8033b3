"""The entry point for learning from a density."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import RandomSource, as_flag, as_interval
from .._errors import warn_accuracy
from .._inputs import (
    DensityFunction,
    DensityTarget,
    as_marks,
    as_tolerance,
    has_only_a_cdf,
    is_law,
    require_callable,
    require_one_variable,
    support_of,
    target_of_law,
)
from .._public import public_call
from ..bitgen import as_generator
from ..distribution import Distribution
from ..joint import Joint
from ..methods import Method
from ._dispatch import resolve_method
from ._from_mass import from_mass, is_discrete_law
from ._joint_density import joint_from_density
from ._other_laws import from_cdf

# Several dimensions have defaults of their own, so this one is told from the user's by identity.
_UNSET_TOLERANCE = float("1e-10")
# With type variables, ends of unknown type, such as x.min(), still select the first overload.
_End = TypeVar("_End", bound=float | np.floating[Any] | np.integer[Any] | None)
_Pair = TypeVar("_Pair", bound=Sequence[Any] | NDArray[Any])


@overload
def from_density(
    density: Any,
    domain: Sequence[_End] = ...,
    *,
    log: bool = ...,
    points: ArrayLike | None = ...,
    method: str | Method = ...,
    tol: float = ...,
    rng: RandomSource = ...,
    discrete: bool = ...,
) -> Distribution: ...
@overload
def from_density(
    density: Any,
    domain: Sequence[_Pair],
    *,
    log: bool = ...,
    points: ArrayLike | None = ...,
    method: str | Method = ...,
    tol: float = ...,
    rng: RandomSource = ...,
    discrete: bool = ...,
) -> Joint: ...
@overload
def from_density(
    density: Any,
    domain: NDArray[Any],
    *,
    log: bool = ...,
    points: ArrayLike | None = ...,
    method: str | Method = ...,
    tol: float = ...,
    rng: RandomSource = ...,
    discrete: bool = ...,
) -> Distribution | Joint: ...
@public_call
def from_density(
    density: Any,
    domain: Any = (-np.inf, np.inf),
    *,
    log: bool = False,
    points: ArrayLike | None = None,
    method: str | Method = "adaptive",
    tol: float = _UNSET_TOLERANCE,
    rng: RandomSource = None,
    discrete: bool = False,
) -> Distribution | Joint:
    """Learn a distribution from its density.

    Parameters
    ----------
    density : callable or SciPy distribution
        The density up to a constant factor, written for arrays or for scalars. In several
        dimensions it may map an (n, d) array to n values, take one point, or take an argument for
        each coordinate. A SciPy distribution may be of either style, and continuous or discrete.
    domain : (low, high), or one such pair for each dimension
        Either end may be infinite. The density may be undefined at the ends.
    log : bool, default False
        Whether `density` returns the logarithm, up to a constant.
    points : array_like, optional
        Known peaks, jumps or poles. Needed only for a peak too narrow for the search to find. In 2
        to 4 dimensions, rows that lie in modes which the search might miss.
    method : str or an options object from `npext.methods`
        "adaptive", "lut", "dual" or "network". In 2 to 4 dimensions "adaptive" learns the chain
        of conditional distributions, and in 5 to 8 it trains the network.
    tol : float, default 1e-10
        The largest ``|F(ppf(u)) - u|`` that the adaptive method accepts, from 1e-14 to 0.1.
        In 2 to 4 dimensions it bounds the difference in probability over half-spaces, balls and
        boxes. The default there is 1e-4 in two dimensions, and 2e-3 in three or four.
    rng : seed, BitGenerator or Generator, optional
        For the methods that learn at random. The adaptive method does not.
    discrete : bool, default False
        Whether `density` is a mass function on the integers of the domain, ends included. A
        discrete SciPy distribution needs no flag.

    Returns
    -------
    Distribution or Joint
        A `Joint`, whose variates have a last axis of length d, in several dimensions.

    Raises
    ------
    ValueError
        If the function is not a density: negative, undefined where it matters, zero everywhere,
        or of infinite area. Also if its value depends on the other points of a call, or if an
        overflow inside it cuts off much of the mass.

    Warns
    -----
    AccuracyWarning
        If the measured error exceeds `tol`.

    See Also
    --------
    from_cdf, from_quantile, from_hazard, from_table, from_data

    Examples
    --------
    >>> half_normal = npext.from_density(lambda x: np.exp(-x * x / 2), (0, np.inf))
    >>> round(half_normal.median(), 6)
    0.67449
    """
    options = resolve_method(method, "density")
    log, discrete = as_flag(log, "log"), as_flag(discrete, "discrete")
    joint_tol = None if tol is _UNSET_TOLERANCE else as_tolerance(tol)
    tol = as_tolerance(tol)
    if rng is not None:
        rng = as_generator(rng)

    if _is_pairs(domain):
        box = np.array([as_interval(pair, f"domain[{axis}]") for axis, pair in enumerate(domain)])
        if len(box) > 1:
            if discrete:
                raise ValueError(
                    "discrete=True is for one dimension; for masses on a grid of several, "
                    "use from_histogram with edges at the half-integers and round its draws"
                )
            return joint_from_density(density, box, log, points, options, rng, joint_tol)
        domain, density = box[0], _of_one_column(density)
    require_one_variable(density)
    low, high = as_interval(domain, "domain")
    if method in ("lut", "dual") and isinstance(points, int | np.integer) and points > 1:
        _flag_table_size(int(points), type(options).__name__, low <= int(points) <= high)
    marks = as_marks(points, low, high)
    if discrete or is_discrete_law(density):
        return from_mass(density, low, high, marks, log, tol, options)
    if is_law(density) and has_only_a_cdf(density) and options.name == "adaptive":
        first, last = support_of(density)
        whole = from_cdf(density.cdf, (first, last), points=marks.clip(first, last), tol=tol)
        return whole if low <= first and last <= high else whole.truncate(low, high)
    if is_law(density):
        return options._learn_density(target_of_law(density, low, high, marks, tol), rng)
    require_callable(density)
    if marks.size:
        marks = np.unique(marks[(marks > low) & (marks < high)])
    target = DensityTarget(DensityFunction(density, log), low, high, marks, tol)
    return options._learn_density(target, rng)


def _flag_table_size(points: int, options_name: str, is_in_domain: bool) -> None:
    """A whole number in `points` is likely meant as the size of an evenly spaced table."""
    message = (
        f"points={points} marks a peak or jump at x = {points}; for a table of that size pass "
        f"method=npext.methods.{options_name}(points={points})"
    )
    if not is_in_domain:
        raise ValueError(message)
    warn_accuracy(f"{message}, and to keep the mark write points=[{points}]")


def _is_pairs(domain: Any) -> bool:
    sized = isinstance(domain, list | tuple) or (isinstance(domain, np.ndarray) and domain.ndim)
    return bool(sized and len(domain) and all(np.iterable(pair) for pair in domain))


def _of_one_column(density: Any) -> Any:
    """A domain of one pair in a list asks for the (n, d) convention with d = 1."""
    if not callable(density) or hasattr(density, "support"):
        return density
    return lambda x: density(np.reshape(x, (-1, 1)))
