"""The truncated Fourier series of a density, on a range scaled to [-1, 1]."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats

Complexes: TypeAlias = NDArray[np.complex128]

MOST_HARMONICS = 1000
BLOCK = 1 << 14  # values at a time, which keeps memory constant and in cache


def to_unit(x: Floats, low: float, high: float) -> Floats:
    """Map [low, high] onto [-1, 1]. Halves cannot overflow."""
    return (x / 2 - low / 2) / (high / 2 - low / 2) * 2 - 1


def from_unit(t: Floats, low: float, high: float) -> Floats:
    """Undo `to_unit`."""
    return (low / 2 + (t + 1) / 2 * (high / 2 - low / 2)) * 2


def harmonic_sums(t: Floats, weights: Floats | None, harmonics: int) -> Complexes:
    """Return the weighted sums of exp(j k pi t) for k from 1, as in the paper's equation 7."""
    sums = np.zeros(harmonics, np.complex128)
    for start in range(0, t.size, BLOCK):
        part = slice(start, start + BLOCK)
        turn = np.exp(1j * np.pi * t[part])
        term = turn.copy() if weights is None else turn * weights[part]
        for index in range(harmonics):
            sums[index] += term.sum()
            term *= turn
    return sums


@dataclass(frozen=True, eq=False)
class Series:
    """The whitening map g of [-1, 1] onto itself, from the characteristic function at k pi."""

    characteristic: Complexes

    def whiten(self, t: Floats) -> Floats:
        """Return g(t): equation 8, with both signs of k joined."""
        k = np.arange(1, self.characteristic.size + 1)
        amplitudes = self.characteristic / (-1j * np.pi * k)
        return t + _waves(amplitudes, t) - 2 * (amplitudes.real @ (-1.0) ** k)

    def slope(self, t: Floats) -> Floats:
        """Return g'(t), which is twice the density. Truncation can make it negative."""
        return 1 + _waves(self.characteristic, t)


def _waves(amplitudes: Complexes, t: Floats) -> Floats:
    turn = np.exp(-1j * np.pi * t)
    total = np.zeros(t.shape, np.complex128)
    for amplitude in amplitudes[::-1]:
        total += amplitude
        total *= turn
    return 2 * total.real
