"""The "lut" method: Clerc's equally spaced cumulative table."""

from dataclasses import dataclass

import numpy as np

from .._arguments import RandomSource, as_integer
from .._inputs import DensityTarget
from ..distribution import Distribution, compile_law
from ._base import Method
from ._even_grid import MOST_POINTS, check_quadrature, measure, rectangles, tabulate


@dataclass(frozen=True)
class LUT(Method):
    """An equally spaced cumulative table with linear interpolation.

    After Clerc, "An Universal Random Number Generator". You choose the table's size, and ``tol``
    is ignored. The error is estimated on a finer grid. An infinite domain is cut to a finite
    ``report.range``. On a finite one the density is evaluated about 14 times for each entry, so a
    peak far narrower than a cell is seen only if `from_density` is given its place in ``points``.

    Parameters
    ----------
    points : int, optional
        The entries of the table, both ends included. The paper uses 101. For a smooth density the
        error falls as their square.
    quadrature : {"midpoint", "rectangle"}, optional
        How a cell enters the sum. "midpoint" takes the density's mean over the cell, as in `Dual`.
        "rectangle" takes its value at the cell's right end, as Clerc's listing does. Either sum is
        scaled to end at 1, and ``report.log_area`` is the logarithm of where it ended before.

    See Also
    --------
    Dual : The same grid, learned by a fixed-point iteration.

    Examples
    --------
    >>> method = npext.methods.LUT(points=101, quadrature="rectangle")
    >>> law = npext.from_density(lambda u: 2 * u, (0, 1), method=method)
    >>> round(float(np.exp(law.report.log_area)), 6)
    1.01
    """

    name = "lut"
    _targets = ("density",)

    points: int = 4097
    quadrature: str = "midpoint"

    def __post_init__(self) -> None:
        as_integer(self.points, "points", 2, MOST_POINTS)
        check_quadrature(self.quadrature)

    def _learn_density(self, target: DensityTarget, rng: RandomSource) -> Distribution:
        """Sum the cells' masses. Interpolating the sums gives a flat density in each cell."""
        with np.errstate(all="ignore"):
            table = tabulate(target, int(self.points))
            masses, log_area = table.masses, table.fine.log_area
            if self.quadrature == "rectangle":
                masses, log_area = rectangles(target, table, table.edges[1:])
            law, error, details = measure(table, masses)
        return compile_law(law, self.name, error, [error], details | {"log_area": log_area})
