"""Marginals joined by a normal copula."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import frozen, stored, under_prefix, with_prefix
from ..distribution import FLOATS, INTEGERS, Distribution, Report
from ._normal_map import NORMAL_LIMIT, NormalMap, at_scores

MOST_MARGINALS = 500
_SIGNAL_BITS = 26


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


class CorrelatedDistribution(NormalMap):
    """Marginals drawn together, through correlated normal variates. `correlated` makes it.

    It is immutable, picklable and safe to share between threads.

    Attributes
    ----------
    dimension : int
        The number of columns.
    marginals : tuple of Distribution
        The law of each column.
    report : Report
        ``correlation`` is the matrix reached, ``normal_correlation`` that of the normal variates,
        and ``error`` the largest difference between the former and the request.
    """

    _kind = "correlated"
    marginals: tuple[Distribution, ...]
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
