"""A Distribution as one of the random variables of ``scipy.stats.make_distribution``."""

from collections.abc import Callable
from operator import methodcaller
from typing import Any

import numpy as np
import scipy
from scipy import stats

from .._arguments import Floats
from ._mode import mode

# The first SciPy whose make_distribution takes an object of ours.
_PROTOCOL = "1.16.0"


def random_variable_of(family: Any) -> Any:
    """Convert one of the unfrozen distributions of `_scipy`."""
    distribution = family.distribution
    if np.lib.NumpyVersion(scipy.__version__) < _PROTOCOL:
        raise ImportError(
            f"to_random_variable needs SciPy {_PROTOCOL} or later, and this is "
            f"{scipy.__version__}; upgrade SciPy, or use to_scipy()"
        )
    formulas = _Formulas(family)
    if isinstance(family, stats.rv_continuous):
        base = stats.make_distribution(formulas)
    elif distribution._law.rounds_up or (family.xk == np.rint(family.xk)).all():
        base = _discrete_class(family, formulas)
    else:
        raise ValueError(
            "SciPy's discrete random variables take only whole numbers, and this distribution has "
            "other values; use to_scipy(), which takes any"
        )

    class RandomVariable(base):  # type: ignore[valid-type, misc]
        def __repr__(self) -> str:
            return repr(distribution)

        __str__ = __repr__

        def __reduce__(self) -> tuple[Any, ...]:
            # Pickle cannot find a class that was made at run time.
            return methodcaller("to_random_variable"), (distribution,), {"_tol": self._tol}

    return RandomVariable()


def _discrete_class(family: Any, formulas: "_Formulas") -> type:
    """The protocol is for continuous laws only, and the way through rv_discrete lacks these."""

    class Discrete(stats.make_distribution(family)):  # type: ignore[misc]
        def _moment_central_formula(self, order: float) -> Floats:
            return formulas.moment(order, "central")

        def _moment_standardized_formula(self, order: float) -> Floats:
            return formulas.moment(order, "standardized")

        def _sample_formula(self, shape: tuple[int, ...], *, rng: np.random.Generator) -> Floats:
            return formulas.sample(shape, rng=rng)

        def _logpmf_formula(self, x: Floats) -> Floats:
            return formulas.logpdf(x)

        def _quadrature(
            self,
            integrand: Callable[..., Any],
            limits: Any = None,
            args: Any = (),
            params: Any = None,
            log: bool = False,
        ) -> Any:
            # SciPy's sums are NaN for a variable that has no parameter, so they get an idle one.
            def term(x: Floats, *others: Any, idle: Any) -> Any:
                return integrand(x, *others)

            limits = self.support() if limits is None else limits
            return super()._quadrature(term, limits, args, {"idle": np.zeros(())}, log)

        def _mode_formula(self) -> Floats:
            return formulas.mode()

    return Discrete


def _of_reals(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """SciPy's quadrature of logarithms passes real points as complex numbers."""
    # SciPy puts this in a class, where a plain function would become a method.
    return staticmethod(lambda x: function(np.real(x)))


class _Formulas:
    """What ``make_distribution`` looks for. Each result must be an array or a NumPy scalar."""

    __make_distribution_version__ = _PROTOCOL
    parameters = ()

    def __init__(self, family: Any) -> None:
        self._distribution = distribution = family.distribution
        self.support = {"endpoints": distribution.support(), "inclusive": (True, True)}
        self.pdf, self.logpdf = _of_reals(distribution.pdf), _of_reals(distribution.logpdf)
        self.cdf, self.ccdf = _of_reals(distribution.cdf), _of_reals(distribution.sf)
        self.logcdf, self.logccdf = _of_reals(distribution.logcdf), _of_reals(distribution.logsf)
        self.icdf, self.iccdf = distribution.ppf, distribution.isf

    def sample(self, shape: tuple[int, ...], *, rng: np.random.Generator) -> Floats:
        return self._distribution.sample(shape, rng=rng, dtype=np.float64)[()]

    def cdf2(self, x: Floats, y: Floats) -> Floats:
        below = self.cdf(x), self.cdf(y)
        return np.where(np.minimum(*below) > 0.5, self.ccdf(x) - self.ccdf(y), below[1] - below[0])

    def logcdf2(self, x: Floats, y: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(np.emath.log(self.cdf2(x, y)))

    def ilogcdf(self, logp: Floats) -> Floats:
        return np.where(logp < -1, self.icdf(np.exp(logp)), self.iccdf(-np.expm1(logp)))

    def ilogccdf(self, logp: Floats) -> Floats:
        return np.where(logp < -1, self.iccdf(np.exp(logp)), self.icdf(-np.expm1(logp)))

    def moment(self, order: float, kind: str = "raw") -> Floats:
        if kind == "raw":
            return np.array(self._distribution.moment(int(order)))
        return np.array(self._distribution._central_moment(int(order), kind == "standardized"))

    def entropy(self) -> Floats:
        return np.array(self._distribution.entropy())

    def mode(self) -> Floats:
        return np.array(mode(self._distribution))
