"""The class of a family of distributions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._arguments import Floats, RandomSource, Size
from .._native import lib
from .._public import rng_hint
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
from ._functions import Functions
from ._parameters import as_operand, by_name

# A positive range is spread over its logarithm if it spans more than this factor.
_DECADES = 50.0


class Family(Functions):
    """Distributions that differ by one or two parameters, or by a row, sampled by inversion.

    Make one with `family.from_density`, `family.from_table`, `family.from_histogram`,
    `family.from_cdf_table`, `family.from_pmf` or `load`. It is immutable, picklable and safe to
    share between threads.

    Its methods take the parameters after their first argument, by position or by name, and these
    broadcast with the other arguments. A parameter that is out of range or NaN raises a ValueError
    that names the element.

    Attributes
    ----------
    params : mapping
        The name of each parameter, in order, and its range. A family made from rows has the one
        parameter ``row``, unless it was given ``params``.
    report : Report
        The method, the table's size and the measured error.

    See Also
    --------
    Distribution : One fixed distribution, which `at` returns.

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

    if not TYPE_CHECKING:  # With this, a type checker would accept any attribute.

        def __getattr__(self, name: str) -> Any:
            message = f"'Family' object has no attribute {name!r}"
            if not name.startswith("_") and hasattr(Distribution, name):
                message += f"; one member has it, as in family.at(...).{name}"
            raise AttributeError(message, name=name, obj=self)

    def __repr__(self) -> str:
        ranges = (
            f"{name} in [{low:.12g}, {high:.12g}]" for name, (low, high) in self.params.items()
        )
        error = [f"error {self.report.error:.1e}"] if self.report.error else []
        return f"<npext.Family: {', '.join([self.report.method, *ranges, *error])}>"

    def _repr_html_(self) -> str:
        from ..interop import layout

        report = self.report
        values = "integers" if self._integer else "point masses" if self._discrete else "continuous"
        facts = {
            "method": report.method,
            "values": "continuous, with point masses" if self._mixed else values,
        }
        for name, (low, high) in self.params.items():
            facts[f"parameter {name}"] = f"[{low:.12g}, {high:.12g}]"
        facts["table"] = f"{report.table_bytes / 1000:,.1f} KB"
        if report.error:
            facts["error"] = f"{report.error:.1e}"
        return layout("npext.Family", facts, lambda figure: self.plot(figure.subplots()))

    def sample(
        self,
        size: Size | None = None,
        *args: ArrayLike,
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
        *args : array_like
            The parameters in order, if they are not given by name.
        rng : seed, BitGenerator or Generator, optional
            Whatever `numpy.random.default_rng` takes.
        low, high : array_like, optional
            Each draw is from its member given that the value lies in [low, high]. Where the
            two are equal, that value comes back as it is.
        dtype : float64 or float32, optional
            The default is float64, or int64 for a family on the integers.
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
        if plain and (member := self._one_member(by_name(self.params, args, params))):
            value = lib.npext_family_variate(self._native, generator.random(), *member)
            return int(value) if self._integer else value
        arrays = self._arrays(args, params, low, high)
        shape = broadcast_size(size, out, arrays)
        array = output_array(shape, dtype, out, INTEGERS if self._integer else FLOATS)
        self._fill(array, arrays, generator.bit_generator, workers)
        return out if out is not None else array.item() if size is None and not shape else array

    def rvs(
        self,
        *args: ArrayLike,
        size: Size | None = None,
        random_state: RandomSource = None,
        **params: Any,
    ) -> Any:
        """Draw variates, with SciPy's order and names of arguments.

        This is ``sample(size, *args, rng=random_state, **params)``.

        Examples
        --------
        >>> npext.family.from_pmf([0, 1], [[1, 0], [0, 1]]).rvs(1, size=3, random_state=1)
        array([1, 1, 1])
        """
        if hint := rng_hint(params.keys() - self.params.keys(), "random_state"):
            raise TypeError(f"rvs takes SciPy's arguments{hint}")
        return self.sample(size, *args, rng=random_state, **params)

    def at(self, *args: Any, **params: Any) -> Distribution:
        """Return one member, for its moments, its own plot, or many quick draws.

        Parameters
        ----------
        *args, **params : float or int
            One value for each parameter, by position or by name.

        Returns
        -------
        Distribution
            It equals the member within the family's error, but has a table and draws of its own.

        See Also
        --------
        Distribution

        Examples
        --------
        >>> npext.family.from_pmf([0, 10], [[1, 1], [1, 3]]).at(row=1).mean()
        7.5
        """
        arrays = self._arrays(args, params)
        for name, array in arrays.items():
            if array.ndim:
                raise ValueError(f"at takes one number for {name}, got shape {array.shape}")
        return self._member({name: float(array) for name, array in arrays.items()})

    def _member(self, values: dict[str, float]) -> Distribution:
        raise NotImplementedError

    def _spread(self, name: str, count: int) -> Floats:
        """Return up to `count` values of one parameter that show its whole range."""
        low, high = self.params[name]
        space = np.geomspace if 0 < _DECADES * low < high else np.linspace
        return space(low, high, count).clip(low, high)

    def to_scipy(self) -> Any:
        """Return an unfrozen ``scipy.stats`` distribution whose shapes are the parameters.

        It freezes and pickles, and works in ``scipy.stats.fit`` and ``goodness_of_fit``. Outside
        the ranges its functions give NaN, as SciPy's do. A parameter that SciPy cannot take under
        its name (``loc``, ``scale``, ``moments`` or a keyword of Python) gets an underscore added.

        Returns
        -------
        rv_continuous or rv_discrete

        Raises
        ------
        ValueError
            If the members have both a density and point masses: SciPy has no such kind.

        See Also
        --------
        Distribution.to_scipy

        Examples
        --------
        >>> powers = npext.family.from_density(lambda x, a: x**a, (0, 1), params={"a": (0, 3)})
        >>> frozen = powers.to_scipy()(a=1)
        >>> round(float(frozen.mean()), 6)
        0.666667
        """
        from ..interop import family_to_scipy

        return family_to_scipy(self)

    def plot(self, ax: Any = None, *args: ArrayLike, **params: ArrayLike) -> Any:
        """Draw the densities, or the point masses, of a few members.

        An axis is logarithmic if the members span decades along it. Over a logarithmic x, the
        curves are the density of log x, so that equal areas hold equal probabilities.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        *args, **params : array_like, optional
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
        from ..interop import plot_family

        return plot_family(self, ax, by_name(self.params, args, params))

    def sample_dask(
        self,
        size: Size | None = None,
        *args: Any,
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
        low, high, *args, **params : array_like or dask.array.Array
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

        arrays = {
            name: value if is_lazy(value) else self._checked(name, value)
            for name, value in self._given(args, params).items()
        }
        for name, bound in ("low", low), ("high", high):
            if bound is not None:
                arrays[name] = bound if is_lazy(bound) else as_operand(bound, name)
        shape = broadcast_size(size, None, arrays)
        name = checksum(self._kind, self._to_arrays())
        variate = np.dtype(np.int64 if self._integer else np.float64)
        return sample_dask(self, name, shape, chunks, rng, variate, arrays)
