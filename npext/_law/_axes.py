"""Changes of variable that tame skew, poles and heavy tails, and when to take a logarithm."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from .._arguments import Floats


def crowds(bound: float, near: float, far: float, ratio: float) -> bool:
    """Tell whether values crowd towards a bound, so that a logarithmic axis suits them.

    They do if `far`, one of their quantiles, is over `ratio` times as far from it as `near`.
    """
    return bool(abs(far - bound) / ratio > abs(near - bound))


@dataclass(frozen=True)
class LinearAxis:
    """t = (x - centre) / scale."""

    centre: float
    scale: float

    name: ClassVar[str] = "linear"

    def forward(self, x: Floats) -> Floats:
        return (x - self.centre) / self.scale

    def inverse(self, t: Floats) -> Floats:
        return self.centre + self.scale * t

    def log_slope(self, x: Floats) -> Floats:
        return np.full(x.shape, -np.log(self.scale))


@dataclass(frozen=True)
class AsinhAxis(LinearAxis):
    """t = asinh((x - centre) / scale), for heavy tails on both sides."""

    name = "asinh"

    def forward(self, x: Floats) -> Floats:
        return np.arcsinh(super().forward(x))

    def inverse(self, t: Floats) -> Floats:
        return super().inverse(np.sinh(t))

    def log_slope(self, x: Floats) -> Floats:
        return -np.log(np.hypot(x - self.centre, self.scale))


@dataclass(frozen=True)
class LogAxis:
    """t = log(x - left) - log(right - x), without the term of an infinite pole; t = x with none.

    A distance from a pole counts as at least `least`. If that is 0, the pole maps to infinity.
    """

    left: float
    right: float
    least: float = 0.0

    name: ClassVar[str] = "log"

    @classmethod
    def for_values(cls, values: Floats, low: float, high: float) -> Self:
        """Put a pole on each bound that is nearer to the rising values than their span."""
        first, last = values[0], values[-1]
        distances = np.concatenate([values - low, high - values, [last - first]])
        # A value on a pole is put well beyond all the others, but not at infinity.
        least = max(distances[distances > 0].min() / 1000, 5e-324)
        left = low if crowds(low, first, last, 2) else -np.inf
        return cls(left, high if crowds(high, last, first, 2) else np.inf, least)

    @property
    def _has_pole(self) -> bool:
        return math.isfinite(self.left) or math.isfinite(self.right)

    def _logs(self, x: Floats) -> tuple[Floats, Floats]:
        below, above = (
            np.log(np.maximum(distance, self.least)) if math.isfinite(pole) else np.zeros(x.shape)
            for pole, distance in ((self.left, x - self.left), (self.right, self.right - x))
        )
        return below, above

    def forward(self, x: Floats) -> Floats:
        return np.subtract(*self._logs(x)) if self._has_pole else x

    def inverse(self, t: Floats) -> Floats:
        if math.isinf(self.right):
            return self.left + np.exp(t) if self._has_pole else t
        if math.isinf(self.left):
            return self.right - np.exp(-t)
        odds = np.exp(-np.abs(t))
        near = (self.right - self.left) * (odds / (1 + odds))
        return np.where(t < 0, self.left + near, self.right - near)

    def log_slope(self, x: Floats) -> Floats:
        width = self.right - self.left
        return (math.log(width) if math.isfinite(width) else 0.0) - np.add(*self._logs(x))


Axis = LinearAxis | LogAxis
