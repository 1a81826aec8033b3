"""The learning methods. Pass an instance as ``method=``, in place of a name, to set options."""

from typing import TYPE_CHECKING

from .._lazy import on_first_use
from ._adaptive import Adaptive
from ._auto import Auto
from ._base import Method
from ._dual import Dual
from ._empirical import Empirical
from ._lut import LUT
from ._network import Network
from ._whitening import Whitening

if TYPE_CHECKING:
    from ._hazard import learn_hazard
else:
    __getattr__ = on_first_use(__name__, _hazard=["learn_hazard"])

# The table of methods is every class imported above; `method=` finds one by its `name`.
__all__ = [
    name
    for name, value in list(globals().items())
    if isinstance(value, type) and issubclass(value, Method) and value is not Method
]
