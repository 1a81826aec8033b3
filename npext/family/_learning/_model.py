"""The user's function and domain, as functions of many members at once."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats, as_interval, as_reals
from ..._arrays import TINY
from ..._inputs import (
    DensityTarget,
    FamilyFunction,
    bind_parameters,
    is_discrete_law,
    is_law,
    require_callable,
)
from ..._law import Law
from ..._native import lib
from ...methods._adaptive import Adaptive, fit_law
from .._parameters import Ranges, describe
from ._hints import Hints, quantiles_of
from ._unfrozen import UnfrozenLaw

_Result = TypeVar("_Result")

# A positive range that spans more than this factor is fitted along its logarithm.
_LOGARITHMIC_RATIO = 1.5
# A range within (0, 1) that reaches past this is likely a weight, and is fitted along its logit.
_LEAST_HIGH_WEIGHT = 0.6
# A domain that is narrower than this share of its ends has closed, but for rounding.
_CLOSED = 1e-14
# A member is isolated if it differs from the one this far away, as a share of each range. The two
# shares differ, so that the step also leaves a diagonal.
_NEIGHBOUR = np.array([1e-9, 6e-10])
# The tolerance of a search that only has to show where a member's mass is.
_ROUGH_TOL = 1e-6
_NO_POINTS = np.empty(0)
_UNSPACED: dict[int, Callable[[Floats], Floats]] = {
    lib.NPEXT_EVEN_SPACING: np.positive,
    lib.NPEXT_LOG_SPACING: np.exp,
    lib.NPEXT_LOGIT_SPACING: lambda z: 1 / (1 + np.exp(-z)),
}


class LostMembers(Exception):
    """The function was zero wherever these members were evaluated."""

    def __init__(self, members: NDArray[np.intp]) -> None:
        self.members = members


class Single(NamedTuple):
    """One member, learned by the search and the checks of `npext.from_density`."""

    law: Law
    error: float
    breaks: Floats  # the jumps and corners of a density
    cut: str | None  # why the function stops short of its true end, if it overflows


class Model:
    """A density or a mass function with parameters. `theta` has a row of them for each member.

    The scouts set the attributes that say what the function does not state:

    - `hidden_ends`: the sides on which a density stops short of its domain.
    - `flanks`: where the peaks of a density are.
    - `corners`: the x at which every member has a jump or a corner.
    - `last_masses`: the whole numbers beyond which no scout has mass.
    """

    flanks: Hints

    def __init__(
        self,
        function: Any,
        domain: Callable[[Floats], Floats],
        ranges: Ranges,
        log: bool,
        discrete: bool,
    ) -> None:
        self._function = FamilyFunction(function, list(ranges), log, discrete=discrete)
        self._domain, self._is_log, self.discrete = domain, log, discrete
        self.ranges, self.dimension = ranges, len(ranges)
        self._limits = np.array(list(ranges.values()))
        self.spacings = [_spacing(*limits) for limits in ranges.values()]
        self.hidden_ends = [False, False]
        self.corners = np.empty(0)
        self.last_masses = np.array([-np.inf, np.inf])
        self.evaluations = 0

    def parameters(self, positions: Floats) -> Floats:
        """Return the parameters at positions from 0 to 1 in their ranges."""
        low, high = self._limits.T
        theta = np.empty(positions.shape)
        for axis, spacing in enumerate(self.spacings):
            first, last = (lib.npext_spaced(spacing, end) for end in self._limits[axis])
            theta[:, axis] = _UNSPACED[spacing](first + (last - first) * positions[:, axis])
        return np.where(positions <= 0, low, np.where(positions >= 1, high, theta.clip(low, high)))

    def describe(self, member: Floats) -> str:
        return describe(dict(zip(self.ranges, member, strict=True)))

    def region(self, theta: Floats) -> str:
        """Describe the box that holds these members."""
        limits = zip(self.ranges, theta.min(axis=0), theta.max(axis=0), strict=True)
        return "within " + " and ".join(
            f"{name} in [{low:.6g}, {high:.6g}]" for name, low, high in limits
        )

    def stated_ends(self, theta: Floats) -> Floats:
        """Return the domain of each member, or name one whose domain is empty."""
        ends, is_open = self._ends(theta)
        if not is_open.all():
            at = np.argmin(is_open)
            problem = "hold a whole number" if self.discrete else "have low < high"
            raise ValueError(
                f"at {self.describe(theta[at])}, the domain must {problem}, but is "
                f"{tuple(self._domain(theta[at : at + 1])[0].tolist())}; put low first, or narrow "
                "the ranges"
            )
        return ends

    def _ends(self, theta: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        low, high = self._domain(theta).T
        if self.discrete:
            low, high = np.ceil(low), np.floor(high)
            return np.column_stack([low, high]), low <= high
        size = np.minimum(np.abs(low), np.abs(high))
        return np.column_stack([low, high]), (high - low > _CLOSED * size) | (high - low == np.inf)

    def isolated_gaps(self, theta: Floats, hints: Floats) -> NDArray[np.bool_]:
        """Return which members are undefined, though their nearest neighbours are not.

        That is so where a constant is 0/0, or where the domain closes. The family takes its limit
        there, by fitting other members.
        """
        gaps = self._is_blank(theta, hints)
        if gaps.any():
            low, high = self._limits.T
            inwards = np.where(theta[gaps] < low / 2 + high / 2, 1, -1) * (high - low)
            neighbours = theta[gaps] + inwards * _NEIGHBOUR[: self.dimension]
            gaps[gaps] = ~self._is_blank(neighbours, hints[gaps])
        return gaps

    def _is_blank(self, theta: Floats, hints: Floats) -> NDArray[np.bool_]:
        """Return which members have no domain, or no mass at any of their hints."""
        ends, has_mass = self._ends(theta)
        if has_mass.any():
            x = self.inside(ends[has_mass], hints[has_mass])
            has_mass[has_mass] = np.isfinite(self.log_density(x, theta[has_mass])).any(axis=1)
        return ~has_mass

    def inside(self, ends: Floats, x: Floats) -> Floats:
        """Return rows of points, with each that the function may not be asked for replaced."""
        if self.discrete:
            return np.rint(x).clip(ends[:, :1], ends[:, 1:])
        return np.where((x > ends[:, :1]) & (x < ends[:, 1:]), x, interior(ends)[:, None])

    def single(self, member: Floats, tol: float, points: Floats = _NO_POINTS) -> Single:
        """Learn one member. The search also looks at `points`."""
        ((low, high),) = self.stated_ends(member[None]).tolist()
        points = np.unique(points[(points > low) & (points < high)])
        try:
            single, evaluations = self._learn_single(member.tolist(), low, high, points, tol)
        except ValueError as problem:
            raise ValueError(f"at {self.describe(member)}, {problem}") from problem
        self.evaluations += evaluations
        return single

    def _learn_single(
        self, values: list[float], low: float, high: float, points: Floats, tol: float
    ) -> tuple[Single, int]:
        fit: Any
        if self.discrete:
            from ...methods._discrete import fit_masses

            masses = self._function.masses(values, low, high)
            fit = fit_masses(masses, low, high, points, tol, Adaptive())
        else:
            target = DensityTarget(self._function.member(values), low, high, points, tol)
            fit = fit_law(target, Adaptive())
        breaks = _NO_POINTS if self.discrete else fit.breaks
        return Single(fit.law, fit.error, breaks, fit.cut and fit.cut.cause), fit.evaluations

    def with_mass_found(
        self, integrate: Callable[[Floats], _Result], theta: Floats, hints: Floats
    ) -> _Result:
        """Return ``integrate(hints)``, after a full search for each member that it loses."""
        try:
            return integrate(hints)
        except LostMembers as lost:
            for member in lost.members:
                hints[member] = quantiles_of(self.single(theta[member], _ROUGH_TOL).law)
        try:
            return integrate(hints)
        except LostMembers as lost:
            raise ValueError(
                f"at {self.describe(theta[lost.members[0]])}, the density is too small or too "
                "narrow to integrate; rescale x, or use log=True"
            ) from None

    def try_broadcasting(self, x: Floats, theta: Floats) -> None:
        """From now on call the function for many members at once, if that gives the same values."""
        self._function.try_broadcasting(x, theta)

    def log_density(
        self, x: Floats, theta: Floats, owners: NDArray[np.intp] | None = None
    ) -> Floats:
        """Return the log density of member ``owners[i]`` along row i of `x`. `owners` rise."""
        self.evaluations += x.size
        values = self._function(x, theta, np.arange(len(x)) if owners is None else owners)
        return values if self._is_log else np.log(np.maximum(values, 0))


def _spacing(low: float, high: float) -> int:
    if low >= TINY and _LEAST_HIGH_WEIGHT < high < 1:
        return lib.NPEXT_LOGIT_SPACING
    logarithmic = low >= TINY and high / _LOGARITHMIC_RATIO > low
    return lib.NPEXT_LOG_SPACING if logarithmic else lib.NPEXT_EVEN_SPACING


def interior(ends: Floats) -> Floats:
    """Return some point between each pair of ends."""
    low, high = ends.T
    near_high = np.where(high < np.inf, high - 1 - np.abs(high), 0.0)
    above_low = np.where(high < np.inf, low / 2 + high / 2, low + 1 + np.abs(low))
    return np.where(low > -np.inf, above_low, near_high)


def _domain_of_many(domain: Any, names: list[str]) -> Callable[[Floats], Floats]:
    """Return a function that gives a pair of ends for each member. They may be out of order."""
    if not callable(domain):
        interval = as_interval(domain, "domain")
        return lambda theta: np.tile(interval, (len(theta), 1))
    function = bind_parameters(domain, names, leading=0)

    def ends_of(member: Floats) -> tuple[float, float]:
        # NumPy's scalars divide by zero as a domain such as (0, 1 / c) needs.
        pair = function(*member)
        try:
            low, high = pair
            return _end(low, -np.inf), _end(high, np.inf)
        except (TypeError, ValueError):
            where = describe(dict(zip(names, member, strict=True)))
            raise ValueError(
                f"at {where}, the domain must be a pair of numbers (low, high), got {pair!r}"
            ) from None

    return lambda theta: np.array([ends_of(member) for member in theta])


def _end(value: Any, otherwise: float) -> float:
    return otherwise if value is None else float(as_reals(value, "the domain").item())


def make_model(function: Any, domain: Any, ranges: Ranges, log: bool, discrete: bool) -> Model:
    stated = _domain_of_many(domain, list(ranges))
    if is_law(function):
        law = UnfrozenLaw(function, list(ranges), stated, discrete)
        return Model(law.log_density, law.ends, ranges, True, law.discrete)
    require_callable(function)
    if getattr(function, "__name__", None) in ("pmf", "logpmf"):
        discrete = discrete or is_discrete_law(getattr(function, "__self__", None))
    return Model(function, stated, ranges, log, discrete)
