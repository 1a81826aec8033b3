"""A law's reach: warn of a result that lies further out in a tail than the law resolves.

The reach is held by the law itself, so that it survives files, truncation and mixing. The
``errors`` of the cells say where a tail is rough or only extrapolated. ``Law.promised_tail`` says
down to which probability the learner has already answered for that, by keeping its promise or by
warning when the law was made. A discrete law may have a ``resolved_range`` instead.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .._arguments import Floats
from .._errors import ignore_underflow, warn_accuracy
from ._cells import Cells
from ._law import PROMISED_TAIL, Law
from ._truncate import clip

# The relative error of tail probabilities down to PROMISED_TAIL.
PROMISED_ERROR = 1e-6
# A smaller tail probability, or a moment, is right to this relative error or comes with a warning.
FAR_ERROR = 1e-4
# Below this the floats themselves run out, and a probability counts as zero.
SMALLEST_TAIL = 1e-300
# Where a law ends, or breaks off, at a cell or a value less likely than this, underflow ended it.
_FADED_OUT = 1e-280
# Further out, the cells of an ordinary tail span many decades too, but their errors fall with it.
_WATCHED_WITHIN_CELLS = 1e-60
# The error given to cells whose total is known, but whose shape is a guess. With it, a range is
# refused as unresolved once the guess holds more than FAR_ERROR of the range's probability.
_GUESSED_SHAPE = PROMISED_ERROR / FAR_ERROR

_REMEDY = "learn the far range by itself, from the logarithm of the density with log=True"


class _Tail(NamedTuple):
    """Where the doubt begins in one tail. Where there is none, an x is that side's infinity."""

    probability: float  # of the whole law's tail; 0 if there is no doubt
    edges: Floats  # the x for each layer
    last_value: float  # the x for a discrete law's values
    innermost: float  # the first of all these x


class _Reach(NamedTuple):
    tails: tuple[_Tail, _Tail]  # the lower and the upper
    valleys: Floats  # the ends of each stretch between two modes where the law underflowed


_reaches: WeakKeyDictionary[Law, _Reach] = WeakKeyDictionary()


def resolved_down_to(law: Law, upper: bool) -> float:
    """Return the probability of one tail at which the doubt begins, or 0 if there is none."""
    return _reach(law).tails[upper].probability


def checked_tail(law: Law, probability: Floats, upper: bool) -> Floats:
    """Return the probabilities of one tail as they are, with a warning if any is in doubt."""
    limit = resolved_down_to(law, upper)
    if limit > SMALLEST_TAIL and ((probability < limit) & (probability > SMALLEST_TAIL)).any():
        warn_accuracy(
            f"this tail was resolved only down to a probability of {limit:.0e}, and is "
            f"extrapolated or rough beyond; {_REMEDY}"
        )
    return probability


def check_logarithms(law: Law, x: Floats, upper: bool | None = None) -> None:
    """Warn if any x lies beyond the reach of one tail or, by default, of the density or the masses.

    A logarithm shows what underflow hides in a probability, so this goes by x and has no floor.
    """
    (below, above), valleys = _reach(law)
    if not (valleys.size or np.count_nonzero((x < below.innermost) | (x > above.innermost))):
        return
    if upper is None:
        found = [_beyond_reach(law, x, False), _beyond_reach(law, x, True), _in_valleys(law, x)]
    else:
        found = [_beyond_reach(law, x, upper)]
    for doubtful in found:
        if doubtful.size:
            warn_accuracy(
                f"x = {doubtful[0]:g} lies further out than the distribution was resolved, so the "
                f"logarithm there is extrapolated or -inf; {_REMEDY}"
            )
            return


@ignore_underflow
def extrapolated_beyond(law: Law, low: float, high: float) -> Law:
    """Return a law as it is, but marked as a guess below `low` and above `high`."""
    if not law.has_density:
        return law.resolved_between(low, high)
    layers = []
    for layer in law.layers:
        with np.errstate(all="ignore"):
            parts = [clip(layer, *ends) for ends in ((-np.inf, low), (low, high), (high, np.inf))]
        cells = Cells.joined([part for part in parts if part is not None])
        outside = (cells.edges[1:] <= low) | (cells.edges[:-1] >= high)
        errors = np.maximum(cells.errors, outside * _GUESSED_SHAPE * cells.masses)
        layers.append(replace(cells, errors=errors))
    guessed = max(float(law.cdf(low)), float(law.sf(high)))
    # A little less, so that rounding does not put the last resolved cell in doubt too.
    return Law(layers, law.atoms, law.atom_masses).promised_down_to((1 - FAR_ERROR) * guessed)


@ignore_underflow
def with_reach_of(mixed: Law, parts: Sequence[Law], shares: Floats) -> Law:
    """Return a mixture with the reach of its parts, whose `shares` add up to 1."""
    shortfalls = [part.promised_tail - PROMISED_TAIL for part in parts]
    low, high = Law.resolved_range
    for part, share in zip(parts, shares, strict=True):
        first, last = part.resolved_range
        # A part's guess does not count where the others outweigh it.
        if first > low and share * part.cdf(first) > FAR_ERROR * mixed.cdf(first):
            low = first
        if last < high and share * part.sf(last - 1) > FAR_ERROR * mixed.sf(last - 1):
            high = last
    promised = PROMISED_TAIL + float(shares @ shortfalls)
    return mixed.promised_down_to(promised).resolved_between(min(low, high), high)


def _beyond_reach(law: Law, x: Floats, upper: bool) -> Floats:
    """Return the x that lie beyond the reach of one tail."""
    tail, is_beyond = _reach(law).tails[upper], np.greater if upper else np.less
    x = x[is_beyond(x, tail.innermost)]
    if not x.size:
        return x
    x = x[np.isfinite(x)]
    doubtful = is_beyond(x, tail.last_value)
    # A layer's guess counts where it exists, and is not outweighed by the other layers.
    least = law.logpdf(x) + np.log(law.total) + np.log(FAR_ERROR)
    for cells, edge in zip(law.layers, tail.edges, strict=True):
        if (beyond := is_beyond(x, edge)).any():
            doubtful |= beyond & (Law([cells]).logpdf(x) + np.log(cells.total) > least)
    return x[doubtful]


def _in_valleys(law: Law, x: Floats) -> Floats:
    """Return the x that lie between two modes, so deep down that the probabilities underflowed."""
    valleys = _reach(law).valleys
    if not valleys.size:
        return np.empty(0)
    starts, stops = np.sort(valleys, axis=0).T
    x = x[np.searchsorted(starts, x, "left") > np.searchsorted(stops, x, "right")]
    # Another layer may fill the valley.
    return x[(law.pdf(x) if law.has_density else law.pmf(x)) < _FADED_OUT]


def _reach(law: Law) -> _Reach:
    if (reach := _reaches.get(law)) is None:
        with np.errstate(all="ignore"):
            tails = _find_tail(law, False), _find_tail(law, True)
            reach = _reaches[law] = _Reach(tails, _find_valleys(law))
    return reach


def _find_valleys(law: Law) -> Floats:
    """Return the two ends of each gap on the way to which the mass fades out."""
    rows = [(cells.edges[:-1], cells.edges[1:], cells.masses) for cells in law.layers]
    if not law.has_density:
        rows.append((law.atoms, law.atoms, law.atom_masses))
    valleys = []
    for left, right, masses in rows:
        kept = masses / law.total > SMALLEST_TAIL
        faded = masses[kept] / law.total < _FADED_OUT
        starts, stops = right[kept][:-1], left[kept][1:]
        found = (faded[:-1] | faded[1:]) & (starts < stops)
        valleys.append(np.column_stack([starts[found], stops[found]]))
    return np.concatenate(valleys)


def _find_tail(law: Law, upper: bool) -> _Tail:
    edges = np.full(len(law.layers), np.inf if upper else -np.inf)
    own = np.zeros(len(law.layers))
    for index, layer in enumerate(law.layers):
        cell = _innermost_doubtful(layer, law.promised_tail * law.total, upper)
        if cell is not None:
            edge = cell + (not upper)
            edges[index] = layer.edges[edge]
            own[index] = (layer.above if upper else layer.below)[edge] / law.total
    # In a mixture, another layer may outweigh a doubtful one.
    whole, own = law.tail(edges[own > 0], upper), own[own > 0]
    limits = (whole * np.minimum(law.promised_tail / own, 1))[own > FAR_ERROR * whole]

    last_value, end = law.resolved_range[upper], law.support[upper]
    probability = limits.max(initial=float(law.tail(last_value, upper)))
    if np.isinf(last_value) and not law.has_density and law.pmf(end) < _FADED_OUT:
        last_value = end
    innermost = (np.min if upper else np.max)(edges, initial=last_value)
    return _Tail(float(probability), edges, last_value, float(innermost))


def _innermost_doubtful(cells: Cells, promised_mass: float, upper: bool) -> int | None:
    """Return the first cell beyond the promise from which on too much mass may be misplaced."""
    inwards = slice(None, None, -1 if upper else 1)
    masses = cells.masses[inwards]
    tails, errors = np.cumsum(masses), np.cumsum(cells.errors[inwards])
    # An error that is small beside this cell's tail may not be so beside its outer neighbour's.
    beyond, errors_beyond = tails - masses, np.append(0.0, errors[:-1])
    doubtful = (errors > FAR_ERROR * tails) | (errors_beyond > FAR_ERROR * beyond) & (beyond > 0)
    # Where the tail falls by many decades within a cell, its error may swamp its outer part.
    at_outer_edge = np.append(0.0, tails[:-1])
    is_watched = (at_outer_edge > 0) & (tails > _WATCHED_WITHIN_CELLS * tails[-1])
    doubtful |= is_watched & (errors > at_outer_edge)
    found = np.flatnonzero(doubtful & (beyond < promised_mass))
    return int(np.arange(masses.size)[inwards][found[-1]]) if found.size else None
