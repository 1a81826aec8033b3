"""Families that the user gives outright, with a law for each row of an array."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, as_reals
from .._errors import ignore_underflow
from .._inputs import without_negative_rounding
from .._law import LARGEST_EXACT_INTEGER
from ._family import Family
from ._operands import element_name
from ._rows import SHAPES, RowFamily, bin_areas, checked_rows


@ignore_underflow
def from_table(
    x: ArrayLike,
    density: ArrayLike,
    *,
    interpolation: Literal["linear", "step", "loglinear", "loglog"] = "linear",
) -> Family:
    """Make a family with a tabulated density in each row.

    Parameters
    ----------
    x : array_like, shape (points,) or (rows, points)
        The points, rising or falling: shared, or given by row. A point listed twice marks a jump.
    density : array_like, shape (rows, points)
        The density at each point. No row needs normalising.
    interpolation : {"linear", "step", "loglinear", "loglog"}
        What lies between two points, as in `npext.from_table`.

    Returns
    -------
    Family
        Its one parameter is the integer ``row``.

    See Also
    --------
    npext.from_table : One such law.
    from_histogram, from_pmf

    Examples
    --------
    >>> ramps = npext.family.from_table([0, 1], [[0, 1], [1, 1]])
    >>> ramps.ppf(0.25)
    array([0.5 , 0.25])
    """
    if not isinstance(interpolation, str) or interpolation not in SHAPES[1:]:
        raise ValueError(f"interpolation must be one of {SHAPES[1:]}, not {interpolation!r}")
    heights = _as_rows(density, "density", "from_table")
    points = as_reals(x, "x")
    per_interval = interpolation == "step" and points.shape[-1:] == (heights.shape[1] + 1,)
    grid = _as_grid(points, "x", len(heights), heights.shape[1] + per_interval)
    grid, heights = _rising(grid, heights, "x", points.ndim)
    if interpolation == "loglog" and not grid.min() > 0:
        raise ValueError(f'"loglog" needs positive x, got {grid.min()}; drop it or use "loglinear"')
    # At most 1, so that no area overflows.
    np.ldexp(heights, -np.frexp(heights.max(axis=1, keepdims=True))[1], out=heights)
    if interpolation == "step":
        areas = heights[:, : grid.shape[1] - 1] * np.diff(grid, axis=1)
    else:
        areas = bin_areas(interpolation, grid, heights)
    masses = checked_rows(areas, f"density, with {interpolation!r} interpolation,")
    return RowFamily._assemble(
        interpolation, grid, masses, None if interpolation == "step" else heights
    )


def from_histogram(counts: ArrayLike, edges: ArrayLike) -> Family:
    """Make a family with a histogram in each row, whose counts are spread evenly over their bins.

    Parameters
    ----------
    counts : array_like, shape (rows, bins)
        The count or total weight in each bin. For densities, use `from_table` with
        ``interpolation="step"``.
    edges : array_like, shape (bins + 1,) or (rows, bins + 1)
        The edges of the bins, rising or falling: shared, or given by row.

    Returns
    -------
    Family
        Its one parameter is the integer ``row``.

    See Also
    --------
    npext.from_histogram : One such law.
    from_table, from_pmf

    Examples
    --------
    >>> npext.family.from_histogram([[1, 1], [0, 5]], [0, 1, 3]).ppf(0.5)
    array([1., 2.])
    """
    counts, edges = _as_rows(counts, "counts", "from_histogram"), as_reals(edges, "edges")
    grid = _as_grid(edges, "edges", len(counts), counts.shape[1] + 1)
    repeated = np.append(np.zeros((len(grid), 1), bool), grid[:, 1:] == grid[:, :-1], axis=1)
    if repeated.any():
        raise ValueError(
            f"{element_name('edges', np.argmax(repeated), edges.shape)} repeats the edge before "
            "it, so a bin has no width; merge that bin"
        )
    grid, masses = _rising(grid, counts, "edges", edges.ndim)
    return RowFamily._assemble("step", grid, masses, None)


def from_pmf(values: ArrayLike, weights: ArrayLike) -> Family:
    """Make a family with a discrete distribution in each row, such as a transition matrix.

    Parameters
    ----------
    values : array_like, shape (count,) or (rows, count)
        Numbers, in any order: shared, or given by row. Repeats add up. Values of an integer type
        are drawn as int64.
    weights : array_like, shape (rows, count)
        The probability of each value, up to a factor for each row.

    Returns
    -------
    Family
        Its one parameter is the integer ``row``.

    See Also
    --------
    npext.from_pmf : One such law.
    from_table, from_histogram

    Examples
    --------
    >>> weather = npext.family.from_pmf([0, 1], [[0.9, 0.1], [0.5, 0.5]])
    >>> weather.sample(row=[0, 0, 1, 1], rng=1)
    array([0, 1, 0, 1])
    """
    masses = _as_rows(weights, "weights", "from_pmf")
    grid = _as_grid(as_reals(values, "values"), "values", *masses.shape)
    given = np.asarray(values)
    integer = given.dtype.kind in "biu" or (
        given.dtype.kind == "O" and all(isinstance(v, int | np.integer) for v in given.flat)
    )
    if integer and max(-int(given.min()), int(given.max())) > LARGEST_EXACT_INTEGER:
        raise ValueError(
            "integer values beyond 2**53 cannot be held exactly; draw indices and look them up"
        )
    if (grid[:, 1:] < grid[:, :-1]).any():
        order = np.argsort(grid, axis=1, kind="stable")
        grid, masses = (np.take_along_axis(array, order, axis=1) for array in (grid, masses))
    return RowFamily._assemble("points", grid, np.ascontiguousarray(masses), None, integer)


def _as_rows(values: Any, name: str, single: str) -> Floats:
    array = as_reals(values, name)
    if array.ndim != 2 or not array.size:
        raise ValueError(
            f"{name} must be a non-empty 2-D array with a law in each row, got shape "
            f"{array.shape}; for one law, use npext.{single}"
        )
    try:
        return checked_rows(array, name)
    except ValueError:
        pass  # Looking for entries that are negative only by rounding would slow every other call.
    return checked_rows(without_negative_rounding(values, name, axis=-1), name)


def _as_grid(points: Floats, name: str, rows: int, length: int) -> Floats:
    """Return a finite copy with one row, or one for each law."""
    if points.shape not in ((length,), (1, length), (rows, length)):
        raise ValueError(
            f"{name} must have shape ({length},), or ({rows}, {length}) to differ by row; "
            f"got {points.shape}"
        )
    finite = np.isfinite(points)
    if not finite.all():
        at = np.argmin(finite)
        subject = element_name(name, at, points.shape)
        raise ValueError(f"{name} must be finite, but {subject} is {points.flat[at]}; fix it")
    return np.array(points, order="C", ndmin=2)


def _rising(grid: Floats, values: Floats, name: str, ndim: int) -> tuple[Floats, Floats]:
    """Turn each falling row round, in place."""
    with np.errstate(over="ignore"):
        spans = grid[:, -1] - grid[:, 0]
    if (falling := spans < 0).any():
        grid[falling] = grid[falling, ::-1]
        rows = falling if len(grid) > 1 else slice(None)
        values[rows] = values[rows, ::-1]
    backwards = (grid[:, 1:] < grid[:, :-1]).any(axis=1)
    for bad, problem in (
        (backwards, f"must rise or fall throughout; sort the table by {name}"),
        (spans == 0, "needs at least two different values; for one, use from_pmf"),
        (np.isinf(spans), "spans more than a float can hold; rescale it"),
    ):
        if bad.any():
            subject = f"row {np.argmax(bad)} of {name}" if ndim == 2 else name
            raise ValueError(f"{subject} {problem}")
    return grid, values
