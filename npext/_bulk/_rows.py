"""What a row of the table of methods says."""

import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._entry import Signature

_LARGEST = sys.float_info.max
_SMALLEST = math.ulp(0.0)


class Domain(NamedTuple):
    """The values of a parameter that the fast path takes. NumPy judges all others."""

    least: float
    most: float = _LARGEST
    is_free: bool = False  # NumPy does not look at it, and so NaN passes too
    is_whole: bool = False


ANY = Domain(-math.inf, math.inf, is_free=True)
FINITE = Domain(-_LARGEST)
NOT_NEGATIVE = Domain(0.0)
POSITIVE = Domain(_SMALLEST)
CHANCE = Domain(0.0, 1.0)
POSITIVE_CHANCE = Domain(_SMALLEST, 1.0)


class Law(NamedTuple):
    """How to draw one variate for each set of parameters. C's ``npext_method_law`` has the details.

    A name that starts with ``random_`` is a function that NumPy exports. Any other is one of ours
    in ``bulk/kernels.h`` or ``bulk/law.h``, without its ``npext_``.
    """

    domains: Sequence[Domain] = ()
    draw: str | None = None
    kernel: str | None = None
    result: str = "doubles"
    accepts: str | None = None
    # The fields of ``npext_numpy`` that the kernel calls.
    needs: Sequence[str] = ()


class Row(NamedTuple):
    """One method with a fast path."""

    signature: Signature
    handler: str  # its name in entry/module.c
    # The arguments of calls that try every branch of the path against the installed NumPy. For a
    # law they are its parameters, and the trial adds sizes, arrays and float32.
    trials: Sequence[tuple[Any, ...]]
    # The usual law, and perhaps one for float32, and perhaps both again for method="inv".
    laws: Sequence[Law] = ()
    needs: Sequence[str] = ()


def signature(*required: str, keyword_only: int = 0, **defaults: Any) -> Signature:
    names = (*required, *defaults)
    return Signature(names, tuple(defaults.values()), len(names) - keyword_only)


def law_row(
    parameters: Mapping[str, Domain | tuple[Domain, float]],
    trials: Sequence[tuple[float, ...]] = ((),),
    floats: Law | None = None,
    inverted: Sequence[Law] = (),
    **how: Any,
) -> Row:
    """Describe a method of parameters and ``size``. A parameter may come with its default.

    With a law for `floats`, the method also takes ``dtype``, then ``method`` if it has `inverted`
    laws for both precisions, and then ``out``.
    """
    required = [name for name, given in parameters.items() if isinstance(given, Domain)]
    defaults: dict[str, Any] = {
        name: given[1] for name, given in parameters.items() if name not in required
    }
    domains = [given if isinstance(given, Domain) else given[0] for given in parameters.values()]
    defaults["size"] = None
    if floats:
        defaults |= {"dtype": np.float64, **({"method": "zig"} if inverted else {}), "out": None}
    arguments = signature(*required, **defaults)._replace(guards_out=floats is not None)
    return Row(
        arguments, "law", trials, [Law(domains, **how), *([floats] if floats else []), *inverted]
    )
