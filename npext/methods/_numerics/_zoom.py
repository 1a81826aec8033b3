"""Close in on features of a function, by looking at ever narrower grids around them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats


class Zoom:
    """Brackets that shrink together, so that each round costs one call of the function.

    Iterating gives a grid of `points` across each bracket that is still open. The loop's body
    evaluates it and calls `narrow`. `open` lists the indices that those brackets had at the start.
    """

    def __init__(self, low: Floats, high: Floats, points: int, most_rounds: int) -> None:
        self.low, self.high, self.open = low, high, np.arange(low.size)
        self.round, self._most_rounds = 0, most_rounds
        self._shares = np.arange(points) / (points - 1)

    def __iter__(self) -> Iterator[Floats]:
        while self.open.size and self.round < self._most_rounds:
            x = self.low[:, None] + (self.high - self.low)[:, None] * self._shares
            x[:, -1] = self.high
            yield x
            self.round += 1

    def narrow(self, low: Floats, high: Floats, going: NDArray[np.bool_]) -> None:
        """Give the open brackets new ends, and close those that are not `going` on."""
        self.low, self.high, self.open = low[going], high[going], self.open[going]


class Climb(NamedTuple):
    """The points that were seen, their logarithms, and the peaks that stayed sharp to the end."""

    x: list[Floats]
    log: list[Floats]
    summits: Floats


# Each round narrows a peak's bracket eightfold.
_CLIMBING_POINTS = 17
# That is enough to come down from a step of any search to neighbouring floats.
_CLIMBING_ROUNDS = 18
CLIMB_COST = _CLIMBING_POINTS * _CLIMBING_ROUNDS


def climb(
    log_of: Callable[[Floats], Floats],
    low: Floats,
    high: Floats,
    sharp: float,
    narrowest: Callable[[Floats], Floats | float],
) -> Climb:
    """Zoom in on the peak in each bracket while it falls by more than `sharp` e-folds in a step.

    A bracket at x that is no wider than ``narrowest(abs(x))`` has reached a summit.
    """
    zoom = Zoom(low, high, _CLIMBING_POINTS, _CLIMBING_ROUNDS)
    seen_x, seen_log, summits = [], [], []

    def narrow(low: Floats, high: Floats, is_sharp: NDArray[np.bool_]) -> None:
        is_wide = high - low > narrowest(np.maximum(np.abs(low), np.abs(high)))
        summits.append((low / 2 + high / 2)[is_sharp & ~is_wide])
        zoom.narrow(low, high, is_sharp & is_wide)

    narrow(low, high, np.ones(low.size, bool))
    for x in zoom:
        log = log_of(x)
        seen_x.append(x.ravel())
        seen_log.append(log.ravel())
        known, rows = np.where(log < np.inf, log, -np.inf), np.arange(len(x))
        top = known.argmax(axis=1).clip(1, _CLIMBING_POINTS - 2)
        fall = known[rows, top] - np.minimum(known[rows, top - 1], known[rows, top + 1])
        narrow(x[rows, top - 1], x[rows, top + 1], fall > sharp)
    return Climb(seen_x, seen_log, np.concatenate(summits))
