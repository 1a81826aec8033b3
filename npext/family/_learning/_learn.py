"""Halve the ranges into cells until the patches of each are accurate, then audit the table."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._errors import warn_accuracy
from ..._native import lib
from ..._progress import progress
from ...distribution import Report
from .._learned import DEGREE, TERMS, term_count
from .._patches import Cell, PatchFamily
from .._tree import MOST_HALVINGS, tree_arrays
from ._accuracy import OUTWARDS, nearest_z
from ._audit import Finding, Scouts
from ._cell_fit import GRID_COUNT, CellFit, member_points
from ._framed import Framed
from ._frames import Frame, make_frame
from ._hints import Hints, quantiles_of
from ._knots import knot_choices, rough_panels
from ._members import LostMembers, Members
from ._model import Model

# By the number of parameters: the largest table, and the halvings that a cell may spend on its
# tails alone.
_MOST_BYTES = {1: 5_000_000, 2: 64_000_000}
_TAIL_HALVINGS = {1: 6, 2: 3}
# A family that already has this many cells gets no more for its tails alone, which bounds set-up.
_CELLS_FOR_TAILS = {1: 100, 2: 80}
# Tails that miss by more than this factor would need too many halvings.
_HOPELESS_TAILS = {1: np.inf, 2: 1e4}
# A cell seldom has fewer patches than this, so the cells that wait foretell the table's size.
_FEWEST_PATCHES = 16
# Knots are tried on a cell whose share of the ranges is this small, and whose quantiles still miss
# by the second factor. They sample more slowly, so the quantiles get a fair chance first.
_STALLED_SHARE, _STALLED_EXCESS = {1: 2.0**-6, 2: 2.0**-4}, 20.0
# Knots with two parameters take many cells, so their tails stop at this |z|, which is 2e-35.
_FARTHEST_IF_COSTLY = 80.0
# Knots that miss by less than this factor are kept without trying others.
_NEARLY_THERE = 4.0
# After this many halvings, a finite end that no polynomial follows is left to the patches.
_END_HALVINGS = 12
# A cell keeps at least this many floats along each parameter.
_FEWEST_FLOATS = 2**12

Box = tuple[tuple[float, float], ...]  # the positions, from 0 to 1, that a cell has on each axis


class Task(NamedTuple):
    """A cell to learn, with what its parent has found."""

    box: Box
    hints: Hints
    tail_halvings: int  # how many are left
    knotted: bool = False  # whether knots did better


class Halve(NamedTuple):
    axes: tuple[int, ...]
    task: Task  # what the halves inherit


class Learned(NamedTuple):
    cell: Cell
    finding: Finding


def learn_family(model: Model, tol: float) -> PatchFamily:
    with np.errstate(all="ignore"):
        scouts = Scouts(model, tol)
        axes, learned = _grow_tree(model, scouts.hints, tol)
        cells = [leaf.cell for leaf in learned]
        table = tree_arrays(model.ranges, model.spacings, axes) | PatchFamily._cell_arrays(cells)
        family = PatchFamily._assemble(table, Report("family"))
        findings = [leaf.finding for leaf in learned] + scouts.audit(family)
    worst = max(findings, key=lambda finding: finding.error)
    reach = min(np.abs(cell.reach).min() for cell in cells)
    details = {
        "tol": tol,
        "cells": len(cells),
        "resolved_tail": 1 / (1 + math.exp(reach)),
        "evaluations": model.evaluations,
    }
    sizes = sum(len(cell.coefficients) for cell in cells), sum(cell.nbytes for cell in cells)
    family.__dict__["report"] = Report("density", min(worst.error, 1.0), *sizes, details=details)
    if worst.error > tol:
        corners = np.vstack([finding.corners for finding in findings if finding.error > tol])
        warn_accuracy(
            f"tol={tol:g} was not met {_region(model, corners)}: the measured error is up to "
            f"{worst.error:.1e}, near {model.describe(worst.corners.mean(axis=0))}. {worst.cause}"
        )
    return family


def _region(model: Model, theta: Floats) -> str:
    limits = zip(model.ranges, theta.min(axis=0), theta.max(axis=0), strict=True)
    return "within " + " and ".join(
        f"{name} in [{low:.6g}, {high:.6g}]" for name, low, high in limits
    )


def _halves(box: Box, axis: int) -> list[Box]:
    low, high = box[axis]
    middle = (low + high) / 2
    return [(*box[:axis], half, *box[axis + 1 :]) for half in ((low, middle), (middle, high))]


def _grow_tree(model: Model, hints: Hints, tol: float) -> tuple[list[int], list[Learned]]:
    """Return the tree as `pack` takes it, and its leaves."""
    dimension = model.dimension
    root: Box = ((0.0, 1.0),) * dimension
    nodes: dict[Box, int | Learned] = {}
    tasks = deque([Task(root, hints, _TAIL_HALVINGS[dimension])])
    used, leaves, most = 0, 0, _MOST_BYTES[dimension]
    least_cell = _FEWEST_PATCHES * 8 * TERMS * term_count(dimension, DEGREE)
    with progress("Learning the family", total=1) as bar:
        while tasks:
            task = tasks.popleft()
            frugal = leaves + len(tasks) > _CELLS_FOR_TAILS[dimension]
            outcome = _learn_cell(model, task._replace(tail_halvings=0) if frugal else task, tol)
            if isinstance(outcome, Learned):
                nodes[task.box] = outcome
                used, leaves = used + outcome.cell.nbytes, leaves + 1
                bar.advance(math.prod(high - low for low, high in task.box))
            else:
                boxes = [task.box]
                for axis in outcome.axes:
                    nodes |= dict.fromkeys(boxes, axis)
                    boxes = [half for box in boxes for half in _halves(box, axis)]
                tasks.extend(outcome.task._replace(box=box) for box in boxes)
                bar.advance(0)
            if used + least_cell * len(tasks) > most:
                waiting = np.vstack([np.transpose(other.box) for other in (task, *tasks)])
                raise ValueError(
                    f"the family needs a table of more than {most // 10**6} MB, since it changes "
                    f"too quickly {_region(model, model.parameters(waiting))}; narrow the ranges "
                    "or loosen tol"
                )
    order = [root]
    for box in order:
        if isinstance(node := nodes[box], int):
            order += _halves(box, node)
    found = [nodes[box] for box in order]
    axes = [node if isinstance(node, int) else -1 for node in found]
    return axes, [node for node in found if isinstance(node, Learned)]


def _learn_cell(model: Model, task: Task, tol: float) -> Learned | Halve:
    low, high = np.transpose(task.box)
    corners = model.parameters(np.array([low, high]))
    room = (high - low >= 2.0 ** (2 - MOST_HALVINGS)) & (
        corners[1] - corners[0] > 4 * _FEWEST_FLOATS * np.spacing(np.abs(corners).max(axis=0))
    )
    frame = make_frame(model, task.hints, corners)
    if any(room[k] and high[k] - low[k] > 2.0**-_END_HALVINGS for k in frame.rough_axes):
        return Halve(frame.rough_axes, task)

    points = member_points(model.dimension)
    theta = model.parameters(low + (high - low) * (points + 1) / 2)
    costly = task.knotted and model.dimension == 2
    farthest = _FARTHEST_IF_COSTLY if costly else lib.NPEXT_FARTHEST_Z
    members = _integrate(model, theta, frame, task.hints.at(theta), tol, farthest)
    stalled = np.prod(high - low) <= _STALLED_SHARE[model.dimension]
    knots_past = 1.0 if task.knotted else _STALLED_EXCESS if stalled else np.inf
    fit = _best_fit(members, points, tol, knots_past, final=False)
    for_tails = (
        fit.excess <= 1 < fit.tail_excess < _HOPELESS_TAILS[model.dimension]
        and task.tail_halvings > 0
    )
    if fit.excess > 1 or for_tails:
        axes = fit.halvings()
        if room[list(axes)].all():
            left = task.tail_halvings - len(axes) * for_tails
            on_grid = slice(GRID_COUNT**model.dimension)
            hints = Hints.on_grid(theta[on_grid], members.hints()[on_grid])
            return Halve(axes, Task(task.box, hints, left, fit.knots is not None))
    if fit.excess > 1:
        fit = _best_fit(members, points, tol, 1.0, final=True)

    patches, coefficients, reach = fit.patches()
    knots = np.empty((0, coefficients.shape[1])) if fit.knots is None else fit.knots
    edges = np.append(patches["start"], patches["stop"][-1])
    parts = (frame.coefficients, frame.plain, reach, knots, edges, coefficients)
    errors = (patches["u_error"].max(), members.error, patches["rounding"].max())
    cause = _CAUSES[int(np.argmax([errors[0] - 8 * errors[1] - 4 * errors[2], *errors[1:]]))]
    finding = Finding(float(np.nan_to_num(sum(errors), nan=1.0)), corners, cause)
    return Learned(Cell(frame.ends, frame.degree, *parts), finding)


_CAUSES = (
    "The law changes abruptly with the parameters there; narrow the ranges to leave that place out",
    "The density is noisy there, or is no power law at an end; compute it in float64 without "
    "cancellation, narrow the domain or the ranges, or raise tol",
    "That much mass lies between two neighbouring floats; shift a pole to 0, learn the logarithm "
    "of the variable, narrow the ranges, or raise tol",
)


def _integrate(
    model: Model, theta: Floats, frame: Frame, hints: Floats, tol: float, farthest: float
) -> Members:
    """Integrate the members, with a full search for any whose mass is not where it was expected."""
    searched = np.zeros(len(theta), bool)
    while True:
        try:
            return Members(Framed(model, theta, frame, hints), hints, tol, farthest)
        except LostMembers as lost:
            if (again := lost.members[searched[lost.members]]).size:
                raise ValueError(
                    f"at {model.describe(theta[again[0]])}, the density is too small or too "
                    "narrow to integrate; rescale x, or use log=True"
                ) from None
            searched[lost.members] = True
            for member in lost.members:
                hints[member] = quantiles_of(model.law_of(theta[member], 1e-6)[0])


def _best_fit(
    members: Members, points: Floats, tol: float, knots_past: float, final: bool
) -> CellFit:
    """Fit the quantiles, and try knots if they have a cliff or miss by more than `knots_past`."""
    span = OUTWARDS * np.maximum(members.reach * OUTWARDS, nearest_z(tol) + 1)
    direct = CellFit(members, span, None, final)
    excess = max(direct.excess, direct.tail_excess)
    if excess <= 1:
        return direct
    if not (direct.has_cliff or excess > knots_past or rough_panels(members, tol).size):
        return direct
    best = direct
    for knots in knot_choices(members, points, span, tol):
        fit = CellFit(members, span, knots, final)
        best = min(best, fit, key=lambda each: (max(each.excess, 1), each.tail_excess))
        if best.excess < _NEARLY_THERE and best is fit:
            break
    return best
