"""`from_data`: clean a record and hand it to a learner."""

from typing import Any

from numpy.typing import ArrayLike

from .._arguments import RandomSource
from .._inputs._record import Rows, as_record
from ..methods import Whitening
from ..methods._base import Method
from ..methods._whitening._whitener import Whitener
from ._dispatch import only_method, resolve_method
from ._joint_data import joint_from_data


def from_data(
    data: Any,
    *,
    weights: ArrayLike | None = None,
    bounds: Any = None,
    method: str | Method = "auto",
    nan_policy: str = "raise",
    rng: RandomSource = None,
) -> Any:
    """Learn a distribution from a record of observations.

    Parameters
    ----------
    data : array_like or Whitener
        Real numbers, of shape ``(n,)``, or ``(n, d)`` with one observation in each row. Masked
        entries are left out. A `Whitener` stands for the stream that it has seen.
    weights : array_like, optional
        One non-negative weight for each observation.
    bounds : (low, high), optional
        Limits that no draw passes. An end that is None may be inferred: a record with no negative
        value gives no negative draw. An infinite end is open. For several columns, one pair each.
    method : str or an instance of a class in `npext.methods`, optional
        ``"auto"`` is a smooth estimate that keeps real point masses, ``"empirical"`` draws the
        record's own values; ``"whitening"`` and ``"network"`` are the others. By default several
        columns are learned by ``"network"``, and a `Whitener` by ``"whitening"``.
    nan_policy : {"raise", "omit"}, optional
        What to do with an observation that holds NaN, None or ``pandas.NA``.
    rng : optional
        Whatever `numpy.random.default_rng` takes, for the methods that draw random numbers while
        they learn. ``"auto"`` and ``"empirical"`` draw none.

    Returns
    -------
    Distribution
        Its ``report`` says what was inferred. For several columns, a joint distribution whose
        ``sample`` gives rows.

    Examples
    --------
    >>> rain = npext.from_data([0, 0, 0, 0, 0, 0, 0, 0, 0.3, 1.2, 2.6, 4.1, 11.5])
    >>> rain.sample(365, rng=1).shape
    (365,)
    """
    options = resolve_method(method, "record")
    if isinstance(data, Whitener):
        from ..methods._whitening._learn import learn_whitener

        if weights is not None or bounds is not None:
            raise ValueError("a Whitener takes no weights, and has its own bounds; leave both out")
        return learn_whitener(data, only_method(Whitening, options, "a Whitener"), rng)
    record = as_record(data, weights, bounds, nan_policy)
    if isinstance(record, Rows):
        return joint_from_data(record, options, rng)
    return options._learn_record(record, rng)
