"""A probability law along x: layers of cells plus point masses."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Floats
from .._arrays import EPSILON, HUGE, contiguous, frozen, pointer
from .._errors import ignore_underflow
from .._native import ffi, lib
from ._cells import Cells
from ._cumulative import SUM_ROUNDING, accurate_sums, cumulative_shares, drift, simple_fractions

# Up to here, float64 holds every whole number.
LARGEST_EXACT_INTEGER = 2**53
# Within this of 1, the distribution function is more accurate as 1 - sf.
UPPER_TAIL = 1e-3
# A learner keeps its promise of relative accuracy down to this tail probability, or warns at once.
PROMISED_TAIL = 1e-15
# One call of the kernel takes this many points times layers, so that Ctrl-C is heard in between.
_READINGS_PER_CALL = 1 << 18


class Knots(NamedTuple):
    """Every edge and point mass of a law, in order, with the probabilities at each."""

    x: Floats
    below: Floats  # P(X < x)
    up_to: Floats  # P(X <= x)
    from_on: Floats  # P(X >= x)
    above: Floats  # P(X > x)


class Law:
    """The sum of layers of cells, which may overlap, and of point masses at rising `atoms`.

    The masses are kept as given and divided by their total last, so that whole counts give
    correctly rounded probabilities. With `plain_sums`, cumulative probabilities keep their
    rounding errors, which the draws of a file without "settled_sums" depend on.
    """

    rounds_up = False  # see RoundedLaw
    # Below this tail probability, a doubtful result comes with a warning: see _far_tails.py.
    promised_tail = PROMISED_TAIL
    # Point masses have no estimates of error, so those outside this range are marked as guesses.
    resolved_range = (-np.inf, np.inf)

    def __init__(
        self,
        layers: Sequence[Cells] = (),
        atoms: ArrayLike = (),
        atom_masses: ArrayLike = (),
        integer: bool = False,
        plain_sums: bool = False,
    ) -> None:
        self.layers = tuple(layer.trimmed() for layer in layers if layer.total > 0)
        atoms, masses = frozen(atoms), frozen(atom_masses)
        if atoms.ndim != 1 or atoms.shape != masses.shape:
            raise ValueError("each point mass needs one value and one mass")
        if not (np.isfinite(atoms).all() and (atoms[:-1] < atoms[1:]).all()):
            raise ValueError("the values of the point masses must be finite and rise")
        if not (masses >= 0).all():
            raise ValueError("point masses must not be negative")
        if not masses.all():
            atoms, masses = frozen(atoms[masses > 0]), frozen(masses[masses > 0])
        self.atoms, self.atom_masses, self.integer = atoms, masses, bool(integer)

        self._plain_sums = plain_sums
        with np.errstate(over="ignore"):
            sums = np.cumsum(masses) if plain_sums else accurate_sums(masses)
        self.total = sum(layer.total for layer in self.layers) + float(sums[-1:].sum())
        if not 0 < self.total < np.inf:
            raise ValueError("the total mass must be positive and finite")

        ends = [layer.edges[[0, -1]] for layer in self.layers] + [atoms[:1], atoms[-1:]]
        self.support = float(np.concatenate(ends).min()), float(np.concatenate(ends).max())
        if integer and (
            self.layers
            or max(map(abs, self.support)) > LARGEST_EXACT_INTEGER
            or (atoms != np.rint(atoms)).any()
        ):
            raise ValueError("a distribution on integers takes only whole numbers up to 2**53")
        self.native = ffi.new("npext_layer[]", [layer.native_fields() for layer in self.layers])

    def promised_down_to(self, probability: float) -> Self:
        """Return the same law, warning of doubtful results from this tail probability on."""
        law = copy(self)
        # Beyond a half, a probability belongs to the other tail.
        law.promised_tail = min(max(probability, PROMISED_TAIL), 0.5)
        return law

    def resolved_between(self, low: float, high: float) -> Self:
        """Return the same law, warning of results outside [low, high]."""
        law = copy(self)
        law.resolved_range = (float(low), float(high))
        return law

    @property
    def unrounded(self) -> "Law":
        """The law that the pieces of the quantile table follow."""
        return self

    @property
    def has_density(self) -> bool:
        """Whether part of the law is continuous."""
        return bool(self.layers) and not self.rounds_up

    def for_moments(self, order: int) -> "Law":
        """Return a law whose cells and point masses give this one's moments up to `order`."""
        return self

    @property
    def cumulative_atoms(self) -> Floats:
        """The probability of the point masses up to each one."""
        return self._atoms_below[1:]

    @ignore_underflow
    def _running_shares(self, masses: Floats) -> Floats:
        if self._plain_sums:
            return np.append(0.0, np.cumsum(masses)) / self.total
        return accurate_sums(masses) / self.total if self.layers else cumulative_shares(masses)

    @cached_property
    def _atoms_below(self) -> Floats:
        return self._running_shares(self.atom_masses)

    @cached_property
    def _atoms_above(self) -> Floats:
        sums = self._running_shares(self.atom_masses[::-1])[::-1]
        sums[0] = self._atoms_below[-1]
        return np.minimum(sums, sums[0])

    def _in_chunks(self, kernel: Any, quantity: int, *arrays: Floats) -> None:
        step = max(_READINGS_PER_CALL // max(len(self.layers), 1), 1)
        for start in range(0, arrays[0].size, step):
            parts = [array[start : start + step] for array in arrays]
            kernel(self.native, len(self.layers), quantity, *map(pointer, parts), parts[0].size)

    def _evaluate(self, quantity: int, x: ArrayLike, kernel: Any = lib.npext_evaluate) -> Floats:
        x = contiguous(x)
        out = np.empty(x.shape)
        self._in_chunks(kernel, quantity, x.reshape(-1), out.reshape(-1))
        return out

    def _normalised(self, quantity: int, x: ArrayLike) -> Floats:
        """Return the density or, if there are no point masses, a tail's probability."""
        return self._evaluate(quantity, x, partial(lib.npext_evaluate_law, self.total, UPPER_TAIL))

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the density of the continuous part."""
        return self._normalised(lib.NPEXT_DENSITY, x)

    def logpdf(self, x: ArrayLike) -> Floats:
        return self._evaluate(lib.NPEXT_LOG_DENSITY, x) - np.log(self.total)

    @ignore_underflow
    def pmf(self, x: ArrayLike) -> Floats:
        x = np.asarray(x, np.float64)
        mass = np.where(np.isnan(x), np.nan, 0.0)
        if not self.atoms.size:
            return mass
        index = np.minimum(np.searchsorted(self.atoms, x), self.atoms.size - 1)
        return np.where(self.atoms[index] == x, self.atom_masses[index] / self.total, mass)

    @ignore_underflow
    def tail(self, x: ArrayLike, upper: bool, side: Any = "right") -> Floats:
        """Return P(X <= x), or P(X > x). With side "left" a point mass at x changes sides."""
        mass = self._evaluate(lib.NPEXT_ABOVE if upper else lib.NPEXT_BELOW, x) / self.total
        if self.atoms.size:
            mass += self.atom_tail(x, upper, side)
        return np.minimum(mass, 1.0)

    def atom_tail(self, x: ArrayLike, upper: bool, side: Any = "right") -> Floats:
        """Return the share of `tail` that the point masses hold."""
        sums = self._atoms_above if upper else self._atoms_below
        return sums[np.searchsorted(self.atoms, np.asarray(x), side)]

    def _summed(self, x: ArrayLike, upper: bool, side: Any = "right") -> Floats:
        """Return `tail`, from the other tail where that is more accurate."""
        if not self.atoms.size:
            return self._normalised(lib.NPEXT_ABOVE if upper else lib.NPEXT_BELOW, x)
        x = np.asarray(x, np.float64)
        mass = np.asarray(self.tail(x, upper, side))
        if self.layers:
            far = mass > 1 - UPPER_TAIL
            if far.any():
                mass[far] = 1 - self.tail(x[far], not upper, side)
        return mass

    def _cumulative(self, x: ArrayLike, upper: bool, side: Any = "right") -> Floats:
        mass = self._summed(x, upper, side)
        if not self._settles_knots:
            return mass
        # The knots hold the settled probabilities, which those between them must not pass.
        x, knots = np.asarray(x, np.float64), self.knots
        before, after = (knots.from_on, knots.above) if upper else (knots.below, knots.up_to)
        first = np.searchsorted(knots.x, x).clip(max=knots.x.size - 1)
        bounds = after[np.maximum(first - 1, 0)], before[first]
        between = np.clip(mass, *bounds[:: -1 if upper else 1])
        mass = np.where((x > knots.x[0]) & (x < knots.x[-1]), between, mass)
        return np.where(knots.x[first] == x, (after if side == "right" else before)[first], mass)

    def cdf(self, x: ArrayLike) -> Floats:
        return self._cumulative(x, upper=False)

    def sf(self, x: ArrayLike) -> Floats:
        return self._cumulative(x, upper=True)

    @cached_property
    def _knot_places(self) -> Floats:
        return np.unique(np.concatenate([self.atoms, *(layer.edges for layer in self.layers)]))

    @cached_property
    def _settles_knots(self) -> bool:
        """Whether rounding in the cells' sums could move a quantile across a gap."""
        return bool(self.layers) and not self._plain_sums and not self.occupied.all()

    @cached_property
    def knots(self) -> Knots:
        x = self._knot_places
        sides = ("left", "right") if self.atoms.size else ("right",)
        if self._settles_knots:
            by_gap = np.append(~self.occupied, False) | np.append(False, ~self.occupied)
            with np.errstate(under="ignore"):
                rounding = SUM_ROUNDING + 2 * max(drift(layer.masses) for layer in self.layers)
            rounding += EPSILON * len(self.layers)

        def both_sides(upper: bool, keep_order: np.ufunc) -> tuple[Floats, Floats]:
            pairs = np.column_stack([self._summed(x, upper, side) for side in sides])
            if self._settles_knots:
                settled = simple_fractions(pairs[by_gap].ravel(), rounding)
                pairs[by_gap] = settled.reshape(-1, len(sides))
            # Sums over several layers can be out of order by a rounding error.
            pairs = keep_order.accumulate(pairs.ravel()).reshape(pairs.shape)
            return pairs[:, 0].copy(), pairs[:, -1].copy()

        return Knots(x, *both_sides(False, np.maximum), *both_sides(True, np.minimum))

    @cached_property
    def occupied(self) -> NDArray[np.bool_]:
        """Whether the density is positive between each knot and the next."""
        x = self._knot_places
        occupied = np.zeros(x.size - 1, bool)
        for layer in self.layers:
            first, last = np.searchsorted(x, layer.edges[[0, -1]])
            cell = np.searchsorted(layer.edges, x[first:last], "right") - 1
            occupied[first:last] |= layer.masses[cell] > 0
        return occupied

    @cached_property
    def has_jumps(self) -> bool:
        """Whether there is a point mass or a gap."""
        return bool(self.atoms.size or not self.occupied.all())

    @ignore_underflow
    def invert(self, probability: ArrayLike, upper: bool) -> Floats:
        """Return the least x whose lower tail reaches, or upper tail falls to, the probability."""
        p = np.asarray(probability, np.float64).ravel()
        knots = self.knots
        if upper:
            before, after = knots.from_on, knots.above
            index = after.size - np.searchsorted(after[::-1], p, "right")
        else:
            before, after = knots.below, knots.up_to
            index = np.searchsorted(after, p)
        index = np.minimum(index, after.size - 1)
        x = knots.x[index]
        between = (p > before[index] if upper else p < before[index]) & (index > 0)
        index, p = index[between], p[between]
        low, high = (np.clip(knots.x[i], -HUGE, HUGE) for i in (index - 1, index))
        share = (p - after[index - 1]) / (before[index] - after[index - 1])
        with np.errstate(over="ignore", under="ignore"):
            guess = np.clip(low * (1 - share) + high * share, low, high)
            if self.atoms.size:
                p = p - self.atom_tail(low, upper)
            side = lib.NPEXT_ABOVE if upper else lib.NPEXT_BELOW
            self._in_chunks(lib.npext_invert, side, p * self.total, low, high, guess)
        x[between] = guess
        return x.reshape(np.shape(probability))

    def _quantile(self, probability: ArrayLike, upper: bool) -> Floats:
        p = np.asarray(probability, np.float64)
        x = np.full(p.shape, np.nan)
        far = (p > 1 - UPPER_TAIL) & (p < 1) & bool(self.layers)
        near = (p > 0) & (p < 1) & ~far
        x[near] = self.invert(p[near], upper)
        x[far] = self.invert(1 - p[far], not upper)
        if far.any() and self.has_jumps:  # 1 - p has lost the digits that tell a tie with a knot
            reached = -self.knots.above if upper else self.knots.up_to
            first = self.knots.x[np.searchsorted(reached[:-1], -p[far] if upper else p[far])]
            x[far] = np.minimum(x[far], first)
        x[p == 0], x[p == 1] = self.support[::-1] if upper else self.support
        return x

    def ppf(self, u: ArrayLike) -> Floats:
        return self._quantile(u, upper=False)

    def isf(self, q: ArrayLike) -> Floats:
        return self._quantile(q, upper=True)

    @cached_property
    def differs_from_plain_sums(self) -> bool:
        """Whether a file must say that its sums are settled."""
        if self._plain_sums or not self.has_jumps:
            return False
        plain = Law(self.layers, self.atoms, self.atom_masses, plain_sums=True)
        names = ("total", "_atoms_below", "_atoms_above", *["knots"] * bool(self.layers))
        return not all(np.array_equal(getattr(self, n), getattr(plain, n)) for n in names)
