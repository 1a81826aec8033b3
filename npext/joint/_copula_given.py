"""A table's copula where some cells are known: draws of the others, and the density of a row."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._law import LOWEST_UNIFORM, Law
from ..distribution import Distribution
from ._copula_map import CopulaMap, InverseCurve, Settled, packed, unpacked
from ._given import Conditional, Given, part_of, require_drawn
from ._normal_mixture import Evidence, NormalMixture
from ._shares import Rounding, Scores, Shares, are_drawn, is_on_bound, log_heights, shares_of

# Rows share their tables of components within a block, so it is as long as memory allows.
_BLOCK_CELLS = 1 << 21
# A value between two point masses that are both lighter than this may well occur, though the data
# happen to lack it. So it may be given.
_LIGHT_MASS = 0.1


class _Column(NamedTuple):
    """A column's marginal, and the places of its score and of its choice, if it has them."""

    marginal: Distribution
    score: int | None
    choice: int | None
    can_be_missing: bool


class KnownCells:
    """Conditions a copula. `size` is the number of rows from which it was learned."""

    def __init__(self, copula: CopulaMap, marginals: Sequence[Distribution], size: float) -> None:
        self._inverses = list(map(InverseCurve, copula.curves))
        # A value on a bound of its marginal has a share of 0 or 1, yet is no outlier. The learner
        # gives it this share instead.
        self._share_on_bound = 0.25 / size
        scores = {curve.column: place for place, curve in enumerate(copula.curves)}
        choices = {choice.column: place for place, choice in enumerate(copula.choices) if place}
        missing = {choice.column for choice in copula.choices if np.isnan(choice.offsets).any()}
        self._columns = [
            _Column(marginal, scores.get(j), choices.get(j), j in missing)
            for j, marginal in enumerate(marginals)
        ]
        means, factors = unpacked(copula.components, len(scores))

        def reordered(order: list[int], factors: Floats) -> CopulaMap:
            components, curves = packed(means[:, order], factors), [copula.curves[i] for i in order]
            return CopulaMap(copula.dimension, copula.choices, components, curves, copula.normal)

        chances = np.diff(copula.choices[0].cumulative, prepend=0).clip(0)
        self._mixture = NormalMixture(chances, means, factors, reordered, copula)

    def conditional(
        self, given: Given, tables: Any, roundings: Mapping[int, Rounding]
    ) -> Conditional:
        """`tables` are the marginals' quantile tables, as `CopulaMap` takes them."""
        shares = {}
        for j, values in given.items():
            place = roundings[j].shares_of if j in roundings else shares_of
            shares[j] = place(self._columns[j].marginal._law, values)
        for j, own in shares.items():
            require_drawn(self._may_be_given(self._columns[j], own)[own.of_rows], [j])
        evidence = self._evidence(shares)[0]
        if evidence.labels:
            count = max(len(lows) for lows, _ in evidence.labels.values())
            logs = self._mixture.log_density(Evidence({}, evidence.labels), count)
            require_drawn(logs > -np.inf, [j for j in given if self._columns[j].choice])
        is_given = np.isin(range(len(self._columns)), list(given))

        def draw(uniforms: Floats, part: slice) -> Floats:
            for pattern, rows, known in self._mixture.patterns(evidence.part(part)):
                own = part_of(uniforms, rows)
                settled = Settled(pattern.choices, *pattern.draw(known, own, min(given)), is_given)
                uniforms[rows] = pattern.sampler(own, tables, settled)
            return uniforms

        return Conditional(draw, _BLOCK_CELLS // len(self._columns))

    def log_density(self, rows: Floats) -> Floats:
        shares = {
            j: shares_of(column.marginal._law, rows[:, j]) for j, column in enumerate(self._columns)
        }
        evidence, slopes = self._evidence(shares)
        logs = self._mixture.log_density(evidence, len(rows))
        for j, column in enumerate(self._columns):
            heights = log_heights(column.marginal, shares[j])[shares[j].of_rows]
            is_missing = np.isnan(rows[:, j])
            # The mixture has the whole probability of a label, or of an interval of scores.
            factors = np.where(heights > -np.inf, 0.0, heights)
            if column.score is not None:
                lows, highs = evidence.scores[column.score]
                log_slopes = np.log(slopes[j])[shares[j].of_rows]
                factors = np.where(lows == highs, heights - log_slopes, factors)
            logs += np.where(is_missing, 0 if column.can_be_missing else np.nan, factors)
        return logs

    def _may_be_given(self, column: _Column, shares: Shares) -> NDArray[np.bool_]:
        law = column.marginal._law
        allowed = are_drawn(law, shares)
        if not allowed.all():
            allowed |= np.isnan(shares.values) & column.can_be_missing
            if column.score is not None and not law.layers:
                allowed |= _between_light_masses(law, shares.values)
        return allowed

    def _evidence(self, shares: dict[int, Shares]) -> tuple[Evidence, dict[int, Floats]]:
        """Return what the cells tell the mixture, and each score's density at each value."""
        scores, labels, slopes = {}, {}, {}
        # The trials of the kernel vary least if the narrow intervals come first.
        for j in sorted(shares, key=lambda j: _heaviest(self._columns[j].marginal._law)):
            column, own = self._columns[j], shares[j]
            if column.score is not None:
                ends, slopes[j] = self._scores(column.score, column.marginal._law, own)
                scores[column.score] = ends.take(own.of_rows)
            if column.choice is not None:
                lows, highs = own.below, own.up_to
                if column.score is not None:  # Its choice tells only whether the cell is missing.
                    lows = np.where(np.isnan(own.values), np.nan, 0.0)
                    highs = lows + 1
                labels[column.choice] = lows[own.of_rows], highs[own.of_rows]
        return Evidence(scores, labels), slopes

    def _scores(self, place: int, law: Law, shares: Shares) -> tuple[Scores, Floats]:
        scores_at, up_to = self._inverses[place], shares.up_to
        is_missing, is_smooth = np.isnan(shares.values), shares.masses == 0
        if (on_bound := is_smooth & is_on_bound(law, shares.values)).any():
            inner = up_to.clip(self._share_on_bound, 1 - self._share_on_bound)
            up_to = np.where(on_bound, inner, up_to)
        highs, slopes = scores_at(up_to.clip(LOWEST_UNIFORM, 1 - LOWEST_UNIFORM))
        highs[is_missing] = np.nan
        if not (masses := np.flatnonzero(shares.masses > 0)).size:
            return Scores(highs, highs), slopes
        lows = highs.copy()
        lows[masses], low_slopes = scores_at(shares.below[masses])
        slopes[masses] = (slopes[masses] + low_slopes) / 2
        return Scores.between(lows, highs), slopes


def _heaviest(law: Law) -> float:
    return float(law.atom_masses.max(initial=0) / law.total)


def _between_light_masses(law: Law, x: Floats) -> NDArray[np.bool_]:
    is_light = np.concatenate([[False], law.atom_masses < _LIGHT_MASS * law.total, [False]])
    after = law.atoms.searchsorted(x)
    return is_light[after] & is_light[after + 1] & ((x == np.rint(x)) | (not law.integer))
