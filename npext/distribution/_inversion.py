"""The half of `Distribution` that reads the quantile table: variates and quantiles."""

# Left unevaluated, the annotations keep their short names in help().
from __future__ import annotations

from functools import cached_property
from math import inf
from typing import Any, TypeVar, overload

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._arguments import Floats, RandomSource, Size, as_reals
from .._arrays import contiguous
from .._law import (
    LOWEST_UNIFORM,
    MOST_BEYOND_FLOAT32,
    Law,
    NativeLaw,
    QuantileTable,
    beyond_float32,
    checked_tail,
)
from .._native import lib
from ..bitgen import as_generator
from ._compilable import Compilable
from ._output import FLOATS, INTEGERS, broadcast_size, output_array
from ._quick_calls import as_sample
from ._stored import Storable
from ._workers import as_workers, fill_in_parts

# Below this, 1 - q has lost too many of q's digits for the table to serve isf.
_SMALLEST_COMPLEMENT = 1e-6

_Out = TypeVar("_Out", bound=NDArray[Any])
_Scalar = TypeVar("_Scalar", np.float64, np.float32, np.int64)


class Inversion(Storable, Compilable):
    """A law with its quantile table."""

    _law: Law
    _table: QuantileTable

    # fmt: off
    @overload  # type: ignore[override]
    def sample(  # type: ignore[overload-overlap]
        self, size: None = ..., *, rng: RandomSource = ..., low: float | None = ...,
        high: float | None = ..., dtype: DTypeLike | None = ..., out: None = ...,
        workers: int = ...,
    ) -> float: ...
    @overload
    def sample(
        self, size: Size | None = ..., *, rng: RandomSource = ..., low: ArrayLike | None = ...,
        high: ArrayLike | None = ..., dtype: DTypeLike | None = ..., out: _Out, workers: int = ...,
    ) -> _Out: ...
    @overload
    def sample(
        self, size: Size | None = ..., *, rng: RandomSource = ..., low: ArrayLike | None = ...,
        high: ArrayLike | None = ..., dtype: None = ..., out: None = ..., workers: int = ...,
    ) -> NDArray[np.float64]: ...
    @overload
    def sample(
        self, size: Size | None = ..., *, rng: RandomSource = ..., low: ArrayLike | None = ...,
        high: ArrayLike | None = ..., dtype: type[_Scalar], out: None = ..., workers: int = ...,
    ) -> NDArray[_Scalar]: ...
    @overload
    def sample(
        self, size: Size | None = ..., *, rng: RandomSource = ..., low: ArrayLike | None = ...,
        high: ArrayLike | None = ..., dtype: DTypeLike, out: None = ..., workers: int = ...,
    ) -> NDArray[np.float64 | np.float32 | np.int64]: ...
    # fmt: on
    def sample(
        self,
        size: Size | None = None,
        *,
        rng: RandomSource = None,
        low: ArrayLike | None = None,
        high: ArrayLike | None = None,
        dtype: DTypeLike | None = None,
        out: NDArray[Any] | None = None,
        workers: int = 1,
    ) -> float | NDArray[Any]:
        """Draw variates: the same bits as ``ppf(rng.random(size), low=low, high=high)``.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape. The default is that of `out` or of the bounds, or else one Python number.
        rng : seed, BitGenerator or Generator, optional
            Whatever `numpy.random.default_rng` takes. Pass a Generator in a loop: a seed starts
            the stream afresh at each call.
        low, high : array_like, optional
            Draw each value given that it lies between its bounds, which are included. They
            broadcast to `size`. None or an infinity leaves that side open. Equal bounds give that
            value, if it lies in the support.
        dtype : float64 or float32, optional
            The default is float64, or int64 for a distribution on integers. float32 rounds the same
            variates, and keeps them finite, inside the support and inside their bounds.
        out : ndarray, optional
            A contiguous, writable array to fill, in memory order as NumPy does.
        workers : int, optional
            How many threads share the work; -1 means one for each CPU. The variates, and the
            generator's state afterwards, do not depend on it.

        Returns
        -------
        float, int or ndarray

        Raises
        ------
        ValueError
            If a pair of bounds is NaN or reversed, holds no probability, or lies further out than
            the tail was learned. The message names the first such pair, and nothing is drawn.

        See Also
        --------
        ppf : The map from uniforms to variates.
        truncate : A distribution with fixed bounds, which draws faster.

        Examples
        --------
        >>> normal = npext.from_density(lambda x: np.exp(-x * x / 2))
        >>> normal.sample(3, rng=1).round(3)
        array([ 0.03 ,  1.649, -1.062])
        >>> normal.sample(low=[0, 5, 10], rng=1).round(3)
        array([ 0.693,  5.551, 10.015])
        """
        bit_generator = (rng if isinstance(rng, Generator) else as_generator(rng)).bit_generator
        threads = 1 if workers == 1 else as_workers(workers)
        if low is not None or high is not None:
            bounds = _as_bounds(low, high)
            array = self._output(broadcast_size(size, out, bounds), dtype, out)
            fill_part = self._native_law.filler(array, *bounds.values())
            fill_in_parts(
                fill_part, array.size, bit_generator, threads, self._native_law.values_per_call
            )
        else:
            array = self._output(size, dtype, out)
            fill_in_parts(self._table.filler(array), array.size, bit_generator, threads)
        if out is not None:
            return out
        return array if array.ndim or size is not None else array.item()

    def _output(self, size: Size | None, dtype: DTypeLike | None, out: Any) -> NDArray[Any]:
        array = output_array(size, dtype, out, INTEGERS if self._law.integer else FLOATS)
        if array.itemsize == 4 and not self._fits_float32:
            raise ValueError("this distribution reaches beyond the range of float32; use float64")
        return array

    @cached_property
    def _fits_float32(self) -> bool:
        return beyond_float32(self._law) < MOST_BEYOND_FLOAT32

    @cached_property
    def _native_law(self) -> NativeLaw:
        return NativeLaw(self._law, self._table)

    def _compiled_form(self) -> tuple[tuple[str, ...], bool, tuple[Any, Any]]:
        return (), self._law.integer, (self._table.native, self._native_law.native)

    def rvs(self, size: Size | None = None, random_state: RandomSource = None) -> Any:
        """Draw variates as `sample` does, for code that expects SciPy's names.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape. Without it, one Python number is returned.
        random_state : seed, RandomState, BitGenerator or Generator, optional
            What `sample` takes as `rng`. Unlike in SciPy, None takes fresh entropy, and so
            `numpy.random.seed` has no effect on it.

        Returns
        -------
        float, int or ndarray

        See Also
        --------
        sample : Also takes bounds, a dtype, an array to fill and threads.
        to_scipy : A frozen distribution with all of SciPy's methods.

        Examples
        --------
        >>> npext.from_pmf([1, 2, 3], [5, 3, 2]).rvs(size=4, random_state=1)
        array([2, 3, 1, 3])
        """
        return self.sample(size, rng=random_state)

    def ppf(
        self, q: ArrayLike, *, low: ArrayLike | None = None, high: ArrayLike | None = None
    ) -> Any:
        """Return the least x with ``cdf(x) >= q``.

        Parameters
        ----------
        q : array_like
            Probabilities. One outside [0, 1] gives NaN.
        low, high : array_like, optional
            Take each quantile given that the value lies between its bounds, as in `sample`. They
            broadcast with `q`.

        Returns
        -------
        float or ndarray

        See Also
        --------
        isf : Keeps its accuracy where 1 - q is tiny.

        Examples
        --------
        >>> exponential = npext.from_density(lambda x: np.exp(-x), (0, np.inf))
        >>> exponential.ppf(0.5, low=[0, 100]).round(6)
        array([  0.693147, 100.693147])
        """
        if low is not None or high is not None:
            arrays = {"q": as_reals(q, "q")} | _as_bounds(low, high)
            broadcast_size(None, None, arrays)
            return self._native_law.quantiles(*arrays.values())[()]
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
        if ((q > 0) & (q < 1)).any():
            checked_tail(self._law, q, upper=False)
            return self._native_law.quantiles(q, *_as_bounds(None, None).values())
        return np.select([q == 0, q == 1], self._law.support, np.nan)

    def isf(self, q: ArrayLike) -> Any:
        """Return the least x with ``sf(x) <= q``, accurately where `q` is tiny."""
        q = checked_tail(self._law, as_reals(q, "q"), upper=True)
        if self._law.has_jumps:
            return self._law.isf(q)[()]
        x, far = np.asarray(self.ppf(1 - q)), q < _SMALLEST_COMPLEMENT
        if far.any():
            x[far] = self._law.isf(q[far])
        return x[()]


# C serves the plain calls, where overhead counts, and passes the rest to the method above.
Inversion.sample = as_sample(Inversion.sample)  # type: ignore[method-assign]


def _as_bounds(low: ArrayLike | None, high: ArrayLike | None) -> dict[str, Floats]:
    return {
        "low": as_reals(-inf if low is None else low, "low"),
        "high": as_reals(inf if high is None else high, "high"),
    }
