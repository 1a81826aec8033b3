"""Close a tail or a pole with a power law, since no polynomial reaches infinity.

Let m(s) be the mass per e-fold of distance from the anchor, where s counts e-folds toward the end.
A power law has m(s) = m(0) exp(-decay s), so the mass from a rung to the end is m / decay. If the
decay changes from one rung to the next by some share of itself, that mass is wrong by about the
same share. The power law takes over at the first rung from which on all such changes are
negligible.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._arrays import EPSILON
from ..._law import decayed
from ._ladder import LOG_NEGLIGIBLE, Ending, Ladder
from ._refusals import NotADensityError, infinite_area
from ._scan import Scan

# A power law is exact enough if its mass is right to this relative error ...
_EXACT = 1e-8
# ... and to this share of the tolerance.
_TOLERANCE_SHARE = 0.02
# One that is not exact, but right to this relative error, is still better than a guess.
_ACCURATE = 1e-5
# An area of which this share is unknown counts as infinite.
_UNKNOWN_SHARE = 0.01
# A ladder needs this many rungs to show a trend.
_FEWEST_RUNGS = 5
# The trend at the end of a ladder is read from this many rungs.
_LAST_RUNGS = 8
# An area is infinite if the mass per e-fold ends above this logarithm of a share ...
_LOG_NOTICEABLE = -30.0
# ... and decays more slowly than this.
_LEAST_DECAY = 1e-7
# A decay that is measured between two rungs is uncertain by this much.
_DECAY_NOISE = 1e-6
# A value of the function may be off by this many roundings.
_ROUNDINGS = 16

# A tail that falls faster than this power of x reaches the floor within a few octaves.
_STEEP = 30.0
# A greater decay than this could not be told from a jump.
_STEEPEST = 1e15
# The density fades, and does not jump to zero, if a step of the scan loses fewer e-folds than this.
_FADING_FOLDS = 16.0
# Within this many e-folds of the floor, the mass that is left does not matter.
_NEAR_FLOOR = 25.0
# A guess takes its slope from rungs within this many e-folds of the last ...
_SLOPE_FOLDS = 30.0
# ... or, if there are none, from a step of this share of the distance.
_SHORT_STEP = 1e-2

# Polynomials need this many floats in a cell. Nearer a pole, short power laws bridge the way.
_BRIDGE_FLOATS = 1024
_BRIDGE_CELLS = 80
# At most this many rungs before a power law become edges of polynomial cells.
_MOST_GRADES = 100


@dataclass
class PowerLaw:
    """Power-law cells about one anchor. Masses and errors are shares of the scan's total."""

    edges: Floats
    anchor: float
    masses: Floats
    rates: Floats
    errors: Floats
    # Beyond the ladder's last rung, the density is too small to matter or its formula fails.
    unchecked: tuple[float, float]
    # Edges at doubling distances, which the polynomials next to a power law need.
    grading: Floats = field(default_factory=lambda: np.empty(0))
    is_polynomial: bool = False  # whether the density goes as a whole power of the distance

    @property
    def place(self) -> str:
        end = self.edges[np.abs(self.edges).argmax()]
        return f"toward {end}" if np.isinf(end) else f"near x = {self.anchor:.6g}"

    def refuse_if_unknown(self, total: float) -> None:
        if self.errors.sum() > _UNKNOWN_SHARE * total:
            refusal = NotADensityError(
                f"the density has infinite area {self.place}, or one that converges too slowly "
                "to be found; narrow the domain, or use log=True if it underflows there"
            )
            refusal.suspects = np.array([self.anchor])
            raise refusal


def steep_tail(scan: Scan, side: float) -> PowerLaw | None:
    """Close a light tail where the scan sees it fade below the floor. Other tails need a ladder."""
    x, log, live = (row[:: -int(side)] for row in (scan.x, scan.log, scan.live))
    last = int(live.argmax())
    edge, beyond = float(x[last]), float(x[last - 1])
    distance, fall = (edge - scan.centre) * side, float(log[last] - log[last - 1])
    if not (last and distance > 0 and 0 < fall < _FADING_FOLDS):
        return None
    decay = fall / math.log1p(abs(beyond - edge) / distance) - 1
    log_mass = float(log[last]) + math.log(distance) - scan.log_total
    if not (_STEEP < decay < _STEEPEST and log_mass < scan.log_floor + _NEAR_FLOOR):
        return None
    mass, ends = np.array([math.exp(log_mass) / decay]), sorted([edge, side * np.inf])
    rate = np.array([-side * decay])
    return PowerLaw(np.array(ends), scan.centre, mass, rate, mass, (ends[0], ends[1]))


class _Starts(NamedTuple):
    """The power law that would start at each rung but the last two."""

    masses: Floats
    decays: Floats
    errors: Floats
    excess: Floats  # the error over what is allowed; infinite if no power law can start there
    is_exact: np.ndarray


def fit_power_law(ladder: Ladder, tol: float) -> PowerLaw | None:
    """Return the widest accurate power law, or the best there is. A true end needs none."""
    if not ladder.x.size:
        return None
    is_cliff, log_masses = ladder.ending is Ending.CLIFF, _log_masses(ladder)
    if is_cliff and (ladder.outwards or log_masses[-1] > LOG_NEGLIGIBLE):
        return None
    if ladder.x.size < _FEWEST_RUNGS:
        return None if is_cliff else _guess(ladder)
    steps = np.abs(np.diff(np.log(ladder.distance)))
    decays = -np.diff(log_masses) / steps
    has_mass_left = ladder.ending is not Ending.FADE and log_masses[-1] > _LOG_NOTICEABLE
    if has_mass_left and np.median(decays[-_LAST_RUNGS - 1 :]) < _LEAST_DECAY:
        refusal = infinite_area(ladder.end)
        refusal.suspects = np.array([ladder.end])
        raise refusal
    starts = _judge_starts(ladder, log_masses, steps, decays, tol)
    if starts.is_exact.any():
        return _from_rung(ladder, starts, int(starts.is_exact.argmax()))
    return _best_inexact(ladder, starts, log_masses[-1])


def _log_masses(ladder: Ladder) -> Floats:
    """Return the logarithm of the mass per e-fold at each rung, as a share of the scan's total."""
    return ladder.log + np.log(ladder.distance) - ladder.scan.log_total


def _judge_starts(
    ladder: Ladder, log_masses: Floats, steps: Floats, decays: Floats, tol: float
) -> _Starts:
    """Estimate each start's error, given the e-folds of each step between rungs and its decay."""
    sizes = np.abs(decays[:-1])
    masses = np.exp(log_masses[:-2]) / sizes
    # The bend is the relative change of the decay, and the drift what rounding cannot explain of
    # it.
    bends = np.abs(np.diff(decays)) / sizes
    drifts = np.maximum(bends - _rounding_of_decays(ladder, steps, decays) / sizes, 0)
    drifts = np.nan_to_num(drifts, nan=np.inf)
    # One straight step among noisy ones proves nothing, so a bend lingers over the next few rungs.
    for back in (1, 2, 3):
        bends[back:] = np.maximum(bends[back:], bends[:-back] / 3**back)
    # A start misplaces its own bend's share of its mass, and each later drift's share of the mass
    # beyond that. Past the last rung, the drift is taken to go on for as long as there is mass.
    unseen = 4 * masses[-1] * drifts[-1] / abs(decays[-1])
    errors = bends * masses + _sums_onward(np.nan_to_num(drifts * masses)) + unseen
    excess = errors / np.minimum(_EXACT * masses, _TOLERANCE_SHARE * tol)
    excess[~((decays[:-1] > 0) & (excess >= 0))] = np.inf
    excess[0] = np.inf  # leaves room for the polynomials
    is_exact = (excess <= 1) & (_sums_onward(drifts) <= _EXACT)
    return _Starts(masses, decays[:-1], errors, excess, is_exact)


def _rounding_of_decays(ladder: Ladder, steps: Floats, decays: Floats) -> Floats:
    """Return by how much rounding alone may change the decay at each inner rung."""
    logs = np.abs(ladder.log) + np.abs(np.log(ladder.distance))
    of_logarithms = EPSILON * (logs[1:-1] + 4)
    of_underflow = np.exp(ladder.log_least - ladder.log[2:])
    # A pole may lie a float or so from the anchor, which bends the innermost rungs.
    of_anchor = 4 * np.abs(decays[:-1] - 1) * ladder.grain / ladder.distance[2:]
    return _ROUNDINGS * (of_logarithms + of_underflow) / steps[1:] + of_anchor


def _best_inexact(ladder: Ladder, starts: _Starts, log_last_mass: float) -> PowerLaw | None:
    """Choose between the least wrong start and a guess from the last rung."""
    rung = int(starts.excess.argmin())
    if ladder.outwards:  # moments and far tails need the polynomials to go as far as they can
        if log_last_mass < LOG_NEGLIGIBLE:
            return _guess(ladder)
        rung = starts.excess.size - 1 - int(starts.excess[::-1][:_LAST_RUNGS].argmin())
    is_possible = starts.excess[rung] < np.inf
    is_accurate = is_possible and starts.errors[rung] < _ACCURATE * starts.masses[rung]
    if ladder.ending is Ending.CLIFF and not is_accurate:
        return None
    guess = _guess(ladder)
    is_better = guess.errors[0] < starts.errors[rung] and not is_accurate
    return guess if not is_possible or is_better else _from_rung(ladder, starts, rung)


def _guess(ladder: Ladder) -> PowerLaw:
    """Continue from the last rung with the slope there, and call all of that mass error."""
    last, distance = ladder.x[-1], ladder.distance[-1]
    rises = ladder.log[-2::-1][:_LAST_RUNGS] - ladder.log[-1]
    # Over several rungs if the fall is slow, since the last values may have few digits.
    count = int(np.cumprod(np.abs(rises) < _SLOPE_FOLDS).sum())
    if count:
        back, rise = ladder.x[-1 - count], rises[count - 1]
    else:  # a light tail steepens too fast for the slope over a whole rung
        step = _SHORT_STEP * max(min(distance, ladder.scan.width), _SHORT_STEP * distance)
        back = last - ladder.way * max(step, np.spacing(abs(last)))
        rise = ladder.scan.function.log(np.array([back]))[0] - ladder.log[-1]
    decay = rise / abs(np.log(abs(back - ladder.anchor) / distance))
    decay += -1 if ladder.outwards else 1
    decay = min(decay, _STEEPEST) if decay > _DECAY_NOISE else 1.0
    mass = np.exp(_log_masses(ladder)[-1]) / decay
    return _as_cells(ladder, np.array([last]), np.array([[mass], [decay], [mass]]))


def _from_rung(ladder: Ladder, starts: _Starts, rung: int) -> PowerLaw:
    decay = starts.decays[rung]
    x, cells = ladder.x[[rung]], np.array([[starts.masses[rung]], [decay], [starts.errors[rung]]])
    if (bridge := _bridge(ladder, rung, decay)) is not None:
        x, cells = bridge[0], np.hstack([cells, bridge[1]])
    power = _as_cells(ladder, x, cells)
    power.grading = ladder.x[max(rung - _MOST_GRADES, 0) : rung]
    power.is_polynomial = bool(abs(decay - round(decay)) < _DECAY_NOISE)
    return power


def _bridge(ladder: Ladder, rung: int, decay: float) -> tuple[Floats, Floats] | None:
    """Return short power laws from a rung beside a pole out to where a polynomial has room.

    The result is their edges, from the rung on, and rows of masses, decays and errors.
    """
    reach = min(_BRIDGE_FLOATS * ladder.grain, ladder.distance[0] / 2)
    if reach <= 1.1 * ladder.distance[rung]:
        return None
    distances = np.geomspace(ladder.distance[rung], reach, _BRIDGE_CELLS)
    x = np.unique(ladder.anchor + ladder.side * distances)[:: int(ladder.side)]
    log_distance = np.log(np.abs(x - ladder.anchor))
    log_mass = ladder.scan.function.log(x) + log_distance - ladder.scan.log_total
    if not np.isfinite(log_mass).all():
        return None
    lengths = np.diff(log_distance)
    decays = np.diff(log_mass) / lengths
    masses = np.exp(np.maximum(log_mass[1:], log_mass[:-1])) * decayed(np.abs(decays), lengths)
    # This is the error of the trapezoid rule, for the logarithm.
    errors = masses * np.abs(np.diff(decays, prepend=decay)) * lengths / 12
    return x, np.array([masses, decays, errors])


def _as_cells(ladder: Ladder, x: Floats, cells: Floats) -> PowerLaw:
    """Make cells from the ladder's end back to each x, given rows of masses, decays and errors."""
    order = slice(None, None, -int(ladder.way))
    edges, (masses, decays, errors) = np.append(ladder.end, x)[order], cells[:, order]
    unchecked = min(ladder.x[-1], ladder.end), max(ladder.x[-1], ladder.end)
    rates = -ladder.way * decays
    return PowerLaw(edges, ladder.anchor, masses, rates, errors, unchecked)


def _sums_onward(values: Floats) -> Floats:
    return np.cumsum(values[::-1])[::-1]
