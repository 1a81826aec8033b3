"""Distributions that the user gives outright: a table, a histogram or a list of masses."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, as_finite_vector, as_weights
from .._errors import ignore_underflow
from .._inputs._table_entries import as_entries, without_negative_rounding
from .._law._cells import Cells
from .._law._cumulative import sums_by_group
from .._law._law import LARGEST_EXACT_INTEGER, Law
from ..distribution._distribution import Distribution, compile_law

_INTERPOLATIONS = ("linear", "step", "loglinear", "loglog")


@ignore_underflow
def from_table(
    x: ArrayLike,
    density: ArrayLike,
    *,
    interpolation: Literal["linear", "step", "loglinear", "loglog"] = "linear",
) -> Distribution:
    """Make a distribution from a tabulated density.

    Parameters
    ----------
    x : array_like
        At least two points, rising or falling. A point listed twice marks a jump. The density is
        zero outside them.
    density : array_like
        The density at each point. It needs no normalising.
    interpolation : {"linear", "step", "loglinear", "loglog"}
        What lies between two points: a straight line, the value at the smaller x, an exponential,
        or a power law. With the last two, an interval with a zero at either end is empty. "step"
        also takes one value an interval, so one fewer than there are points.

    Returns
    -------
    Distribution

    Examples
    --------
    >>> round(from_table([1, 100], [1, 1e-4], interpolation="loglog").median(), 4)
    1.9802
    """
    if not isinstance(interpolation, str) or interpolation not in _INTERPOLATIONS:
        raise ValueError(f"interpolation must be one of {_INTERPOLATIONS}, not {interpolation!r}")
    x = as_finite_vector(x, "x")
    per_interval = interpolation == "step" and np.size(density) == x.size - 1
    x, heights = _rising(x, as_entries(density, "density", x.size - per_interval), "x")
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
def from_histogram(counts: ArrayLike, edges: ArrayLike) -> Distribution:
    """Make a distribution that spreads each count evenly over its bin.

    Parameters
    ----------
    counts : array_like
        The count or total weight in each bin. Not densities: for those, use `from_table` with
        ``interpolation="step"``.
    edges : array_like
        The edges of the bins, rising or falling; one more than there are counts.

    Returns
    -------
    Distribution

    Examples
    --------
    >>> from_histogram([1, 1], [0, 1, 1001]).median()
    1.0
    """
    counts = without_negative_rounding(counts, "counts")
    edges, counts = as_finite_vector(edges, "edges"), as_finite_vector(counts, "counts")
    if edges.size != counts.size + 1:
        raise ValueError(
            f"{counts.size} counts need {counts.size + 1} edges, got {edges.size}; "
            "pass (counts, edges), as numpy.histogram returns them"
        )
    edges, masses = _rising(edges, as_weights(counts, "counts", counts.size), "edges")
    if not np.diff(edges).all():
        raise ValueError(
            f"the edge {edges[np.argmin(np.diff(edges))]} is listed twice, so a bin has no width; "
            "merge that bin, or add a point mass with mixture and from_pmf"
        )
    return compile_law(Law([Cells.flat(edges, masses)]), "histogram")


@ignore_underflow
def from_pmf(values: ArrayLike, weights: ArrayLike) -> Distribution:
    """Make a discrete distribution.

    Parameters
    ----------
    values : array_like
        Numbers, in any order. Repeats add up. Values of an integer type are drawn as int64.
    weights : array_like
        The probability of each value, up to a factor.

    Returns
    -------
    Distribution

    Examples
    --------
    >>> float(from_pmf([1, 2, 3], [1, 1, 2]).cdf(2))
    0.5
    """
    given = np.asarray(values)
    points = as_finite_vector(values, "values")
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


def _rising(x: Floats, values: Floats, name: str) -> tuple[Floats, Floats]:
    """Put a rising or falling table in rising order."""
    if x.size < 2 or x.min() == x.max():
        raise ValueError(f"{name} needs at least two different values; for one, use from_pmf")
    if not np.isfinite(float(x.max()) - float(x.min())):
        raise ValueError(f"{name} spans more than a float can hold; rescale it")
    falling = x[-1] < x[0]
    backwards = np.diff(x) > 0 if falling else np.diff(x) < 0
    if backwards.any():
        at = int(np.argmax(backwards))
        raise ValueError(
            f"{name} must rise or fall throughout, but is out of order at {name}[{at + 1}] = "
            f"{x[at + 1]}; sort the table by {name}"
        )
    return (x[::-1], values[::-1]) if falling else (x, values)
