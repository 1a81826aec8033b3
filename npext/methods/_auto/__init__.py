"""The "auto" method: a smooth estimate from data."""

from typing import TYPE_CHECKING

from ..._lazy import on_first_use
from ._options import Auto

if TYPE_CHECKING:
    from ._learn import learn_censored, learn_on_calendar, learn_periodic, learn_record
else:
    __getattr__ = on_first_use(
        __name__, _learn=["learn_censored", "learn_on_calendar", "learn_periodic", "learn_record"]
    )
