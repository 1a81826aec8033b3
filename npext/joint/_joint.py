"""What the distributions in several dimensions share."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from importlib.util import find_spec
from typing import Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._arguments import Floats, RandomSource, Size, as_reals, as_shape
from .._law import LOWEST_UNIFORM
from ..bitgen import as_generator, fill_uniforms
from ..distribution import FLOATS, Storable, output_array

# More panels than this on a side are too small to read.
_MOST_PLOTTED = 6
_PLOTTED_DRAWS = 20_000


class Joint(Storable):
    """A distribution of rows: a map from the unit cube to variates of several columns.

    `from_density`, `from_data`, `from_table`, `from_histogram` and `correlated` make it. It is
    immutable, holds no random state, and is safe to share between threads.

    Attributes
    ----------
    dimension : int
        The number of columns.
    columns : tuple
        Their names: those of the frame that was learned, or else 0, 1, 2 and so on.
    report : Report
        How it was made, and how good it is.

    See Also
    --------
    Distribution : A distribution of one column.

    Examples
    --------
    >>> wait = npext.from_density(lambda x: np.exp(-x), (0, np.inf))
    >>> pair = npext.correlated([wait, wait], [[1, 0.6], [0.6, 1]])
    >>> pair.sample(1000, rng=1).shape
    (1000, 2)
    >>> pair.transform([0.5, 0.5]).round(3)
    array([0.693, 0.693])
    """

    dimension: int
    _bounds: Floats  # a (low, high) row for each column
    _block_rows: int = 8192
    _dtypes: tuple[np.dtype[Any], ...] = FLOATS

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("make this distribution with npext.correlated, from_data or from_density")

    @classmethod
    def _blank(cls, **attributes: Any) -> Self:
        self = object.__new__(cls)
        self.__dict__.update(attributes)
        return self

    def _map(self, uniforms: Floats) -> Floats:
        """Map uniforms, of shape (count, dimension), to variates of that shape.

        The uniforms are contiguous, lie strictly between 0 and 1, and may be overwritten.
        """
        raise NotImplementedError

    def _draw(self, rng: np.random.Generator, room: Floats) -> Floats:
        """Return variates of the shape of `room`, which is contiguous and may be written to."""
        fill_uniforms(rng.bit_generator, room.reshape(-1))
        if not room.min():
            np.maximum(room, LOWEST_UNIFORM, out=room)
        return self._map(room)

    def _fits_float32(self) -> bool:
        return bool(np.abs(self._bounds).max() <= np.finfo(np.float32).max)

    def _summary(self) -> str:
        """Return what the repr says after the number of columns."""
        return "" if self.report.error is None else f"error {self.report.error:.2g}"

    def _as_frame(self, rows: NDArray[Any]) -> Any:
        """Turn drawn rows into a frame. A kind that was learned from a frame overrides this."""
        if find_spec("pandas"):
            import pandas

            return pandas.DataFrame(rows, columns=list(self.columns))
        if find_spec("polars"):
            import polars

            return polars.DataFrame(rows, schema=list(map(str, self.columns)), orient="row")
        raise ImportError("sample_frame needs pandas or polars: pip install pandas")

    def _as_rows(self, data: Any) -> Floats:
        """Turn a record into numbers such as `sample` gives, which undoes `_as_frame`."""
        return as_reals(data, "data")

    def _labels(self, index: int) -> Sequence[str] | None:
        """Return what the values 0, 1, 2 ... of a column stand for, if they are codes."""
        return None

    @property
    def columns(self) -> tuple[Hashable, ...]:
        """The names of the columns."""
        return tuple(range(self.dimension))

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

        See Also
        --------
        transform : The same map, for points of your own.
        sample_frame : Draws as a data frame.

        Examples
        --------
        >>> die = npext.from_pmf([1, 2, 3, 4, 5, 6], np.ones(6))
        >>> npext.correlated([die, die], np.eye(2)).sample((4, 3), rng=1).shape
        (4, 3, 2)
        """
        rng = as_generator(rng)
        width = self.dimension
        shape = None if size is None and out is not None else (*as_shape(size), width)
        array = output_array(shape, dtype, out, self._dtypes)
        if array.shape[-1:] != (width,):
            raise ValueError(f"the last axis of out must have length {width}, got {array.shape}")
        limits = self._float32_bounds() if array.itemsize == 4 else None

        count = array.size // width
        in_place = array.flags.c_contiguous and array.dtype == np.float64
        rows = array.reshape(count, width) if in_place else None
        for start in range(0, count, self._block_rows):
            stop = min(start + self._block_rows, count)
            room = np.empty((stop - start, width)) if rows is None else rows[start:stop]
            with np.errstate(over="ignore", under="ignore"):
                block = self._draw(rng, room)
                if limits is not None:
                    block = block.clip(*limits).astype(np.float32)
            if array.flags.c_contiguous:
                array.reshape(count, width)[start:stop] = block
            else:
                array.flat[start * width : stop * width] = block
        return array if out is None else out

    def transform(self, u: ArrayLike) -> NDArray[Any]:
        """Map points of the unit cube to variates, as `Distribution.ppf` does in one dimension.

        Uniform points give the distribution, and quasi-random ones cover it evenly.
        ``sample(n, rng=rng)`` is ``transform(rng.random((n, dimension)))``, except for
        `correlated` and the network, whose `sample` starts from normal variates.

        Parameters
        ----------
        u : array_like
            Of shape ``(..., dimension)``, with values from 0 to 1. Exactly 0 and 1 are moved
            inwards by ``2**-53``, so that they give finite variates.

        Returns
        -------
        ndarray
            Of the same shape, and of the type that `sample` gives.

        See Also
        --------
        sample : Random variates.

        Examples
        --------
        >>> from scipy.stats import qmc
        >>> flat = npext.from_table([0, 2], [1, 1])
        >>> square = npext.correlated([flat, flat], np.eye(2))
        >>> square.transform(qmc.Sobol(2, seed=1).random(1024)).mean(axis=0).round(3)
        array([1., 1.])
        """
        points = as_reals(u, "u")
        if points.shape[-1:] != (self.dimension,):
            raise ValueError(
                f"the last axis of u must have length {self.dimension}, got shape {points.shape}"
            )
        rows = points.reshape(-1, self.dimension)
        if rows.size and not (rows.min() >= 0 and rows.max() <= 1):
            stray = rows[~((rows >= 0) & (rows <= 1))][0]
            raise ValueError(f"u must lie between 0 and 1, but holds {stray}; pass uniform points")
        variates = np.empty(rows.shape, self._dtypes[0])
        for start in range(0, len(rows), self._block_rows):
            part = slice(start, start + self._block_rows)
            uniforms = np.clip(rows[part], LOWEST_UNIFORM, 1 - LOWEST_UNIFORM, order="C")
            with np.errstate(over="ignore", under="ignore"):
                variates[part] = self._map(uniforms)
        return variates.reshape(points.shape)

    def sample_frame(self, size: int, *, rng: RandomSource = None) -> Any:
        """Draw rows as a data frame.

        Parameters
        ----------
        size : int
            The number of rows.
        rng : seed, BitGenerator or Generator, optional
            Whatever `numpy.random.default_rng` takes.

        Returns
        -------
        DataFrame
            With the library, names and types of the frame that was learned. If there was none,
            it is a pandas frame, or a polars one where only polars is installed.

        See Also
        --------
        sample : The same draws, as an array of numbers.

        Examples
        --------
        >>> die = npext.from_pmf([1, 2, 3, 4, 5, 6], np.ones(6))
        >>> npext.correlated([die, die], np.eye(2)).sample_frame(5, rng=1).shape
        (5, 2)
        """
        if len(as_shape(size)) != 1:
            raise ValueError(f"size must be one number of rows, got {size!r}")
        return self._as_frame(self.sample(size, rng=rng))

    def plot(
        self, ax: Any = None, *, data: Any = None, columns: Sequence[Hashable] | None = None
    ) -> Any:
        """Draw each pair of columns, with each column's histogram on the diagonal.

        Parameters
        ----------
        ax : array of matplotlib.axes.Axes, optional
            A square grid with a row for each column shown, or a single Axes for one pair. The
            default is a new figure.
        data : array_like or DataFrame, optional
            A record to show behind the draws.
        columns : sequence, optional
            The names of the columns to show. The default is the first six.

        Returns
        -------
        ndarray of matplotlib.axes.Axes
            The grid, or the single Axes that was given.

        See Also
        --------
        Distribution.plot : The picture of one column.

        Examples
        --------
        >>> wait = npext.from_density(lambda x: np.exp(-x), (0, np.inf))
        >>> npext.correlated([wait, wait], [[1, 0.6], [0.6, 1]]).plot().shape
        (2, 2)
        """
        from ..interop import plot_pairs

        names = self.columns
        asked = names[:_MOST_PLOTTED] if columns is None else columns
        if isinstance(asked, str) or not len(asked) or any(name not in names for name in asked):
            raise ValueError(f"columns must be a list of some of {list(names)}, got {columns!r}")
        shown = [names.index(name) for name in asked]
        record = None if data is None else self._as_rows(data)
        if record is not None and record.shape[1:] != (self.dimension,):
            raise ValueError(f"data must have {self.dimension} columns, got shape {record.shape}")
        return plot_pairs(
            self.sample(_PLOTTED_DRAWS, rng=0)[:, shown].astype(np.float64),
            None if record is None else record[:, shown],
            [f"x[{name}]" if isinstance(name, int) else str(name) for name in asked],
            [self._labels(index) for index in shown],
            ax,
        )

    def __repr__(self) -> str:
        parts = filter(None, [f"{self.dimension} columns", self._summary()])
        return f"<npext {self.report.method} distribution: {', '.join(parts)}>"

    def _float32_bounds(self) -> Floats:
        """Return the lows and the highs as rows, each moved inwards to a float32."""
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
        return np.where(inner[:, :1] <= inner[:, 1:], inner, near).T.astype(np.float64)
