"""What the two equally spaced tables share: the grid, the mass of its cells, and their error."""

from typing import Any, NamedTuple

import numpy as np

from .._arguments import Floats
from .._errors import warn_accuracy
from .._inputs import DensityTarget
from .._law import Cells, Law
from ._adaptive import reference_law
from ._numerics import Integral, integrate

MOST_POINTS = 2**22
# The finer grid has each cell's middle, where the error of a smooth density peaks. These shares of
# the range, at steps of the golden ratio, catch wide cells and waves that keep time with the grid.
_SCATTERED = np.arange(1, 33) * (5**0.5 - 1) / 2 % 1
_PROBES = (np.arange(1024) + 0.5) / 1024
_TAILS = 10.0 ** -np.arange(12, 0.9, -0.5)  # what may be cut from an infinite end, least first
# A longer tail is worth doubling the best range's error, but never adding more than this to it.
_TAIL_PREMIUM = 2e-4
# A table of N cells is off by 1 / (4 sqrt N) at an inverse-square-root pole, the hardest case in
# Clerc's listing. Twice that, or this much for a large table, is no longer mere coarseness.
_FAR = 0.01
_MISSED_MASS = 1e-3


class Table(NamedTuple):
    """A target on an equally spaced grid."""

    edges: Floats
    masses: Floats  # the probability of each cell
    fine: Integral  # the same on a finer grid, which holds these edges
    cut: tuple[float, float]  # the probability below and above the grid


def check_quadrature(quadrature: object) -> None:
    if not isinstance(quadrature, str) or quadrature not in ("midpoint", "rectangle"):
        raise ValueError(f"quadrature must be 'midpoint' or 'rectangle', got {quadrature!r}")


def tabulate(target: DensityTarget, points: int) -> Table:
    """Integrate the density over each cell of a grid of `points`."""
    low, high, cut = target.low, target.high, (0.0, 0.0)
    marks = np.append(target.points, 0.0)  # formulas put their peaks and poles at 0
    if not (np.isfinite(low) and np.isfinite(high)):
        reference = reference_law(target)
        low, high = _range(reference, points)
        cut = float(reference.cdf(low)), float(reference.sf(high))
        marks = np.append(marks, reference.knots.x)
    edges = np.unique(_spaced(low, high, points))
    if edges.size == 2 and not np.isfinite(high - low):
        raise ValueError("the domain is wider than a float can hold; narrow it or raise points")

    middles = edges[:-1] / 2 + edges[1:] / 2
    finer = np.concatenate([edges, middles, low * (1 - _SCATTERED) + high * _SCATTERED])

    def integral(marks: Floats) -> Integral | None:
        return integrate(target.function, np.unique(np.append(finer, marks).clip(low, high)))

    # Only where the grid sees nothing at all does the default learner search for the mass.
    fine = integral(marks) or integral(reference_law(target).knots.x)
    if fine is None:
        raise _missed_altogether(edges)
    return Table(
        edges, np.add.reduceat(fine.masses, fine.edges.searchsorted(edges[:-1])), fine, cut
    )


def rectangles(target: DensityTarget, table: Table, at: Floats) -> tuple[Floats, float]:
    """Return the cells' probabilities by the density `at` one end, and the log of their raw sum.

    A cell with a pole at that end keeps its true mass.
    """
    logs = target.function.log(at) + np.log(np.diff(table.edges))
    logs = np.where(logs < np.inf, logs, np.log(table.masses) + table.fine.log_area)
    if logs.max() == -np.inf:
        raise _missed_altogether(table.edges)
    masses = np.exp(logs - logs.max())
    return masses / masses.sum(), float(logs.max() + np.log(masses.sum()))


def _missed_altogether(edges: Floats) -> ValueError:
    return ValueError(
        f"a grid of {edges.size} points on ({edges[0]:g}, {edges[-1]:g}) misses the density "
        "altogether; narrow the domain, raise points, or use method='adaptive'"
    )


def measure(
    table: Table, masses: Floats, cause: str | None = None
) -> tuple[Law, float, dict[str, Any]]:
    """Return a table's law, its u-error on the finer grid and its details. Warn if it is far off.

    `cause` names the reason and the remedy, if the learner knows that the grid is not to blame.
    """
    edges, fine, cut = table.edges, table.fine, sum(table.cut)
    law = Law([Cells.flat(edges, masses)])
    within = np.append(0, np.cumsum(fine.masses))
    gaps = np.abs(law.cdf(fine.edges) - table.cut[0] - (1 - cut) * within)
    error = min(float(gaps.max()) + fine.error, 1.0)

    at = fine.edges.searchsorted(edges)
    # Sampling the density once a cell, as the rectangle rule does, may displace a cell's mass.
    displaced = gaps[at].max() > max(_MISSED_MASS, masses.max() / masses.sum()) + cut
    # This is the error that is left in each cell if its mass is right.
    exact_cells = Law([Cells.flat(edges, table.masses)])
    inside = np.maximum.reduceat(np.abs(exact_cells.cdf(fine.edges) - within), at[:-1])
    padded = np.pad(table.masses, 1, "reflect")
    hides_peak = (inside > np.maximum(padded[:-2], padded[2:]).clip(_MISSED_MASS)).any()
    coarse = inside.max() + max(table.cut) + fine.error > max(_FAR, 0.5 / masses.size**0.5)
    if displaced or hides_peak or coarse:
        cause = cause or (
            f"{edges.size} equally spaced points on ({edges[0]:g}, {edges[-1]:g}) miss a peak, "
            "pole or long tail of the density; narrow the domain, raise points, "
            "or use method='adaptive'"
        )
        warn_accuracy(f"the table has a u-error of {error:.2g}: {cause}")
    details = {"points": edges.size, "range": (edges[0], edges[-1]), "cut_mass": cut}
    return law, error, details


def _spaced(low: float, high: float, points: int) -> Floats:
    edges = 2 * np.linspace(low / 2, high / 2, points)  # halves cannot overflow
    edges[[0, -1]] = low, high
    return edges


def _range(reference: Law, points: int) -> tuple[float, float]:
    """Cut an infinite domain, trading lost tails for finer cells."""
    largest = np.finfo(np.float64).max / 4
    lows, highs = (
        np.clip(ends, -largest, largest) for ends in (reference.ppf(_TAILS), reference.isf(_TAILS))
    )
    # An end of the support is kept unless it is far from all the mass.
    first, last = reference.support
    near = (highs - lows) / 4
    lows, highs = (
        np.where(lows - first < near, first, lows),
        np.where(last - highs < near, last, highs),
    )
    highs = np.maximum(highs, np.nextafter(lows, np.inf))

    probes = reference.ppf(_PROBES)
    width = ((highs - lows) / (points - 1))[:, None]
    place = (probes - lows[:, None]) / width
    share = place % 1
    left, right = (reference.cdf(probes + (side - share) * width) for side in (0, 1))
    errors = np.nan_to_num(np.abs(left + share * (right - left) - _PROBES), nan=1).max(axis=1)
    errors += _TAILS
    best = np.argmax(errors <= errors.min() + min(errors.min(), _TAIL_PREMIUM))
    return float(lows[best]), float(highs[best])
