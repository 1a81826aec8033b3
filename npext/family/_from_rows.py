"""Families that the user gives outright, with a distribution for each row of an array."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Floats, as_reals
from .._errors import ignore_underflow
from .._inputs import as_listed, as_table_reals, read_cdf_table, without_negative_rounding
from .._law import LARGEST_EXACT_INTEGER
from ._family import Family
from ._interpolated import at_parameter
from ._parameters import element_name
from ._row_inputs import is_large_and_sparse, same_length, stored_entries
from ._rows import SHAPES, RowFamily, bin_areas, checked_rows


@ignore_underflow
def from_table(
    x: ArrayLike,
    density: ArrayLike,
    *,
    interpolation: Literal["linear", "step", "loglinear", "loglog"] = "linear",
    params: Mapping[str, ArrayLike] | None = None,
) -> Family:
    """Make a family with a tabulated density in each row.

    Parameters
    ----------
    x : array_like, shape (points,) or (rows, points)
        The points, rising or falling: shared, or given by row. A point listed twice marks a jump.
        Rows that are given as lists may differ in length.
    density : array_like, shape (rows, points)
        The density at each point. No row needs normalising.
    interpolation : {"linear", "step", "loglinear", "loglog"}
        What lies between two points, as in `npext.from_table`.
    params : mapping, optional
        One name, and its value at each row, rising: ``{"energy": grid}``. Between two rows the
        quantiles are interpolated linearly, so that a peak moves from one place to the other.

    Returns
    -------
    Family
        Its one parameter is the integer ``row``, or else that of `params`.

    See Also
    --------
    npext.from_table : One such distribution.
    from_histogram, from_pmf

    Examples
    --------
    >>> ramps = npext.family.from_table([0, 1], [[0, 1], [1, 1]])
    >>> ramps.ppf(0.25)
    array([0.5 , 0.25])
    >>> peak = npext.family.from_table(
    ...     [[0, 1, 2], [10, 11, 12]], [[0, 1, 0], [0, 1, 0]], params={"energy": [100, 200]}
    ... )
    >>> peak.ppf(0.5, energy=[100, 150])
    array([1., 6.])
    """
    if not isinstance(interpolation, str) or interpolation not in SHAPES[1:]:
        raise ValueError(f"interpolation must be one of {SHAPES[1:]}, not {interpolation!r}")
    x, density, _ = same_length(x, density, ("x", "density"), "repeats")
    heights, _ = _as_rows(density, "density", "from_table")
    points = as_table_reals(x, "x")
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
    masses, empty = checked_rows(areas, f"density, with {interpolation!r} interpolation,")
    shaped = None if interpolation == "step" else heights
    return at_parameter(RowFamily._assemble(interpolation, grid, masses, empty, shaped), params)


def from_histogram(
    counts: ArrayLike, edges: ArrayLike, *, params: Mapping[str, ArrayLike] | None = None
) -> Family:
    """Make a family with a histogram in each row, whose counts are spread evenly over their bins.

    Parameters
    ----------
    counts : array_like, shape (rows, bins)
        The count or total weight in each bin. For densities, use `from_table` with
        ``interpolation="step"``.
    edges : array_like, shape (bins + 1,) or (rows, bins + 1)
        The edges of the bins, rising or falling: shared, or given by row. Rows that are given as
        lists may differ in length.
    params : mapping, optional
        One name, and its value at each row, rising: ``{"energy": grid}``. Between two rows the
        quantiles are interpolated linearly, so that a peak moves from one place to the other.

    Returns
    -------
    Family
        Its one parameter is the integer ``row``, or else that of `params`.

    See Also
    --------
    npext.from_histogram : One such distribution.
    from_table, from_pmf

    Examples
    --------
    >>> npext.family.from_histogram([[1, 1], [0, 5]], [0, 1, 3]).ppf(0.5)
    array([1., 2.])
    """
    edges, counts, lengths = same_length(edges, counts, ("edges", "counts"), "zeros")
    counts, empty = _as_rows(counts, "counts", "from_histogram")
    edges = as_table_reals(edges, "edges")
    grid = _as_grid(edges, "edges", len(counts), counts.shape[1] + 1)
    repeated = np.append(np.zeros((len(grid), 1), bool), grid[:, 1:] == grid[:, :-1], axis=1)
    if lengths is not None:
        repeated &= np.arange(grid.shape[1]) < lengths[:, None]
    if repeated.any():
        raise ValueError(
            f"{element_name('edges', np.argmax(repeated), edges.shape)} repeats the edge before "
            "it, so a bin has no width; merge that bin"
        )
    grid, masses = _rising(grid, counts, "edges", edges.ndim)
    return at_parameter(RowFamily._assemble("step", grid, masses, empty), params)


def from_cdf_table(
    x: ArrayLike, cdf: ArrayLike, *, params: Mapping[str, ArrayLike] | None = None
) -> Family:
    """Make a family with points of a CDF, or a table of quantiles, in each row.

    Each CDF runs in straight lines between its points.

    Parameters
    ----------
    x : array_like, shape (points,) or (rows, points)
        Finite values, rising or falling. A value that is listed twice is a point mass.
    cdf : array_like, shape (points,) or (rows, points)
        The probability of a value at or below each `x`. What a row leaves below its first point
        or above its last is a point mass there. Either array may be shared by the rows. If both
        are given as lists of rows, those may differ in length.
    params : mapping, optional
        One name, and its value at each row, rising: ``{"energy": grid}``. Between two rows the
        quantiles are interpolated linearly, so that a peak moves from one place to the other.

    Returns
    -------
    Family
        Its one parameter is the integer ``row``, or else that of `params`.

    See Also
    --------
    npext.from_cdf_table : One such distribution.
    from_table, from_histogram

    Examples
    --------
    >>> rain = npext.family.from_cdf_table([[0, 0, 4], [1, 3, 9]], [0, 0.5, 1])
    >>> rain.ppf(0.75), rain.pmf(0)
    (array([2., 6.]), array([0.5, 0. ]))
    """
    x, cdf, _ = same_length(x, cdf, ("x", "cdf"), "repeats")
    points, shares = read_cdf_table(x, cdf, rows=True)
    if (points == points[0]).all():
        points = points[:1]
    if shares[:, 0].any() or (shares[:, -1] < 1).any():
        points = np.pad(points, [(0, 0), (1, 1)], "edge")
        shares = np.pad(shares, [(0, 0), (1, 1)], constant_values=(0, 1))
    masses = np.ascontiguousarray(np.diff(shares))
    point_masses = bool(((masses > 0) & (np.diff(points) == 0)).any())
    grid = np.array(points, order="C")
    return at_parameter(
        RowFamily._assemble("step", grid, masses, point_masses=point_masses), params
    )


def from_pmf(values: ArrayLike, weights: ArrayLike) -> Family:
    """Make a family with a discrete distribution in each row, such as a transition matrix.

    Parameters
    ----------
    values : array_like, shape (count,) or (rows, count)
        Numbers, in any order: shared, or given by row. Repeats add up. Values of an integer type
        are drawn as int64. Rows that are given as lists may differ in length.
    weights : array_like or sparse array, shape (rows, count)
        The probability of each value, up to a factor for each row. A row of zeros keeps its
        number, and is an error only if it is asked for.

    Returns
    -------
    Family
        Its one parameter is the integer ``row``.

    See Also
    --------
    npext.from_pmf : One such distribution.
    from_table, from_histogram

    Examples
    --------
    >>> weather = npext.family.from_pmf([0, 1], [[0.9, 0.1], [0.5, 0.5]])
    >>> weather.sample(row=[0, 0, 1, 1], rng=1)
    array([0, 1, 0, 1])
    """
    values, weights, _ = same_length(as_listed(values), weights, ("values", "weights"), "zeros")
    if is_large_and_sparse(weights) and np.shape(values) == weights.shape[1:]:
        _as_grid(as_reals(values, "values"), "values", *weights.shape)
        columns, weights = stored_entries(weights)
        values = np.asarray(values)[columns]
    masses, empty = _as_rows(weights, "weights", "from_pmf")
    grid = _as_grid(as_table_reals(values, "values"), "values", *masses.shape)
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
    return RowFamily._assemble("points", grid, np.ascontiguousarray(masses), empty, integer=integer)


def _as_rows(values: Any, name: str, single: str) -> tuple[Floats, NDArray[np.bool_] | None]:
    """Return what `checked_rows` does. `single` is the function that takes one row."""
    values = values.toarray() if hasattr(values, "toarray") else as_listed(values)
    array = as_table_reals(values, name)
    if array.ndim != 2 or not array.size:
        raise ValueError(
            f"{name} must be a non-empty 2-D array with a distribution in each row, got shape "
            f"{array.shape}; for a single one, use npext.{single}"
        )
    try:
        return checked_rows(array, name)
    except ValueError:
        pass  # Looking for entries that are negative only by rounding would slow every other call.
    return checked_rows(without_negative_rounding(values, name, axis=-1), name)


def _as_grid(points: Floats, name: str, rows: int, length: int) -> Floats:
    """Return a finite copy with one row, or one for each distribution."""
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
