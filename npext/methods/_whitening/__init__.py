"""The "whitening" method: the inverse of a learned whitening map."""

from typing import TYPE_CHECKING

from ..._lazy import on_first_use
from ._options import Whitening

if TYPE_CHECKING:
    from ._learn import learn_record, learn_whitener
    from ._whitener import Whitener
else:
    __getattr__ = on_first_use(
        __name__, _learn=["learn_record", "learn_whitener"], _whitener=["Whitener"]
    )
