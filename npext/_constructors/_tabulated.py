"""Distributions that the user gives outright: a table, a histogram or a list of masses."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import as_finite_vector, as_weights
from .._errors import ignore_underflow
from .._inputs import (
    as_entries,
    as_listed,
    counts_or_zero,
    read_cdf_table,
    rising,
    without_negative_rounding,
)
from .._law import LARGEST_EXACT_INTEGER, Cells, Law, sums_by_group
from ..distribution import Distribution, compile_law
from ._joint_grid import is_grid, joint_from_histogram, joint_from_table

_INTERPOLATIONS = ("linear", "step", "loglinear", "loglog")


@ignore_underflow
def from_table(
    x: Any,
    density: ArrayLike,
    *,
    interpolation: Literal["linear", "step", "loglinear", "loglog"] = "linear",
) -> Any:
    """Make a distribution from a tabulated density.

    Parameters
    ----------
    x : array_like
        At least two points, rising or falling. A point listed twice marks a jump. The density is
        zero outside them. A list of d such axes, with a d-dimensional `density` in the order of
        `numpy.histogramdd`, gives a `Joint`, for which "linear" is multilinear.
    density : array_like
        The density at each point. It needs no normalising.
    interpolation : {"linear", "step", "loglinear", "loglog"}
        What lies between two points: a straight line, the value at the smaller x, an exponential,
        or a power law. With the last two, an interval with a zero at either end is empty. "step"
        also takes one value an interval, so one fewer than there are points.

    Returns
    -------
    Distribution or Joint

    See Also
    --------
    from_histogram, from_density

    Examples
    --------
    >>> round(npext.from_table([1, 100], [1, 1e-4], interpolation="loglog").median(), 4)
    1.9802
    """
    if not isinstance(interpolation, str) or interpolation not in _INTERPOLATIONS:
        raise ValueError(f"interpolation must be one of {_INTERPOLATIONS}, not {interpolation!r}")
    x, density = as_listed(x), as_listed(density)
    if is_grid(x):
        if len(x) > 1:
            return joint_from_table(x, density, interpolation)
        x = x[0]
    x = as_finite_vector(x, "x")
    per_interval = interpolation == "step" and np.size(density) == x.size - 1
    x, heights = rising(x, as_entries(density, "density", x.size - per_interval), "x")
    if interpolation == "loglog" and not x[0] > 0:
        raise ValueError(f'"loglog" needs positive x, got {x[0]}; drop it or use "loglinear"')
    ends = np.column_stack([heights[: x.size - 1], heights[-(x.size - 1) :]])
    wide = np.diff(x) > 0
    edges, ends = np.append(x[0], x[1:][wide]), ends[wide]
    if interpolation == "step":
        cells = Cells.flat(edges, ends[:, 0] * np.diff(edges))
    else:
        cells = getattr(Cells, interpolation)(edges, ends)
    if not cells.total > 0:
        raise ValueError(
            f"the table has zero area with {interpolation!r} interpolation; "
            "give positive values at two neighbouring points"
        )
    return compile_law(Law([cells]), "table", details={"interpolation": interpolation})


@ignore_underflow
def from_histogram(counts: ArrayLike, edges: Any, *more_edges: ArrayLike) -> Any:
    """Make a distribution that spreads each count evenly over its bin.

    Parameters
    ----------
    counts : array_like
        The count or total weight in each bin. Not densities: for those, use `from_table` with
        ``interpolation="step"``. A masked bin is empty.
    edges : array_like
        The edges of the bins, rising or falling; one more than there are counts. A list of d such
        arrays, with counts as `numpy.histogramdd` returns them, gives a `Joint`.
    *more_edges : array_like
        The edges along further axes, so that ``from_histogram(*np.histogram2d(x, y))`` works.

    Returns
    -------
    Distribution or Joint

    See Also
    --------
    from_table, from_data

    Examples
    --------
    >>> npext.from_histogram([1, 1], [0, 1, 1001]).median()
    1.0
    """
    counts, edges = counts_or_zero(as_listed(counts)), as_listed(edges)
    if more_edges:
        if np.ndim(counts) != 1 + len(more_edges):
            raise TypeError(
                f"counts has shape {np.shape(counts)}, but edges were given for "
                f"{1 + len(more_edges)} axes; pass the counts, and then one array for each axis"
            )
        edges = [edges, *more_edges]
    if is_grid(edges):
        if len(edges) > 1:
            return joint_from_histogram(counts, edges)
        edges = edges[0]
    counts = without_negative_rounding(counts, "counts")
    edges, counts = as_finite_vector(edges, "edges"), as_finite_vector(counts, "counts")
    if edges.size != counts.size + 1:
        raise ValueError(
            f"{counts.size} counts need {counts.size + 1} edges, got {edges.size}; "
            "pass (counts, edges), as numpy.histogram returns them"
        )
    edges, masses = rising(edges, as_weights(counts, "counts", counts.size), "edges")
    if not np.diff(edges).all():
        raise ValueError(
            f"the edge {edges[np.argmin(np.diff(edges))]} is listed twice, so a bin has no width; "
            "merge that bin, or add a point mass with mixture and from_pmf"
        )
    return compile_law(Law([Cells.flat(edges, masses)]), "histogram")


@ignore_underflow
def from_cdf_table(x: ArrayLike, cdf: ArrayLike) -> Distribution:
    """Make a distribution from points of its CDF, or from a table of its quantiles.

    The CDF runs in straight lines between the points.

    Parameters
    ----------
    x : array_like
        Finite values, rising or falling. A value that is listed twice is a point mass.
    cdf : array_like
        The probability of a value at or below each `x`, from 0 to 1. If the table starts above 0
        or ends below 1, what is left there is a point mass at that end.

    Returns
    -------
    Distribution

    See Also
    --------
    from_cdf : For a CDF given as a function.
    from_table : For a table of a density.
    npext.family.from_cdf_table : For a table in each row.

    Examples
    --------
    >>> forecast = npext.from_cdf_table([0, 2, 10], [0.25, 0.75, 1])
    >>> float(forecast.pmf(0)), forecast.median()
    (0.25, 1.0)
    """
    x, cdf = read_cdf_table(x, cdf)
    # The CDF arrives at each distinct x with its first probability there, and leaves with its last.
    first = np.flatnonzero(np.append(True, np.diff(x) > 0))
    arrives, leaves = cdf[first], cdf[np.append(first[1:], x.size) - 1]
    arrives[0], leaves[-1] = 0.0, 1.0
    layers = [Cells.flat(x[first], arrives[1:] - leaves[:-1])] if first.size > 1 else []
    return compile_law(Law(layers, x[first], leaves - arrives), "cdf_table")


@ignore_underflow
def from_pmf(values: ArrayLike, weights: ArrayLike) -> Distribution:
    """Make a discrete distribution.

    Parameters
    ----------
    values : array_like
        Numbers, in any order. Repeats add up. Values of an integer type are drawn as int64.
    weights : array_like
        The probability of each value, up to a factor. A masked one counts as zero.

    Returns
    -------
    Distribution

    See Also
    --------
    from_density : With ``discrete=True``, for masses given by a formula.
    mixture

    Examples
    --------
    >>> float(npext.from_pmf([1, 2, 3], [1, 1, 2]).cdf(2))
    0.5
    """
    values, weights = as_listed(values), counts_or_zero(weights)
    points, given = as_finite_vector(values, "values"), np.asarray(values)
    integer = given.dtype.kind in "biu" or (
        given.dtype.kind == "O" and all(isinstance(value, int | np.integer) for value in given)
    )
    if integer and max(-int(given.min()), int(given.max())) > LARGEST_EXACT_INTEGER:
        raise ValueError(
            "integer values beyond 2**53 cannot be held exactly; draw indices with "
            "from_pmf(range(len(values)), weights) and look the values up"
        )
    atoms, index = np.unique(points, return_inverse=True)
    masses = sums_by_group(index, as_entries(weights, "weights", points.size))
    return compile_law(Law(atoms=atoms, atom_masses=masses, integer=integer), "pmf")
