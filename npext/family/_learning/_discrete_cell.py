"""Learn one cell of a family on the whole numbers, or say how to halve it."""

import numpy as np

from ..._arguments import Floats
from ..._arrays import HUGE
from ..._native import lib
from .._discrete import DiscreteCell
from .._learned import TERMS
from . import _surfaces as surfaces
from ._accuracy import OUTWARDS, PROMISED_Z, nearest_z
from ._audit import ABRUPT, Finding
from ._design import Design, design, with_checks
from ._growth import Halve, Learned, Task
from ._hints import LEVELS, Hints
from ._model import Model
from ._sums import ENDLESS_Z, FARTHEST_K, Sums
from ._threshold_fit import LISTED, ThresholdFit

# The next three are given for one parameter and for two. Thresholds are fitted out to this |z|,
# which is a tail of 1e-87 or 2e-35. The time of the set-up grows in proportion.
_FARTHEST_Z = {1: 200.0, 2: 80.0}
# A body that takes no more patches than this is listed, which samples fastest.
_MOST_LISTED = {1: 96, 2: 16}
# Members get a frame if their thresholds rise by 1 over no fewer whole numbers than this. Without
# it a cell can only be about one standard deviation wide, but it samples faster.
_LEAST_UNIT = {1: 20.0, 2: 6.0}
# They must also have a threshold beyond this |z| at each end of their support, which stands still.
_CLEAR_OF_ENDS = PROMISED_Z + 20
# The body lies within this |z|.
_BODY_Z = 8.0
# A frame suits only members that move as a whole, which two modes seldom do. So the body must be
# this many times as wide as its middle. For a normal distribution that is 5.5.
_BELL_SHAPED = (4.0, 8.0)
# A body that is not listed starts as about this many patches.
_BODY_PATCHES = 8
# In a frame, patches start with these edges on both sides of 0.
_FRAMED_EDGES = np.append(np.arange(0, 8, 2), 8 * 2 ** np.arange(0, 6, 0.5))

_NOISY = (
    "The masses are noisy there, or jagged over more whole numbers than can be listed; write the "
    "formula so that it keeps its digits, narrow the ranges, or raise tol"
)
_BEYOND_INT64 = (
    "That much mass lies beyond 2e18, near the end of int64; give the domain a finite end, "
    "narrow the ranges, or raise tol"
)


def learn_discrete_cell(model: Model, tol: float, task: Task) -> Learned | Halve:
    layout = _layout(model, task)
    theta, grid = task.members(model, layout.points), slice(layout.fitted)
    farthest = _FARTHEST_Z[model.dimension]
    sums = model.with_mass_found(
        lambda hints: Sums(model, theta, hints, tol, farthest), theta, task.hints.at(theta)
    )
    support = _support(model, sums, theta, tol)
    reach = sums.reach(support, grid)
    frame = _frame(sums, layout, support)

    def fit_with(frame: Floats | None, final: bool) -> ThresholdFit:
        of_members = None if frame is None else layout.terms @ frame.T
        edges = _first_edges(sums, of_members, support, reach, tol, model.dimension)
        return ThresholdFit(sums, layout, of_members, edges, reach, tol, final)

    fit = fit_with(frame, final=False)
    if fit.is_jagged:
        fit = fit_with(frame := None, final=False)
    halve = None
    if max(fit.excess, fit.tail_excess) > 1 and task.can_halve(model, axes := fit.halvings()):
        hints = Hints.on_grid(theta[grid], sums.places(LEVELS)[grid])
        halve = Halve(axes, task._replace(hints=hints))
    if fit.excess > 1:
        if halve:
            return halve
        fit = fit_with(frame, final=True)

    patches, held = fit.patches()
    edges = np.append(patches.start, patches.stop[-1])
    frame = np.empty((0, layout.terms.shape[1])) if frame is None else frame
    cell = DiscreteCell(frame, support.clip(-HUGE, HUGE), held.usable, edges, patches.coefficients)
    causes = {ABRUPT: patches.u_error.max(), _NOISY: sums.error, _BEYOND_INT64: sums.beyond_int64}
    error = float(np.nan_to_num(sum(causes.values()), nan=1.0))
    cause = _NOISY if sums.error > tol / 8 else max(causes, key=causes.__getitem__)
    return Learned(cell, Finding(error, task.corners(model), cause), held, halve)


def _layout(model: Model, task: Task) -> Design:
    """Fit members inside the cell, and only check those at its corners.

    At the end of a range a member may have a single value, as Poisson's has for a mean of 0. Its
    thresholds are infinite, so no polynomial could pass through them.
    """
    points = surfaces.grid(model.dimension, 2)
    theta = task.members(model, points)
    defined = ~model.isolated_gaps(theta, task.hints.at(theta))
    return with_checks(design(model.dimension, True), points[defined])


def _support(model: Model, sums: Sums, theta: Floats, tol: float) -> Floats:
    """Return the support of the cell's members, or refuse ends that move where there is mass."""
    ends = sums.ends
    whole = np.array([ends[:, 0].min(), ends[:, 1].max()])
    moving = (ends != whole).any(axis=0)
    if moving.any():
        z = OUTWARDS * sums.z_at(ends.clip(-HUGE, HUGE) - [0, 1])
        if (z[:, moving] < nearest_z(tol)).any():
            raise ValueError(
                f"the domain moves with the parameters {model.region(theta)}, and has mass near "
                "its end, so the distribution jumps each time that end passes a whole number; fix "
                "the parameter that moves it, or list the masses for family.from_pmf"
            )
    seen = np.where(np.isfinite(model.last_masses), model.last_masses, 0)
    none_beyond = (OUTWARDS * sums.z_at(seen - [1, 0]) == ENDLESS_Z).all(axis=0)
    inner = OUTWARDS * model.last_masses < OUTWARDS * whole
    return np.where(none_beyond & inner, model.last_masses, whole)


def _frame(sums: Sums, layout: Design, support: Floats) -> Floats | None:
    """Return polynomials for the origin and the unit of the members, or None if none suits them."""
    rough, body = np.hsplit(sums.places(np.append(OUTWARDS, OUTWARDS * _BODY_Z)), 2)
    unit = np.diff(rough) / 2
    at_ends = sums.z_at(support.clip(-HUGE, HUGE) - [0, 1])
    dimension = layout.points.shape[1]
    if unit.min() < _LEAST_UNIT[dimension] or (OUTWARDS * at_ends).min() < _CLEAR_OF_ENDS:
        return None
    widths = np.diff(body) / np.diff(rough)
    if not _BELL_SHAPED[0] < widths.min() <= widths.max() < _BELL_SHAPED[1]:
        return None
    # The frame must be smooth in the parameters to many digits, which whole numbers are not. So k
    # is interpolated as a polynomial in z, through whole numbers around each rough place.
    steps = np.ceil(unit / TERMS) * (np.arange(TERMS) - TERMS // 2)
    places = []
    for side, target in enumerate(OUTWARDS):
        centre = np.rint(rough[:, side, None])
        z = sums.z_at(centre + steps) - target
        if not (np.diff(z) > 0).all():
            return None
        powers = np.polynomial.polynomial.polyvander(z, TERMS - 1)
        places.append(centre[:, 0] + np.linalg.solve(powers, steps[..., None])[:, 0, 0])
    origin_and_unit = np.array([places[1] + places[0], places[1] - places[0]]) / 2
    frame = origin_and_unit[:, : layout.fitted] @ layout.inverse.T
    return frame if (layout.terms @ frame[1]).min() > 1 else None


def _first_edges(
    sums: Sums, frame: Floats | None, support: Floats, reach: Floats, tol: float, dimension: int
) -> Floats:
    """Return edges out to where one member passes its reach, and none has any mass left."""
    levels = np.append(reach, np.outer([nearest_z(tol) + 1, _BODY_Z], OUTWARDS))
    places = sums.places(levels, outwards=True).clip(-FARTHEST_K, FARTHEST_K)
    if frame is None:
        places = places.clip(support[0] - 1, support[1])
    else:
        # A polynomial cannot hold the infinite thresholds at the ends of the support.
        places = (places.clip(support[0] + 1, support[1] - 2) - frame[:, :1]) / frame[:, 1:]
    (least, most) = places.min(axis=0), places.max(axis=0)
    first, last = min(most[0], least[2]), max(least[1], most[3])
    if frame is not None:
        inner = np.union1d(-_FRAMED_EDGES, _FRAMED_EDGES)
        return np.concatenate([[first], inner[(inner > first + 1) & (inner < last - 1)], [last]])
    # From here on, places are counted in listed patches from the first edge.
    start, stop = (least[4] - first) // LISTED, np.ceil((most[5] - first) / LISTED)
    count = max(np.ceil((last - first) / LISTED), 1)
    is_listed = stop - start <= _MOST_LISTED[dimension]
    step = 1.0 if is_listed else np.ceil((stop - start) / _BODY_PATCHES)
    body = np.arange(start, stop + step, step)
    doubling = step * 2.0 ** np.arange(1, lib.NPEXT_WHOLE_BITS)
    counts = np.concatenate([body[0] - doubling, body, body[-1] + doubling])
    return first + LISTED * np.unique(counts.clip(0, count))
