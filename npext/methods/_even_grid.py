"""What the two equally spaced tables share: the grid, the mass of its cells, and their error."""

from typing import Any, NamedTuple

import numpy as np

from .._arguments import Floats
from .._errors import warn_accuracy
from .._inputs._target import DensityTarget
from .._law._cells import Cells
from .._law._law import Law
from ._adaptive._learn import reference_law

MOST_POINTS = 2**22
_BLOCK = 1 << 14
_PROBES = (np.arange(1024) + 0.5) / 1024
_TAILS = 10.0 ** -np.arange(12, 0.9, -0.5)  # what may be cut from an infinite end, least first
# A longer tail is worth doubling the best range's error, but never adding more than this to it.
_TAIL_PREMIUM = 2e-4
# Where two Gauss rules differ by more than this mass, the cell holds a pole, a jump or a corner.
_ROUGH = 1e-10
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_WHOLE = (_NODES + 1) / 2
_HALVES = np.append(_WHOLE, _WHOLE + 1) / 2
# A table of N cells is off by 1 / (4 sqrt N) at an inverse-square-root pole, the hardest case in
# Clerc's listing. Twice that, or this much for a large table, is no longer mere coarseness.
_FAR = 0.01
_MISSED_MASS = 1e-3


class Table(NamedTuple):
    """A target on an equally spaced grid."""

    edges: Floats
    masses: Floats  # the probability of each cell
    log_area: float  # of the user's function
    reference: Law  # an accurate law of the target


def tabulate(target: DensityTarget, points: int) -> Table:
    """Integrate the density over each cell of a grid of `points`."""
    reference = reference_law(target)
    edges = np.unique(_spaced(*_range(target, reference, points), points))
    if edges.size == 2 and not np.isfinite(edges[1] - edges[0]):
        raise ValueError("the domain is wider than a float can hold; narrow it or raise points")
    typical = reference.ppf(_PROBES)
    log_areas = target.function.log(typical) - reference.logpdf(typical)
    log_area = float(np.median(log_areas[np.isfinite(log_areas)]))

    masses = np.empty(edges.size - 1)
    for start in range(0, masses.size, _BLOCK):
        part = edges[start : start + _BLOCK + 1]
        whole, halves = (_gauss(target, part, nodes, log_area) for nodes in (_WHOLE, _HALVES))
        rough = ~(np.abs(whole - halves) <= _ROUGH)
        halves[rough] = reference.cdf(part[1:][rough]) - reference.cdf(part[:-1][rough])
        masses[start : start + _BLOCK] = halves.clip(0)
    require_mass(masses, edges)
    return Table(edges, masses / masses.sum(), log_area, reference)


def require_mass(masses: Floats, edges: Floats) -> None:
    """Refuse a table that has seen nothing of the density."""
    if not masses.sum() > 0:
        raise ValueError(
            f"a grid of {edges.size} points on ({edges[0]:g}, {edges[-1]:g}) misses the density "
            "altogether; narrow the domain, raise points, or use method='adaptive'"
        )


def measure(
    table: Table, masses: Floats, cause: str | None = None
) -> tuple[Law, float, dict[str, Any]]:
    """Return a table's law, its u-error and its details, and warn if it is far off.

    `cause` names the reason and the remedy, if the learner knows that the grid is not to blame.
    """
    edges, reference = table.edges, table.reference
    law = Law([Cells.flat(edges, masses)])

    def gaps(x: Floats) -> Floats:
        return np.abs(law.cdf(x) - reference.cdf(x))

    at_edges = gaps(edges)
    # Inside a cell the gap peaks where the densities cross. Look closely at the likeliest cells.
    widths = np.diff(edges)
    inside = np.max([gaps(edges[:-1] + share * widths) for share in (0.25, 0.5, 0.75)], axis=0)
    worst = np.argsort(inside)[-16:, None]
    close = edges[worst] + widths[worst] * np.linspace(0, 1, 257)
    error = float(max(at_edges.max(), gaps(close).max(), gaps(reference.ppf(_PROBES)).max()))

    cut = float(reference.cdf(edges[0]) + reference.sf(edges[-1]))
    # Sampling the density once a cell, as the rectangle rule does, may displace a cell's mass.
    missed = at_edges.max() > max(_MISSED_MASS, masses.max() / masses.sum()) + cut
    if missed or error > max(_FAR, 0.5 / masses.size**0.5):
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


def _gauss(target: DensityTarget, edges: Floats, nodes: Floats, log_area: float) -> Floats:
    widths = np.diff(edges)[:, None]
    x = edges[:-1, None] + widths * nodes
    log_density = target.function.log(x.ravel()).reshape(x.shape)
    weights = np.resize(_WEIGHTS, nodes.size)
    return np.exp(log_density - log_area + np.log(widths)) @ (weights / weights.sum())


def _range(target: DensityTarget, reference: Law, points: int) -> tuple[float, float]:
    """Return a finite domain as it is. Cut an infinite one, trading lost tails for finer cells."""
    if np.isfinite(target.low) and np.isfinite(target.high):
        return target.low, target.high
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
