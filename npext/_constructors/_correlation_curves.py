"""How the correlation of two marginals depends on that of the normal variates behind them.

Each marginal becomes a function of a normal score on a fine grid. Given one score, the other is
normal, so the expected value of the other function is a Gaussian blur of it. Unlike Gauss-Hermite
quadrature, this stays accurate for point masses and for normal correlations near 1.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft, special

from .._arguments import Floats
from ..distribution import Distribution
from ..joint import at_scores

# No uniform gives a normal score beyond this.
_REACH = 8.2
# With this many cells, a jump is misplaced by at most 0.0005 of a normal score.
_CELLS = 2**14
# A curve is tabulated at this many angles on each side of 0.
_STEPS = 32
# The normal correlation is the sine of an angle. Near 1, where jumps make the curves bend
# sharply, the angles lie closer together.
_QUARTER = np.pi / 2 * (1 - np.linspace(1, 0, _STEPS + 1) ** 2)
_ANGLES = np.concatenate([-_QUARTER[:0:-1], _QUARTER])
# A marginal with more of its variance than this beyond scores of 7.5 has too much beyond the grid.
_FAR_VARIANCE = 0.003


def _grid(cells: int) -> tuple[Floats, Floats]:
    scores = (np.arange(cells) - (cells - 1) / 2) * (2 * _REACH / cells)
    weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()


def standard_profile(marginal: Distribution, ranks: bool) -> tuple[Floats, bool]:
    """Return the marginal along the grid, with mean 0 and variance 1, or zeros for a constant.

    Also tell whether its tails are too heavy for that variance to be the true one.
    """
    scores, weights = _grid(_CELLS)
    values = at_scores(marginal, scores)
    if values[0] == values[-1]:
        return np.zeros(_CELLS), False
    if ranks:
        uniforms, ties = special.ndtr(scores), marginal.pmf(values)
        tied = ties > 0
        uniforms[tied] = marginal.cdf(values[tied]) - ties[tied] / 2
        values = uniforms
    values = values / 2 - values[_CELLS // 2] / 2
    values /= np.abs(values).max()
    values -= values @ weights
    spread = values**2 * weights
    heavy = spread[np.abs(scores) > 7.5].sum() > _FAR_VARIANCE * spread.sum()
    return values / np.sqrt(spread.sum()), heavy


def _correlations(profiles: Floats, angle: float) -> tuple[Floats, Floats]:
    """Return the correlations of all profiles at normal correlations of +-sin(angle)."""
    cells = profiles.shape[1]
    scores, weights = _grid(cells)
    step = 2 * _REACH / cells
    # The transform wraps around, but only scores too rare to matter notice.
    blur = np.exp(-2 * (np.pi * np.cos(angle) * fft.rfftfreq(cells, step)) ** 2)
    blurred = fft.irfft(fft.rfft(profiles) * blur)
    places = (np.sin(angle) * scores - scores[0]) / step
    left = np.minimum(places.astype(np.intp), cells - 2)
    share = places - left
    expected = blurred.take(left, axis=1) * ((1 - share) * weights)
    expected += blurred.take(left + 1, axis=1) * (share * weights)
    return profiles @ expected.T, profiles[:, ::-1].copy() @ expected.T


class CorrelationCurves:
    """One rising curve for each pair of columns, in the order of `numpy.triu_indices`."""

    def __init__(self, profiles: Sequence[Floats], columns: Sequence[int]) -> None:
        """Column i has the profile ``profiles[columns[i]]``."""
        self._first, self._second = np.array(columns)[np.array(np.triu_indices(len(columns), 1))]
        rows = np.array(profiles)
        self._table = np.zeros((_ANGLES.size, len(rows), len(rows)))
        for step in range(_STEPS, 0, -1):
            # A wide blur needs no fine grid.
            while (cells := rows.shape[1]) > 2048 and np.cos(_QUARTER[step]) > 64 * _REACH / cells:
                weights = _grid(cells)[1]
                rows = rows * weights
                rows = (rows[:, ::2] + rows[:, 1::2]) / (weights[::2] + weights[1::2])
            self._table[[_STEPS + step, _STEPS - step]] = _correlations(rows, _QUARTER[step])
        self.lowest, self.highest = self._table[[[0], [-1]], self._first, self._second]

    def _at_angles(self, angles: Floats) -> Floats:
        """Interpolate each curve by the cubic through its four nearest entries."""
        start = np.clip(np.searchsorted(_ANGLES, angles) - 2, 0, _ANGLES.size - 4)
        nodes = start + np.arange(4)[:, None]
        offsets, values = _ANGLES[nodes] - angles, self._table[nodes, self._first, self._second]
        for gap in (1, 2, 3):  # Neville's scheme
            near, far = offsets[:-gap], offsets[gap:]
            values = (far * values[:-1] - near * values[1:]) / (far - near)
        return values[0]

    def at(self, normal: Floats) -> Floats:
        """Return the correlations that these normal correlations give."""
        return self._at_angles(np.arcsin(normal.clip(-1, 1)))

    def solve(self, wanted: Floats) -> Floats:
        """Return the normal correlations that come nearest to giving those wanted."""
        angles = np.zeros(wanted.size)
        for halving in range(2, 32):
            angles += np.sign(wanted - self._at_angles(angles)) * (np.pi / 2**halving)
        ends = [wanted == 0, wanted >= self.highest - 1e-9, wanted <= self.lowest + 1e-9]
        return np.select(ends, [0.0, 1.0, -1.0], np.sin(angles))
