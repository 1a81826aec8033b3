"""The "dual" method: Fiori's fixed-point iteration for the inverse transfer function."""

import math
from dataclasses import dataclass

import numpy as np

from .._arguments import Floats, RandomSource, as_integer, as_real
from .._inputs import DensityTarget
from ..distribution import Distribution, compile_law
from ._base import Method
from ._even_grid import MOST_POINTS, check_quadrature, measure, rectangles, tabulate

# An iteration has settled once its relaxation index is below this share of the radius.
_SETTLED = 1e-3
# A relaxation index below this share of the radius is only rounding.
_ONLY_ROUNDING = 1e-12
_STOPPED_EARLY = "the iteration stopped before it had settled; lower tolerance"


@dataclass(frozen=True)
class Dual(Method):
    """A look-up table learned by fixed-point iteration on the dual cardinal equation.

    After Fiori, "Asymmetric Variate Generation via a Parameterless Dual Neural Learning
    Algorithm". The result's ``report.history`` is the relaxation index, ``report.discard_ratio``
    the share of source samples beyond the radius, and ``report.transfer`` the learned function.

    Parameters
    ----------
    points : int, optional
        The entries of the table, equally spaced, both ends included.
    source : {"gaussian", "uniform"}, optional
        The distribution that the transfer function takes in: standard normal, or uniform on
        ``[-radius, radius]``.
    radius : float, optional
        The paper's R: source samples beyond it are discarded. With a Gaussian source a larger one
        discards fewer but converges more slowly, and above about 3 not at all.
    tolerance : float, optional
        Learning stops once the relaxation index is at most this times the radius.
    max_iterations : int, optional
        Learning that has not stopped by then is an error.
    quadrature : {"midpoint", "rectangle"}, optional
        How a cell enters the running sum. "midpoint" takes the target's mean over the cell and the
        source at its middle. "rectangle" takes both at its left end, as the paper does, which
        shifts the result by half a cell.

    See Also
    --------
    LUT : The same grid, summed directly.

    Examples
    --------
    >>> method = npext.methods.Dual(points=1000)
    >>> law = npext.from_density(lambda y: np.exp(-abs(y)), (-5, 5), method=method)
    >>> round(law.report.discard_ratio, 2)
    0.32
    """

    name = "dual"
    _targets = ("density",)

    points: int = 4097
    source: str = "gaussian"
    radius: float = 1.0
    tolerance: float = 1e-6
    max_iterations: int = 200
    quadrature: str = "midpoint"

    def __post_init__(self) -> None:
        as_integer(self.points, "points", 2, MOST_POINTS)
        if not isinstance(self.source, str) or self.source not in ("gaussian", "uniform"):
            raise ValueError(f"source must be 'gaussian' or 'uniform', got {self.source!r}")
        if not 1e-100 <= as_real(self.radius, "radius") <= 1e100:
            raise ValueError(f"radius must be between 1e-100 and 1e100, got {self.radius}")
        if not 0 < as_real(self.tolerance, "tolerance") < 1:
            raise ValueError(f"tolerance must be between 0 and 1, got {self.tolerance}")
        as_integer(self.max_iterations, "max_iterations", 1, 100_000)
        check_quadrature(self.quadrature)

    def _learn_density(self, target: DensityTarget, rng: RandomSource) -> Distribution:
        """Learn g, and return the law that its inverse makes of a source within the radius."""
        from scipy.special import erf

        gaussian, radius = self.source == "gaussian", float(self.radius)
        with np.errstate(all="ignore"):
            table = tabulate(target, int(self.points))
            masses = table.masses
            if self.quadrature == "rectangle":
                masses = rectangles(target, table, table.edges[:-1])[0]
            g, history = _iterate(masses, self)
            source_cdf = erf(g / math.sqrt(2)) if gaussian else g  # up to an affine map
            cause = _STOPPED_EARLY if history[-1] > _SETTLED * radius else None
            law, error, details = measure(table, np.diff(source_cdf).clip(0), cause)
        details |= {
            "source": self.source,
            "radius": radius,
            "iterations": len(history),
            "discard_ratio": math.erfc(radius / math.sqrt(2)) if gaussian else 0.0,
            "transfer_x": g,
            "transfer_y": table.edges,
        }
        return compile_law(law, self.name, error, history, details)


def _iterate(masses: Floats, options: Dual) -> tuple[Floats, list[float]]:
    """Return the table g and the relaxation index of each iteration."""
    radius = float(options.radius)

    def in_cells(values: Floats) -> Floats:
        return (values[:-1] + values[1:]) / 2 if options.quadrature == "midpoint" else values[:-1]

    g, history = np.zeros(masses.size + 1), []  # A0
    for _ in range(options.max_iterations):
        rises = masses  # A1. A constant factor, such as a uniform p_x, cancels in A3.
        if options.source == "gaussian":
            exponents = np.where(masses > 0, in_cells(g) ** 2 / 2, -np.inf)
            rises = masses * np.exp(exponents - exponents.max())
        sums = np.append(0.0, np.cumsum(rises))  # A2
        previous, g = g, radius * (2 * (sums / sums[-1]) - 1)  # A3
        history.append(float(in_cells(np.abs(g - previous)) @ masses))
        if history[-1] <= options.tolerance * radius:
            return g, history
    raise ValueError(
        f"the dual iteration did not converge in {len(history)} iterations: its relaxation index "
        f"is still {history[-1]:.2g}; {_remedy(history, options)}"
    )


def _remedy(history: list[float], options: Dual) -> str:
    falling = len(history) < 10 or history[-1] < 0.9 * history[len(history) // 2]
    if not falling and history[-1] < _ONLY_ROUNDING * options.radius:
        return "that is only rounding, so raise tolerance"
    if falling and (options.source == "uniform" or options.radius <= 2):
        return "raise max_iterations or tolerance"
    smaller = f"lower radius from {options.radius:g} towards 1, or use source='uniform'"
    return f"raise max_iterations, {smaller}" if falling else smaller
