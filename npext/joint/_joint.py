"""What the distributions in several dimensions share."""

from typing import Any, Self, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._arguments import Floats, RandomSource, Size, as_generator, as_shape
from .._law._table import LOWEST_UNIFORM
from ..distribution._distribution import Distribution
from ..distribution._output import FLOATS, output_array
from ..distribution._stored import Storable

# Normal variates are clipped here, which none reaches, so that every signal has a bound.
NORMAL_LIMIT = 16.0


def at_scores(marginal: Distribution, scores: Floats) -> Floats:
    """Return the quantiles at normal scores; finite, also where the CDF rounds to 0 or 1."""
    from scipy.special import ndtr

    return marginal.ppf(ndtr(scores).clip(LOWEST_UNIFORM, 1 - LOWEST_UNIFORM))


class Joint(Storable):
    """A distribution of vectors, each a function of as many standard normal variates."""

    dimension: int
    _bounds: Floats  # a (low, high) row for each column
    _block_rows: int
    _dtypes: tuple[np.dtype[Any], ...] = FLOATS

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("make this distribution with npext.correlated, from_data or from_density")

    @classmethod
    def _blank(cls, **attributes: Any) -> Self:
        self = object.__new__(cls)
        self.__dict__.update(attributes)
        return self

    def _shape(self, normals: Floats) -> Floats:
        """Map normals of shape (count, dimension) to variates of shape (dimension, count)."""
        raise NotImplementedError

    def _fits_float32(self) -> bool:
        raise NotImplementedError

    @overload
    def sample(
        self,
        size: Size | None = ...,
        *,
        rng: RandomSource = ...,
        dtype: type[np.float32],
        out: None = ...,
    ) -> NDArray[np.float32]: ...
    @overload
    def sample(
        self,
        size: Size | None = ...,
        *,
        rng: RandomSource = ...,
        dtype: DTypeLike | None = ...,
        out: NDArray[Any] | None = ...,
    ) -> NDArray[Any]: ...
    def sample(
        self,
        size: Size | None = None,
        *,
        rng: RandomSource = None,
        dtype: DTypeLike | None = None,
        out: NDArray[Any] | None = None,
    ) -> NDArray[Any]:
        """Draw vectors. Drawing in several calls gives the same bits as drawing in one.

        Parameters
        ----------
        size : int or tuple of int, optional
            How many. Without it or `out`, one vector is returned.
        rng : seed, BitGenerator or Generator, optional
            Whatever `numpy.random.default_rng` takes.
        dtype : float64 or float32, optional
            The default is float64, or int64 if every column is a law on integers. float32 rounds
            the same variates, and keeps them within their bounds.
        out : ndarray, optional
            A contiguous, writable array to fill, whose last axis has length `dimension`.

        Returns
        -------
        ndarray
            Of shape ``size + (dimension,)``.
        """
        rng = as_generator(rng)
        width = self.dimension
        shape = None if size is None and out is not None else (*as_shape(size), width)
        array = output_array(shape, dtype, out, self._dtypes)
        if array.shape[-1:] != (width,):
            raise ValueError(f"the last axis of out must have length {width}, got {array.shape}")
        limits = self._float32_bounds() if array.itemsize == 4 else None

        count = array.size // width
        for start in range(0, count, self._block_rows):
            stop = min(start + self._block_rows, count)
            normals = np.random.Generator.standard_normal(rng, (stop - start, width))
            with np.errstate(over="ignore", under="ignore"):
                block = self._shape(normals.clip(-NORMAL_LIMIT, NORMAL_LIMIT, out=normals))
                if limits is not None:
                    block = block.clip(*limits).astype(np.float32)
            if array.flags.c_contiguous:
                array.reshape(count, width)[start:stop] = block.T
            else:
                array.flat[start * width : stop * width] = block.T
        return array if out is None else out

    def _float32_bounds(self) -> Floats:
        """Return the lows and the highs as columns, each moved inwards to a float32."""
        if not self._fits_float32():
            raise ValueError("this distribution reaches beyond the range of float32; use float64")
        largest = np.finfo(np.float32).max
        bounds = self._bounds.clip(-largest, largest)
        inwards = np.array([np.inf, -np.inf], np.float32)
        with np.errstate(over="ignore", under="ignore"):
            near = bounds.astype(np.float32)
            outside = (bounds - near) * [1, -1] > 0
            inner = np.where(outside, np.nextafter(near, inwards), near)
        # Bounds with no float32 between them, such as those of a constant, round to nearest.
        return np.where(inner[:, :1] <= inner[:, 1:], inner, near).T[:, :, None].astype(np.float64)
