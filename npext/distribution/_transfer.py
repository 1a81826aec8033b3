"""The transfer function that the "dual" method learns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, as_reals


@dataclass(frozen=True, eq=False, repr=False)
class TransferFunction:
    """A look-up table from source samples to variates. Get it as ``report.transfer``.

    Attributes
    ----------
    x : ndarray
        The source values, rising from ``-radius`` to ``radius``: the paper's g.
    y : ndarray
        The equally spaced variates that they map to.
    """

    x: Floats
    y: Floats
    _report: object = None  # one that holds this table alone

    @classmethod
    def from_details(cls, details: Mapping[str, Any], report: object = None) -> Self:
        """Take the table from a report's details, which may have come from a file."""
        x, y = (np.asarray(details.get(key, ()), float) for key in ("transfer_x", "transfer_y"))
        if not (
            x.ndim == 1
            and x.shape == y.shape
            and x.size > 1
            and np.isfinite([x, y]).all()
            and all((a[:-1] <= a[1:]).all() and a[0] < a[-1] for a in (x, y))
        ):
            raise ValueError("the report holds no valid transfer function; learn it again")
        return cls(x, y, report)

    def __call__(
        self, samples: ArrayLike, *, interpolate: bool = True, discard: bool = True
    ) -> Any:
        """Turn samples of the source distribution into variates.

        Parameters
        ----------
        samples : array_like
            Standard normal values, or for a uniform source values on ``[-radius, radius]``.
        interpolate : bool, optional
            Whether to interpolate linearly. If not, take the nearest entry, as the paper does.
        discard : bool, optional
            Whether to leave out samples beyond the radius. If not, they give NaN.

        Returns
        -------
        ndarray
            The variates in order: flat if `discard`, otherwise in the shape of `samples`.
            A NaN sample gives NaN. One number gives one number, NaN beyond the radius.
        """
        samples = as_reals(samples, "samples")
        outside = (samples < self.x[0]) | (samples > self.x[-1])
        if discard and samples.ndim:
            samples = samples[~outside]
        else:
            samples = np.where(outside, np.nan, samples)
        # Entries repeat where the density is zero. No sample may land in such a cell.
        first = np.searchsorted(self.x, self.x[0], "right") - 1
        last = np.searchsorted(self.x, self.x[-1], "left") - 1
        cell = np.clip(np.searchsorted(self.x, samples, "right") - 1, first, last)
        left, right = self.y[cell], self.y[cell + 1]
        with np.errstate(under="ignore"):
            share = (samples - self.x[cell]) / (self.x[cell + 1] - self.x[cell])
            if interpolate:
                return np.minimum(left + share * (right - left), right)[()]
        return np.where(np.isnan(share), np.nan, np.where(share <= 0.5, left, right))[()]

    def __reduce__(self) -> tuple[Any, ...]:
        # Through a report, so that the pickle names nothing private.
        return getattr, (self._report, "transfer")

    def __repr__(self) -> str:
        ends = (*self.x[[0, -1]], *self.y[[0, -1]])
        return "<transfer function from [{:g}, {:g}] to [{:g}, {:g}]>".format(*ends)
