"""The half of `Distribution` that reads the quantile table: variates and quantiles."""

from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._arguments import Floats, RandomSource, Size, as_generator, as_reals
from .._law._arrays import contiguous
from .._law._law import Law
from .._law._table import LOWEST_UNIFORM, QuantileTable
from .._native import lib
from ..bitgen import _binding
from ._output import FLOATS, INTEGERS, output_array
from ._stored import Storable

# Below this, 1 - q has lost too many of q's digits for the table to serve isf.
_SMALLEST_COMPLEMENT = 1e-6
_sample_one = lib.npext_sample_one


class Inversion(Storable):
    """A law with its quantile table."""

    _law: Law
    _table: QuantileTable

    @overload  # type: ignore[override]
    def sample(
        self,
        size: None = ...,
        *,
        rng: RandomSource = ...,
        dtype: DTypeLike | None = ...,
        out: None = ...,
    ) -> float: ...
    @overload
    def sample(
        self,
        size: Size | None = ...,
        *,
        rng: RandomSource = ...,
        dtype: DTypeLike | None = ...,
        out: NDArray[Any],
    ) -> NDArray[Any]: ...
    @overload
    def sample(  # type: ignore[overload-overlap]
        self, size: Size, *, rng: RandomSource = ..., dtype: type[np.float32], out: None = ...
    ) -> NDArray[np.float32]: ...
    @overload
    def sample(
        self, size: Size, *, rng: RandomSource = ..., dtype: type[np.int64], out: None = ...
    ) -> NDArray[np.int64]: ...
    @overload
    def sample(
        self,
        size: Size,
        *,
        rng: RandomSource = ...,
        dtype: type[np.float64] | None = ...,
        out: None = ...,
    ) -> NDArray[np.float64]: ...
    @overload
    def sample(
        self, size: Size, *, rng: RandomSource = ..., dtype: DTypeLike, out: None = ...
    ) -> NDArray[Any]: ...
    def sample(
        self,
        size: Size | None = None,
        *,
        rng: RandomSource = None,
        dtype: DTypeLike | None = None,
        out: NDArray[Any] | None = None,
    ) -> Any:
        """Draw variates: the same bits as ``ppf(rng.random(size))``.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape. Without it or `out`, one Python number is returned.
        rng : seed, BitGenerator or Generator, optional
            Whatever `numpy.random.default_rng` takes. Pass a Generator in a loop: a seed starts
            the stream afresh at each call.
        dtype : float64 or float32, optional
            The default is float64, or int64 for a law on integers. float32 rounds the same
            variates, and keeps them finite and inside the support.
        out : ndarray, optional
            A contiguous, writable array to fill, in memory order as NumPy does.

        Returns
        -------
        float, int or ndarray
        """
        bit_generator = (rng if isinstance(rng, Generator) else as_generator(rng)).bit_generator
        if out is None and dtype is None:  # the usual calls, with the least overhead
            if size is None:
                owner, struct, _, _ = _binding.latest
                if owner is not bit_generator:
                    owner, struct, _, _ = _binding.bind(bit_generator)
                with bit_generator.lock:
                    value = _sample_one(self._table.native, struct)
                return int(value) if self._law.integer else value
            if type(size) is int and size >= 0:
                array: NDArray[Any] = np.empty(size, np.int64 if self._law.integer else np.float64)
                self._table.fill(array, bit_generator)
                return array
        array = output_array(size, dtype, out, INTEGERS if self._law.integer else FLOATS)
        if array.itemsize == 4 and not self._fits_float32:
            raise ValueError("this distribution reaches beyond the range of float32; use float64")
        self._table.fill(array.ravel("K"), bit_generator)
        return out if out is not None else array.item() if size is None else array

    @cached_property
    def _fits_float32(self) -> bool:
        limit = float(np.finfo(np.float32).max)
        return bool(self._law.cdf(-limit) + self._law.sf(limit) < 1e-9)

    def ppf(self, q: ArrayLike) -> Any:
        """Return the least x with ``cdf(x) >= q``; NaN outside [0, 1]."""
        if isinstance(q, float) and LOWEST_UNIFORM <= q < 1:
            return np.float64(lib.npext_quantile(self._table.native, q))
        q = contiguous(as_reals(q, "q"))
        flat = q.reshape(-1)
        x, missed = self._table.quantiles(flat)
        if missed:
            outside = np.isnan(x)
            x[outside] = self._beyond_table(flat[outside])
        return x.reshape(q.shape)[()]

    def _beyond_table(self, q: Floats) -> Floats:
        # The law and the table differ within the tolerance, and ppf must not fall where they meet.
        x = self._law.ppf(q)
        return np.where(q < 0.5, np.minimum(x, self.ppf(LOWEST_UNIFORM)), x)

    def isf(self, q: ArrayLike) -> Any:
        """Return the least x with ``sf(x) <= q``, accurately where `q` is tiny."""
        q = as_reals(q, "q")
        if self._law.has_jumps:
            return self._law.isf(q)[()]
        x, far = np.asarray(self.ppf(1 - q)), q < _SMALLEST_COMPLEMENT
        if far.any():
            x[far] = self._law.isf(q[far])
        return x[()]
