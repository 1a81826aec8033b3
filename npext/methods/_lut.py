"""The "lut" method: Clerc's equally spaced cumulative table."""

from dataclasses import dataclass

import numpy as np

from .._arguments import RandomSource, as_integer
from .._inputs._target import DensityTarget
from ..distribution._distribution import Distribution, compile_law
from ._base import Method
from ._even_grid import MOST_POINTS, measure, tabulate
from ._guarded_pole import without_guard


@dataclass(frozen=True)
class LUT(Method):
    """An equally spaced cumulative table with linear interpolation.

    After Clerc, "An Universal Random Number Generator". The table's size is chosen and its error
    is measured, whatever ``tol`` is. An infinite domain is cut to a finite ``report.range``.

    Parameters
    ----------
    points : int, optional
        The entries of the table, both ends included. The paper uses 101. For a smooth density the
        error falls as their square.
    """

    name = "lut"
    _targets = ("density",)

    points: int = 4097

    def __post_init__(self) -> None:
        as_integer(self.points, "points", 2, MOST_POINTS)

    def _learn_density(self, target: DensityTarget, rng: RandomSource) -> Distribution:
        """Sum the cells' masses. Interpolating the sums gives a flat density in each cell."""
        with np.errstate(all="ignore"):
            target = without_guard(target)
            table = tabulate(target, int(self.points))
            law, error, details = measure(table, table.masses)
        return compile_law(law, self.name, error, [error], details)
