"""Grow the tree: halve the ranges into cells until the patches of each are accurate."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._progress import progress
from .._learned import DEGREE, TERMS, term_count
from .._tree import MOST_HALVINGS
from ._accuracy import Reach
from ._audit import Finding
from ._hints import Hints
from ._model import Model

# The largest table, for one parameter and for two.
_MOST_BYTES = {1: 5_000_000, 2: 64_000_000}


class _TailBudget(NamedTuple):
    """What may be spent on cells that meet the tolerance, and miss only in their tails."""

    halvings: int  # by a cell and its descendants
    cells: int  # in the whole family, which bounds the set-up


# For tails that miss their promised accuracy.
_FOR_PROMISE = {1: _TailBudget(6, 100), 2: _TailBudget(3, 80)}
# More is spent where bounds would be refused, and results would warn, in a tail that users reach.
_FOR_USE = {1: _TailBudget(24, 120), 2: _TailBudget(5, 300)}
# That is one within this |z|, a probability of 1e-7.
_USED_Z = 16.0
# A cell seldom has fewer patches than this, so the cells that wait foretell the table's size.
_FEWEST_PATCHES = 16
# A cell keeps at least this many floats along each parameter.
_FEWEST_FLOATS = 2**12

Box = tuple[tuple[float, float], ...]  # the positions, from 0 to 1, that a cell has on each axis


class Task(NamedTuple):
    """A cell to learn, with what its parent has found."""

    box: Box
    hints: Hints
    knotted: bool = False  # whether knots did better
    tail_halvings: int = 0  # how many its ancestors have spent on their tails alone

    def members(self, model: Model, points: Floats) -> Floats:
        """Return the parameters at local positions, which run from -1 to 1."""
        low, high = np.transpose(self.box)
        return model.parameters(low + (high - low) * (points + 1) / 2)

    def corners(self, model: Model) -> Floats:
        """Return the lowest and the highest parameters."""
        return model.parameters(np.transpose(self.box))

    def can_halve(self, model: Model, axes: tuple[int, ...]) -> bool:
        """Whether each of these axes has room for the two halvings that may come at once."""
        (low, high), corners = np.transpose(self.box), self.corners(model)
        floats = (corners[1] - corners[0]) / np.spacing(np.abs(corners).max(axis=0))
        room = (high - low >= 4 * 2.0**-MOST_HALVINGS) & (floats > 4 * _FEWEST_FLOATS)
        return bool(room[list(axes)].all())


class Halve(NamedTuple):
    axes: tuple[int, ...]
    task: Task  # what the halves inherit


class Learned(NamedTuple):
    cell: Any  # a Cell or a DiscreteCell
    finding: Finding
    reach: Reach
    for_tails: Halve | None  # how to improve the promised tails, if they miss


def grow_tree(
    model: Model, hints: Hints, learn_cell: Callable[[Task], Learned | Halve]
) -> tuple[list[int], list[Learned]]:
    """Return the axes of the tree as `tree_arrays` takes them, and its cells."""
    dimension = model.dimension
    root: Box = ((0.0, 1.0),) * dimension
    nodes: dict[Box, int | Learned] = {}
    tasks = deque([Task(root, hints)])
    used_bytes = cell_count = 0
    least_cell = _FEWEST_PATCHES * 8 * TERMS * term_count(dimension, DEGREE)
    with progress("Learning the family", total=1) as bar:
        while tasks:
            task = tasks.popleft()
            outcome = learn_cell(task)
            if isinstance(outcome, Learned):
                outcome = _with_better_tails(outcome, dimension, cell_count + len(tasks))
            if isinstance(outcome, Learned):
                nodes[task.box] = outcome
                used_bytes, cell_count = used_bytes + outcome.cell.nbytes, cell_count + 1
                bar.advance(math.prod(high - low for low, high in task.box))
            else:
                boxes = [task.box]
                for axis in outcome.axes:
                    nodes |= dict.fromkeys(boxes, axis)
                    boxes = [half for box in boxes for half in _halves(box, axis)]
                tasks.extend(outcome.task._replace(box=box) for box in boxes)
                bar.advance(0)
            if used_bytes + least_cell * len(tasks) > _MOST_BYTES[dimension]:
                raise _too_large(model, [task, *tasks])
    return _level_by_level(root, nodes)


def _with_better_tails(learned: Learned, dimension: int, cell_count: int) -> Learned | Halve:
    """Halve a cell for its tails if the budget allows, and otherwise keep it."""
    if (halve := learned.for_tails) is None:
        return learned
    is_used = np.abs(learned.reach.usable).min() < _USED_Z
    budget = (_FOR_USE if is_used else _FOR_PROMISE)[dimension]
    spent = halve.task.tail_halvings
    if spent >= budget.halvings or cell_count > budget.cells:
        return learned
    return halve._replace(task=halve.task._replace(tail_halvings=spent + len(halve.axes)))


def _halves(box: Box, axis: int) -> list[Box]:
    low, high = box[axis]
    middle = (low + high) / 2
    return [(*box[:axis], half, *box[axis + 1 :]) for half in ((low, middle), (middle, high))]


def _level_by_level(root: Box, nodes: dict[Box, int | Learned]) -> tuple[list[int], list[Learned]]:
    order = [root]
    for box in order:
        if isinstance(node := nodes[box], int):
            order += _halves(box, node)
    found = [nodes[box] for box in order]
    axes = [node if isinstance(node, int) else -1 for node in found]
    return axes, [node for node in found if isinstance(node, Learned)]


def _too_large(model: Model, waiting: list[Task]) -> ValueError:
    region = model.region(np.vstack([task.corners(model) for task in waiting]))
    tabulated = (
        "list the masses of each member for family.from_pmf"
        if model.discrete
        else "if the function interpolates a table, pass that to family.from_table with params="
    )
    return ValueError(
        f"the family needs a table of more than {_MOST_BYTES[model.dimension] // 10**6} MB, since "
        f"it changes too quickly {region}; narrow the ranges or loosen tol, or {tabulated}"
    )
