"""A Distribution as a frozen ``rv_continuous`` or ``rv_discrete``."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from .._arguments import Floats
from .._law import Law
from .._public import present_as
from ._protocols import Univariate
from ._random_variable import random_variable_of

Function = Callable[[Any], Any]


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
            f"discrete; {_remedy_for_mixed(distribution.report)}"
        )
    low, high = (int(end) if law.integer and abs(end) < 2**62 else end for end in law.support)
    family = Continuous if law.has_density else Discrete
    return family(distribution=distribution, a=low, b=high, name="npext")


def _remedy_for_mixed(report: Any) -> str:
    remedy = "use its own methods, which have SciPy's names, or truncate it to a range of one kind"
    sources = (report.method, report.details.get("source"), *report.details.get("components", ()))
    if "auto" not in sources:
        return remedy
    return (
        f"{remedy}. from_data makes point masses of values that repeat; to smooth those too, pass "
        "it method=npext.methods.Auto(atoms=())"
    )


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
        return self.distribution.logcdf(x)

    def _logsf(self, x: Floats) -> Floats:
        return self.distribution.logsf(x)

    def _ppf(self, q: Floats) -> Floats:
        return self.distribution.ppf(q)

    def _isf(self, q: Floats) -> Floats:
        return self.distribution.isf(q)

    def _entropy(self) -> float:
        return self.distribution.entropy()

    def _munp(self, n: int) -> float:
        return self.distribution.moment(int(n))

    def _stats(self, moments: str = "mv") -> tuple[float | None, ...]:
        # Only what was asked for: a higher moment may diverge, and warn.
        return tuple(self.distribution.stats(key) if key in moments else None for key in "mvsk")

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
        if func is not None and not callable(func):
            raise TypeError(f"func must be a function of x, not {type(func).__name__}")
        if not scale > 0:
            return np.float64(np.nan)
        low = -np.inf if lb is None else (lb - loc) / scale
        high = np.inf if ub is None else (ub - loc) / scale
        if func is None and (low, high) == (-np.inf, np.inf):
            return loc + scale * self.distribution.expect(None, None, None, False, **options)

        def moved(x: Any) -> Any:
            return loc + scale * x if func is None else func(loc + scale * x)

        return self.distribution.expect(moved, low, high, bool(conditional), **options)


present_as(_Bridge, None)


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

    A distribution on more whole numbers than can be listed has neither attribute.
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
