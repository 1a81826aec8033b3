"""The class of a family of distributions."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._arguments import RandomSource, Size
from .._native import lib
from ..bitgen import as_generator
from ..distribution import (
    FLOATS,
    INTEGERS,
    Distribution,
    as_workers,
    broadcast_size,
    checksum,
    output_array,
)
from ._evaluation import Evaluation


class Family(Evaluation):
    """Distributions that differ by one or two parameters, or by a row, sampled by inversion.

    Make one with `family.from_density`, `family.from_table`, `family.from_histogram`,
    `family.from_pmf` or `load`. It is immutable, picklable and safe to share between threads.
    Its methods take the parameters as keywords, which broadcast with the other arguments. A
    parameter that is out of range or NaN raises a ValueError that names the element.

    Attributes
    ----------
    params : mapping
        The name of each parameter, in order, and its range. For a law a row this is ``row``.
    report : Report
        The method, the table's size and the measured error.

    See Also
    --------
    Distribution : One fixed law, which `at` returns.

    Examples
    --------
    >>> step = npext.family.from_pmf([0, 1], [[0.9, 0.1], [0.0, 1.0]])
    >>> step.sample(row=[0, 1, 1], rng=1)
    array([0, 1, 1])
    >>> step.pmf(1)
    array([0.1, 1. ])
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("make a Family with npext.family.from_density, from_pmf or their kin")

    def __repr__(self) -> str:
        ranges = (
            f"{name} in [{low:.12g}, {high:.12g}]" for name, (low, high) in self.params.items()
        )
        error = [f"error {self.report.error:.1e}"] if self.report.error else []
        return f"<npext.Family: {', '.join([self.report.method, *ranges, *error])}>"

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
        **params: ArrayLike,
    ) -> Any:
        """Draw variates: the same bits as ``ppf(rng.random(size), **params)``.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape, to which the parameters and bounds must broadcast. The default is their own
            shape, or one Python number if they are all scalars.
        rng : seed, BitGenerator or Generator, optional
            Whatever `numpy.random.default_rng` takes.
        low, high : array_like, optional
            Each draw is from its member given that the value lies in [low, high].
        dtype : float64 or float32, optional
            The default is float64, or int64 for laws on integers.
        out : ndarray, optional
            A contiguous, writable array to fill, in memory order.
        workers : int, default 1
            The number of threads, or -1 for one on each CPU. The draws do not depend on it.
        **params : array_like
            The value of each parameter. ``row`` defaults to every row in order.

        Returns
        -------
        float, int or ndarray

        Raises
        ------
        ValueError
            If a parameter is out of range, or bounds hold no probability. No random number has
            then been used.

        See Also
        --------
        ppf, sample_dask

        Examples
        --------
        >>> bins = npext.family.from_histogram([[1, 0], [0, 1]], [0, 1, 2])
        >>> np.floor(bins.sample((3, 2), rng=1))
        array([[0., 1.],
               [0., 1.],
               [0., 1.]])
        """
        generator, workers = as_generator(rng), as_workers(workers)
        plain = size is None and out is None and dtype is None and low is None and high is None
        if plain and (member := self._one_member(params)):
            value = lib.npext_family_variate(self._native, generator.random(), *member)
            return int(value) if self._integer else value
        arrays = self._arrays(params, low, high)
        shape = broadcast_size(size, out, arrays)
        array = output_array(shape, dtype, out, INTEGERS if self._integer else FLOATS)
        self._fill(array, arrays, generator.bit_generator, workers)
        return out if out is not None else array.item() if size is None and not shape else array

    def ppf(
        self,
        q: ArrayLike,
        *,
        low: ArrayLike | None = None,
        high: ArrayLike | None = None,
        **params: ArrayLike,
    ) -> Any:
        """Return the least x with ``cdf(x) >= q``, within any bounds; NaN outside [0, 1]."""
        return self._evaluate(lib.NPEXT_ASK_PPF, "q", q, self._arrays(params, low, high), warn=True)

    def isf(self, q: ArrayLike, **params: ArrayLike) -> Any:
        """Return the least x with ``sf(x) <= q``, accurately where `q` is tiny."""
        return self._evaluate(lib.NPEXT_ASK_ISF, "q", q, self._arrays(params), warn=True)

    def cdf(self, x: ArrayLike, **params: ArrayLike) -> Any:
        """Return the probability of a value at or below `x`."""
        return self._evaluate(lib.NPEXT_ASK_CDF, "x", x, self._arrays(params), warn=False)

    def sf(self, x: ArrayLike, **params: ArrayLike) -> Any:
        """Return the probability of a value above `x`, accurately where it is tiny."""
        return self._evaluate(lib.NPEXT_ASK_SF, "x", x, self._arrays(params), warn=False)

    def pdf(self, x: ArrayLike, **params: ArrayLike) -> Any:
        """Return the density, or `pmf` for a family of point masses."""
        if self._discrete:
            return self.pmf(x, **params)
        logs = self._evaluate(lib.NPEXT_ASK_LOGPDF, "x", x, self._arrays(params), warn=False)
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(logs)

    def logpdf(self, x: ArrayLike, **params: ArrayLike) -> Any:
        """Return the logarithm of `pdf`."""
        return self._evaluate(lib.NPEXT_ASK_LOGPDF, "x", x, self._arrays(params), warn=True)

    def pmf(self, x: ArrayLike, **params: ArrayLike) -> Any:
        """Return the probability of exactly `x`, which is 0 except at a point mass."""
        return self._evaluate(lib.NPEXT_ASK_PMF, "x", x, self._arrays(params), warn=False)

    def at(self, **params: Any) -> Distribution:
        """Return one member, for its moments, its own plot, or many quick draws.

        Parameters
        ----------
        **params : float or int
            One value for each parameter.

        Returns
        -------
        Distribution
            The same law within the family's error, but with a table and draws of its own.

        See Also
        --------
        Distribution

        Examples
        --------
        >>> npext.family.from_pmf([0, 10], [[1, 1], [1, 3]]).at(row=1).mean()
        7.5
        """
        arrays = self._arrays(params)
        for name, array in arrays.items():
            if array.ndim:
                raise ValueError(f"at takes one number for {name}, got shape {array.shape}")
        return self._member({name: float(array) for name, array in arrays.items()})

    def _member(self, values: dict[str, float]) -> Distribution:
        raise NotImplementedError

    def plot(self, ax: Any = None, **params: ArrayLike) -> Any:
        """Draw the densities, or the point masses, of a few members.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        **params : array_like, optional
            The members to show. A parameter that is left out is spread over its range.

        Returns
        -------
        matplotlib.axes.Axes

        See Also
        --------
        Distribution.plot

        Examples
        --------
        >>> family = npext.family.from_table([0, 1], [[1, 0], [1, 1], [0, 1]])
        >>> ax = family.plot(row=[0, 2])  # doctest: +SKIP
        """
        from ..interop import plot_family, spread_over

        spread = spread_over(self.params, params, self._whole_parameters)
        arrays = self._arrays({**spread, **params})
        return plot_family(self, ax, arrays, broadcast_size(None, None, arrays))

    def sample_dask(
        self,
        size: Size | None = None,
        *,
        chunks: Any = None,
        rng: RandomSource = None,
        low: Any = None,
        high: Any = None,
        **params: Any,
    ) -> Any:
        """Return a lazy Dask array of variates, with an independent stream for each chunk.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape, as in `sample`.
        chunks : int, tuple or str, optional
            Dask's chunk specification. The default follows the Dask arrays among the arguments.
            The values depend on it, but not on the scheduler.
        rng : seed, BitGenerator or Generator, optional
            The streams are spawned from it.
        low, high, **params : array_like or dask.array.Array
            As in `sample`. The values in a Dask array are checked as each chunk is computed.

        Returns
        -------
        dask.array.Array

        See Also
        --------
        sample

        Examples
        --------
        >>> step = npext.family.from_pmf([0, 1], [[0, 1], [1, 0]])
        >>> step.sample_dask(row=[0, 1, 1], chunks=2, rng=1).compute()  # doctest: +SKIP
        array([1, 0, 0])
        """
        from ..interop import is_lazy, sample_dask

        given = {**self._with_defaults(params), "low": low, "high": high}
        lazy = {name: value for name, value in given.items() if is_lazy(value)}
        # A value in range stands in for each Dask array while the rest is checked.
        stand_ins = {name: self.params.get(name, (None,))[0] for name in lazy}
        rest = given | stand_ins
        bounds = rest.pop("low"), rest.pop("high")
        arrays = self._arrays(rest, *bounds) | lazy
        shape = broadcast_size(size, None, arrays)
        name = checksum(self._kind, self._to_arrays())
        variate = np.dtype(np.int64 if self._integer else np.float64)
        return sample_dask(self, name, shape, chunks, rng, variate, arrays)
