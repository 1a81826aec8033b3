"""The functions of a family's members, under SciPy's names."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._native import lib
from ._evaluation import Evaluation


class Functions(Evaluation):
    """Each function takes the parameters after its first argument, by position or by name."""

    def ppf(
        self,
        q: ArrayLike,
        *args: ArrayLike,
        low: ArrayLike | None = None,
        high: ArrayLike | None = None,
        **params: ArrayLike,
    ) -> Any:
        """Return the quantile: the least x with ``cdf(x) >= q``.

        With `low` or `high`, it is that of the member given that its value lies in [low, high].
        The result is NaN where `q` is outside [0, 1].
        """
        arrays = self._arrays(args, params, low, high)
        return self._evaluate(lib.NPEXT_ASK_PPF, "q", q, arrays, warn=True)

    def isf(self, q: ArrayLike, *args: ArrayLike, **params: ArrayLike) -> Any:
        """Return the upper quantile: the least x with ``sf(x) <= q``.

        Unlike ``ppf(1 - q)``, it stays accurate where `q` is tiny.
        """
        return self._evaluate(lib.NPEXT_ASK_ISF, "q", q, self._arrays(args, params), warn=True)

    def cdf(self, x: ArrayLike, *args: ArrayLike, **params: ArrayLike) -> Any:
        """Return the probability of a value at or below `x`."""
        return self._evaluate(lib.NPEXT_ASK_CDF, "x", x, self._arrays(args, params), warn=False)

    def logcdf(self, x: ArrayLike, *args: ArrayLike, **params: ArrayLike) -> Any:
        """Return the logarithm of `cdf`."""
        return self._evaluate(lib.NPEXT_ASK_LOGCDF, "x", x, self._arrays(args, params), warn=True)

    def sf(self, x: ArrayLike, *args: ArrayLike, **params: ArrayLike) -> Any:
        """Return the probability of a value above `x`.

        Unlike ``1 - cdf(x)``, it stays accurate where it is tiny.
        """
        return self._evaluate(lib.NPEXT_ASK_SF, "x", x, self._arrays(args, params), warn=False)

    def logsf(self, x: ArrayLike, *args: ArrayLike, **params: ArrayLike) -> Any:
        """Return the logarithm of `sf`."""
        return self._evaluate(lib.NPEXT_ASK_LOGSF, "x", x, self._arrays(args, params), warn=True)

    def pdf(self, x: ArrayLike, *args: ArrayLike, **params: ArrayLike) -> Any:
        """Return the density, or `pmf` for a discrete family."""
        if self._discrete:
            return self.pmf(x, *args, **params)
        logs = self._evaluate(lib.NPEXT_ASK_LOGPDF, "x", x, self._arrays(args, params), warn=False)
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(logs, out=logs if logs.ndim else None)

    def logpdf(self, x: ArrayLike, *args: ArrayLike, **params: ArrayLike) -> Any:
        """Return the logarithm of `pdf`."""
        return self._evaluate(lib.NPEXT_ASK_LOGPDF, "x", x, self._arrays(args, params), warn=True)

    def pmf(self, x: ArrayLike, *args: ArrayLike, **params: ArrayLike) -> Any:
        """Return the probability of exactly `x`, which is 0 except at a point mass."""
        return self._evaluate(lib.NPEXT_ASK_PMF, "x", x, self._arrays(args, params), warn=False)

    def logpmf(self, x: ArrayLike, *args: ArrayLike, **params: ArrayLike) -> Any:
        """Return the logarithm of `pmf`."""
        if self._discrete:
            return self.logpdf(x, *args, **params)
        with np.errstate(divide="ignore"):
            return np.log(self.pmf(x, *args, **params))

    def support(self, *args: ArrayLike, **params: ArrayLike) -> tuple[Any, Any]:
        """Return the ends of the smallest interval that holds all of each member's probability."""
        return self.ppf(0.0, *args, **params), self.ppf(1.0, *args, **params)

    def _log_density_quietly(self, x: ArrayLike, *args: ArrayLike) -> Any:
        """Return `logpdf` with no warning, for a search that tries unlikely places on purpose."""
        return self._evaluate(lib.NPEXT_ASK_LOGPDF, "x", x, self._arrays(args, {}), warn=False)
