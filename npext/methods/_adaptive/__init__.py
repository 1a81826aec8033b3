"""The "adaptive" method: an error-controlled fit of a density."""

from typing import TYPE_CHECKING

from ..._lazy import on_first_use
from ._options import Adaptive

if TYPE_CHECKING:
    from ._learn import Fit, fit_law, learn_density, reference_law
else:
    __getattr__ = on_first_use(
        __name__, _learn=["Fit", "fit_law", "learn_density", "reference_law"]
    )
