"""The settings and starting grids of the multi-layer automaton, and why some are refused."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import as_integer
from .._native import ffi, lib
from ._rules import ACTIVE, Rule, as_rule, dying_rows

Grid: TypeAlias = NDArray[np.integer]

_SHORTEST_SIDE = 16  # shorter rings often fall still, or into cycles of a few steps
_MOST_CELLS = 2**28  # up to 512 MB, and a tenth of a second for a step
_MOST_LAYERS = 512
_LARGEST_N = 2**15 - 1
_BLOCK = 1 << 20
_CACHE_LINE = 64
# A fair start is this many standard errors from fair with a chance of about 1e-15.
_SUSPECT = 8
_REMEDY = "give uniform random values, or a seed in place of a start"


class Settings(NamedTuple):
    """The options of an automaton, checked."""

    grid: tuple[int, int]
    layers: int
    n: int
    rule: Rule

    @property
    def sites(self) -> int:
        """The number of values that one step yields."""
        return (self.grid[0] // 2) * (self.grid[1] // 2)

    @property
    def cell_type(self) -> type[np.integer]:
        return np.uint8 if self.n < lib.NPEXT_NARROW_MODULUS else np.uint16


def as_settings(grid: Any, layers: Any, n: Any, rule: Any) -> Settings:
    """Check the options before anything is allocated."""
    try:
        rows, columns = grid if np.iterable(grid) else (grid, grid)
    except ValueError:
        raise ValueError(f"grid must be a side or a pair (rows, columns), got {grid!r}") from None
    sides = (rows, columns)
    rows, columns = (as_integer(side, "each side of grid", _SHORTEST_SIDE, 2**20) for side in sides)
    layers = as_integer(layers, "layers", 1, _MOST_LAYERS)
    n = as_integer(n, "n", 1, _LARGEST_N)
    if rows * columns * (layers + 1) > _MOST_CELLS:
        raise ValueError(
            f"a mask and {layers} layers of {rows} x {columns} are more than 2**28 cells; "
            "choose a smaller grid or fewer layers"
        )
    return Settings((rows, columns), layers, n, as_rule(rule, columns))


def seeded_start(seed: Any, settings: Settings) -> tuple[Grid, Grid]:
    """Draw a mask whose rows all stay alive, and uniform layers."""
    if not isinstance(seed, np.random.SeedSequence):
        seed = np.random.SeedSequence(seed)
    source = np.random.PCG64(seed)

    def draw(grid: Grid, values: int) -> Grid:
        # NumPy keeps raw words the same in every release, but not Generator.integers.
        flat = grid.reshape(-1)
        for start in range(0, flat.size, _BLOCK):
            part = flat[start : start + _BLOCK]
            part[:] = (source.random_raw(part.size) >> 16) * values >> 48
        return grid

    cells = draw(aligned((settings.layers, *settings.grid), settings.cell_type), settings.n + 1)
    mask = aligned(settings.grid, np.int8)
    pending = np.arange(len(mask))
    while pending.size:
        mask[pending] = draw(mask[pending], 2) * ACTIVE
        pending = pending[dying_rows(mask[pending], settings.rule)]
    return mask, cells


def given_start(start: Any, settings: Settings) -> tuple[Grid, Grid]:
    """Copy a user's start, which must pass for a random one."""
    try:
        mask, cells = start
    except (TypeError, ValueError):
        raise ValueError("start must be a pair (mask, cells) of arrays") from None
    mask, cells = resumed(mask, cells, settings)
    if (dying := dying_rows(mask, settings.rule)).any():
        raise _degenerate(f"row {np.argmax(dying)} of the mask dies out")
    if abs(2 * np.count_nonzero(mask) - mask.size) > _SUSPECT * mask.size**0.5:
        raise _degenerate("the mask is far from half active")
    for index, layer in enumerate(cells):
        spectrum = np.abs(np.fft.rfft2(layer - layer.mean())) ** 2
        covariance = np.fft.irfft2(spectrum, layer.shape).ravel()
        # A shift by half the torus counts each pair twice.
        if np.abs(covariance[1:]).max() > _SUSPECT * (2 / layer.size) ** 0.5 * covariance[0]:
            raise _degenerate(f"layer {index} has a repeating pattern")
    return mask, cells


def resumed(mask: ArrayLike, cells: ArrayLike, settings: Settings) -> tuple[Grid, Grid]:
    """Copy grids that a running automaton could have reached."""
    active = _as_grid(mask, "the mask", settings.grid, 1, np.int8)
    active *= ACTIVE
    shape = (settings.layers, *settings.grid)
    layers = _as_grid(cells, "the cells", shape, settings.n, settings.cell_type)
    dying = dying_rows(active, settings.rule)
    # One still row leaves every cell some changing neighbours. Three together do not.
    if (dying & np.roll(dying, 1) & np.roll(dying, 2)).any():
        raise _degenerate("the mask dies out")
    _check_layers(layers.reshape(len(layers), -1), settings.n + 1)
    return active, layers


def _check_layers(layers: Grid, modulus: int) -> None:
    fair = np.arange(1, modulus + 1) / modulus
    for index, layer in enumerate(layers):
        counts = np.bincount(layer, minlength=modulus)
        uneven = np.abs(np.cumsum(counts) / layer.size - fair).max() * 2 * layer.size**0.5
        # Sums of multiples of a divisor of the modulus never reach the other values.
        if uneven > _SUSPECT or np.gcd.reduce(np.flatnonzero(counts), initial=modulus) > 1:
            raise _degenerate(f"layer {index} is not uniform on 0 to {modulus - 1}")
    # Every layer obeys the same linear map, so a relation between two of them lasts for ever.
    centred = layers[:, :4096] - (modulus - 1) / 2
    correlation = np.triu(centred @ centred.T, 1) / ((modulus**2 - 1) / 12 * centred.shape[1])
    alike = np.argwhere(np.abs(correlation) > _SUSPECT / centred.shape[1] ** 0.5)
    if alike.size:
        raise _degenerate("layers {} and {} depend on each other".format(*alike[0]))


def _as_grid(
    values: ArrayLike, name: str, shape: tuple[int, ...], largest: int, dtype: Any
) -> Grid:
    array = np.asarray(values)
    if array.dtype.kind not in "biu":
        raise TypeError(f"{name} must be integers, not values of type {array.dtype}")
    if array.shape != shape:
        raise ValueError(
            f"{name} must have shape {shape} to fit grid and layers, not {array.shape}"
        )
    if int(array.min()) < 0 or int(array.max()) > largest:
        raise ValueError(f"{name} must lie between 0 and {largest}")
    grid = aligned(shape, dtype)
    grid[...] = array
    return grid


def aligned(shape: tuple[int, ...], dtype: Any) -> Grid:
    """Return zeros that start on a cache line, where vector loads and stores are fastest."""
    length = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(length + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + length].view(dtype).reshape(shape)


def address(grid: Grid) -> Any:
    """Return a C view that keeps the array alive."""
    return ffi.from_buffer("int8_t[]", grid)


def _degenerate(reason: str) -> ValueError:
    return ValueError(f"the start is degenerate: {reason}; {_REMEDY}")
