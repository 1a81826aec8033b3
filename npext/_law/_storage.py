"""A law as the arrays of a file, which docs/file-format.md describes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import stored, under_prefix, with_prefix
from ._cells import Cells
from ._law import PROMISED_TAIL, Law
from ._rounded import RoundedLaw


def law_to_arrays(law: Law) -> dict[str, NDArray[Any]]:
    arrays = {"atoms": law.atoms, "atom_masses": law.atom_masses, "integer": np.array(law.integer)}
    if law.layers:
        # Joined, so that a mixture of many layers is still a few arrays.
        parts = [layer.to_arrays() for layer in law.layers]
        joined = {name: np.concatenate([p[name].ravel() for p in parts]) for name in parts[0]}
        shapes = np.array([layer.coefficients.shape for layer in law.layers], np.int64)
        arrays |= with_prefix("cells", joined | {"shapes": shapes})
    if law.promised_tail != PROMISED_TAIL:
        arrays["promised_tail"] = np.array(law.promised_tail)
    if law.resolved_range != Law.resolved_range:
        arrays["resolved_range"] = np.array(law.resolved_range)
    if law.rounds_up:
        arrays["rounds_up"] = np.array(True)
    elif law.differs_from_plain_sums:
        arrays["settled_sums"] = np.array(True)
    return arrays


def law_from_arrays(arrays: Mapping[str, NDArray[Any]]) -> Law:
    """Undo `law_to_arrays`, raising ValueError if the arrays are not valid."""

    def flag(name: str) -> bool:
        return bool(stored(arrays, name, 0, np.bool_))

    cells = under_prefix("cells", arrays)
    layers = _split_layers(cells) if cells else []
    atoms, masses = stored(arrays, "atoms", 1), stored(arrays, "atom_masses", 1)
    law: Law
    if "rounds_up" in arrays and flag("rounds_up"):
        law = RoundedLaw(layers, atoms, masses, flag("integer"))
    else:
        settled = "settled_sums" in arrays and flag("settled_sums")
        law = Law(layers, atoms, masses, flag("integer"), plain_sums=not settled)
    return _with_reach(law, arrays)


def _with_reach(law: Law, arrays: Mapping[str, NDArray[Any]]) -> Law:
    if "promised_tail" in arrays:
        promised = float(stored(arrays, "promised_tail", 0))
        if not 0 < promised <= 1:
            raise ValueError("the promised tail is no probability")
        law = law.promised_down_to(promised)
    if "resolved_range" in arrays:
        ends = stored(arrays, "resolved_range", 1)
        if not (ends.shape == (2,) and ends[0] <= ends[1]):
            raise ValueError("the resolved range is no range")
        law = law.resolved_between(*ends)
    return law


def _split_layers(arrays: Mapping[str, NDArray[Any]]) -> list[Cells]:
    shapes = stored(arrays, "shapes", 2, np.int64)
    if shapes.shape[1] != 2 or not shapes.size or not 0 < shapes.min() <= shapes.max() < 2**31:
        raise ValueError("the shapes of the layers are not valid")
    counts, terms = shapes.T
    lengths = {name: counts for name in ("masses", "rates", "anchors", "errors")}
    parts = {}
    for name, length in (lengths | {"edges": counts + 1, "coefficients": counts * terms}).items():
        joined = stored(arrays, name, 1)
        if joined.size != sum(length.tolist()):
            raise ValueError(f"the array {name!r} does not fit the shapes of the layers")
        parts[name] = np.split(joined, np.cumsum(length)[:-1])
    parts["coefficients"] = list(map(np.reshape, parts["coefficients"], shapes))
    return [Cells(**{name: part[i] for name, part in parts.items()}) for i in range(len(shapes))]
