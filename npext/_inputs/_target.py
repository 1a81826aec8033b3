"""A density to be learned, with its checked arguments."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, as_real, as_reals
from ._density_function import DensityFunction

_TOLERANCES = (1e-14, 0.1)
_MOST_POINTS = 20_000


@dataclass(frozen=True, eq=False)
class DensityTarget:
    """What a one-dimensional learner is asked for. `points` lie inside the domain, in order.

    With `hides_no_peak`, the points mark the mass, and a coarse search is enough. With
    `is_costly` too, no evaluation is spent on more than the promised accuracy.
    """

    function: DensityFunction
    low: float
    high: float
    points: Floats
    tol: float
    hides_no_peak: bool = False
    is_costly: bool = False


def as_tolerance(tol: float) -> float:
    tol = as_real(tol, "tol")
    if not _TOLERANCES[0] <= tol <= _TOLERANCES[1]:
        raise ValueError("tol must be between {:g} and {:g}, got {:g}".format(*_TOLERANCES, tol))
    return tol


def as_marks(points: ArrayLike | None, low: float, high: float) -> Floats:
    if points is None:
        return np.empty(0)
    marks = as_reals(points, "points").ravel()
    outside = ~((marks >= low) & (marks <= high))
    if outside.any():
        raise ValueError(
            f"points must lie in the domain ({low}, {high}), but one is {marks[outside][0]}; "
            "drop it or widen the domain"
        )
    if marks.size > _MOST_POINTS:
        raise ValueError(f"points takes at most {_MOST_POINTS} values; for more, use from_table")
    return marks
