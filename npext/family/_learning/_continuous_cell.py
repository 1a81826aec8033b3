"""Learn one cell of a family of densities, or say how to halve it."""

import numpy as np

from ..._arguments import Floats
from ..._native import lib
from .._patches import Cell
from ._accuracy import OUTWARDS, Reach, nearest_z
from ._audit import ABRUPT, Finding
from ._cell_fit import CellFit
from ._design import Design, design
from ._framed import Framed
from ._frames import Frame, make_frame
from ._growth import Halve, Learned, Task
from ._hints import Hints
from ._knots import knot_choices, rough_panels
from ._members import Members
from ._model import Model

# Knots sample more slowly than quantiles do. So unless the members show a corner or a cliff, they
# are tried only on a cell whose share of the ranges is this small, for one parameter and for two,
_STALLED_SHARE = {1: 2.0**-6, 2: 2.0**-4}
# and whose quantiles still miss by this factor.
_STALLED_EXCESS = 20.0
# Knots with two parameters take many cells, so their tails stop at this |z|, which is 2e-35.
_FARTHEST_IF_COSTLY = 80.0
# After this many halvings, a finite end that no polynomial follows is left to the patches.
_END_HALVINGS = 12

_NOISY = (
    "The density is noisy there; compute it in float64 without cancellation, or raise tol. If it "
    "interpolates a table, pass that to family.from_table with params="
)
_CROOKED_END = (
    "The density had to be extrapolated at an end, and is no power law there; shift that end to 0, "
    "narrow the domain or the ranges, or raise tol"
)
_BETWEEN_FLOATS = (
    "That much mass lies between two neighbouring floats; shift a pole to 0, learn the logarithm "
    "of the variable, narrow the ranges, or raise tol"
)


def learn_continuous_cell(model: Model, tol: float, task: Task) -> Learned | Halve:
    dimension, corners = model.dimension, task.corners(model)
    layout = design(dimension, False)
    theta = task.members(model, layout.points)
    if is_moved := bool(model.isolated_gaps(theta, task.hints.at(theta)).any()):
        layout = design(dimension, True)
        theta = task.members(model, layout.points)

    frame = make_frame(model, task.hints, corners, is_moved)
    widths = np.diff(task.box)[:, 0]
    rough = frame.rough_axes
    if rough and widths[rough] > 2.0**-_END_HALVINGS and task.can_halve(model, rough):
        return Halve(rough, task)

    farthest = _FARTHEST_IF_COSTLY if task.knotted and dimension == 2 else lib.NPEXT_FARTHEST_Z
    members = model.with_mass_found(
        lambda hints: Members(Framed(model, theta, frame, hints), hints, tol, farthest),
        theta,
        task.hints.at(theta),
    )
    stalled = widths.prod() <= _STALLED_SHARE[dimension]
    # Where knots suited the parent, they are tried as soon as the quantiles miss at all.
    knots_past = 1.0 if task.knotted else _STALLED_EXCESS if stalled else np.inf
    fit = _best_fit(members, layout, tol, knots_past, final=False)

    halve = None
    if max(fit.excess, fit.tail_excess) > 1 and task.can_halve(model, axes := fit.halvings()):
        hints = Hints.on_grid(theta[: layout.fitted], members.hints()[: layout.fitted])
        halve = Halve(axes, task._replace(hints=hints, knotted=fit.knots is not None))
    if fit.excess > 1:
        if halve:
            return halve
        fit = _best_fit(members, layout, tol, 1.0, final=True)
    return Learned(*_finished(fit, members, frame, corners), halve)


def _best_fit(
    members: Members, layout: Design, tol: float, knots_past: float, final: bool
) -> CellFit:
    """Fit the quantiles, and try knots if they have a cliff or miss by more than `knots_past`."""
    span = OUTWARDS * np.maximum(members.reach * OUTWARDS, nearest_z(tol) + 1)
    direct = CellFit(members, layout, span, None, final)
    excess = max(direct.excess, direct.tail_excess)
    if excess <= 1:
        return direct
    has_corners = members.framed.model.corners.size or rough_panels(members, tol).size
    if not (direct.has_cliff or excess > knots_past or has_corners):
        return direct
    best = direct
    for knots, at_corners in knot_choices(members, layout.points, span, tol):
        fit = CellFit(members, layout, span, knots, final)
        if at_corners and best is direct and direct.excess > 1:
            # Quantiles may miss by less for now, but they follow a corner only in tiny cells.
            best = fit
        best = min(best, fit, key=lambda each: (max(each.excess, 1), each.tail_excess))
        if best.excess <= 1 and best is fit:
            break
    return best


def _finished(
    fit: CellFit, members: Members, frame: Frame, corners: Floats
) -> tuple[Cell, Finding, Reach]:
    patches, coefficients, reach = fit.patches()
    knots = np.empty((0, coefficients.shape[1])) if fit.knots is None else fit.knots
    edges = np.append(patches["start"], patches["stop"][-1])
    parts = (frame.coefficients, frame.plain, reach.usable, knots, edges, coefficients)
    of_fit, rounding = patches["u_error"].max(), patches["rounding"].max()
    # The fit is allowed to miss by multiples of the other errors: see check_member in
    # patch_fit_paths.c. Only the rest of its error is its own.
    causes = {
        ABRUPT: of_fit - 8 * members.noise - 4 * rounding,
        _NOISY: members.noise,
        _CROOKED_END: members.end_error,
        _BETWEEN_FLOATS: rounding,
    }
    error = float(np.nan_to_num(of_fit + members.noise + members.end_error + rounding, nan=1.0))
    finding = Finding(error, corners, max(causes, key=causes.__getitem__))
    return Cell(frame.ends, frame.degree, *parts), finding, reach
