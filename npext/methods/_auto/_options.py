"""The options of the "auto" method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._arguments import as_flag, as_real, as_reals
from .._base import Method


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """A smooth estimate from data, which keeps their bounds and their real point masses.

    Each option replaces one inference. The result's ``report`` shows what was used.

    Parameters
    ----------
    atoms : sequence of float, optional
        The values of the data to keep as point masses. All others are smoothed, so ``()`` smooths
        everything, even the heaps that arise where people favour round numbers.
    step : float, optional
        The unit to which the values were rounded, or 0 if they are exact. Data with a positive
        step are not taken as discrete. With ``discrete=True`` it is the step of the grid.
    bandwidth : float, optional
        Smooth with a Gaussian kernel of this standard deviation, in the unit of the data and
        reflected at the bounds. The result is then not sharpened to follow the data.
    infer_bounds : bool, default True
        If true, data with no negative value give no negative draws, and likewise for positive
        ones. A point mass at either end of the data is then a bound too.

    See Also
    --------
    npext.from_data : Takes these options as ``method=``.
    Empirical : No smoothing at all.

    Examples
    --------
    >>> options = npext.methods.Auto(atoms=[0], bandwidth=0.5)
    >>> float(npext.from_data([0, 0, 1.2, 2.6, 4.1], method=options).pmf(0).round(3))
    0.4
    """

    name = "auto"
    _targets = ("record",)
    _folder = __package__

    atoms: Sequence[float] | None = None
    step: float | None = None
    bandwidth: float | None = None
    infer_bounds: bool = True

    def __post_init__(self) -> None:
        if self.atoms is not None:
            atoms = as_reals(self.atoms, "atoms")
            if isinstance(self.atoms, bool) or atoms.ndim > 1 or not np.isfinite(atoms).all():
                raise ValueError(
                    f"atoms must be a sequence of finite values, or () for none, got {self.atoms!r}"
                )
            object.__setattr__(self, "atoms", tuple(np.unique(atoms).tolist()))
        if self.step is not None:
            step = as_real(self.step, "step")
            if not 0 <= step < 1e290:
                raise ValueError(f"step must be finite and not negative, got {step}")
            object.__setattr__(self, "step", step)
        if self.bandwidth is not None:
            bandwidth = as_real(self.bandwidth, "bandwidth")
            if not 0 < bandwidth < 1e290:
                raise ValueError(
                    f"bandwidth must be positive and finite, got {bandwidth}; "
                    "for no smoothing use method='empirical'"
                )
            object.__setattr__(self, "bandwidth", bandwidth)
        object.__setattr__(self, "infer_bounds", as_flag(self.infer_bounds, "infer_bounds"))

    @property
    def _infers_shape(self) -> bool:
        """Whether the point masses, the rounding and the smoothness are all left to be inferred."""
        return self.atoms is None and self.step is None and self.bandwidth is None
