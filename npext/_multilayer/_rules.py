"""The rules of the mask, and the trials that tell whether a mask stays alive under them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._native import ffi, lib

# One rule for every cell, or a hybrid: several that the cells of a row use in turn.
Rule: TypeAlias = int | tuple[int, ...]

ACTIVE = np.int8(-1)
RULES = (30, 90, 105, 110, 165)
_TRIAL_STEPS = 128
# A hybrid's trial takes a time that grows as the square of the width: 30 ms at this one.
_WIDEST_HYBRID = 4096
_TRIAL_ROWS = 32
# A cell that is alive passes for frozen over this many double steps with a chance of 2**-32.
_WATCHED_STEPS = 32
# Of the hybrids of two or three rules, each whose output is correlated has over half of its cells
# frozen. Narrow rows freeze now and then under any rule, but in less than a tenth of the trials.
_MOST_FROZEN = 0.25


def as_rule(rule: Any, columns: int) -> Rule:
    """Check a rule or a hybrid for rows of `columns` cells. A hybrid of equal rules is one rule."""
    is_hybrid = isinstance(rule, Sequence) and not isinstance(rule, str | bytes)
    is_hybrid = is_hybrid or (isinstance(rule, np.ndarray) and rule.ndim == 1)
    numbers = rule if is_hybrid else [rule]
    if not 1 <= len(numbers) <= columns:
        raise ValueError(
            f"a sequence of rules must have from 1 to {columns} of them, one for each cell of a "
            f"row at most, got {len(numbers)}"
        )
    for number in numbers:
        if not isinstance(number, int | np.integer) or number not in RULES:
            raise ValueError(f"rule must be one of {RULES} or a sequence of them, got {number!r}")
    hybrid = tuple(map(int, numbers))
    if len(set(hybrid)) > 1:
        _check_hybrid(hybrid, columns)
        return hybrid
    if hybrid[0] in (90, 165) and columns.bit_count() == 1:
        raise ValueError(
            f"rule {hybrid[0]} dies out within {columns // 2} steps on rows of {columns} cells, as "
            "on any power of two; choose another number of columns, or rule 30"
        )
    return hybrid[0]


def rule_of_each_column(rule: Rule, columns: int) -> Any:
    """Return the C array that the kernels take."""
    numbers = np.array(rule, np.uint8, ndmin=1)
    return ffi.from_buffer("uint8_t[]", np.tile(numbers, -(-columns // numbers.size))[:columns])


def dying_rows(mask: NDArray[np.integer], rule: Rule) -> NDArray[np.bool_]:
    """Run a copy of the mask, and tell which rows end up still or all of one value."""
    before = _after_steps(mask, rule, _TRIAL_STEPS)
    after = _after_steps(before, rule, 1)
    return (after == before).all(axis=1) | (after == after[:, :1]).all(axis=1)


@lru_cache(maxsize=32)
def _check_hybrid(hybrid: tuple[int, ...], columns: int) -> None:
    """Refuse a hybrid under which random rows freeze, as a whole or in some columns."""
    if columns > _WIDEST_HYBRID:
        raise ValueError(
            f"a sequence of rules needs rows of at most {_WIDEST_HYBRID} cells, got {columns}; "
            "choose a grid with fewer columns and more rows"
        )
    bits = np.random.PCG64(0).random_raw((_TRIAL_ROWS, columns)) >> 63
    # A linear rule that dies out does so within as many steps as a row has cells.
    settled = _after_steps(bits.astype(np.int8) * ACTIVE, hybrid, columns + _TRIAL_STEPS)
    later, frozen = settled, np.ones(settled.shape, bool)
    for _ in range(_WATCHED_STEPS):
        later = _after_steps(later, hybrid, 2)  # so that a cell that only blinks counts too
        frozen &= later == settled
    if frozen.mean(axis=0).max() > _MOST_FROZEN:
        raise ValueError(
            f"this sequence of rules dies out on rows of {columns} cells: {frozen.mean():.0%} of "
            "the mask freezes, which can correlate the output; choose another, such as (30, 90)"
        )


def _after_steps(mask: NDArray[np.integer], rule: Rule, steps: int) -> NDArray[np.integer]:
    rows, columns = mask.shape
    moved = mask.copy()
    cells, scratch = ffi.from_buffer("int8_t[]", moved), ffi.new("int8_t[]", columns + 2)
    rules = rule_of_each_column(rule, columns)
    for _ in range(steps):
        lib.npext_multilayer_step_mask(cells, rows, columns, rules, scratch)
    return moved
