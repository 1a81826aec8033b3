"""Marginals joined by a normal copula."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import frozen, stored, under_prefix, with_prefix
from .._law import LOWEST_UNIFORM
from ..distribution import FLOATS, INTEGERS, Distribution, Report
from ._given import Conditional, Given, require_drawn
from ._normal_map import NORMAL_LIMIT, NormalMap, at_scores
from ._normal_mixture import Evidence, NormalMixture
from ._shares import Scores, Shares, are_drawn, is_on_bound, log_heights, shares_of

MOST_MARGINALS = 500
# Each half of a normal variate has this many bits, which leaves room for an exact product.
_SIGNAL_BITS = 26
# A normal tail beyond this score is too small for a float.
_FARTHEST_SCORE = 38.0
# A correlation matrix with a smaller eigenvalue than this is singular but for rounding.
_LEAST_EIGENVALUE = 1e-9


def _round_to_bits(values: Floats, bits: int) -> Floats:
    """Round values of at most 1 in size to multiples of ``2**-bits``, in place."""
    shift = 1.5 * 2.0 ** (52 - bits)
    values += shift
    values -= shift
    return values


def _exact_factor(matrix: Floats) -> Floats:
    """Round a matrix so that its product with signals of `_SIGNAL_BITS` bits has no rounding error.

    BLAS adds in an order that depends on the CPU, the threads and the shape of the block. With
    every partial sum exact, the order cannot show in the draws.
    """
    bits = 53 - _SIGNAL_BITS - (matrix.shape[1] - 1).bit_length()
    exponents = np.frexp(np.abs(matrix).max(axis=1, keepdims=True))[1]
    return np.ldexp(_round_to_bits(np.ldexp(matrix, -exponents), bits), exponents)


def _normal_scores(marginal: Distribution, shares: Shares) -> Scores:
    """Return the interval of scores that gives each row's value."""
    from scipy.special import ndtri

    def from_nearer_end(below: Floats, above: Floats) -> Floats:
        tails = np.minimum(below, above)
        # A bound has a tail of 0, but stands for the outermost values that are drawn.
        tails[(shares.masses == 0) & is_on_bound(marginal._law, shares.values)] = LOWEST_UNIFORM
        return np.copysign(np.maximum(ndtri(tails), -_FARTHEST_SCORE), below - above)

    highs = from_nearer_end(shares.up_to, shares.above)
    if not (shares.masses > 0).any():
        return Scores(highs, highs).take(shares.of_rows)
    lows = from_nearer_end(shares.below, shares.above + shares.masses)
    return Scores.between(lows, highs).take(shares.of_rows)


class CorrelatedDistribution(NormalMap):
    """Marginals drawn together, through correlated normal variates. `correlated` makes it.

    In its report, ``correlation`` is the matrix reached, ``normal_correlation`` that of the normal
    variates, and ``error`` the largest difference between the former and the request.
    """

    _kind = "correlated"
    _mixing: Floats
    _factor: Floats
    _gains: Floats

    @classmethod
    def _assemble(cls, marginals: Sequence[Distribution], mixing: Floats, report: Report) -> Self:
        """Check and take the parts. `mixing` times its transpose is the normal correlation."""
        dimension = len(marginals)
        if mixing.shape != (dimension, dimension):
            raise ValueError("the mixing matrix does not fit the marginals")
        with np.errstate(all="ignore"):
            if not (np.abs(np.sum(mixing**2, axis=1) - 1) < 1e-9).all():
                raise ValueError("the rows of the mixing matrix must have length 1")
            factor = _exact_factor(mixing)
        return cls._blank(
            dimension=dimension,
            marginals=tuple(marginals),
            report=report,
            _bounds=frozen([marginal.support() for marginal in marginals]),
            _block_rows=max(2**16 // dimension, 2048),
            _dtypes=INTEGERS if all(marginal._law.integer for marginal in marginals) else FLOATS,
            _mixing=frozen(mixing.copy()),
            _factor=factor,
            # Undoes the factor's rounding, so that each score has variance 1. A running sum has
            # the same order on every CPU.
            _gains=NORMAL_LIMIT / np.sqrt(np.cumsum(factor**2, axis=1)[:, -1:]),
        )

    def _shape(self, normals: Floats) -> Floats:
        # In two halves, each with an exact product, the normals keep their full precision.
        normals = np.divide(normals.T, NORMAL_LIMIT, order="C")
        leading = _round_to_bits(normals.copy(), _SIGNAL_BITS)
        trailing = _round_to_bits((normals - leading) * 2.0**_SIGNAL_BITS, _SIGNAL_BITS)
        scores = self._factor @ leading + (self._factor @ trailing) * 2.0**-_SIGNAL_BITS
        scores *= self._gains
        for row, marginal in zip(scores, self.marginals, strict=True):
            row[:] = at_scores(marginal, row)
        return scores

    @cached_property
    def _mixture(self) -> NormalMixture:
        def reordered(order: list[int], factors: Floats) -> NormalMap:
            return self._assemble(self.marginals, factors[0, np.argsort(order)], self.report)

        return NormalMixture(
            np.ones(1), np.zeros((1, self.dimension)), self._mixing[None], reordered
        )

    def _conditional(self, given: Given) -> Conditional:
        from scipy.special import ndtri

        scores = {}
        for column, values in given.items():
            marginal = self.marginals[column]
            shares = shares_of(marginal._law, values)
            require_drawn(are_drawn(marginal._law, shares)[shares.of_rows], [column])
            scores[column] = _normal_scores(marginal, shares)

        def draw(uniforms: Floats, part: slice) -> Floats:
            for pattern, rows, known in self._mixture.patterns(Evidence(scores, {}).part(part)):
                own = uniforms[rows]
                latents = pattern.draw(known, own, seed_column=min(given))[1]
                others = ndtri(own[:, pattern.order[len(given) :]])
                uniforms[rows] = pattern.sampler._shape(np.hstack([latents, others])).T
            return uniforms

        return Conditional(draw, self._block_rows)

    @cached_property
    def _is_singular(self) -> bool:
        return bool(np.linalg.eigvalsh(self._mixing @ self._mixing.T)[0] < _LEAST_EIGENVALUE)

    def _log_density(self, rows: Floats) -> Floats:
        if self._is_singular:
            raise ValueError(
                "this distribution has no density, since its correlation matrix is singular and "
                "some columns determine others; leave those out, or weaken the correlations"
            )
        logs, scores = np.zeros(len(rows)), {}
        for column, marginal in enumerate(self.marginals):
            shares = shares_of(marginal._law, rows[:, column])
            lows, highs = scores[column] = _normal_scores(marginal, shares)
            heights = log_heights(marginal, shares)[shares.of_rows]
            # The mixture has the whole probability of an interval of scores.
            factors = heights + (lows**2 + np.log(2 * np.pi)) / 2
            logs += np.where(lows < highs, 0, factors)
        return logs + self._mixture.log_density(Evidence(scores, {}), len(rows))

    def _fits_float32(self) -> bool:
        return all(marginal._fits_float32 for marginal in self.marginals)

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        distinct = list({id(marginal): marginal for marginal in self.marginals}.values())
        places = {id(marginal): index for index, marginal in enumerate(distinct)}
        columns = np.array([places[id(marginal)] for marginal in self.marginals], np.int64)
        arrays: dict[str, NDArray[Any]] = {"mixing": self._mixing, "columns": columns}
        for index, marginal in enumerate(distinct):
            arrays |= with_prefix(f"marginal.{index}", marginal._to_arrays())
        return arrays | with_prefix("report", self.report.to_arrays())

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        columns = stored(arrays, "columns", 1, np.int64).tolist()
        if not 1 <= len(columns) <= MOST_MARGINALS:
            raise ValueError("the number of marginals is out of range")
        distinct = {
            index: Distribution._from_arrays(under_prefix(f"marginal.{index}", arrays))
            for index in set(columns)
        }
        report = Report.from_arrays(under_prefix("report", arrays))
        return cls._assemble([distinct[i] for i in columns], stored(arrays, "mixing", 2), report)

    def _summary(self) -> str:
        return f"{self.report.details.get('kind')} correlation"
