"""`from_data`: clean a record and hand it to a learner."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Never, Protocol, TypeAlias, TypedDict, Unpack, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import RandomSource
from .._inputs import Record, as_record, warn_of_fill_values
from .._units import refuse_units
from ..distribution import Distribution
from ..joint import Joint
from ..methods import Auto, Empirical, Method, Whitening
from ..methods._whitening import Whitener
from ._dispatch import only_method, resolve_method
from ._joint_data import is_table, joint_from_data


class _Series(Protocol):
    def to_frame(self) -> Any: ...


class _Frame(Protocol):
    @property
    def columns(self) -> Any: ...


_Column: TypeAlias = Sequence[float] | np.ndarray[tuple[int], Any] | _Series | Whitener
_Table: TypeAlias = Sequence[Sequence[float]] | np.ndarray[tuple[int, int], Any] | _Frame


class _Options(TypedDict, total=False):
    weights: ArrayLike | None
    weight_kind: str | None
    bounds: Any
    discrete: Any
    method: str | Method
    nan_policy: str
    rng: RandomSource


# Only an array whose shape is unknown to the type checker matches the first of these.
@overload
def from_data(data: np.ndarray[tuple[Never], Any], **options: Unpack[_Options]) -> Any: ...
@overload
def from_data(data: _Column, **options: Unpack[_Options]) -> Distribution: ...
@overload
def from_data(data: _Table, **options: Unpack[_Options]) -> Joint: ...
@overload
def from_data(data: Any, **options: Unpack[_Options]) -> Any: ...
def from_data(
    data: Any,
    *,
    weights: ArrayLike | None = None,
    weight_kind: str | None = None,
    bounds: Any = None,
    discrete: Any = None,
    method: str | Method = "auto",
    nan_policy: str = "raise",
    rng: RandomSource = None,
) -> Distribution | Joint:
    """Learn a distribution from a record of observations.

    Parameters
    ----------
    data : array_like, data frame or Whitener
        Real numbers, of shape ``(n,)``, or ``(n, d)`` with one observation in each row. Masked
        entries are left out. A pandas or polars frame of several columns may also hold booleans,
        categories, strings, dates and durations. A `Whitener` stands for the stream it has seen.
    weights : array_like, optional
        One non-negative weight for each observation.
    weight_kind : {"frequency", "importance"}, optional
        Frequency weights are a table's counts, which repeat each value, or its shares, which are
        kept exactly. Importance weights, such as a survey's, tilt a sample and add nothing to its
        size. By default the kind is inferred, with a warning where both are plausible.
    bounds : (low, high), optional
        Limits that no draw passes. An end that is None may be inferred: a record with no negative
        value gives no negative draw. An infinite end is open. For several columns, one pair each,
        or a dict by column name.
    discrete : bool, optional
        True gives a smoothed mass function on the record's grid, and int64 draws for whole
        numbers. False gives a density, beside any real point masses. By default a record is
        discrete only if it shows so. For several columns it may be a dict by column name.
    method : str or an instance of a class in `npext.methods`, optional
        ``"auto"`` is a smooth estimate that keeps real point masses, and joins several columns by
        a copula. ``"empirical"`` draws the record's own values. ``"whitening"`` and ``"network"``
        are the others. By default a `Whitener` is learned by ``"whitening"``.
    nan_policy : {"raise", "omit", "keep"}, optional
        What to do with an observation that holds NaN, None or ``pandas.NA``. ``"keep"`` is for
        several columns, whose missing cells are then learned and drawn.
    rng : optional
        Whatever `numpy.random.default_rng` takes, for the methods that draw random numbers while
        they learn. For one column, ``"auto"`` and ``"empirical"`` draw none.

    Returns
    -------
    Distribution or Joint
        A `Joint` for several columns. Its ``report`` says what was inferred.

    Warns
    -----
    AccuracyWarning
        If the kind of the weights is in doubt, or a value looks like a mark for missing data.

    See Also
    --------
    from_pmf, from_histogram : Take a table exactly as it stands.
    npext.methods.Auto : Overrides for each inference.

    Examples
    --------
    >>> rain = npext.from_data([0, 0, 0, 0, 0, 0, 0, 0, 0.3, 1.2, 2.6, 4.1, 11.5])
    >>> rain.sample(365, rng=1).shape
    (365,)
    """
    options = resolve_method(method, "record")
    refuse_units(data, "data")
    if isinstance(data, Whitener):
        from ..methods._whitening import learn_whitener

        if discrete or any(given is not None for given in (weights, weight_kind, bounds)):
            raise ValueError(
                "a Whitener takes no weights, has its own bounds and is never discrete; "
                "leave those arguments out"
            )
        return learn_whitener(data, only_method(Whitening, options, "a Whitener"), rng)
    if is_table(data, nan_policy):
        return joint_from_data(
            data,
            options,
            rng,
            weights=weights,
            bounds=bounds,
            nan_policy=nan_policy,
            discrete=discrete,
            weight_kind=weight_kind,
        )
    record = as_record(
        data, weights, bounds, nan_policy, discrete=discrete, weight_kind=weight_kind
    )
    record = cast(Record, record)
    if record.discrete and not isinstance(options, Auto | Empirical):
        raise ValueError(
            f"method {options.name!r} learns only densities; for discrete=True leave method out"
        )
    # Whoever lists the point masses has looked at the values.
    if not isinstance(options, Auto) or options.atoms is None:
        warn_of_fill_values(record.values)
    return options._learn_record(record, rng)
