"""The part of `Distribution` that sums it up in a few numbers: moments and their kin."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import as_flag, as_integer, as_reals
from .._law import entropy, expectation, scaled_moment
from ._inversion import Inversion

# This bounds the size of the quadrature rules. Higher powers overflow for nearly every law.
_HIGHEST_MOMENT = 200
# These steer SciPy's own quadrature and summation. `expect` takes them, and has no use for them.
_SOLVER_OPTIONS = {"epsabs", "epsrel", "limit", "points", "complex_func"}
_SOLVER_OPTIONS |= {"maxcount", "tolerance", "chunksize"}


class Summaries(Inversion):
    """SciPy's summaries, read from the cells and point masses, and not from the table."""

    def support(self) -> tuple[float, float]:
        """Return the ends of the smallest interval that holds all the probability."""
        return self._law.support

    def median(self) -> float:
        """Return ``ppf(0.5)``."""
        return float(self.ppf(0.5))

    def moment(self, n: int) -> float:
        """Return the mean of ``X**n`` for a whole `n`; inf or NaN if it diverges."""
        n = as_integer(
            int(n) if isinstance(n, float) and n % 1 == 0 else n, "n", 0, _HIGHEST_MOMENT
        )
        if n == 0:
            return 1.0
        value, unit = scaled_moment(self._law.for_moments(n), n)
        with np.errstate(over="ignore", under="ignore"):
            return float(np.ldexp(value, n * int(np.log2(unit))))

    def mean(self) -> float:
        """Return the mean; inf or NaN if it diverges."""
        return self.moment(1)

    def _scaled_variance(self) -> tuple[float, float]:
        mean = self.mean()
        if not np.isfinite(mean):
            return abs(mean), 1.0
        return scaled_moment(self._law.for_moments(2), 2, mean)

    def var(self) -> float:
        """Return the variance; inf or NaN if it diverges."""
        value, unit = self._scaled_variance()
        return value * unit * unit

    def std(self) -> float:
        """Return the standard deviation; inf or NaN if it diverges."""
        value, unit = self._scaled_variance()
        return value**0.5 * unit

    def _central_moment(self, order: int, standardized: bool = False) -> float:
        """Return the mean of ``(X - mean)**order``, optionally in standard deviations."""
        if order == 0:
            return 1.0
        if order == 2 and not standardized:
            return self.var()
        mean = self.mean()
        if not np.isfinite(mean):
            return np.nan
        law = self._law.for_moments(order)
        value, unit = scaled_moment(law, order, mean) if order > 1 else (0.0, 1.0)
        with np.errstate(all="ignore"):
            return float(value * (np.float64(unit) / (self.std() if standardized else 1)) ** order)

    def stats(self, moments: str = "mv") -> Any:
        """Return the mean, variance, skewness or excess kurtosis, as SciPy's `stats` does.

        Parameters
        ----------
        moments : str, default "mv"
            Which of the four to give, by the letters m, v, s and k.

        Returns
        -------
        float or tuple of float
            One number for one letter, or else a tuple in the order m, v, s, k. A moment that
            diverges is inf or NaN.

        Examples
        --------
        >>> wait = npext.from_density(lambda x: np.exp(-x), (0, np.inf))
        >>> np.round(wait.stats("mvsk"), 6)
        array([1., 1., 2., 6.])
        """
        if not isinstance(moments, str) or not moments or set(moments) - set("mvsk"):
            raise ValueError(f"moments must be some of the letters 'mvsk', not {moments!r}")
        summaries = {
            "m": self.mean,
            "v": self.var,
            "s": lambda: self._central_moment(3, standardized=True),
            "k": lambda: self._central_moment(4, standardized=True) - 3,
        }
        values = [np.float64(summary()) for key, summary in summaries.items() if key in moments]
        return values[0] if len(values) == 1 else tuple(values)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """Return the ends of the interval that leaves equal probabilities on both sides.

        Parameters
        ----------
        confidence : array_like
            The probability inside the interval, from 0 to 1. Point masses at its ends may add to
            that.

        Returns
        -------
        low, high : float or ndarray

        Examples
        --------
        >>> normal = npext.from_density(lambda x: np.exp(-x * x / 2))
        >>> np.round(normal.interval(0.95), 4)
        array([-1.96,  1.96])
        """
        confidence = as_reals(confidence, "confidence")
        if ((confidence < 0) | (confidence > 1)).any():
            raise ValueError("confidence must be between 0 and 1; write 0.95 for 95%")
        tail = (1 - confidence) / 2
        # With point masses, the rounding of 1 - confidence must not decide a tie with the CDF.
        high = self.ppf((1 + confidence) / 2) if self._law.has_jumps else self.isf(tail)
        return self.ppf(tail), high

    def entropy(self) -> float:
        """Return the entropy in nats: a sum over the point masses, and an integral over the rest.

        It is Shannon's entropy for a discrete distribution, and the differential entropy for a
        continuous one. For one with both parts it is ``-sum(p log p) - integral(f log f)``, where
        p is `pmf` and f is `pdf`.
        """
        return entropy(self._law)

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **options: Any,
    ) -> Any:
        """Return the mean of ``func(X)``, by quadrature and not by sampling.

        Parameters
        ----------
        func : callable, optional
            A function of x, which is called on arrays if it takes them. The default is x itself.
        lb, ub : float, optional
            Count only the values from `lb` to `ub`, both included.
        conditional : bool, default False
            Divide by the probability of that range.
        **options
            SciPy's options for its own solvers, such as ``epsabs``, are taken and have no effect.

        Returns
        -------
        float or complex

        Warns
        -----
        AccuracyWarning
            If the mean diverges, or rests on a tail that was not resolved, or `func` is too rough.

        Examples
        --------
        >>> loss = npext.from_density(lambda x: np.exp(-x), (0, np.inf))
        >>> print(loss.expect(lambda x: x - 2, lb=2, conditional=True).round(6))
        1.0
        """
        if unknown := options.keys() - _SOLVER_OPTIONS:
            raise TypeError(
                f"expect() got an unexpected keyword argument {min(unknown)!r}; it takes func, "
                "lb, ub and conditional"
            )
        if func is not None and not callable(func):
            raise TypeError(f"func must be a function of x, not {type(func).__name__}")
        conditional = as_flag(conditional, "conditional")
        low, high = _as_limit(lb, "lb", -np.inf), _as_limit(ub, "ub", np.inf)
        if func is None and (low, high) == (-np.inf, np.inf):
            return np.float64(self.mean())
        function = (lambda x: x) if func is None else func
        return expectation(self._law, function, low, high, conditional)


def _as_limit(value: Any, name: str, default: float) -> float:
    limit = as_reals(default if value is None else value, name)
    if limit.size != 1:
        raise ValueError(f"{name} must be one number; call expect once for each")
    return limit.item()
