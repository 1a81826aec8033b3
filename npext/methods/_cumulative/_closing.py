"""Close the ends of a row of pieces with power laws.

A tail that is a power of the distance to an anchor is a generalised Pareto tail. Its shape is one
over the exponent, and is negative if the tail ends at the anchor. Any three points fix one.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._arguments import Floats
from ..._law import Cells, clip
from .._numerics import joined, power_law_cell
from ._curve import STEP, End
from ._pieces import Pieces
from ._refine import TAIL_SHARE, TOLERANCE_SHARE

# A power law may take over at tail probabilities from this one down ...
_SHALLOWEST = 2.0**-10
# ... at rungs that are this factor apart.
_RUNG = 4.0
# It is fitted to three rungs, and needs this many beyond its start to be checked as well.
_RUNGS_NEEDED = 6
# It must match every point beyond its start to this multiple of the noise there.
_NOISE_MARGIN = 4
# It must start where the tail is this many times the noise.
_CLEAR = 1e5
# For a guess, this many times the noise is enough.
_CLEAR_ENOUGH = 100
# It is compared with at most this many points.
_MOST_CHECKS = 2000
# Below this probability, a tail of multiples of 1e-16 is mostly steps.
_LAST_STEPS = 1e-13
# Below this probability, the residuals of such a tail are only noise.
_ONLY_NOISE = 1e-10
# A tail of a shape below this ends. No light tail looks more like an ending one at 1e-15.
_ENDING = -0.05
# A tail of a shape below this is light. A farther anchor would cost the moments digits.
_HEAVY = 1 / 256
# The shape is sought between plus and minus twice this, by this many halvings.
_LARGEST_SHAPE = 100.0
_SHAPE_HALVINGS = 62
# A plain number has this many decimals after its first digit.
_DIGITS = 3
# An anchor is taken for a plain number if it misses that by this share of its distance ...
_NEARBY = 0.02
# ... and by this share of the number.
_BY_DESIGN = 1e-6
# An exponent within this share of a whole number is whole.
_WHOLE = 3e-7
# An exponent that changes from rung to rung is taken to settle at least this fast.
_SLOWEST_SETTLING = 0.9
# An error in the exponent is that relative error of the tail for each e-fold of distance. Far
# probabilities and moments reach about this many e-folds beyond the last point.
_FOLDS_BEYOND = 20.0


class Points(NamedTuple):
    """The edges of one tail, outwards. `z` is x, or -x for the lower tail, so that it rises."""

    z: Floats
    tails: Floats
    noise: Floats


class PowerTail(NamedTuple):
    """A power law from the point at `start` on. The doubts are shares of its mass."""

    start: int
    anchor: float
    decay: float
    doubt: float
    doubt_beyond: float = 0.0  # beyond the last point, if that is more


def close_end(
    pieces: Pieces, end: End, upper: bool, tol: float
) -> tuple[Pieces, Cells | None, float]:
    """Return the pieces that stay, the power law that follows, and the mass in doubt.

    The power law starts as early as the data bear it out, since that is where they have the most
    digits. If they never do, it is a guess for the mass beyond the last piece.
    """
    way = 1 if upper else -1
    outwards = pieces.select(np.s_[::way])
    points = _outer_points(outwards, end.mass, way)
    levels = np.floor(np.log(points.tails) / np.log(_RUNG) + 0.25)
    rungs = np.flatnonzero((np.diff(levels, prepend=np.inf) < 0) & (points.tails > 0))
    if rungs.size < 3:
        return pieces, None, end.mass
    limit, vanishes = way * end.limit, way * end.vanishes_at
    if points.z[0] / 2 < vanishes <= 0:  # a tail that fades on its way to 0 does not change sign
        limit = min(limit, 0.0)
    tail = _borne_out(points, rungs, limit, vanishes, tol)
    if tail is None and not end.mass:
        return pieces, None, 0.0
    tail = tail or _guess(points, rungs, limit)
    if not 0 < tail.decay < np.inf or tail.anchor == points.z[tail.start]:
        return pieces, None, end.mass
    replaced = points.z.size - 1 - tail.start
    kept = outwards.select(np.s_[: outwards.masses.size - replaced]).select(np.s_[::way])
    return kept, _as_cells(tail, points, limit, way), points.tails[tail.start] * tail.doubt


def _as_cells(tail: PowerTail, points: Points, limit: float, way: int) -> Cells | None:
    def x(*z: float) -> list[float]:
        return [way * value + 0.0 for value in z]  # adding 0 turns -0.0 into 0.0

    start, last, mass = points.z[tail.start], points.z[-1], points.tails[tail.start]
    stop = tail.anchor if tail.anchor > start else np.inf
    first, end, anchor = x(start, stop, tail.anchor)
    cell = power_law_cell(first, end, anchor, tail.decay, mass, mass * tail.doubt)
    if stop < np.inf or tail.doubt_beyond <= tail.doubt:
        return clip(cell, *sorted(x(start, limit)))
    seen, unseen = (clip(cell, *sorted(x(*ends))) for ends in ((start, last), (last, limit)))
    if unseen is not None:
        unseen = replace(unseen, errors=unseen.masses * tail.doubt_beyond)
    return joined([seen, unseen])


def _outer_points(outwards: Pieces, beyond: float, way: int) -> Points:
    """Return the edges beyond the last gap, or from where a power law may take over."""
    near, far = way * np.array([outwards.left, outwards.right])[::way]
    tails = np.append(np.cumsum(outwards.masses[::-1])[::-1], 0.0) + beyond
    # Among the last few steps of a coarse tail, a gap is only rounding.
    is_coarse = beyond > STEP / 8
    gaps = (near[1:] > far[:-1]) & (tails[1:-1] > _LAST_STEPS * is_coarse)
    after_gaps = np.flatnonzero(gaps).max(initial=-1) + 1
    first = max(after_gaps, np.sum(tails > max(_SHALLOWEST, beyond * _RUNG**_RUNGS_NEEDED)))
    errors = outwards.errors
    if is_coarse:  # its noise does not fade, though the last pieces have too few nodes to show it
        errors = np.maximum(errors, np.maximum.accumulate(errors * (tails[:-1] < _ONLY_NOISE)))
    noise = errors + outwards.masses * (np.spacing(np.abs(far)) / (far - near))
    # An edge is as noisy as the noisiest of the two pieces on each side of it.
    noise = sliding_window_view(np.pad(noise, (2, 2), "edge"), 4).max(axis=1)
    return Points(*(array[first:] for array in (np.append(near, far[-1:]), tails, noise)))


def _through_three(
    points: Points, first: np.ndarray, middle: np.ndarray, last: np.ndarray
) -> tuple[Floats, Floats]:
    """Return the shape and the anchor of the tail through each three points.

    Where the tail has fallen by s e-folds, the distance to the anchor has changed by the factor
    exp(shape * s). So the ratio of the two steps in z fixes the shape, and rises with it.
    """
    z, logs = points.z, np.log(points.tails)
    inner, outer = logs[first] - logs[middle], logs[middle] - logs[last]
    ratio = (z[last] - z[middle]) / (z[middle] - z[first])
    shapes = np.full(first.size, 1e-300)  # not 0, which would give 0 / 0
    for halving in range(_SHAPE_HALVINGS):
        too_low = np.expm1(shapes * outer) / -np.expm1(-shapes * inner) < ratio
        shapes += np.where(too_low, 1, -1) * _LARGEST_SHAPE / 2**halving
    return shapes, z[middle] - (z[last] - z[middle]) / np.expm1(shapes * outer)


def _folds(points: Points, start: np.ndarray, stop: np.ndarray, anchors: Floats) -> Floats:
    """Return the e-folds by which the distance to the anchor changes between two points."""
    z = points.z
    nearer = np.minimum(np.abs(z[start] - anchors), np.abs(z[stop] - anchors))
    return np.log1p((z[stop] - z[start]) / nearer)


def _with_few_digits(anchors: Floats, scales: Floats) -> Floats:
    digits = _DIGITS - np.floor(np.log10(np.maximum(np.abs(anchors), np.abs(scales))))
    pairs = zip(anchors.tolist(), np.nan_to_num(digits, posinf=0, neginf=0).tolist(), strict=True)
    return np.array([round(anchor, int(count)) for anchor, count in pairs])


def _is_nearly(anchors: Floats, plain: Floats, last: float) -> np.ndarray:
    """Whether each anchor is nearer to a plain number than chance would put it."""
    leeway = np.minimum(
        _NEARBY * (anchors - last), np.where(plain == 0, np.inf, _BY_DESIGN * abs(plain))
    )
    return abs(anchors - plain) < leeway


def _candidate_anchors(
    points: Points, triples: tuple[np.ndarray, ...], limit: float, vanishes: float
) -> list[Floats]:
    """Return rows of anchors to try, the most plausible first. NaN stands for none."""
    z = points.z
    shapes, fitted = _through_three(points, *triples)
    fitted[(shapes > _ENDING) & (shapes < 4 * _HEAVY)] = np.nan
    plain = np.where(shapes < _ENDING, _with_few_digits(fitted, z[triples[0]]), np.nan)
    where_it_vanishes = np.where(shapes < _ENDING, vanishes, np.nan)
    return [np.full(shapes.size, limit), plain, where_it_vanishes, fitted]


def _borne_out(
    points: Points, rungs: np.ndarray, limit: float, vanishes: float, tol: float
) -> PowerTail | None:
    """Return the earliest power law that matches all the points beyond its start."""
    z, tails, noise = points
    first, middle, last = rungs[:-4], rungs[1:-3], rungs[2:-2]
    checks = np.arange(z.size)[:: -(z.size // _MOST_CHECKS + 1)]
    allowed = np.minimum(TAIL_SHARE * tails, TOLERANCE_SHARE * tol) + _NOISE_MARGIN * noise
    for anchors in _candidate_anchors(points, (first, middle, last), limit, vanishes):
        decays = np.log(tails[first] / tails[last]) / _folds(points, first, last, anchors)
        folds = _folds(points, first[:, None], checks, anchors[:, None])
        folds[(anchors > z[first])[:, None] & (z[checks] >= anchors[:, None])] = np.inf
        misses = np.abs(tails[first, None] * np.exp(-decays[:, None] * folds) - tails[checks])
        matches = ((misses <= allowed[checks]) | (checks < first[:, None])).all(axis=1)
        matches &= (tails[first] > _CLEAR * noise[first]) & (decays < np.inf)
        for at in np.flatnonzero(matches)[:1]:
            doubt = float(allowed[first[at]] / tails[first[at]])
            tail = PowerTail(int(first[at]), float(anchors[at]), float(decays[at]), doubt)
            # Whether a moment diverges, or a density ends level, hangs on a whole exponent.
            by_noise = noise[last[at]] / tails[last[at]]
            if abs(1 - round(tail.decay) / tail.decay) < _WHOLE + _NOISE_MARGIN * by_noise:
                return tail._replace(decay=float(round(tail.decay)))
            drift = by_noise + _drift_to_come(decays[: at + 1])
            return tail._replace(doubt_beyond=min(_FOLDS_BEYOND * drift, 1.0))
    return None


def _drift_to_come(decays: Floats) -> float:
    """Return by what share the decays of successive rungs may still change, as a geometric series.

    The sum of two power laws matches one within the noise long before the lighter has died out.
    """
    if decays.size < 3 or not np.isfinite(decays[-3:]).all():
        return 0.0
    earlier, latest = np.abs(np.diff(decays[-3:]))
    ratio = np.fmin(latest / earlier, _SLOWEST_SETTLING)
    return float(latest * ratio / (1 - ratio) / decays[-1])


def _guess(points: Points, rungs: np.ndarray, limit: float) -> PowerTail:
    """Return a power law that goes on from the last point, with all of its mass in doubt."""
    z, tails, noise = points
    clear = rungs[tails[rungs] > _CLEAR_ENOUGH * noise[rungs]]
    three = (clear if clear.size >= 3 else rungs)[-3:]
    (shape,), (anchor,) = _through_three(points, *three[:, None])
    back, last = three[1], np.array(z.size - 1)
    rise = np.log(tails[back] / tails[last])
    if shape < _ENDING and anchor > z[last]:
        plain = _with_few_digits(anchor[None], z[three[:1]])[0]
        anchor = plain if _is_nearly(anchor, plain, z[last]) else anchor
        anchor = limit if limit - z[last] < 2 * (anchor - z[last]) else anchor
    elif not shape > _HEAVY:
        reach = (z[last] - z[back]) / rise / _HEAVY
        anchor = limit if limit - z[last] < reach else z[last] - reach
    decay = float(rise / _folds(points, back, last, anchor))
    return PowerTail(int(last), float(anchor), decay, doubt=1.0)
