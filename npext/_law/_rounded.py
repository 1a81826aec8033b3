"""A law on more whole numbers than could be listed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Floats
from .._arrays import ragged_range
from .._errors import ignore_underflow
from . import _polynomials as polynomials
from ._cells import Cells
from ._law import LARGEST_EXACT_INTEGER, Knots, Law

# Up to this many whole numbers get an entry each, which is exact and takes under a megabyte.
MOST_LISTED = 1 << 14
# In a cell wider than this, a sum over the whole numbers is an integral to a part in 1e12.
_WIDE = 2.0**20
# Tail probabilities that differ by this share differ only by the rounding of the cells.
_TIE = 1e-14


class RoundedLaw(Law):
    """The law of X = ceil(Y), where Y has cells between whole numbers, and whole point masses.

    The probabilities, the quantiles and `support` are those of X. The attributes `layers`,
    `atoms` and `knots` are those of Y, whose law is `unrounded`.
    """

    rounds_up = True
    has_jumps = True

    def __init__(
        self,
        layers: Sequence[Cells],
        atoms: ArrayLike = (),
        atom_masses: ArrayLike = (),
        integer: bool = False,
    ) -> None:
        super().__init__(layers, atoms, atom_masses)
        self._unrounded = Law(self.layers, self.atoms, self.atom_masses)
        places = np.concatenate([self.atoms, *(layer.edges for layer in self.layers)])
        if not self.layers or (places != np.rint(places)).any():
            raise ValueError("a rounded distribution needs cells, and takes only whole numbers")
        lowest = min([*self.atoms[:1], *(layer.edges[0] + 1 for layer in self.layers)])
        self.support, self.integer = (float(lowest), self.support[1]), bool(integer)

    @property
    def unrounded(self) -> Law:
        return self._unrounded

    @cached_property
    def knots(self) -> Knots:
        return self.unrounded.knots

    def pmf(self, x: ArrayLike) -> Floats:
        x = np.asarray(x, np.float64)
        with np.errstate(all="ignore"):
            spread = np.where(x == np.rint(x), _unit_masses(self.unrounded.pdf, x), 0.0)
        return self.unrounded.pmf(x) + spread

    def tail(self, x: ArrayLike, upper: bool, side: Any = "right") -> Floats:
        return self.unrounded.tail(_whole_below(x, side), upper)

    def _cumulative(self, x: ArrayLike, upper: bool, side: Any = "right") -> Floats:
        return self.unrounded._cumulative(_whole_below(x, side), upper)

    def invert(self, probability: ArrayLike, upper: bool) -> Floats:
        y = self.unrounded.invert(probability, upper)
        return self._least_whole(y, np.asarray(probability), upper, self.tail)

    def _quantile(self, probability: ArrayLike, upper: bool) -> Floats:
        p = np.asarray(probability, np.float64)
        y = self.unrounded._quantile(p, upper)
        inner = self._least_whole(y, p, upper, self._cumulative)
        return np.where((p > 0) & (p < 1), inner, np.clip(y, *self.support))

    @ignore_underflow
    def _least_whole(
        self, y: Floats, p: Floats, upper: bool, tail: Callable[[Floats, bool], Floats]
    ) -> Floats:
        """Round quantiles of Y. Beside a whole number the probability decides, as y is inexact."""
        nearest = np.rint(y)
        missing = tail(nearest, upper) - p if upper else p - tail(nearest, upper)
        short = missing > _TIE * np.minimum(p, 1 - p)
        return np.clip(nearest + short, *self.support) + 0.0

    def for_moments(self, order: int) -> Law:
        places, masses, layers = [self.atoms], [self.atom_masses], []
        for layer in self.layers:
            narrow = np.isnan(layer.rates) & (np.diff(layer.edges) <= _WIDE) & (layer.masses > 0)
            x, weights = _summation_rule(layer, np.flatnonzero(narrow), order)
            places.append(x)
            masses.append(weights)
            # On average, rounding up adds a half. The largest floats cannot show it.
            shift = np.where(np.abs(layer.edges) < 2.0**51, 0.5, 0.0)
            moved = {"edges": layer.edges + shift, "anchors": layer.anchors + 0.5}
            layers.append(replace(_emptied(layer, narrow), **moved))
        return Law(layers, *merged(places, masses))

    @ignore_underflow
    def listed(self, most: int, least_probability: float = 0.0) -> Law:
        """Return Y's law, with point masses for at most `most` of the likeliest whole numbers."""
        places, masses, layers = [self.atoms], [self.atom_masses], []
        for layer in self.layers:
            widths = np.diff(layer.edges)
            heights = layer.masses / widths
            exact = np.maximum(-layer.edges[:-1], layer.edges[1:]) <= LARGEST_EXACT_INTEGER
            worthy = np.flatnonzero(exact & (heights > least_probability * self.total))
            worthy = worthy[np.argsort(-heights[worthy], kind="stable")]
            chosen = worthy[np.cumsum(widths[worthy]) <= most / len(self.layers)]
            owner, rank = ragged_range(widths[chosen].astype(np.intp))
            places.append(layer.edges[chosen][owner] + 1 + rank)
            masses.append(_unit_masses(Law([layer]).pdf, places[-1]) * layer.total)
            layers.append(_emptied(layer, np.isin(np.arange(widths.size), chosen)))
        return Law(layers, *merged(places, masses))


def whole_law(layers: Sequence[Cells], atoms: Floats, masses: Floats, integer: bool) -> Law:
    """Return the law of ceil(Y), as plain point masses if they are few enough."""
    if not any(layer.total > 0 for layer in layers):
        return Law((), atoms, masses, integer)
    law = RoundedLaw(layers, atoms, masses, integer)
    if sum(np.diff(layer.edges)[layer.masses > 0].sum() for layer in law.layers) <= MOST_LISTED:
        listed = law.listed(MOST_LISTED * len(law.layers))
        if not listed.layers:
            return Law((), listed.atoms, listed.atom_masses, integer)
    return law


def merged(places: Sequence[Floats], masses: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Join lists of point masses, adding those at one place."""
    atoms, owner = np.unique(np.concatenate(places), return_inverse=True)
    return atoms, np.bincount(owner, np.concatenate(masses), atoms.size).astype(float)


def _whole_below(x: ArrayLike, side: str) -> Floats:
    return np.floor(x) if side == "right" else np.ceil(x) - 1.0


def _emptied(cells: Cells, which: NDArray[np.bool_]) -> Cells:
    return replace(cells, masses=cells.masses * ~which, errors=cells.errors * ~which)


def _unit_masses(density: Callable[[Floats], Floats], k: Floats) -> Floats:
    """Integrate a density from each k - 1 to k. The rule is exact for a cell's polynomial."""
    last, total = np.nextafter(k, -np.inf), np.zeros(k.shape)
    for y, weight in zip(*polynomials.gauss(polynomials.MAX_TERMS // 2), strict=True):
        total += weight * density(np.minimum(k - (1 - y) / 2, last))
    return total


def _summation_rule(cells: Cells, which: NDArray[np.intp], order: int) -> tuple[Floats, Floats]:
    """Return a few point masses a cell that have the moments of all its whole numbers.

    This is Gauss's rule for a sum over equal steps, whose nodes are the zeros of Gram's polynomial.
    """
    count = (order + cells.coefficients.shape[1]) // 2 + 1
    left, widths = cells.edges[which, None], np.diff(cells.edges)[which, None]
    j = np.arange(1, count)
    jacobi = np.zeros((which.size, count, count))
    jacobi[:, j, j - 1] = j * np.sqrt(np.maximum(1 - (j / widths) ** 2, 0) / (4 * j**2 - 1))
    y, vectors = np.linalg.eigh(jacobi)
    offsets, weights = polynomials.gauss(polynomials.MAX_TERMS // 2)
    heights = sum(
        weight * polynomials.evaluate(cells.coefficients[which], y + offset / widths)
        for offset, weight in zip(offsets, weights, strict=True)
    )
    masses = cells.masses[which, None] * vectors[:, 0] ** 2 * np.maximum(heights, 0)
    return (left + 0.5 + widths * (1 + y) / 2).ravel(), masses.ravel()
