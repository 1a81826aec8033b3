"""The options of the "adaptive" method."""

from __future__ import annotations

from dataclasses import dataclass

from ..._arguments import as_integer
from .._base import Method


@dataclass(frozen=True)
class Adaptive(Method):
    """Error-controlled fit of a density; the default of `from_density`.

    Parameters
    ----------
    resolution : int, default 65536
        How finely the domain is searched for mass: the number of equal steps across a finite
        domain. On an infinite one, there are ``resolution / 32`` steps in each decade of x.
    max_evaluations : int, default 4_000_000
        The most points at which the density is evaluated. It bounds time and memory. If it runs
        out before the tolerance is met, there is a warning. In several dimensions the
        default is larger.

    See Also
    --------
    npext.from_density

    Examples
    --------
    >>> coarse = npext.methods.Adaptive(resolution=1024)
    >>> law = npext.from_density(lambda x: 1 + x, (0, 1), method=coarse)
    >>> law.report.evaluations < 10_000
    True
    """

    name = "adaptive"
    _targets = ("density",)
    _folder = __package__

    resolution: int = 65536
    max_evaluations: int = 4_000_000

    def __post_init__(self) -> None:
        resolution = as_integer(self.resolution, "resolution", 256, 2**24)
        budget = as_integer(self.max_evaluations, "max_evaluations", 100_000, 10**9)
        if budget < 8 * resolution:
            raise ValueError(
                f"a resolution of {resolution} needs max_evaluations of at least "
                f"{8 * resolution}; raise the one or lower the other"
            )
