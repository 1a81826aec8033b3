"""The mean of a function under a law.

Quadrature along x misses a narrow or distant peak. Along the probability p every peak is as wide as
its mass, so this integrates function(quantile(p)), cut at each knot so that no panel spans a gap.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import HUGE
from .._errors import warn_accuracy
from ._cells import Cells
from ._far_tails import FAR_ERROR, resolved_down_to
from ._law import Law
from ._logarithms import log_mass
from ._polynomials import KRONROD_NODES, KRONROD_WEIGHTS, LOBATTO_WEIGHTS
from ._rounded import RoundedLaw
from ._truncate import layers_within

Function: TypeAlias = Callable[[Any], Any]

# The end nodes move in by this share of a panel, since a function may be singular at a knot.
_INSET = 1e-9

# The error that is aimed at, as a share of the mean of |function|.
_TOLERANCE = 1e-11
# A larger error than this share brings a warning.
_ACCEPTABLE = 1e-6
# Halving a panel this many times uses up the digits of a float.
_MOST_ROUNDS = 60
# This many splits in one stretch bound the time that a noisy function takes.
_MOST_SPLITS = 1 << 16
# The function gets the nodes of this many panels at once, which bounds the memory.
_PANELS_PER_CALL = 1 << 15
# Of a law that is too wide to list, this many whole numbers are summed, and the rest integrated.
_MOST_SUMMED = 1 << 19
# A whole number that is less likely than this is never worth a term of its own.
_LEAST_SUMMED = 1e-30

# Each half of the law starts with these cuts in probability: even steps, and halvings to 2**-40.
_BODY = np.union1d(np.linspace(0, 0.5, 513)[1:], 2.0 ** -np.arange(1, 41))
# Stretches of 20 halvings are then added while they matter, so that a function that grows fast is
# not called where it would overflow.
_TAILS = [2.0 ** -np.arange(start, start + 21)[::-1] for start in range(40, 1000, 20)]


class _Panels(NamedTuple):
    low: Floats
    high: Floats
    value: NDArray[Any]
    magnitude: Floats
    error: Floats


def expectation(law: Law, function: Function, low: float, high: float, conditional: bool) -> Any:
    """Return the mean of ``function(X)`` over [low, high]."""
    if np.isnan(low) or np.isnan(high):
        return np.float64(np.nan)
    with np.errstate(all="ignore"):
        if law.has_density:
            rule = _integrate_and_sum if law.atoms.size else _integrate
        else:
            rule = _sum_rounded if law.rounds_up else _sum
        mean, mass = rule(law, function, low, high)
    if not mass:
        return np.float64(np.nan if conditional else 0.0)
    return mean if conditional else mean * (mass / law.total)


def entropy(law: Law) -> float:
    """Return the mean of -log(p), where p is the mass at a point mass and else the density."""

    def mean_log(part: Law, logarithm: Function) -> float:
        return float(expectation(part, logarithm, -np.inf, np.inf, conditional=False))

    if not law.has_density:
        return 0.0 - mean_log(law, lambda x: log_mass(law, np.asarray(x, float)))
    continuous = _part(law, law.layers)
    of_atoms = law.atom_masses / law.total @ log_mass(law, law.atoms)
    return 0.0 - float(of_atoms + continuous.total / law.total * mean_log(continuous, law.logpdf))


def _part(law: Law, layers: Sequence[Cells]) -> Law:
    """Return the law of some of a law's cells, which keeps their reach."""
    part = Law(layers)
    return part.promised_down_to(law.promised_tail * law.total / part.total)


def _apply(function: Function, x: Floats, integer: bool = False) -> NDArray[Any]:
    """Call a function on an array, or on each number if it does not take arrays."""
    # Floats go first, because powers of int64 wrap round in silence.
    for dtype in (np.float64, np.int64)[: 1 + integer]:
        with suppress(Exception):
            values = np.asarray(function(x.astype(dtype)))
            if values.shape == x.shape:
                return values
    values = np.array([function(int(item) if integer else item) for item in x.tolist()])
    if values.size != x.size:
        raise ValueError("func must return one number for each x; call expect once for each output")
    return values.reshape(x.shape)


def _sum(law: Law, function: Function, low: float, high: float) -> tuple[Any, float]:
    """Return the conditional mean over the point masses, and their unnormalised mass."""
    kept = (law.atoms >= low) & (law.atoms <= high)
    mass = law.atom_masses[kept].sum()
    values = _apply(function, law.atoms[kept], law.integer) if mass else np.zeros(0)
    return (law.atom_masses[kept] / mass * values).sum(), mass


def _integrate_and_sum(law: Law, function: Function, low: float, high: float) -> tuple[Any, float]:
    """Do what `_integrate` does, for a law that has point masses too."""
    ends = min(low, high), max(low, high)
    of_atoms, atom_mass = _sum(law, function, *ends)
    of_cells, cell_mass = _integrate(_part(law, law.layers), function, *ends)
    mass = atom_mass + cell_mass
    mean = of_atoms * (atom_mass / mass) + of_cells * (cell_mass / mass)
    return mean, mass if low <= high else -mass


def _sum_rounded(law: Law, function: Function, low: float, high: float) -> tuple[Any, float]:
    """Sum over the likeliest whole numbers, and integrate over the rest."""
    layers = [layer for layer in layers_within(law, low, high) if layer.total > 0]
    if not layers:
        return _sum(law, function, low, high)
    kept = (law.atoms >= low) & (law.atoms <= high)
    part = RoundedLaw(layers, law.atoms[kept], law.atom_masses[kept])
    listed = part.listed(_MOST_SUMMED, _LEAST_SUMMED)

    def between(y: Floats) -> NDArray[Any]:
        # On average, rounding up adds a half. The function is called only at whole numbers.
        x = np.clip(y + 0.5, *part.support)
        below, above = (_apply(function, k, law.integer) for k in (np.floor(x), np.ceil(x)))
        return below * (1 - x % 1) + above * (x % 1)

    values = _apply(function, listed.atoms, law.integer) if listed.atoms.size else np.zeros(0)
    total = (listed.atom_masses * values).sum()
    if listed.layers:
        mean, mass = _integrate(Law(listed.layers), between, -np.inf, np.inf, abs(total))
        total = total + mean * mass
    return total / listed.total, listed.total


def _integrate(
    law: Law, function: Function, low: float, high: float, beside: float = 0.0
) -> tuple[Any, float]:
    """Return the conditional mean and the unnormalised mass, negative if the limits are swapped.

    `beside` is the size of a sum to which their product is added, and which its error may share.
    """
    if low > high:
        mean, mass = _integrate(law, function, high, low)
        return mean, -mass
    if low > law.support[0] or high < law.support[1]:
        layers = layers_within(law, low, high)
        if not any(layer.total > 0 for layer in layers):
            return 0.0, 0.0
        law = _part(law, layers)
    sides = halves = [_Half(law, function, upper) for upper in (False, True)]
    known = min(beside / law.total, HUGE)
    totals: NDArray[Any] = np.add(*(side.integrate(_BODY, known) for side in sides))
    totals[1] += known
    for cuts in _TAILS:
        parts = {side: side.integrate(cuts, totals[1].real) for side in sides}
        totals = totals + sum(parts.values())
        rest = sum(part[1].real for part in parts.values())
        sides = [side for side in sides if not parts[side][1].real < _TOLERANCE * totals[1].real]
        if not sides or not np.isfinite(totals[0]):
            break
    mean, magnitude, error = totals[0], totals[1].real, totals[2].real
    if sides and not rest <= _ACCEPTABLE * magnitude:
        warn_accuracy("the expectation diverges in a tail, so it is NaN; set finite lb and ub")
        return np.float64(np.nan), law.total
    if error > _ACCEPTABLE * magnitude:
        warn_accuracy(
            f"the expectation may be off by {error:.1g}, since func is singular or too rough; "
            "split the range with lb and ub"
        )
    elif (doubtful := sum(half.beyond_reach for half in halves)) > FAR_ERROR * magnitude:
        warn_accuracy(
            f"{doubtful / magnitude:.0e} of the expectation comes from a tail that is rough, or "
            "too far out to be resolved; set finite lb and ub, or integrate the density itself"
        )
    return mean, law.total


class _Half:
    """The lower or upper half of a law, along the probability of that tail."""

    def __init__(self, law: Law, function: Function, upper: bool) -> None:
        self.law, self.function, self.upper = law, function, upper
        self.reach = resolved_down_to(law, upper)
        self.beyond_reach = 0.0  # the integral of |function| there, so far
        knots = law.knots
        self.p, self.x = (knots.above[::-1], knots.x[::-1]) if upper else (knots.up_to, knots.x)

    def integrate(self, cuts: NDArray[Any], known_magnitude: float) -> NDArray[Any]:
        """Return the integral between the outer cuts, that of its absolute value, and its error."""
        first, stop = np.searchsorted(self.p, cuts[[0, -1]])
        cuts = np.union1d(cuts, self.p[first:stop])
        panels = self._measure(cuts[:-1], cuts[1:])
        budget = _MOST_SPLITS
        for _ in range(_MOST_ROUNDS):
            allowed = _TOLERANCE * (known_magnitude + panels.magnitude.sum())
            wide = panels.high - panels.low > 64 * np.spacing(panels.high)
            rough = np.flatnonzero(wide & (panels.error > allowed / panels.error.size))
            if not (budget and panels.error[rough].sum() > allowed):
                break
            rough = rough[np.argsort(-panels.error[rough])[: (budget + 1) // 2]]
            budget -= rough.size
            low, high = panels.low[rough], panels.high[rough]
            middle = (low + high) / 2
            halves = self._measure(np.append(low, middle), np.append(middle, high))
            pairs = zip(panels, halves, strict=True)
            panels = _Panels(*(np.append(np.delete(old, rough), new) for old, new in pairs))
        self.beyond_reach += panels.magnitude[panels.low / 2 + panels.high / 2 < self.reach].sum()
        return np.array([panels.value.sum(), panels.magnitude.sum(), panels.error.sum()])

    def _measure(self, low: Floats, high: Floats) -> _Panels:
        sums = []
        for start in range(0, low.size, _PANELS_PER_CALL):
            a, b = (end[start : start + _PANELS_PER_CALL, None] for end in (low, high))
            x = self._nodes(a, b)
            terms = (b - a) * _apply(self.function, x.ravel()).reshape(x.shape)
            # Splitting cannot cure what comes from rounding x.
            grain = np.fmin(np.spacing(abs(x[:, 3])) / abs(x[:, -1] - x[:, 0]), 1)
            noise = grain * abs(np.diff(terms)).sum(axis=1)
            error = np.maximum(abs(terms @ (KRONROD_WEIGHTS - LOBATTO_WEIGHTS)) - noise, 0)
            sums.append((terms @ KRONROD_WEIGHTS, abs(terms) @ KRONROD_WEIGHTS, error))
        return _Panels(low, high, *map(np.concatenate, zip(*sums, strict=True)))

    def _nodes(self, low: Floats, high: Floats) -> Floats:
        inset = np.minimum(
            np.maximum(_INSET * (high - low), 2 * np.spacing(high)), (high - low) / 2
        )
        p = np.clip(low + (high - low) * KRONROD_NODES, low + inset, high - inset)
        # Rounding must not carry a node across a gap or onto a pole.
        knot = np.searchsorted(self.p, low, "right")
        left, right = np.sort([self.x[knot - 1], self.x[knot]], axis=0)
        inner = np.nextafter(left, right), np.nextafter(right, left)
        return np.clip(self.law.invert(p, self.upper), *inner)
