"""The mass of a density between given points, at a cost in proportion to their number.

Each piece is integrated by a Gauss-Lobatto rule and its Kronrod extension (Gander and Gautschi,
"Adaptive Quadrature - Revisited"), and is halved where the two disagree.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._inputs import DensityFunction
from ..._law import polynomials

_BLOCK = 1 << 14  # pieces whose nodes are held at once
_TOLERANCE = 1e-10  # of a piece's mass, as a share of the whole
_HARMLESS = 1e-13  # a negative or undefined stretch next to less mass than this is harmless
# A round halves this many pieces and an eighth of the first count, which bounds the cost of noise.
_SPLITS = 64
# Poles are looked for after this many halvings of the range. A formula may break down or be cut
# off closer to one, so a power law takes over there.
_DEPTH = 36
# What is no power law is halved further, up to this many times in all.
_DEEPEST = 100
_POLE_REACH = 2**12  # in the narrowest pieces, so that the place of a pole need not be exact
_MOST_POLES = 256
_LEAST_POWER = 0.01  # a density that rises more slowly has no pole
_POWER_DRIFT = 0.01  # from one octave to the next, in a power law


class Integral(NamedTuple):
    """A density's probability in each piece of a fine grid."""

    edges: Floats
    masses: Floats
    error: float  # the probability that the quadrature may have misplaced
    log_area: float


def integrate(function: DensityFunction, edges: Floats) -> Integral | None:
    """Integrate between rising `edges`, adding more where needed. None means no mass was seen."""
    pieces = _Pieces(function, edges)
    narrow, narrowest = (edges[-1] / 2 - edges[0] / 2) * 2.0 ** (1 - np.array([_DEPTH, _DEEPEST]))
    pieces.refine(np.inf, narrow, rounds=_DEPTH)
    pieces.continue_poles(narrow, last_chance=False)
    pieces.refine(narrow, narrowest, rounds=_DEEPEST - _DEPTH)
    pieces.continue_poles(narrowest, last_chance=True)
    log_area = _log_sum(pieces.log_masses)
    value, at = function.most_negative
    if np.log(-value) + np.log(np.diff(edges).max()) > log_area + np.log(_HARMLESS):
        raise ValueError(
            f"the density is negative ({value:.3g}) at x = {at:.6g}; narrow the domain or clip it "
            "with np.maximum(f, 0), or pass log=True if it is a log density"
        )
    if log_area == -np.inf:
        return None
    error = np.linalg.norm(np.exp(pieces.log_errors - log_area))  # their signs are unrelated
    masses = np.exp(pieces.log_masses - log_area)
    return Integral(pieces.edges, masses / masses.sum(), float(error), log_area)


def _log_sum(logs: Floats) -> float:
    top = logs.max()
    return float(top + np.log(np.exp(logs - top).sum()) if top > -np.inf else top)


class _Pieces:
    """Pieces between edges. Amounts are logarithms, since the density may have any scale."""

    def __init__(self, function: DensityFunction, edges: Floats) -> None:
        self._function, self.edges = function, edges
        self._splits = _SPLITS + edges.size // 8
        self._logs, undefined = self._rule(edges[:-1], edges[1:])
        near = np.convolve(np.exp(self.log_masses - _log_sum(self.log_masses)), np.ones(3))[1:-1]
        wide = np.diff(edges) > _HARMLESS * edges[-1] - _HARMLESS * edges[0]
        for index in np.flatnonzero(undefined & wide & (near > _HARMLESS))[:1]:
            raise ValueError(
                f"the density is not a number, or is infinite, around x = {edges[index]:.6g}; "
                "narrow the domain to where it is defined, or use log=True if its terms overflow"
            )

    @property
    def log_masses(self) -> Floats:
        return self._logs[0]

    @property
    def log_errors(self) -> Floats:
        return self._logs[1]

    def _rule(self, lefts: Floats, rights: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """Return the logs of mass, error and midpoint rule, and whether a stretch is undefined."""
        logs, undefined = np.empty((3, lefts.size)), np.empty(lefts.size, bool)
        for start in range(0, lefts.size, _BLOCK):
            part = slice(start, start + _BLOCK)
            left, right = lefts[part, None], rights[part, None]
            values = self._function.log(
                (left * (1 - polynomials.KRONROD_NODES) + right * polynomials.KRONROD_NODES).clip(
                    left, right
                )
            )
            defined = values < np.inf
            undefined[part] = (~defined).sum(axis=1) > 1
            values[~defined] = -np.inf
            top = np.nan_to_num(values.max(axis=1))
            heights = np.exp(values - top[:, None])
            sums = (
                np.log(
                    [
                        heights @ polynomials.KRONROD_WEIGHTS,
                        np.abs(
                            heights @ (polynomials.KRONROD_WEIGHTS - polynomials.LOBATTO_WEIGHTS)
                        ),
                    ]
                )
                + top
            )
            logs[:, part] = (
                np.vstack([sums, values[:, polynomials.KRONROD_NODES.size // 2]])
                + np.log(right - left).T
            )
        return logs, undefined

    def _roughest(self, count: int, allowed: NDArray[np.bool_] | bool = True) -> NDArray[np.intp]:
        # The total comes from the pieces' middles, since an end may be a pole.
        limit = _log_sum(self._logs[2]) + np.log(_TOLERANCE)
        rough = np.flatnonzero((self.log_errors > limit) & allowed)
        return rough[np.argsort(-self.log_errors[rough], kind="stable")[:count]]

    def refine(self, widest: float, narrowest: float, rounds: int) -> None:
        """Halve the roughest of the pieces within these widths, until none is rough."""
        for _ in range(rounds):
            lefts, rights = self.edges[:-1], self.edges[1:]
            widths, least = rights - lefts, np.maximum(narrowest, 4 * np.spacing(np.abs(lefts)))
            at = np.sort(self._roughest(self._splits, (least < widths) & (widths <= widest)))
            if not at.size:
                return
            middles = lefts[at] / 2 + rights[at] / 2
            self._logs[:, at] = self._rule(lefts[at], middles)[0]
            self._logs = np.insert(self._logs, at + 1, self._rule(middles, rights[at])[0], axis=1)
            self.edges = np.insert(self.edges, at + 1, middles)

    def continue_poles(self, narrowest: float, last_chance: bool) -> None:
        """Integrate a power law around each piece that is still rough, if the density is one."""
        for index in self._roughest(_MOST_POLES):
            ends = self.edges[index : index + 2]
            width = max(narrowest, 4 * np.spacing(np.abs(ends).max()))
            if self.log_errors[index] > -np.inf and ends[1] - ends[0] <= width:
                pole = ends[np.argmax(self._function.log(ends))]  # NaN counts as the highest
                for reach in (-_POLE_REACH * width, _POLE_REACH * width):
                    if self.edges[0] <= pole + reach <= self.edges[-1]:
                        self._continue_pole(pole, reach, last_chance)

    def _continue_pole(self, pole: float, reach: float, last_chance: bool) -> None:
        logs = self._function.log(pole + reach / np.array([1, 2, 4]))
        outer, power = np.diff(logs) / np.log(2)
        if power > 1 - _POWER_DRIFT / 100 and power > outer - _POWER_DRIFT:
            if last_chance:
                raise ValueError(
                    f"the density has infinite area: its pole at x = {pole:.6g} is as steep as "
                    "1/x or steeper; check the exponent, or keep the domain away from the pole"
                )
        elif _LEAST_POWER < power < 1 and abs(power - outer) < _POWER_DRIFT * (1 - power):
            low, high = sorted((pole, pole + reach))
            first, last = self.edges.searchsorted(low), self.edges.searchsorted(high, "right") - 1
            shares = np.abs((self.edges[first : last + 1] - pole) / (reach / 2)) ** (1 - power)
            log_masses = logs[1] + np.log(np.abs(np.diff(shares) * reach / 2) / (1 - power))
            self._logs[:, first:last] = log_masses
            self.log_errors[first:last] = -np.inf
