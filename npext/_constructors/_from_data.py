"""`from_data`: tell one column from a table, and hand the data on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Never, Protocol, TypeAlias, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import RandomSource
from .._inputs import aligned
from .._inputs._table import is_table
from .._public import public_call
from .._units import refuse_units
from ..distribution import Distribution
from ..joint import Joint
from ..methods import Method, Whitening
from ..methods._whitening import Whitener
from ._column_data import column_from_data
from ._dispatch import only_method, resolve_method
from ._joint_data import joint_from_data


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
    censored: ArrayLike | None
    period: float | None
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
@public_call
def from_data(
    data: Any,
    *,
    weights: ArrayLike | None = None,
    weight_kind: str | None = None,
    bounds: Any = None,
    discrete: Any = None,
    censored: ArrayLike | None = None,
    period: float | None = None,
    method: str | Method = "auto",
    nan_policy: str = "raise",
    rng: RandomSource = None,
) -> Distribution | Joint:
    """Learn a distribution from observations.

    Parameters
    ----------
    data : array_like, data frame, CensoredData or Whitener
        Real numbers, of shape ``(n,)``, or ``(n, d)`` with one observation in each row. Masked
        entries are left out. A pandas or polars frame may also hold booleans, categories, strings,
        dates and durations. A `scipy.stats.CensoredData` may hold any kind of censored value. Pass
        a `Whitener` to learn from the values that it has seen.
    weights : array_like, optional
        One non-negative weight for each observation. A pandas Series is matched to pandas data by
        its index.
    weight_kind : {"frequency", "importance"}, optional
        Frequency weights are a table's counts, which repeat each value, or its shares, which are
        kept exactly. Importance weights, such as a survey's, tilt a sample and add nothing to its
        size. By default the kind is inferred, with a warning where both are plausible.
    bounds : (low, high), optional
        Limits that no draw passes. An end that is None may be inferred: data with no negative
        value give no negative draw. An infinite end is open. For several columns, one pair each,
        or a dict by column name.
    discrete : bool, optional
        True gives a smoothed mass function on the data's grid, and int64 draws for whole numbers.
        False gives a density, beside any real point masses. By default, only small counts and
        short lists of values are taken as discrete. For several columns it may be a dict by
        column name.
    censored : array_like, optional
        For each value of one column: 0 or False if it is exact, 1 or True if the truth lies above
        it, and -1 if the truth lies below. The result follows the Kaplan-Meier estimate. The share
        beyond the last observed value is kept, with an extrapolated shape; the report gives it as
        ``share_above``, and likewise ``share_below``.
    period : float, optional
        The length of the circle on which one column lies, such as 360 for angles or 24 for hours.
        The density then has no seam. Draws lie in one period: from the low bound if there is one,
        else from 0, or from ``-period / 2`` if the data have negative values.
    method : str or an instance of a class in `npext.methods`, optional
        ``"auto"`` is a smooth estimate that keeps real point masses, and joins several columns by
        a copula. ``"empirical"`` draws the data's own values. ``"whitening"`` and ``"network"``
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
        If the kind of the weights is in doubt, or the data look misread: a mark for missing
        values, a row of totals, numbers or dates left as text, or two spellings of one label.

    See Also
    --------
    from_pmf, from_histogram : Take a table exactly as it stands.
    npext.methods.Auto : Overrides for each inference.

    Examples
    --------
    >>> rain = npext.from_data([0, 0, 0, 0, 0, 0, 0, 0, 0.3, 1.2, 2.6, 4.1, 11.5])
    >>> rain.sample(365, rng=1).shape
    (365,)

    Two of these ten lamps were still burning when the test ended, after 90 days:

    >>> days = np.array([12, 25, 31, 44, 52, 58, 67, 81, 90, 90])
    >>> life = npext.from_data(days, censored=days == 90)
    >>> round(life.report.share_above, 3), round(float(life.sf(90)), 3)
    (0.2, 0.2)

    Wind from around north:

    >>> wind = npext.from_data([350, 10, 355, 20, 340, 5, 2, 330], period=360)
    >>> bool(np.isclose(wind.pdf(0.001), wind.pdf(359.999), rtol=0.01))
    True
    """
    options = resolve_method(method, "record")
    refuse_units(data, "data")
    if isinstance(data, Whitener):
        from ..methods._whitening import learn_whitener

        stated = (weights, weight_kind, bounds, censored, period)
        if discrete or any(given is not None for given in stated):
            raise ValueError(
                "a Whitener takes no weights, censored values or period, has its own bounds and is "
                "never discrete; leave those arguments out"
            )
        return learn_whitener(data, only_method(Whitening, options, "a Whitener"), rng)
    shared = {
        "weights": aligned(weights, data, "weights"),
        "weight_kind": weight_kind,
        "bounds": bounds,
        "discrete": discrete,
        "nan_policy": nan_policy,
    }
    if not is_table(data, nan_policy):
        censored = aligned(censored, data, "censored")
        return column_from_data(data, options, rng, censored=censored, period=period, **shared)
    if censored is not None or period is not None:
        raise ValueError(
            "censored and period are for one column of numbers, without nan_policy='keep'; learn "
            "that column by itself, and join it to others with npext.correlated"
        )
    return joint_from_data(data, options, rng, **shared)
