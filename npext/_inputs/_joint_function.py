"""The user's density of several variables, as a function that returns logarithms."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Floats, as_reals

_BATCH = 8192  # keeps the user's temporaries in the cache, and their memory small
# A value is negative only by rounding if it is this small beside the largest.
_ROUNDING = 1e-12


class JointFunction:
    """Calls the density inside its domain only, and counts the evaluations.

    The caller silences floating-point errors, which points far from the mass often raise.
    """

    def __init__(
        self,
        function: Callable[[Floats], ArrayLike],
        domain: Floats,
        is_log: bool,
        on_batch: Callable[[], object] = lambda: None,
    ) -> None:
        self._function, self._is_log, self._on_batch = function, is_log, on_batch
        self.low, self.high = domain.T[:, :, None]
        self.dimension = len(domain)
        self.evaluations = 0
        self._highest: Floats | None = None
        self._highest_log = -np.inf

    def __call__(self, points: Floats) -> Floats:
        """Return the log density at the columns of `points`, with -inf where it is undefined."""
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
        for start in range(0, inside.size, _BATCH):
            logs[start : start + _BATCH] = self._anchored(points[:, start : start + _BATCH].T)
            self._on_batch()
        self.evaluations += inside.size
        return logs

    def contains(self, points: Floats) -> NDArray[np.bool_]:
        """Say which of the points lie strictly inside the domain."""
        return ((points > self.low) & (points < self.high)).all(axis=0)

    def _anchored(self, rows: Floats) -> Floats:
        """Evaluate the highest point so far with every batch, and keep its value the same.

        This undoes a scaling by the batch, such as ``exp(logs - logs.max())``.
        """
        # With as many rows as columns, a function that mistakes the two would go unnoticed.
        copies = 1 + (len(rows) + 1 == self.dimension)
        anchor = rows[0] if self._highest is None else self._highest
        rows = np.vstack([rows, *[anchor] * copies])
        logs = self._logs(rows)
        if self._highest is not None and np.isfinite(logs[-1]):
            logs += self._highest_log - logs[-1]
        top = np.fmax.reduce(logs)
        if top > -np.inf:
            self._highest, self._highest_log = rows[np.argmax(logs == top)], top
        return logs[:-copies]

    def _logs(self, rows: Floats) -> Floats:
        values = as_reals(self._function(rows.copy()), "the values of the density")
        if values.size != len(rows) or values.squeeze().ndim > 1:
            raise ValueError(
                f"the density must map an array of shape (n, {self.dimension}) to n values, but "
                f"gave shape {values.shape} for n = {len(rows)}; its coordinates are x[:, 0], "
                "x[:, 1]..."
            )
        values = np.where(values == np.inf, np.nan, values).reshape(-1)
        if self._is_log:
            return values
        least = np.fmin.reduce(values)
        if least < 0:
            if least < -_ROUNDING * np.fmax.reduce(values):
                raise ValueError(
                    f"the density is negative at {rows[np.nanargmin(values)].tolist()}; narrow "
                    "the domain, or pass log=True if the function returns the logarithm"
                )
            values = np.maximum(values, 0)
        return np.log(values)
