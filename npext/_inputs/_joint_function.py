"""The user's density of several variables, as a function that returns logarithms."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from ._caller import Caller

# A value is negative only by rounding if it is this small beside the largest of its call.
_NEGATIVE_BY_ROUNDING = 1e-12
# The points between two refreshes of the line of progress.
_POINTS_PER_REFRESH = 2**15


class JointFunction:
    """Calls the density inside its domain only, and counts the evaluations.

    Points are the columns of an array. Whoever calls this silences floating-point errors, which
    points far from the mass often raise.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        domain: Floats,
        is_log: bool,
        on_progress: Callable[[], object] = lambda: None,
    ) -> None:
        self._caller = Caller(function, is_log, dimension=len(domain))
        self._on_progress = on_progress
        self.low, self.high = domain.T[:, :, None]
        self.dimension = len(domain)
        self.evaluations = 0

    def __call__(self, points: Floats) -> Floats:
        """Return the log density, with -inf where it is undefined."""
        logs = self.logs_or_nan(points)
        logs[np.isnan(logs)] = -np.inf
        return logs

    def logs_or_nan(self, points: Floats) -> Floats:
        """Return the log density, with NaN where the density is NaN or infinite."""
        inside = self.contains(points)
        if not inside.all():
            logs = np.full(inside.size, -np.inf)
            logs[inside] = self.logs_or_nan(points.compress(inside, axis=1))
            return logs
        logs = np.empty(inside.size)
        for start in range(0, inside.size, _POINTS_PER_REFRESH):
            part = slice(start, start + _POINTS_PER_REFRESH)
            logs[part] = self._logs(points[:, part].T)
            self._on_progress()
        self.evaluations += inside.size
        return logs

    def contains(self, points: Floats) -> NDArray[np.bool_]:
        """Say which of the points lie strictly inside the domain."""
        return ((points > self.low) & (points < self.high)).all(axis=0)

    def _logs(self, rows: Floats) -> Floats:
        values = self._caller(rows)
        values[values == np.inf] = np.nan
        if self._caller.is_log:
            return values
        least = np.fmin.reduce(values)
        if least < 0:
            if least < -_NEGATIVE_BY_ROUNDING * np.fmax.reduce(values):
                raise ValueError(
                    f"the density is negative at {rows[np.nanargmin(values)].tolist()}; narrow "
                    "the domain, or pass log=True if the function returns the logarithm"
                )
            values = np.maximum(values, 0)
        return np.log(values)
