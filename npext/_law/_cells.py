"""A density along x, held as contiguous cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Floats
from .._arrays import contiguous, frozen, pointer
from .._native import ffi, lib
from . import _polynomials as polynomials

# Room for this many misfits is tried first, since most fits have none.
_USUAL_MISFITS = 1024
_ZERO = np.zeros(1)
_ARRAYS = ("edges", "masses", "coefficients", "rates", "anchors", "errors")
_FLAWS = {
    lib.NPEXT_FALLING_EDGES: "the edges of the cells must rise",
    lib.NPEXT_BAD_MASS: "the masses of the cells must be finite and not negative",
    lib.NPEXT_TOO_WIDE: "a cell is wider than a float can hold; rescale x",
    lib.NPEXT_WRONG_MEAN: "the polynomial of each cell must have mean 1",
    lib.NPEXT_HUGE_TERM: "the polynomials of the cells must be finite",
    lib.NPEXT_ENDLESS_MASS: "a power-law cell has no finite mass",
}


def span(left: Floats, right: Floats, anchors: Floats) -> Floats:
    """Return the length of each interval in the coordinate s of an exponential cell."""
    with np.errstate(all="ignore"):
        width = right - left
        near = np.minimum(np.abs(left - anchors), np.abs(right - anchors))
        ratio = width / near
        logarithmic = np.where(np.isfinite(ratio), np.log1p(ratio), np.log(width) - np.log(near))
        return np.where(left == right, 0.0, np.where(np.isnan(anchors), width, logarithmic))


def decayed(decay: Floats, length: Floats) -> Floats:
    """Return the integral of exp(-decay * s) from 0 to `length`."""
    with np.errstate(all="ignore"):
        return np.where(decay * length < 1e-16, length, -np.expm1(-decay * length) / decay)


def _at_cell_ends(density: Floats) -> tuple[Floats, Floats]:
    return (density[:-1], density[1:]) if density.ndim == 1 else (density[:, 0], density[:, 1])


@dataclass(frozen=True, eq=False)
class Cells:
    """Cells between rising edges, each with a mass and a shape.

    Where ``rates`` is NaN the shape is a polynomial of mean 1 in y, which runs from -1 to 1 across
    the cell. Elsewhere the mass per unit of s goes as exp(rate * s), where s rises with x: it is x
    itself where ``anchors`` is NaN, and otherwise plus or minus log|x - anchor|, which makes a
    power law. Only a power law may reach infinity, or touch its anchor, and it must fade there.

    ``errors`` estimates how much of each cell's mass is misplaced.
    """

    edges: Floats
    masses: Floats
    coefficients: Floats
    rates: Floats
    anchors: Floats
    errors: Floats

    def __post_init__(self) -> None:
        vars(self).update({name: frozen(getattr(self, name)) for name in _ARRAYS})
        self._check()

    def _check(self) -> None:
        count = self.masses.size
        per_cell = (self.masses, self.rates, self.anchors, self.errors)
        if not (
            count
            and self.edges.shape == (count + 1,)
            and all(array.shape == (count,) for array in per_cell)
            and self.coefficients.shape[:-1] == (count,)
            and 1 <= self.coefficients.shape[1] <= polynomials.MAX_TERMS
        ):
            raise ValueError("the arrays of the cells do not fit together")
        if flaw := lib.npext_find_flaw(ffi.new("npext_layer *", self._given_fields)):
            raise ValueError(_FLAWS[flaw])

    @classmethod
    def polynomial(cls, edges: ArrayLike, masses: ArrayLike, coefficients: Floats) -> Self:
        """Make exact polynomial cells. Each row of coefficients may have any positive scale."""
        mean = polynomials.means(coefficients)[:, None]
        shapes = np.zeros(coefficients.shape)
        shapes[:, 0] = 1
        np.divide(coefficients, mean, out=shapes, where=mean > 0)
        unset = np.full(len(shapes), np.nan)
        edges, masses = np.array(edges, float), np.array(masses, float)
        return cls(edges, masses, shapes, unset, unset, np.zeros(len(shapes)))

    @classmethod
    def flat(cls, edges: ArrayLike, masses: ArrayLike) -> Self:
        """Spread each mass evenly over its cell."""
        return cls.polynomial(edges, masses, np.ones((np.size(masses), 1)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Put rows of cells end to end. Each starts where the last ends, and has as many terms."""
        arrays = {name: np.concatenate([getattr(p, name) for p in parts]) for name in _ARRAYS}
        edges = np.concatenate([parts[0].edges[:1], *(part.edges[1:] for part in parts)])
        return cls(**arrays | {"edges": edges})

    @staticmethod
    def nodes(edges: ArrayLike, count: int) -> Floats:
        """Return the points, `count` a cell, at which `interpolate` takes the density."""
        edges = np.asarray(edges, float)
        return polynomials.spread(edges[:-1], edges[1:], polynomials.lobatto(count))

    @classmethod
    def interpolate(cls, edges: ArrayLike, density: Floats) -> Self:
        """Make cells from the density at their `nodes`. The masses are the true integrals."""
        coefficients = polynomials.interpolate(np.asarray(density, float))
        masses = np.maximum(polynomials.means(coefficients), 0) * np.diff(np.asarray(edges, float))
        return cls.polynomial(edges, masses, coefficients)

    @classmethod
    def linear(cls, x: Floats, density: Floats) -> Self:
        """Join the points by straight lines.

        Here and in the next two, `density` has a value for each point, or a pair for each cell.
        """
        start, end = _at_cell_ends(density)
        shapes = np.column_stack([end + start, end - start])
        return cls.polynomial(x, shapes[:, 0] / 2 * np.diff(x), shapes)

    @classmethod
    def loglinear(cls, x: Floats, density: Floats) -> Self:
        """Join the points by exponentials. A cell with a zero at either end is empty."""
        return cls._exponential(x, *_at_cell_ends(density), np.nan)

    @classmethod
    def loglog(cls, x: Floats, density: Floats) -> Self:
        """Join the points, at positive x, by power laws."""
        start, end = _at_cell_ends(density)
        return cls._exponential(x, start * x[:-1], end * x[1:], 0.0)

    @classmethod
    def _exponential(cls, x: Floats, start: Floats, end: Floats, anchor: float) -> Self:
        anchors = np.full(start.size, anchor)
        lengths = span(x[:-1], x[1:], anchors)
        live = np.minimum(start, end) > 0
        with np.errstate(all="ignore"):
            rates = np.where(live, (np.log(end) - np.log(start)) / lengths, 0.0)
        masses = live * np.maximum(start, end) * decayed(np.abs(rates), lengths)
        return replace(cls.flat(x, masses), rates=rates, anchors=anchors)

    @cached_property
    def below(self) -> Floats:
        """The mass below each edge."""
        return frozen(np.concatenate([_ZERO, self.masses.cumsum()]))

    @cached_property
    def above(self) -> Floats:
        """The mass above each edge, summed from the top so that a small one stays accurate."""
        sums = np.concatenate([self.masses[::-1].cumsum()[::-1], _ZERO])
        return frozen(np.where(self.below == 0, self.total, np.minimum(sums, self.total)))

    @property
    def total(self) -> float:
        return float(self.below[-1])

    @property
    def is_flat(self) -> bool:
        return bool(np.isnan(self.rates).all() and not self.coefficients[:, 1:].any())

    def scaled(self, factor: float) -> Self:
        return replace(self, masses=self.masses * factor, errors=self.errors * factor)

    def section(self, first: int, stop: int) -> Self:
        """Return the cells from `first` up to `stop`."""
        parts = {name: array[first:stop] for name, array in self.to_arrays().items()}
        return type(self)(**parts | {"edges": self.edges[first : stop + 1]})

    def trimmed(self) -> Self:
        """Drop the empty cells at both ends."""
        if self.masses[0] and self.masses[-1]:
            return self
        live = np.flatnonzero(self.masses)
        return self.section(live[0], live[-1] + 1)

    def misfits(
        self, x: Floats, density: Floats, factor: float, allowed: Floats, relative: float
    ) -> NDArray[np.int64]:
        """Return where ``factor * density``, at rising x, misses the cells: see misfits.h."""
        limits, points, values = (pointer(contiguous(array)) for array in (allowed, x, density))
        assert len(limits) == self.masses.size and len(points) == len(values)
        room = _USUAL_MISFITS
        while True:
            found = np.empty(room, np.int64)
            listed = pointer(found, "int64_t[]"), room
            count = lib.npext_find_misfits(
                self.native, limits, relative, points, values, factor, x.size, *listed
            )
            if count <= room:
                return found[:count]
            room = count

    @cached_property
    def native(self) -> Any:
        return ffi.new("npext_layer *", self.native_fields())

    def native_fields(self) -> dict[str, Any]:
        """Return an initialiser of ``npext_layer``, valid while this object lives."""
        return self._given_fields | {"below": pointer(self.below), "above": pointer(self.above)}

    @cached_property
    def _given_fields(self) -> dict[str, Any]:
        count, terms = self.coefficients.shape
        return {"count": count, "terms": terms} | {n: pointer(getattr(self, n)) for n in _ARRAYS}

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return {name: getattr(self, name) for name in _ARRAYS}
