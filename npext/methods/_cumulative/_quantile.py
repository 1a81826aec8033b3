"""The curve of a quantile function."""

import numpy as np

from ..._arguments import Floats
from ..._arrays import EPSILON, TINY
from ..._inputs import DensityFunction
from ._curve import (
    BODY_LEVELS,
    DEEPEST,
    DEEPEST_COARSE,
    FARTHEST,
    MOST_NOISE,
    NEAREST,
    STEP,
    Curve,
    End,
    falls,
    tail_levels,
)

# A formula may fail for less than this much of a tail, which is then extrapolated.
_EXPENDABLE = 1e-12
# A fall of this share of the value is rounding.
_ROUNDING_SHARE = 64 * EPSILON


class QuantileCurve(Curve):
    """The function is never called at 0 or 1."""

    is_quantile = True

    def __init__(self, function: DensityFunction) -> None:
        super().__init__(function)
        body = self(BODY_LEVELS)
        self.note_precision(self(BODY_LEVELS * 0.999))
        self._spread = float(np.abs(body[96] / 2 - body[32] / 2))
        # A formula in 1 - u cannot tell these apart, and is exact only at multiples of STEP.
        faint = self.raw(np.array([STEP / 16, STEP / 8, TINY]))
        self._is_coarse = not faint[0] < faint[1]

        lower = tail_levels(DEEPEST_COARSE if self._is_coarse else DEEPEST)[::-1]
        upper = tail_levels(DEEPEST_COARSE)[::-1]
        (u_low, x_low), (u_high, x_high) = (
            self._tail(lower, body[0]),
            self._tail(1 - upper, body[-1]),
        )
        self.cuts = np.concatenate([u_low[::-1], BODY_LEVELS, u_high])
        values = np.concatenate([x_low[::-1], body, x_high])
        self.check_rising(self.cuts, values)
        self.values = np.maximum.accumulate(values)
        self.ends = (
            End(float(self.cuts[0]), -np.inf, float(faint[2])),
            End(1 - float(self.cuts[-1]), np.inf, float(self.raw(np.array([1 - STEP]))[0])),
        )

    def _tail(self, u: Floats, start: float) -> tuple[Floats, Floats]:
        """Return those of the outward `u`, with their quantiles, that precede any breakdown."""
        x, tails = self.raw(u), np.minimum(u, 1 - u)
        outwards = np.sign(u - 0.5) * x
        advances = np.diff(outwards, prepend=np.sign(u[0] - 0.5) * start)
        retreats = advances < -_ROUNDING_SHARE * self.blur * np.abs(x)
        beyond_floats = (outwards > FARTHEST) | (x != 0) & (np.abs(x) < NEAREST)
        broken = (
            beyond_floats
            | ~np.isfinite(x) & (tails < _EXPENDABLE)
            | retreats & (tails < MOST_NOISE)
        )
        kept = ~np.logical_or.accumulate(broken)
        _require_finite(u[kept], x[kept])
        return u[kept], x[kept]

    def __call__(self, t: Floats) -> Floats:
        x = self.raw(t)
        _require_finite(t, x)
        return x

    def check_rising(self, t: Floats, v: Floats) -> None:
        highest, start, drops = falls(t, v)
        drops = drops - _ROUNDING_SHARE * self.blur * np.abs(v)
        # A fall misplaces as much probability as it lasts for, however deep it is.
        lasts = t - start
        wrong = (drops > _ROUNDING_SHARE * self._spread) & (lasts > MOST_NOISE)
        self.flaw = float(lasts.max(initial=self.flaw, where=drops > MOST_NOISE * self._spread))
        if wrong.any():
            at = np.argmax(drops * wrong * np.minimum(t, 1 - t))
            raise ValueError(
                f"the quantile function falls from {highest.flat[at]:.7g} at u = "
                f"{start.flat[at]:.15g} to {v.flat[at]:.7g} at u = {t.flat[at]:.15g}; it must be "
                "monotone and never fall (for an inverse survival function, call it with 1 - u)"
            )

    def grain(self, t: Floats) -> Floats:
        return np.maximum(np.spacing(t), STEP * self._is_coarse)

    def rounded(self, t: Floats) -> Floats:
        return np.rint(t / STEP) * STEP if self._is_coarse else t


def _require_finite(u: Floats, x: Floats) -> None:
    if (wrong := ~np.isfinite(x)).any():
        raise ValueError(
            f"the quantile function is {x[wrong][0]} at u = {u[wrong][0]:.15g}; it must be "
            "finite for every u between 0 and 1"
        )
