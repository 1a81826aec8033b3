"""A Distribution as a frozen ``rv_continuous`` or ``rv_discrete``."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from .._arguments import Floats
from .._law import Law
from ._expect import Function, expectation
from ._protocols import Univariate
from ._random_variable import random_variable_of
from ._summaries import central_moment, entropy

# These steer SciPy's own quadrature and summation, which `expect` here does not use.
_SOLVER_OPTIONS = {"epsabs", "epsrel", "limit", "points", "complex_func"}
_SOLVER_OPTIONS |= {"maxcount", "tolerance", "chunksize"}


def to_scipy(distribution: Univariate) -> Any:
    return family_of(distribution)()


def to_random_variable(distribution: Univariate) -> Any:
    return random_variable_of(family_of(distribution))


def family_of(distribution: Univariate) -> Any:
    """Return SciPy's unfrozen kind for a distribution, or say why there is none."""
    law = distribution._law
    if law.has_density and law.atoms.size:
        raise ValueError(
            f"this distribution is mixed: it has a density and point masses ({law.atoms.size:,}, "
            f"the first at {law.atoms[0]:g}), while a SciPy distribution is either continuous or "
            "discrete; use its own sample, cdf and ppf, or truncate it to a range of one kind"
        )
    low, high = (int(end) if law.integer and abs(end) < 2**62 else end for end in law.support)
    family = Continuous if law.has_density else Discrete
    return family(distribution=distribution, a=low, b=high, name="npext")


class _Bridge:
    """The hooks that both kinds share. Pickles name the two subclasses, so they must not move."""

    def __init__(self, *, distribution: Univariate, **options: Any) -> None:
        self.distribution = distribution
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        # Freezing builds a new instance from these.
        return super()._updated_ctor_param() | {"distribution": self.distribution}  # type: ignore[misc]

    def _shape_info(self) -> list[Any]:
        return []

    def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
        return self.distribution.sample(size, rng=random_state)

    def _cdf(self, x: Floats) -> Floats:
        return self.distribution.cdf(x)

    def _sf(self, x: Floats) -> Floats:
        return self.distribution.sf(x)

    def _logcdf(self, x: Floats) -> Floats:
        return _log_of_tail(self._cdf(x), self._sf(x))

    def _logsf(self, x: Floats) -> Floats:
        return _log_of_tail(self._sf(x), self._cdf(x))

    def _ppf(self, q: Floats) -> Floats:
        return self.distribution.ppf(q)

    def _isf(self, q: Floats) -> Floats:
        return self.distribution.isf(q)

    def _entropy(self) -> float:
        return entropy(self.distribution)

    def _munp(self, n: int) -> float:
        return self.distribution.moment(int(n))

    def _stats(self, moments: str = "mv") -> tuple[float | None, ...]:
        # Only what was asked for: a higher moment may diverge, and warn.
        distribution = self.distribution
        return (
            distribution.mean() if "m" in moments else None,
            distribution.var() if "v" in moments else None,
            central_moment(distribution, 3, standardized=True) if "s" in moments else None,
            central_moment(distribution, 4, standardized=True) - 3 if "k" in moments else None,
        )

    def moment(self, order: int, *args: Any, **kwds: Any) -> Any:
        """Return the mean of ``X**order``."""
        if args or kwds:
            return super().moment(order, *args, **kwds)  # type: ignore[misc]
        return np.float64(self.distribution.moment(order))

    def _expect(
        self,
        func: Function | None,
        loc: float,
        scale: float,
        lb: float | None,
        ub: float | None,
        conditional: bool,
        options: dict[str, Any],
    ) -> Any:
        if unknown := options.keys() - _SOLVER_OPTIONS:
            raise TypeError(f"expect() got an unexpected keyword argument {min(unknown)!r}")
        if func is not None and not callable(func):
            raise TypeError(f"func must be a function of x, not {type(func).__name__}")
        if not scale > 0:
            return np.float64(np.nan)
        low = -np.inf if lb is None else (lb - loc) / scale
        high = np.inf if ub is None else (ub - loc) / scale
        if func is None and (low, high) == (-np.inf, np.inf):
            return np.float64(loc + scale * self.distribution.mean())

        def moved(x: Any) -> Any:
            return loc + scale * x if func is None else func(loc + scale * x)

        return expectation(self.distribution._law, moved, low, high, conditional)


def _log_of_tail(tail: Floats, other_tail: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.where(tail < 0.5, np.log(tail), np.log1p(-other_tail))


class Continuous(_Bridge, stats.rv_continuous):
    """A continuous npext distribution. Call it with ``loc`` and ``scale`` to move it."""

    def _pdf(self, x: Floats) -> Floats:
        return self.distribution.pdf(x)

    def _logpdf(self, x: Floats) -> Floats:
        return self.distribution.logpdf(x)

    def expect(
        self,
        func: Function | None = None,
        args: tuple[()] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> Any:
        """Return the mean of ``func(X)`` between `lb` and `ub`."""
        return self._expect(func, loc, scale, lb, ub, conditional, kwds)


class Discrete(_Bridge, stats.rv_discrete):
    """A discrete npext distribution, whose values `xk` have the probabilities `pk`.

    A law on more whole numbers than can be listed has neither attribute.
    """

    def __new__(cls, **options: Any) -> "Discrete":
        # The parent's version takes only its own arguments.
        return object.__new__(cls)

    def _listed_law(self) -> Law:
        if self.distribution._law.rounds_up:
            raise AttributeError("this distribution has too many values to list; use its pmf")
        return self.distribution._law

    @property
    def xk(self) -> NDArray[Any]:
        law = self._listed_law()
        return law.atoms.astype(np.int64 if law.integer else np.float64)

    @property
    def pk(self) -> Floats:
        law = self._listed_law()
        return law.atom_masses / law.total

    def _nonzero(self, k: Floats) -> bool:
        # The parent gives no mass to a value that is not whole.
        return True

    def _pmf(self, k: Floats) -> Floats:
        return self.distribution.pmf(k)

    def _logpmf(self, k: Floats) -> Floats:
        return self.distribution.logpdf(k)

    def rvs(self, *args: Any, **kwargs: Any) -> Any:
        """Draw variates, of the type that the distribution draws."""
        # The parent would cut every variate down to an integer.
        values = super(stats.rv_discrete, self).rvs(*args, **kwargs)
        return values.item() if np.ndim(values) == 0 else values

    def expect(
        self,
        func: Function | None = None,
        args: tuple[()] = (),
        loc: float = 0,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> Any:
        """Return the mean of ``func(X)`` from `lb` to `ub`, both included."""
        return self._expect(func, loc, 1, lb, ub, conditional, kwds)
