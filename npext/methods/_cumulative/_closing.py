"""Close the ends of a row of pieces with power laws."""

from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._law import Cells, clip
from .._numerics import power_law_cell
from ._curve import STEP, End
from ._pieces import Pieces
from ._refine import TAIL_SHARE, TOLERANCE_SHARE

# A power law may take over at tail probabilities from the first down, in steps of the second.
_SHALLOWEST, _RUNG = 2.0**-10, 4.0
# It must match every point beyond to this multiple of the noise there ...
_NOISE_MARGIN = 4
# ... and start where the tail is this many times the noise. A guess needs the second multiple.
_CLEAR, _CLEAR_ENOUGH = 1e5, 100
_MOST_CHECKS = 2000
# Tail probabilities below which a coarse tail is mostly steps, and its residuals are only noise.
_LAST_STEPS, _ONLY_NOISE = 1e-13, 1e-10
# A tail's shape is 1 / exponent, and negative if the tail ends. Between these it is light: no light
# tail looks more like an ending one at 1e-15, and a farther anchor would cost the moments digits.
_ENDING, _HEAVY = -0.05, 1 / 256
# An anchor is tried with this many decimals, and an exponent this near a whole number is whole.
_DIGITS, _WHOLE = 3, 3e-7
# An anchor is a plain number if it misses that by these shares of its distance and of the number.
_NEARBY, _BY_DESIGN = 0.02, 1e-6


class Points(NamedTuple):
    """The edges of one tail, outwards. `z` is x, or -x for the lower tail, so that it rises."""

    z: Floats
    tails: Floats
    noise: Floats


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
    found = _borne_out(points, rungs, limit, vanishes, tol)
    if found is None and not end.mass:
        return pieces, None, 0.0
    at, anchor, decay, doubt = found or _guess(points, rungs, limit)
    if not 0 < decay < np.inf or anchor == points.z[at]:
        return pieces, None, end.mass
    start, mass = points.z[at], points.tails[at]
    stop = way * (anchor if anchor > start else np.inf) + 0.0
    cell = power_law_cell(way * start, stop, way * anchor + 0.0, decay, mass, mass * doubt)
    kept = outwards.select(np.s_[: outwards.masses.size - (points.z.size - 1 - at)])
    return (
        kept.select(np.s_[::way]),
        clip(cell, *sorted([way * start, way * limit + 0.0])),
        mass * doubt,
    )


def _outer_points(outwards: Pieces, beyond: float, way: int) -> Points:
    """Return the edges beyond the last gap, or from where a power law may take over."""
    near, far = way * np.array([outwards.left, outwards.right])[::way]
    tails = np.append(np.cumsum(outwards.masses[::-1])[::-1], 0.0) + beyond
    # Among the last few steps of a coarse tail, a gap is only rounding.
    is_coarse = beyond > STEP / 8
    gaps = (near[1:] > far[:-1]) & (tails[1:-1] > _LAST_STEPS * is_coarse)
    first = max(
        np.flatnonzero(gaps).max(initial=-1) + 1,
        np.sum(tails > max(_SHALLOWEST, beyond * _RUNG**6)),
    )
    errors = outwards.errors
    if is_coarse:  # its noise does not fade, though the last pieces have too few nodes to show it
        errors = np.maximum(errors, np.maximum.accumulate(errors * (tails[:-1] < _ONLY_NOISE)))
    noise = errors + outwards.masses * (np.spacing(np.abs(far)) / (far - near))
    noise = np.pad(noise, (2, 2), "edge")
    noise = np.lib.stride_tricks.sliding_window_view(noise, 4).max(axis=1)
    return Points(*(array[first:] for array in (np.append(near, far[-1:]), tails, noise)))


def _anchors(points: Points, first: np.ndarray, middle: np.ndarray, last: np.ndarray) -> Floats:
    """Return the shape and the anchor of the generalised Pareto tail through each three points."""
    z, logs = points.z, np.log(points.tails)
    inner, outer = logs[first] - logs[middle], logs[middle] - logs[last]
    ratio = (z[last] - z[middle]) / (z[middle] - z[first])
    shapes = np.full(first.size, 1e-300)
    for halving in range(62):
        too_low = np.expm1(shapes * outer) / -np.expm1(-shapes * inner) < ratio
        shapes += np.where(too_low, 1, -1) * 100 / 2**halving
    return np.array([shapes, z[middle] - (z[last] - z[middle]) / np.expm1(shapes * outer)])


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


def _borne_out(
    points: Points, rungs: np.ndarray, limit: float, vanishes: float, tol: float
) -> tuple[int, float, float, float] | None:
    """Return the start, anchor, decay and doubt of a power law that matches all points beyond."""
    z, tails, noise = points
    first, middle, last = rungs[:-4], rungs[1:-3], rungs[2:-2]
    shapes, fitted = _anchors(points, first, middle, last)
    fitted[(shapes > _ENDING) & (shapes < 4 * _HEAVY)] = np.nan
    checks = np.arange(z.size)[:: -(z.size // _MOST_CHECKS + 1)]
    allowed = np.minimum(TAIL_SHARE * tails, TOLERANCE_SHARE * tol) + _NOISE_MARGIN * noise
    plain = np.where(shapes < _ENDING, _with_few_digits(fitted, z[first]), np.nan)
    # An anchor that just misses a plain end makes up for a bend. The guess keeps the true end.
    just_misses = _is_nearly(fitted, plain, z[-1]) | (
        abs(fitted - limit) < _NEARBY * (fitted - z[-1])
    )
    candidates = (
        np.full(first.size, limit),
        plain,
        np.where(shapes < _ENDING, vanishes, np.nan),
        np.where(just_misses, np.nan, fitted),
    )
    for anchors in candidates:
        decays = np.log(tails[first] / tails[last]) / _folds(points, first, last, anchors)
        folds = _folds(points, first[:, None], checks, anchors[:, None])
        folds[(anchors > z[first])[:, None] & (z[checks] >= anchors[:, None])] = np.inf
        misses = np.abs(tails[first, None] * np.exp(-decays[:, None] * folds) - tails[checks])
        matches = ((misses <= allowed[checks]) | (checks < first[:, None])).all(axis=1)
        matches &= (tails[first] > _CLEAR * noise[first]) & (decays < np.inf)
        for at in np.flatnonzero(matches)[:1]:
            doubt = allowed[first[at]] / tails[first[at]]
            decay = _whole_if_near(decays[at], _WHOLE + 4 * noise[last[at]] / tails[last[at]])
            return int(first[at]), float(anchors[at]), decay, float(doubt)
    return None


def _whole_if_near(decay: float, share: float) -> float:
    """Whether a moment diverges, or a density ends level, hangs on a whole exponent."""
    return float(np.rint(decay) if abs(decay - np.rint(decay)) < share * decay else decay)


def _guess(points: Points, rungs: np.ndarray, limit: float) -> tuple[int, float, float, float]:
    """Return what `_borne_out` does, for a power law that goes on from the last point."""
    z, tails, noise = points
    clear = rungs[tails[rungs] > _CLEAR_ENOUGH * noise[rungs]]
    three = (clear if clear.size >= 3 else rungs)[-3:]
    shape, anchor = _anchors(points, *three[:, None])[:, 0]
    back, last = three[1], np.array(z.size - 1)
    rise = np.log(tails[back] / tails[last])
    if shape < _ENDING and anchor > z[last]:
        plain = _with_few_digits(anchor[None], z[three[:1]])[0]
        anchor = plain if _is_nearly(anchor, plain, z[last]) else anchor
        anchor = limit if limit - z[last] < 2 * (anchor - z[last]) else anchor
    elif not shape > _HEAVY:
        reach = (z[last] - z[back]) / rise / _HEAVY
        anchor = limit if limit - z[last] < reach else z[last] - reach
    return int(last), float(anchor), float(rise / _folds(points, back, last, anchor)), 1.0
