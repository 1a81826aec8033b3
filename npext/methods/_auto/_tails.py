"""How a density ends beyond the outermost values of a record: in a tail, or at a bound."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._law import AsinhAxis, Axis, LogAxis
from ._evidence import COMMON_CLAIM, beliefs

_TAIL_WIDTHS = 5  # where a Gaussian taper is cut off
# On a logarithmic scale, the farthest of a million draws then passes the record about threefold.
_WIDEST_LOG_TAIL = 0.35
# A tail that runs towards a pole cannot go far in x, so it may be wider.
_WIDEST_TAIL_TO_POLE = 2.0
# A tail's width is measured on the root of the number of observations, but on no more than this.
_MOST_OUTERMOST = 10
# A record of this many values leaves its tails so uncertain that they are made twice as wide.
_DOUBTFUL_SIZE = 15
# A shorter one adds at most this multiple of the width.
_MOST_DOUBT = 1.2
# Doubt makes a tail's width at most this share of the record's span.
_WIDEST_DOUBTFUL = 0.5
# It makes a tail at most this many spans long.
_FARTHEST_DOUBTFUL = 5.0
# The next value is as likely to be the largest as any other was, so the mass beyond an extreme is
# on average that of one observation. A fit that leaves less than this much of it claims a wall.
_LEAST_BEYOND = 0.2
# A doubtful tail gets this much in any case, since the fit's own may fall far too fast.
_DOUBTFUL_BEYOND = 0.15
# That is never more than this share of the whole, or it would be most of a tiny record's variance.
_MOST_DOUBTFUL_SHARE = 0.015
# What is added falls this many times more slowly inwards, so that it makes no mode.
_INWARD_STRETCH = 2.0
_TAIL_AREA = 1.636  # of exp(1 - hypot(1, d)) over positive d


class Extreme(NamedTuple):
    """An outermost value, and the nearly exponential tail that leaves room for the next one."""

    t: float
    width: float  # 0 if a bound leaves no room
    reach: float  # where this tail is cut off, as a distance
    doubt: float  # 1 for a record of `_DOUBTFUL_SIZE`, and less for a longer one


@dataclass(frozen=True)
class Taper:
    """Gaussian tails beyond the ends of a record. A width of 0 means that the end is a bound."""

    first: float
    last: float
    widths: tuple[float, float]
    extremes: tuple[Extreme, ...]

    @property
    def breaks(self) -> Floats:
        """Points that divide the tails, from one end of the support to the other."""
        steps = np.arange(_TAIL_WIDTHS + 1)
        below, above = self.widths
        return np.append(self.first - below * steps[::-1], self.last + above * steps)

    @property
    def outer_breaks(self) -> Floats:
        """Points that divide what the extremes' tails add to the support."""
        lower, upper = (np.linspace(0, extreme.reach, 9) for extreme in self.extremes)
        points = np.append(self.extremes[0].t - lower, self.extremes[1].t + upper)
        start, stop = self.breaks[[0, -1]] + 1e-3 * np.array(self.widths) * [-1, 1]
        return points[(points < start) | (points > stop)]

    def log(self, t: Floats) -> Floats:
        below, above = (width or np.inf for width in self.widths)
        beyond = np.maximum(self.first - t, 0) / below + np.maximum(t - self.last, 0) / above
        return -(beyond**2) / 2


def taper_for(axis: Axis, t: Floats, rows: Floats, limits: Floats) -> Taper:
    """Give each end a tail or a bound. There are `rows` observations at each rising `t`.

    `limits` holds three pairs in x: the record's ends, its bounds, and what no tail may pass.
    """
    ends, bounds, room = axis.forward(limits)
    size, span = rows.sum(), ends[1] - ends[0]
    outermost = int(np.clip(np.sqrt(size) + 0.01, 1, _MOST_OUTERMOST))
    harmonic = (1 / np.arange(1, outermost + 1)).sum()
    # This is how far apart the outermost values of a normal record of this spread would lie.
    usual = np.sqrt(rows @ (t - rows @ t / size) ** 2 / size / (2 * np.log(size + 1)))
    doubt = min(_DOUBTFUL_SIZE / size, _MOST_DOUBT)
    widths, extremes = [0.0, 0.0], []
    for side, widest in enumerate(_widest_tails(axis)):
        inward = slice(None, None, -1 if side else 1)
        ranks = np.append(0, np.cumsum(rows[inward]) - rows[inward] / 2)
        depths = np.append(0, np.abs(t[inward] - ends[side]))
        seen = np.interp(outermost + 0.5, ranks, depths) / harmonic
        seen = max(seen, 1e-9 * span)
        width = _believed_width(seen, usual, outermost) * (1 + doubt)
        free = abs(room[side] - ends[side])
        width = min(width, widest, max(seen, _WIDEST_DOUBTFUL * span))
        # On a curved axis, a tail is long in x already.
        longer = min(_TAIL_WIDTHS * width * (1 + doubt), _FARTHEST_DOUBTFUL * span)
        farthest = min(max(_TAIL_WIDTHS * width, longer * (widest == np.inf)), 0.999 * free)
        roomy = min(width, free / _TAIL_WIDTHS) * (free > width)
        extremes.append(Extreme(ends[side], roomy, farthest, doubt))
        # Where the tail would reach a bound, the density may well end there abruptly.
        if room[side] == bounds[side] and free <= _TAIL_WIDTHS * width:
            ends[side] = bounds[side]
        else:
            widths[side] = min(width, free / _TAIL_WIDTHS)
    return Taper(ends[0], ends[1], (widths[0], widths[1]), tuple(extremes))


def with_room_beyond(taper: Taper, t: Floats, logs: Floats, shares: Floats) -> Floats:
    """Raise a log-density at rising `t` wherever it leaves too little beyond an extreme.

    `shares` are those of one observation at each end.
    """
    flat, heights = t.ravel(), np.exp(logs.ravel())
    below = np.append(0, np.cumsum(np.diff(flat) * (heights[1:] + heights[:-1]) / 2))
    for side, (end, width, _, doubt) in enumerate(taper.extremes):
        if width:
            beyond = abs(side * below[-1] - np.interp(end, flat, below)) / shares[side]
            in_any_case = min(_DOUBTFUL_BEYOND * doubt * shares[side], _MOST_DOUBTFUL_SHARE)
            added = np.fmax((_LEAST_BEYOND - beyond) * shares[side], in_any_case)
            outward = (t - end) / (width if side else -width)
            falls = np.where(
                outward > 0, np.hypot(1, outward) - 1, (outward / _INWARD_STRETCH) ** 2 / 2
            )
            logs = np.logaddexp(logs, np.log(added / (width * _TAIL_AREA)) - falls)
    return logs


def _believed_width(seen: float, usual: float, count: int) -> float:
    """Narrow a tail from the usual width only as far as `count` close spacings prove a wall."""
    if not seen < usual:
        return seen
    ratio = seen / usual
    evidence = count * (ratio - 1 - np.log(ratio))  # for exponential spacings
    return float(usual * ratio ** beliefs([evidence - COMMON_CLAIM, 0])[0])


def _widest_tails(axis: Axis) -> tuple[float, float]:
    if isinstance(axis, LogAxis):
        poles = np.isfinite([axis.left, axis.right])
        below, above = np.where(poles, _WIDEST_TAIL_TO_POLE, _WIDEST_LOG_TAIL)
        return below, above
    return (_WIDEST_LOG_TAIL,) * 2 if isinstance(axis, AsinhAxis) else (np.inf,) * 2
