"""The entry point for learning a family from a density with parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arguments import as_flag, as_interval, as_real
from .._public import public_call
from ._family import Family
from ._parameters import check_names

# Below the first, rounding in the table itself would show.
_TOLERANCES = (1e-12, 0.1)
# A range must hold enough floats to fit polynomials on.
_LEAST_RELATIVE_RANGE = 1e-9


@public_call
def from_density(
    density: Any,
    domain: Any = (-np.inf, np.inf),
    *,
    params: Mapping[str, tuple[float, float]],
    log: bool = False,
    tol: float = 1e-8,
    discrete: bool = False,
) -> Family:
    """Learn a density or a mass function once for all values of one or two parameters.

    Parameters
    ----------
    density : callable or unfrozen SciPy distribution
        ``density(x, *values)``, up to a factor that may depend on the parameters. It may be written
        for arrays or for scalars. The parameters are passed by name if the function has their
        names or is a method of a SciPy distribution, and otherwise in the order of `params`. For
        a SciPy distribution they are its shapes, ``loc`` or ``scale``.
    domain : (low, high), or a function of the parameters that returns them
        Either end may be infinite. The density may be undefined at the ends.
    params : mapping
        The name of each parameter, and its range (low, high), ends included.
    log : bool, default False
        Whether `density` returns the logarithm, up to a constant.
    tol : float, default 1e-8
        The largest ``|F(ppf(u)) - u|`` for any member, from 1e-12 to 0.1. For a discrete
        family, the largest error of any member's CDF.
    discrete : bool, default False
        Whether `density` is a mass function on the integers of the domain, ends included. Draws
        are then int64. A discrete SciPy distribution needs no flag.

    Returns
    -------
    Family

    Raises
    ------
    ValueError
        If a member is not a distribution, or if the table would exceed 5 MB for one parameter or
        64 MB for two.

    Warns
    -----
    AccuracyWarning
        If the measured error exceeds `tol`. It names the values of the parameters.

    See Also
    --------
    npext.from_density : One fixed distribution.
    from_table : A tabulated density for each row.

    Examples
    --------
    >>> gamma = npext.family.from_density(
    ...     lambda x, k: (k - 1) * np.log(x) - x, (0, np.inf), params={"k": (0.5, 5)}, log=True
    ... )
    >>> gamma.ppf(0.5, k=[1, 2, 3]).round(5)
    array([0.69315, 1.67835, 2.67406])
    >>> from scipy import special
    >>> counts = npext.family.from_density(
    ...     lambda k, mu: k * np.log(mu) - special.gammaln(k + 1),
    ...     (1, np.inf),
    ...     params={"mu": (0.1, 50)},
    ...     log=True,
    ...     discrete=True,
    ... )
    >>> counts.sample(mu=[0.1, 5, 50], rng=1)  # Poisson's, without the zeros
    array([ 1,  9, 43])
    """
    from ._learning import learn_family, make_model

    if not isinstance(params, Mapping):
        raise TypeError(f'params must map names to ranges, as in {{"k": (1, 5)}}; got {params!r}')
    check_names(list(params))
    ranges = {name: _as_range(pair, name) for name, pair in params.items()}
    log, discrete = as_flag(log, "log"), as_flag(discrete, "discrete")
    tol = as_real(tol, "tol")
    if not _TOLERANCES[0] <= tol <= _TOLERANCES[1]:
        raise ValueError("tol must be between {:g} and {:g}, got {:g}".format(*_TOLERANCES, tol))
    return learn_family(make_model(density, domain, ranges, log, discrete), tol)


def _as_range(pair: Any, name: str) -> tuple[float, float]:
    low, high = as_interval(pair, f"the range of {name}")
    if not math.isfinite(high - low):
        raise ValueError(f"the range of {name} must be finite, got ({low}, {high}); narrow it")
    if high - low < _LEAST_RELATIVE_RANGE * max(abs(low), abs(high), 1e-290):
        raise ValueError(f"the range of {name}, ({low}, {high}), is too narrow; widen it")
    return low, high
