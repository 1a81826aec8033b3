"""The user's density and domain, as functions of many members at once."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats, as_interval
from ..._arrays import HUGE, TINY
from ..._inputs import DensityFunction, DensityTarget, require_callable
from ..._law import Law
from ..._native import lib
from ...methods._adaptive import Adaptive, fit_law
from .._parameters import Ranges
from ._hints import Hints
from ._unfrozen import unfrozen_functions

# A positive range that spans more than this factor is fitted along its logarithm. One that lies
# within (0, 1) and reaches past the second number is likely a weight, and fitted along its logit.
_LOGARITHMIC_RATIO, _LEAST_HIGH_WEIGHT = 1.5, 0.6
# Below this, a density has begun to lose digits to underflow.
_LEAST_DENSITY = 1e-305
_UNSPACED: dict[int, Callable[[Floats], Floats]] = {
    lib.NPEXT_EVEN_SPACING: np.positive,
    lib.NPEXT_LOG_SPACING: np.exp,
    lib.NPEXT_LOGIT_SPACING: lambda z: 1 / (1 + np.exp(-z)),
}
_SIGN_BIT = np.int64(-(2**63))


class Model:
    """A density with parameters. `theta` has a row of parameters for each member.

    The scouts set `hidden_ends`, the sides on which the density stops short of its stated domain,
    and `flanks`, where its peaks are.
    """

    flanks: Hints

    def __init__(self, density: Any, domain: Callable[..., Any], ranges: Ranges, log: bool) -> None:
        self._density, self._domain, self._is_log = density, domain, log
        self.ranges, self.dimension = ranges, len(ranges)
        self._limits = np.array(list(ranges.values()))
        self.spacings = [_spacing(*limits) for limits in ranges.values()]
        self.hidden_ends = [False, False]
        self.evaluations = 0
        self._broadcasts = False
        # One wrapper serves all members, so that it finds out only once how to call the density.
        self._current: list[float] = []
        self._function = self._function_of(self._current)

    def parameters(self, positions: Floats) -> Floats:
        """Return the parameters at positions from 0 to 1 in their ranges."""
        low, high = self._limits.T
        theta = np.empty(positions.shape)
        for axis, spacing in enumerate(self.spacings):
            first, last = (lib.npext_spaced(spacing, end) for end in self._limits[axis])
            theta[:, axis] = _UNSPACED[spacing](first + (last - first) * positions[:, axis])
        return np.where(positions <= 0, low, np.where(positions >= 1, high, theta.clip(low, high)))

    def describe(self, member: Floats) -> str:
        return ", ".join(f"{n}={v:.6g}" for n, v in zip(self.ranges, member, strict=True))

    def stated_ends(self, theta: Floats) -> Floats:
        if isinstance(self._domain, _Domain):
            ends = self._domain.of_many(theta)
            if (ends[:, 0] < ends[:, 1]).all():
                return ends
        return np.array([self._ends_of(member) for member in theta])

    def _ends_of(self, member: Floats) -> tuple[float, float]:
        # NumPy's scalars divide by zero as a domain such as (0, 1 / c) needs.
        ends = self._domain(*member)
        try:
            return as_interval(ends, "the domain")
        except ValueError as problem:
            raise ValueError(f"at {self.describe(member)}, {problem}") from None

    def ends(self, theta: Floats, hints: Floats) -> Floats:
        """Return the ends of the support. `hints` has points for each member, some inside."""
        ends = self.stated_ends(theta)
        if any(self.hidden_ends):
            inside = (hints > ends[:, :1]) & (hints < ends[:, 1:])
            hints = np.where(inside, hints, interior(ends)[:, None])
            live = self.log_density(hints, theta) > -np.inf
            for side in np.flatnonzero(self.hidden_ends):
                outermost = np.where(live, hints, np.nan)
                start = (np.fmax if side else np.fmin).reduce(outermost, axis=1)
                found = ~np.isnan(start)
                ends[found, side] = self._last_positive(
                    theta[found], start[found], ends[found, side]
                )
        return ends

    def _last_positive(self, theta: Floats, inside: Floats, outside: Floats) -> Floats:
        """Bisect over the floats. Where the density only fades away, keep `outside`."""
        near, far = _ranks(inside), _ranks(outside.clip(-HUGE, HUGE))
        limit, logs = far, np.zeros(len(theta))
        for _ in range(64):
            middle = (near >> 1) + (far >> 1) + (near & far & 1)
            found = self.log_density(_ranks(middle).view(np.float64)[:, None], theta)[:, 0]
            live = found > -np.inf
            near, far = np.where(live, middle, near), np.where(live, far, middle)
            logs = np.where(live, found, logs)
        ends = _ranks(near).view(np.float64)
        # A density such as x**2 underflows just short of an end at 0.
        ends = np.where(np.abs(ends) < 1e-50, 0.0, ends)
        return np.where((far == limit) | ((logs < -600) & (ends != 0)), outside, ends)

    def _function_of(self, values: list[float]) -> DensityFunction:
        """Return the density at whatever parameters the list holds at the time of a call."""
        density = self._density
        if isinstance(density, np.vectorize) and density.signature is None:
            return DensityFunction(np.vectorize(lambda x: density.pyfunc(x, *values)), self._is_log)
        return DensityFunction(lambda x: density(x, *values), self._is_log)

    def law_of(self, member: Floats, tol: float) -> tuple[Law, float]:
        """Return one member and its error, by the search and checks of `npext.from_density`."""
        low, high = self._ends_of(member)
        target = DensityTarget(self._function_of(member.tolist()), low, high, np.empty(0), tol)
        try:
            fit = fit_law(target, Adaptive())
        except ValueError as problem:
            raise ValueError(f"at {self.describe(member)}, {problem}") from problem
        self.evaluations += fit.evaluations
        return fit.law, fit.error

    def try_broadcasting(self, x: Floats, theta: Floats) -> None:
        """From now on call the density for many members at once, if that gives the same values."""
        together, apart = self._together(x, theta), self._apart(x, theta, np.arange(len(x)))
        self._broadcasts = (
            together is not None
            and not isinstance(self._density, np.vectorize)
            and np.allclose(together, apart, rtol=1e-11, atol=1e-11 * self._is_log, equal_nan=True)
        )

    def log_density(
        self, x: Floats, theta: Floats, owners: NDArray[np.intp] | None = None
    ) -> Floats:
        """Return the log density of member ``owners[i]`` along row i of `x`. `owners` rise."""
        owners = np.arange(len(x)) if owners is None else owners
        self.evaluations += x.size
        values = self._together(x, theta[owners]) if self._broadcasts else None
        if values is None:
            values = self._apart(x, theta, owners)
        return values if self._is_log else np.log(np.where(values < _LEAST_DENSITY, 0.0, values))

    def _together(self, x: Floats, theta: Floats) -> Floats | None:
        # Whatever goes wrong here happens again, and is reported, for a single member.
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            values = self._density(x.copy(), *theta.T[:, :, None].copy())
            if (
                type(values) is np.ndarray
                and values.shape == x.shape
                and values.dtype.kind in "biuf"
            ):
                return values.astype(np.float64)
        return None

    def _apart(self, x: Floats, theta: Floats, owners: NDArray[np.intp]) -> Floats:
        values = np.empty(x.shape)
        starts = np.flatnonzero(np.diff(owners, prepend=-1)).tolist()
        for start, stop in zip(starts, [*starts[1:], len(x)], strict=False):
            self._current[:] = theta[owners[start]].tolist()
            values[start:stop] = self._function(x[start:stop].ravel()).reshape(-1, x.shape[1])
        return values


def _spacing(low: float, high: float) -> int:
    if low >= TINY and _LEAST_HIGH_WEIGHT < high < 1:
        return lib.NPEXT_LOGIT_SPACING
    logarithmic = low >= TINY and high / _LOGARITHMIC_RATIO > low
    return lib.NPEXT_LOG_SPACING if logarithmic else lib.NPEXT_EVEN_SPACING


def interior(ends: Floats) -> Floats:
    """Return some point between each pair of ends."""
    low, high = ends.T
    near_low, near_high = low + 1 + np.abs(low), high - 1 - np.abs(high)
    return np.select(
        [np.isfinite(ends).all(axis=1), np.isfinite(low), np.isfinite(high)],
        [low / 2 + high / 2, near_low, near_high],
    )


def _ranks(values: NDArray[Any]) -> NDArray[np.int64]:
    """Map floats to integers in the same order, or such integers back to the bits of floats."""
    bits = np.ascontiguousarray(values).view(np.int64)
    return np.where(bits < 0, _SIGN_BIT - bits, bits)


class _Domain:
    """A domain whose function is known to take arrays."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *values: Any) -> Any:
        return self._function(*values)

    def of_many(self, theta: Floats) -> Floats:
        ends = np.empty((len(theta), 2))
        ends[:, 0], ends[:, 1] = self._function(*theta.T)
        return ends


def make_model(density: Any, domain: Any, ranges: Ranges, log: bool) -> Model:
    fixed = not callable(domain)
    if fixed:
        interval = as_interval(domain, "domain")
        domain = _Domain(lambda *_: interval)
    if hasattr(density, "support") and hasattr(density, "cdf"):
        log_density, support = unfrozen_functions(density, list(ranges), domain, fixed)
        return Model(log_density, _Domain(support) if fixed else support, ranges, log=True)
    require_callable(density)
    return Model(density, domain, ranges, log)
