"""The tables of a chain of conditional distributions, which ``_native/chain/chain.h`` describes."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import frozen, pointer, stored
from .._native import ffi, lib

MOST_DIMENSIONS: int = lib.NPEXT_CHAIN_MOST_DIMENSIONS
FIELDS: dict[str, Any] = {
    "starts": np.int64,
    "valley_starts": np.int64,
    "x": np.float64,
    "cdf": np.float64,
    "heights": np.float32,
    "children": np.int32,
    "valleys": np.float64,
}
_C_TYPES = {"int64": "int64_t", "int32": "int32_t", "float64": "double", "float32": "float"}
# A stored chain must keep within the next three limits. Learned cells stay far within them, and
# within them the quantile's arithmetic stays finite.
_HEIGHT_LIMIT = 1e6  # on a cell's density at either end over its mean, and on the inverse
_POSITION_LIMIT = 1e300
_LEAST_MASS = 1e-100  # of a cell that has any


def as_struct(name: str, **fields: Any) -> Any:
    """Return a C struct of numbers and contiguous arrays. The caller keeps the arrays alive."""
    return ffi.new(f"{name} *", {key: as_argument(value) for key, value in fields.items()})


def as_argument(value: Any) -> Any:
    """Return what C takes for an array, for None or for a number."""
    if isinstance(value, np.ndarray):
        return pointer(value, f"{_C_TYPES[value.dtype.name]}[]")
    return ffi.NULL if value is None else value


class Chain:
    """A finished chain. Its last slice is the distribution of the first coordinate."""

    def __init__(self, dimension: int, arrays: Mapping[str, NDArray[Any]]) -> None:
        self.dimension = dimension
        self.arrays = {name: frozen(arrays[name], dtype) for name, dtype in FIELDS.items()}
        starts, children = self.arrays["starts"], self.arrays["children"]
        self._root = starts.size - 2
        valleys = np.diff(self.arrays["valley_starts"])[children[starts[-2] :]]
        if valleys.sum() > 2 * self.arrays["valleys"].size:
            raise ValueError("nodes of the chain share a child")
        pair_starts = np.append(0, np.cumsum(np.maximum(valleys[:-1], valleys[1:]) + 2))
        self._tables = {
            "guide": np.empty(lib.NPEXT_CHAIN_GUIDE * children.size, np.int32),
            "pair_starts": pair_starts,
            "pair_levels": np.empty(2 * pair_starts[-1]),
        }
        self._struct = as_struct(
            "npext_chain", first_pair=starts[-2], **self.arrays, **self._tables
        )
        lib.npext_chain_tabulate_guide(self._struct, self._root + 1)
        lib.npext_chain_tabulate_pairs(self._struct, valleys.size - 1)
        self.nbytes = sum(array.nbytes for array in (self.arrays | self._tables).values())

    @classmethod
    def from_arrays(cls, dimension: int, arrays: Mapping[str, NDArray[Any]]) -> Self:
        """Check untrusted arrays, so that C stays within them and returns finite numbers."""
        parts = {name: stored(arrays, name, 1, dtype) for name, dtype in FIELDS.items()}
        starts, valley_starts, x, cdf, heights, children, valleys = parts.values()
        if not (
            2 <= dimension <= MOST_DIMENSIONS
            and 2 <= starts.size == valley_starts.size < 2**31
            and _divides(starts, x.size, 2)
            and _divides(valley_starts, valleys.size, 0)
            and x.size == cdf.size == children.size == heights.size / 2
            and 0 <= children.min() <= children.max() < starts.size - 1
        ):
            raise ValueError("the tables of the chain do not fit one another")
        cells = _within_slices(starts)
        with np.errstate(all="ignore"):
            masses = np.diff(cdf)[cells]
            valid = (
                (np.abs(x) < _POSITION_LIMIT).all()
                and (np.abs(valleys) < _POSITION_LIMIT).all()
                and (np.diff(x)[cells] > 0).all()
                and (np.diff(valleys)[_within_slices(valley_starts)] > 0).all()
                and ((masses == 0) | (masses > _LEAST_MASS)).all()
                and (cdf[starts[:-1]] == 0).all()
                and (cdf[starts[1:] - 1] == 1).all()
                and ((heights > 1 / _HEIGHT_LIMIT) & (heights < _HEIGHT_LIMIT)).all()
            )
        if not valid:
            raise ValueError("a slice of the chain is not a distribution")
        return cls(dimension, parts)

    def map(self, rows: Floats, slopes: Floats | None = None) -> Floats:
        """Replace contiguous rows of uniforms by variates, and return them."""
        lib.npext_chain_map(
            self._struct, self._root, self.dimension, len(rows), pointer(rows), as_argument(slopes)
        )
        return rows

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return variates as columns, and the log of the chain's density at each."""
        slopes = np.empty((count, self.dimension))
        rows = self.map(rng.random(slopes.shape), slopes)
        return rows.T.copy(), -np.log(slopes.T, order="C").sum(axis=0)

    def unmap(self, rows: Floats) -> Floats:
        """Replace contiguous rows of the first coordinates by their uniforms.

        Returns the log of the chain's density of those coordinates.
        """
        slopes = np.empty_like(rows)
        lib.npext_chain_unmap(
            self._struct, self._root, rows.shape[1], len(rows), pointer(rows), pointer(slopes)
        )
        return -np.log(slopes.T, order="C").sum(axis=0)

    def log_density(self, points: Floats) -> Floats:
        """Return the log of the chain's density at the columns of `points`."""
        return self.unmap(points.T.copy())

    def bounds(self) -> Floats:
        """Return the least and the greatest node of each axis, as a row."""
        starts, x, children = (self.arrays[name] for name in ("starts", "x", "children"))
        reached = np.arange(starts.size - 1) == self._root
        rows = []
        for _ in range(self.dimension):
            rows.append([x[starts[:-1][reached]].min(), x[starts[1:][reached] - 1].max()])
            nodes = np.repeat(reached, np.diff(starts))
            reached = np.zeros_like(reached)
            reached[children[nodes]] = True
        return np.array(rows)


def _within_slices(starts: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Say for each item but the first whether it is in the same slice as the one before."""
    same = np.ones(starts[-1] + 1, bool)
    same[starts] = False
    return same[1:-1]


def _divides(starts: NDArray[np.int64], size: int, least: int) -> bool:
    within = starts[0] == starts.min() == 0 and starts[-1] == starts.max() == size
    return bool(within and (np.diff(starts) >= least).all())


class GrowingChain:
    """The slices that are finished so far, with room for more."""

    def __init__(self) -> None:
        self.size = 0
        self._arrays = {name: np.zeros(1, dtype) for name, dtype in FIELDS.items()}
        self.shortfalls = np.zeros(1)

    def _lengths(self, slices: int = 0, nodes: int = 0) -> list[int]:
        """Return the length that each field needs, with so many slices and nodes more."""
        used, valleys = (int(self._arrays[name][self.size]) + nodes for name in list(FIELDS)[:2])
        return [self.size + slices + 1] * 2 + [used, used, 2 * used, used, valleys]

    def reserve(self, slices: int, nodes: int) -> None:
        """Make room for more, and point `struct` at the tables."""
        for name, length in zip(FIELDS, self._lengths(slices, nodes), strict=True):
            self._arrays[name] = _at_least(self._arrays[name], length)
        self.shortfalls = _at_least(self.shortfalls, self.size + slices)
        self.struct = as_struct("npext_chain", **self._arrays)

    def finish(self, dimension: int) -> Chain:
        lengths = zip(FIELDS, self._lengths(), strict=True)
        return Chain(dimension, {name: self._arrays[name][:n].copy() for name, n in lengths})


def _at_least(array: NDArray[Any], length: int) -> NDArray[Any]:
    if array.size >= length:
        return array
    larger = np.empty(2 * length, array.dtype)
    larger[: array.size] = array
    return larger
