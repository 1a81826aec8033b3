"""Arrays of C structs that NumPy can read by field."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._native import ffi

Structs = NDArray[np.void]


@cache
def _dtype(struct: str) -> np.dtype[np.void]:
    names, formats, offsets = [], [], []
    fields: Any = ffi.typeof(struct).fields
    for name, field in fields:
        kind = field.type
        item, shape = (kind.item, (kind.length,)) if kind.kind == "array" else (kind, ())
        names.append(name)
        formats.append((item.cname.removesuffix("_t"), shape))
        offsets.append(field.offset)
    layout: Any = {"names": names, "formats": formats, "offsets": offsets}
    return np.dtype(layout | {"itemsize": ffi.sizeof(struct)})


def new_structs(struct: str, count: int) -> tuple[Structs, Any]:
    """Return an array of structs that is not initialised, and C's view of it."""
    space = np.empty(count * ffi.sizeof(struct) // 8)
    return space.view(_dtype(struct)), ffi.from_buffer(f"{struct}[]", space)
