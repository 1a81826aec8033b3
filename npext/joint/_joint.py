"""What the distributions in several dimensions share."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._arguments import Floats, RandomSource, Size, as_reals, as_shape
from .._arrays import contiguous
from .._frames import frame_columns, is_frame
from .._law import LOWEST_UNIFORM
from ..bitgen import as_generator
from ..distribution import (
    Distribution,
    as_workers,
    broadcast_size,
    checksum,
    output_array,
)
from ._fill import fill_rows, float32_limits
from ._given import Conditional, Given, NeverDrawnError, by_place, flattened, never_drawn
from ._hooks import Hooks, draw_uniforms
from ._marginals import marginals_of_draws

# More panels than this on a side are too small to read.
_MOST_PLOTTED = 6
_PLOTTED_DRAWS = 20_000
# Densities are evaluated for this many cells at a time, which bounds the memory.
_DENSITY_CELLS = 1 << 19


def _sample_chunk(joint: Joint, shape: tuple[int, ...], rng: Any, arrays: Mapping[Any, Any]) -> Any:
    """Each key is a column's place, and whether its values have been turned into numbers."""
    given = {j: values for (j, _), values in arrays.items()}
    numbers = {j: x if is_ready else joint._as_numbers(j, x) for (j, is_ready), x in arrays.items()}
    return joint._sample(shape, rng, given, dict(sorted(numbers.items())))


class Joint(Hooks):
    """A distribution of rows: a map from the unit cube to variates of several columns.

    `from_density`, `from_data`, `from_table`, `from_histogram` and `correlated` make it. It is
    immutable, holds no random state, and is safe to share between threads.

    Attributes
    ----------
    dimension : int
        The number of columns.
    columns : tuple
        Their names: those of the frame that was learned, or else 0, 1, 2 and so on.
    marginals : tuple of Distribution
        The distribution of each column by itself.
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

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("make this distribution with npext.correlated, from_data or from_density")

    @property
    def columns(self) -> tuple[Hashable, ...]:
        """The names of the columns."""
        return tuple(range(self.dimension))

    @cached_property
    def marginals(self) -> tuple[Distribution, ...]:
        """The distribution of each column by itself, in the numbers that `sample` gives.

        Missing cells are left out. For a table, a grid and `correlated` these are exact. For a
        joint density and a network they are fitted on first use to a million quasi-random draws,
        and each report gives the error.
        """
        return self._find_marginals()

    def _find_marginals(self) -> tuple[Distribution, ...]:
        discrete = [self._discrete_law(index) for index in range(self.dimension)]
        return marginals_of_draws(self.transform, self._bounds, discrete, self.report.error or 0)

    @overload
    def sample(
        self,
        size: Size | None = ...,
        *,
        rng: RandomSource = ...,
        dtype: type[np.float32],
        out: None = ...,
        given: Any = ...,
        workers: int = ...,
    ) -> NDArray[np.float32]: ...
    @overload
    def sample(
        self,
        size: Size | None = ...,
        *,
        rng: RandomSource = ...,
        dtype: DTypeLike | None = ...,
        out: NDArray[Any] | None = ...,
        given: Any = ...,
        workers: int = ...,
    ) -> NDArray[Any]: ...
    def sample(
        self,
        size: Size | None = None,
        *,
        rng: RandomSource = None,
        dtype: DTypeLike | None = None,
        out: NDArray[Any] | None = None,
        given: Any = None,
        workers: int = 1,
    ) -> NDArray[Any]:
        """Draw rows, or draw some columns given the values of the others.

        Drawing in several calls gives the same bits as drawing in one.

        Parameters
        ----------
        size : int or tuple of int, optional
            How many. The default is the shape of `out` or of the given values, or else one row.
        rng : seed, BitGenerator or Generator, optional
            Whatever `numpy.random.default_rng` takes.
        dtype : float64 or float32, optional
            The default is float64, or int64 if every column holds only integers. float32 rounds
            the same variates, and keeps them within their bounds.
        out : ndarray, optional
            A contiguous, writable array to fill, whose last axis has length `dimension`.
        given : mapping or DataFrame, optional
            Values for some columns, by name or by place, which broadcast to `size`. Those columns
            come back unchanged, and the others are drawn given them. A table takes its own labels
            and dates, and a missing value where it draws missing cells. A joint density takes only
            its first variables, and a network none.
        workers : int, optional
            How many threads share the work; -1 means one for each CPU. The variates, and the
            generator's state afterwards, do not depend on it.

        Returns
        -------
        ndarray
            Of shape ``size + (dimension,)``.

        Raises
        ------
        ValueError
            If a given value, or a combination of them, is one that the distribution never draws.
            The message names the first, and nothing is drawn.

        See Also
        --------
        transform : The same map, for points of your own.
        sample_frame : Draws as a data frame.

        Examples
        --------
        >>> die = npext.from_pmf([1, 2, 3, 4, 5, 6], np.ones(6))
        >>> npext.correlated([die, die], np.eye(2)).sample((4, 3), rng=1).shape
        (4, 3, 2)
        >>> steps = npext.from_histogram([[1, 0], [0, 1]], [[0, 1, 2], [0, 10, 20]])
        >>> steps.sample(given={1: [5, 15]}, rng=1).round(2)
        array([[ 0.51,  5.  ],
               [ 1.14, 15.  ]])
        """
        return self._sample(size, rng, *self._read_given(given), dtype, out, workers)

    def _read_given(self, given: Any) -> tuple[dict[int, Any], dict[int, Floats]]:
        """Return the user's values for each given column by its place, and the same as numbers."""
        if given is None:
            return {}, {}
        places = by_place(given, self.columns)
        return places, {index: self._as_numbers(index, x) for index, x in places.items()}

    def _sample(
        self,
        size: Size | None,
        rng: RandomSource,
        given: Mapping[int, Any],
        numbers: Mapping[int, Floats],
        dtype: DTypeLike | None = None,
        out: NDArray[Any] | None = None,
        workers: int = 1,
    ) -> NDArray[Any]:
        rng, threads = as_generator(rng), 1 if workers == 1 else as_workers(workers)
        if numbers and size is None and out is None:
            size = self._broadcast(None, numbers)
        array = self._output(size, dtype, out)
        limits = float32_limits(self._bounds) if array.itemsize == 4 else None
        if not given:
            source, finish = partial(self._draw_source, rng), lambda rows, _: self._map_source(rows)
            fill_rows(array, source, finish, self._block_rows, limits, threads)
            return array if out is None else out

        shape = self._broadcast(array.shape[:-1], numbers)
        if array.size:
            flat = flattened(numbers, shape)
            conditional = self._checked_conditional(flat, given, shape)
            fill_rows(array, partial(draw_uniforms, rng), *conditional, limits, threads)
            with np.errstate(over="ignore", under="ignore"):
                for index, values in flat.items():
                    array[..., index] = values.reshape(shape if values.size > 1 else ())
        return array if out is None else out

    def _output(self, size: Size | None, dtype: DTypeLike | None, out: Any) -> NDArray[Any]:
        width = self.dimension
        shape = None if size is None and out is not None else (*as_shape(size), width)
        array = output_array(shape, dtype, out, self._dtypes)
        if array.shape[-1:] != (width,):
            raise ValueError(f"the last axis of out must have length {width}, got {array.shape}")
        if array.itemsize == 4 and not self._fits_float32():
            raise ValueError("this distribution reaches beyond the range of float32; use float64")
        return array

    def _broadcast(self, size: Size | None, arrays: Mapping[int, Any]) -> tuple[int, ...]:
        names = self.columns
        return broadcast_size(size, None, {f"column {names[j]!r}": x for j, x in arrays.items()})

    def _checked_conditional(
        self, numbers: Given, given: Mapping[int, Any], shape: tuple[int, ...]
    ) -> Conditional:
        try:
            with np.errstate(all="ignore"):
                return self._conditional(numbers)
        except NeverDrawnError as fault:
            ranges = {j: self._range_text(j) for j in fault.columns}
            raise never_drawn(fault.row, ranges, given, self.columns, shape) from None

    def _range_text(self, index: int) -> str:
        """Return words on the values that a column takes, if its bounds tell anything."""
        if self._labels(index) or not np.isfinite(self._bounds[index]).all():
            return ""
        return "Its draws lie between {} and {}".format(*self._as_texts(index, self._bounds[index]))

    def logpdf(self, x: Any) -> Any:
        """Return the logarithm of the density of the draws.

        The density is normalised. Where a column has a point mass, a category or a missing cell,
        its probability takes the place of a density. So ratios are right as importance weights.

        Parameters
        ----------
        x : array_like, mapping or DataFrame
            Points of shape ``(..., dimension)``, as `sample` gives them, or the values of every
            column as `given` takes them.

        Returns
        -------
        float or ndarray
            -inf where nothing is drawn, and NaN for a NaN in a column that is never missing.

        Raises
        ------
        ValueError
            If the distribution has no density: a network, or `correlated` with a singular matrix.

        See Also
        --------
        pdf : The density itself.
        marginals : The distribution of each column.

        Notes
        -----
        This is the density of what `sample` draws. For a joint density it follows the function
        closely where that has its mass, and is 0 where the tails were cut.

        Examples
        --------
        >>> box = npext.from_histogram([[1]], [[0, 2], [0, 5]])
        >>> box.logpdf([[1, 1], [3, 1]]).round(3)
        array([-2.303,   -inf])
        """
        points = self._as_points(x)
        rows = points.reshape(-1, self.dimension)
        logs, step = np.empty(len(rows)), 1 + _DENSITY_CELLS // self.dimension
        with np.errstate(all="ignore"):
            for start in range(0, len(rows), step):
                logs[start : start + step] = self._log_density(contiguous(rows[start:][:step]))
        return logs.reshape(points.shape[:-1])[()]

    def pdf(self, x: Any) -> Any:
        """Return the density of the draws, at points as `logpdf` takes them."""
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(self.logpdf(x))

    def _as_vectors(self, values: ArrayLike, name: str) -> Floats:
        points = as_reals(values, name)
        if points.shape[-1:] != (self.dimension,):
            raise ValueError(
                f"the last axis of {name} must have length {self.dimension}, got shape "
                f"{points.shape}"
            )
        return points

    def _as_points(self, x: Any) -> Floats:
        names = self.columns
        if is_frame(x) and names == tuple(range(self.dimension)):
            # Columns that have no names are matched by order, unless the frame numbers them too.
            is_named = {str(name) for name, _ in frame_columns(x)} == set(map(str, names))
        else:
            is_named = is_frame(x) or isinstance(x, Mapping)
        if not is_named:
            return self._as_vectors(x, "x")
        columns = by_place(x, names, "x")
        if absent := [name for index, name in enumerate(names) if index not in columns]:
            raise ValueError(f"x must have every column, but lacks {absent}")
        numbers = {j: self._as_numbers(j, values, unknown=-1) for j, values in columns.items()}
        self._broadcast(None, numbers)
        return np.stack(np.broadcast_arrays(*numbers.values()), axis=-1)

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
        points = self._as_vectors(u, "u")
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

    def sample_frame(
        self,
        size: int | None = None,
        *,
        rng: RandomSource = None,
        given: Any = None,
        workers: int = 1,
    ) -> Any:
        """Draw rows as a data frame.

        Parameters
        ----------
        size : int
            The number of rows. It may be left out if `given` has a value for each row.
        rng : seed, BitGenerator or Generator, optional
            Whatever `numpy.random.default_rng` takes.
        given : mapping or DataFrame, optional
            Values for some columns, as in `sample`.
        workers : int, optional
            How many threads share the work, as in `sample`.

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
        places, numbers = self._read_given(given)
        shape = self._broadcast(None, numbers) if size is None else as_shape(size)
        if len(shape) != 1:
            raise ValueError(
                f"size must be one number of rows, got {size!r}; it may be left out only if given "
                "has a value for each row"
            )
        self._check_for_frame(places)
        return self._as_frame(self._sample(shape, rng, places, numbers, workers=workers), places)

    def sample_dask(
        self, size: Size, *, chunks: Any, rng: RandomSource = None, given: Any = None
    ) -> Any:
        """Return a lazy Dask array of rows, with an independent stream for each chunk.

        Parameters
        ----------
        size : int or tuple of int
            How many rows, as in `sample`.
        chunks : int, tuple or str
            Dask's chunk specification for `size`. The values depend on it, but not on the
            scheduler.
        rng : seed, BitGenerator or Generator, optional
            The streams are spawned from it.
        given : mapping or DataFrame, optional
            Values for some columns, as in `sample`. They may be Dask arrays, which are checked
            when their chunk is computed.

        Returns
        -------
        dask.array.Array
        """
        from ..interop import is_lazy, sample_dask

        places = {} if given is None else by_place(given, self.columns)
        lazy = {j: values for j, values in places.items() if is_lazy(values)}
        ready = {j: self._as_numbers(j, x).copy() for j, x in places.items() if j not in lazy}
        shape = self._broadcast(as_shape(size), lazy | ready)
        arrays = {(j, j in ready): values for j, values in (lazy | ready).items()}
        if ready and not lazy and 0 not in shape:
            own = self._broadcast(None, ready)
            self._checked_conditional(flattened(ready, own), places, own)
        variate = np.dtype((self._dtypes[0], (self.dimension,)))
        name = checksum(self._kind, self._to_arrays())
        return sample_dask(self, name, shape, chunks, rng, variate, arrays or None, _sample_chunk)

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
            Data to show behind the draws.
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
        names = self.columns
        asked = names[:_MOST_PLOTTED] if columns is None else columns
        if isinstance(asked, str) or not len(asked) or any(name not in names for name in asked):
            raise ValueError(f"columns must be a list of some of {list(names)}, got {columns!r}")
        shown = [names.index(name) for name in asked]
        record = None if data is None else self._as_rows(data)
        if record is not None and record.shape[1:] != (self.dimension,):
            raise ValueError(f"data must have {self.dimension} columns, got shape {record.shape}")
        return self._plot(ax, self._plotted_draws(), shown, record)

    def _plotted_draws(self) -> Floats:
        return self.sample(_PLOTTED_DRAWS, rng=0).astype(np.float64)

    def _plot(self, ax: Any, draws: Floats, shown: list[int], data: Floats | None = None) -> Any:
        from ..interop import plot_pairs
        from ._display import column_title

        return plot_pairs(
            draws[:, shown],
            None if data is None else data[:, shown],
            [column_title(self.columns[index]) for index in shown],
            [self._labels(index) for index in shown],
            ax,
        )

    def __repr__(self) -> str:
        parts = filter(None, [f"{self.dimension} columns", self._summary()])
        return f"<npext {self.report.method} distribution: {', '.join(parts)}>"

    def _repr_html_(self) -> str:
        from ._display import summary

        facts = {"method": self.report.method, "columns": str(self.dimension)}
        if self.report.error:
            facts["error"] = f"{self.report.error:.2g}"
        facts["figures"] = f"from {_PLOTTED_DRAWS:,} draws"
        draws = self._plotted_draws()

        def plot(grid: Any, side: int) -> None:
            self._plot(grid, draws, list(range(side)))

        return summary(facts, self.columns, draws, self._as_texts, self._labels, plot)
