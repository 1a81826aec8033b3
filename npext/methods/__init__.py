"""The learning methods. Pass an instance as ``method=``, in place of a name, to set options."""

from . import _base

# The table of methods, one line each.
from ._adaptive import Adaptive as Adaptive
from ._auto import Auto as Auto
from ._dual import Dual as Dual
from ._empirical import Empirical as Empirical
from ._lut import LUT as LUT
from ._network import Network as Network
from ._whitening import Whitening as Whitening

__all__ = [
    name
    for name, value in list(globals().items())
    if isinstance(value, type) and issubclass(value, _base.Method)
]
