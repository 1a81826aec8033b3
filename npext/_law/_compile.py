"""Lay out the pieces of the quantile table, and have the kernel fit and split them."""

from typing import Any, NamedTuple

import numpy as np

from .._arguments import Floats
from .._arrays import HUGE, pointer
from .._native import ffi, lib
from ._law import UPPER_TAIL, Law
from ._table import LOWEST_UNIFORM, TERMS

# The largest uniform that NumPy's generators give.
HIGHEST_UNIFORM = 1 - LOWEST_UNIFORM
# Splitting stops at this many pieces, and the reported error then says how far it got.
_MOST_PIECES = 200_000
# A law with many knots may have this many more pieces for each.
_MOST_PIECES_PER_KNOT = 100
# One call of the kernel takes this many spans times layers, so that Ctrl-C is heard in between.
_BATCH = 1 << 14
# The kernel's limit on a piece's error as a share of the tail probability, as in pieces.c.
_TAIL_TOLERANCE = 2.5e-7
# The pieces of a rounded law start late by this multiple of their allowed error. It exceeds 1
# since the error is measured at only a few u of each piece.
_LEAN = 1.5

# Four probabilities in each halving of a tail, from 1/32 down to the lowest uniform.
_OCTAVES = np.ldexp([[1.0], [1.25], [1.5], [1.75]], -np.arange(5, 54)).ravel()
# Every table starts from these cuts: even steps in the bulk, and those octaves in both tails.
_FIRST_CUTS = np.unique(np.concatenate([_OCTAVES, np.arange(1, 32) / 32, 1 - _OCTAVES]))
_FIRST_CUTS = _FIRST_CUTS[(_FIRST_CUTS >= LOWEST_UNIFORM) & (_FIRST_CUTS <= HIGHEST_UNIFORM)]
_EXTREMES = np.array([LOWEST_UNIFORM, HIGHEST_UNIFORM])


class Stretches(NamedTuple):
    """Intervals [u0, u1) of uniforms, in order, and the quantiles at their ends."""

    u0: Floats
    u1: Floats
    x0: Floats
    x1: Floats


def fit_pieces(law: Law, tol: float, slack: float) -> tuple[Floats, float]:
    """Return the pieces for a law that has cells, and their largest measured u-error."""
    if law.rounds_up:
        tol /= 1 + _LEAN
        pieces, error = _fit_pieces(law.unrounded, tol, slack, open_below=True)
        return _leaning_low(pieces, tol), error + _LEAN * tol
    return _fit_pieces(law, tol, slack, open_below=False)


def _leaning_low(pieces: Floats, tol: float) -> Floats:
    """Delay the pieces by more than their error, so that u = cdf(k) never rounds up to k + 1."""
    starts = pieces[:, 0]
    curved = np.count_nonzero(pieces[:, 2:], axis=1) > 0
    delays = _LEAN * np.minimum(tol, _TAIL_TOLERANCE * np.minimum(starts, 1 - starts))
    delays = np.maximum(delays, np.spacing(starts)) * np.append(False, curved[1:] | curved[:-1])
    pieces[:, 0] = np.maximum.accumulate(starts + delays).clip(max=HIGHEST_UNIFORM)
    return pieces[np.diff(pieces[:, 0], append=1.0) > 0]


def _fit_pieces(law: Law, tol: float, slack: float, open_below: bool) -> tuple[Floats, float]:
    flat = not open_below and all(layer.is_flat for layer in law.layers)
    with np.errstate(all="ignore"):
        if not (flat or open_below) and (fitted := _fit_one_stretch(law, tol, slack)):
            return fitted
        x = _quantiles(law, _EXTREMES if flat else _FIRST_CUTS)
        stretches, constants = _outline(law, x[0], x[-1], every_knot=flat)
        if open_below:  # the whole number at which a stretch starts is not one of its values
            inside = np.minimum(np.nextafter(stretches.x0, np.inf), stretches.x1)
            stretches = stretches._replace(x0=inside)
        if flat:
            rows, error = [_lines(stretches)], 0.0
        else:
            rows, error = _refine(law, _first_spans(law, stretches, x), law.knots.up_to, tol, slack)
    pieces = np.concatenate([*rows, constants])
    return pieces[np.argsort(pieces[:, 0], kind="stable")], error


def _fit_one_stretch(law: Law, tol: float, slack: float) -> tuple[Floats, float] | None:
    """Fit the usual law, one layer without gaps or point masses, without finding its knots."""
    cells, spans = law.layers[0], np.empty((_FIRST_CUTS.size - 1, 5))
    if len(law.layers) > 1 or law.atoms.size or not cells.masses.all():
        return None
    made = pointer(spans, "npext_span[]")
    if not lib.npext_cut_layer(law.native, pointer(_FIRST_CUTS), _FIRST_CUTS.size, made):
        return None
    top = np.zeros((1, TERMS + 1))
    top[0, :2] = HIGHEST_UNIFORM, spans[-1, 3]
    below, above = cells.below / law.total, cells.above / law.total
    corners = np.maximum.accumulate(np.where(above < UPPER_TAIL, 1 - above, below))
    rows, error = _refine(law, spans, corners, tol, slack)
    pieces = np.concatenate([*rows, top])
    return pieces.take(pieces[:, 0].argsort(kind="stable"), axis=0), error


def _quantiles(law: Law, u: Floats) -> Floats:
    """Invert rising `u`, each from the nearer tail, where the probability is exact."""
    half = np.searchsorted(u, 0.5, "right")
    x = np.concatenate([law.invert(u[:half], upper=False), law.invert(1 - u[half:], upper=True)])
    if np.abs(x).max() > HUGE / 2:
        x[u <= law.tail(-HUGE, upper=False)] = -HUGE
        x[1 - u <= law.tail(HUGE, upper=True)] = HUGE
    return np.maximum.accumulate(x.clip(-HUGE, HUGE))


def _outline(law: Law, lowest: float, highest: float, every_knot: bool) -> tuple[Stretches, Floats]:
    """Return the stretches on which the quantile is continuous, and the rows for all else.

    Before a gap or at a point mass, the quantile of u = F(x) is x itself. So a constant row holds
    that u, and what follows starts at the next double.
    """
    knots = law.knots
    padded = np.concatenate([[False], law.occupied, [False]])
    arrives, leaves = padded[:-1], padded[1:]
    through = arrives & leaves
    through[np.searchsorted(knots.x, law.atoms)] = False
    after = np.maximum.accumulate(np.where(through, knots.up_to, np.nextafter(knots.up_to, 2)))
    ends = ~through | every_knot
    first, last = leaves & ends, arrives & ends
    u0, u1 = after[first].clip(*_EXTREMES), knots.below[last].clip(*_EXTREMES)
    x0, x1 = knots.x[first], knots.x[last]
    x0 = np.where(u0 == LOWEST_UNIFORM, np.minimum(np.maximum(lowest, x0), x1), x0)
    x1 = np.where(u1 == HIGHEST_UNIFORM, np.minimum(np.maximum(highest, x0), x1), x1)
    kept = u0 < u1
    stretches = Stretches(u0[kept], u1[kept], x0[kept], x1[kept])

    # Whatever the stretches leave uncovered draws knots.
    begins = np.maximum(knots.below, np.concatenate([[0.0], after[:-1]])).clip(LOWEST_UNIFORM)
    held = (begins < np.minimum(after, HIGHEST_UNIFORM)) & ~through
    values = knots.x[held]
    constants = np.zeros((values.size + 1, TERMS + 1))
    constants[:-1, 0], constants[:-1, 1] = begins[held], values
    constants[-1, :2] = HIGHEST_UNIFORM, max([highest, *values[-1:], *stretches.x1[-1:]])
    return stretches, constants


def _lines(stretches: Stretches) -> Floats:
    """Return straight pieces that no rounding takes past x1."""
    u0, _, x0, x1 = stretches
    rise = x1 - x0
    rows = np.zeros((u0.size, TERMS + 1))
    rows[:, 0], rows[:, 1] = u0, x0
    rows[:, 2] = np.where(x0 + rise > x1, np.nextafter(rise, 0), rise)
    return rows


def _first_spans(law: Law, stretches: Stretches, x: Floats) -> Floats:
    """Cut the stretches at the first cuts, whose quantiles are `x`, into ``npext_span`` rows."""
    u0, u1, x0, x1 = stretches
    if not u0.size:
        return np.empty((0, 5))
    owner = (np.searchsorted(u0, _FIRST_CUTS) - 1).clip(0)
    inside = (u0[owner] < _FIRST_CUTS) & (u1[owner] > _FIRST_CUTS)
    u, x = _FIRST_CUTS[inside], x.clip(x0[owner], x1[owner])[inside]
    # Each column rises, so sorting puts every cut in its place.
    columns = [np.concatenate(pair) for pair in ((u0, u), (u1, u), (x0, x), (x1, x))]
    spans = np.zeros((u0.size + u.size, 5))
    spans[:, :4] = np.sort(columns, kind="stable").T
    if law.atoms.size:
        # From the start of the stretch: a span may be squeezed onto the point mass at its end.
        left = np.repeat(x0, np.bincount(owner[inside], minlength=u0.size) + 1)
        upper = spans[:, 0] >= 0.5
        spans[:, 4] = np.where(upper, law.atom_tail(left, True), law.atom_tail(left, False))
    return spans


def _refine(
    law: Law, spans: Floats, knots: Floats, tol: float, slack: float
) -> tuple[list[Floats], float]:
    corners = pointer(knots)
    fields = {"layers": law.native, "depth": len(law.layers), "total": law.total}
    fields |= {"corners": corners, "corner_count": len(corners), "tol": tol, "slack": slack}
    fit = ffi.new("npext_fit *", fields)
    room = _MOST_PIECES + _MOST_PIECES_PER_KNOT * len(corners)
    step = max(_BATCH // len(law.layers), 1)
    accepted = []
    while len(spans):
        fit.may_split = 8 * len(spans) < room
        pending = []
        for start in range(0, len(spans), step):
            rows, parts = _fit_batch(fit, spans[start : start + step])
            accepted.append(rows)
            pending.append(parts)
            room -= len(rows)
        spans = np.concatenate(pending)
        fit.round += 1
    return accepted, fit.worst_error


def _fit_batch(fit: Any, spans: Floats) -> tuple[Floats, Floats]:
    rows = np.empty((len(spans), TERMS + 1))
    parts = np.empty((len(spans) * lib.NPEXT_MOST_PARTS, spans.shape[1]))
    fit.row_count = fit.part_count = 0
    given, made = pointer(spans, "npext_span[]"), pointer(parts, "npext_span[]")
    lib.npext_fit_pieces(fit, given, len(spans), pointer(rows), made)
    return rows[: fit.row_count].copy(), parts[: fit.part_count].copy()
