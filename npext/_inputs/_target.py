"""A density to be learned, with its checked arguments."""

from dataclasses import dataclass

from .._arguments import Floats
from ._density_function import DensityFunction


@dataclass(frozen=True, eq=False)
class DensityTarget:
    """What a one-dimensional learner is asked for. `points` lie inside the domain, in order."""

    function: DensityFunction
    low: float
    high: float
    points: Floats
    tol: float
