"""``discrete=True``: a smoothed mass function on the grid of a record's values.

The record is counted in steps, and smoothed as if it had been rounded to them. Each place then
gets the mass of its interval, drawn towards its own count as far as the counts call for.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._arrays import ragged_range
from ..._inputs import EXACT_INTEGERS, are_single, are_whole, common_step, first_of_each
from ..._law import Cells, Law, RoundedLaw, merged
from ._clusters import smooth_clusters
from ._evidence import COMMON_CLAIM, STRONG_CLAIM
from ._heaps import record_share
from ._options import Auto
from ._smooth import Smoothed
from ._tally import Tally
from ._ties import point_masses

# More places than this are not listed if they are consecutive whole numbers.
_MOST_WHOLE_PLACES = 1 << 16
# Other grids must be listed, and this many places take some tens of megabytes.
_MOST_PLACES = 1 << 21
# Where places are not listed, each cell of the density is cut into this many even stretches.
_STRETCHES = 32
# A value is on a stated grid within this share of a step.
_OFF_GRID = 0.01
# Beside a density, a smaller share of the record is not worth a point mass for each value.
_LEAST_SHARE = 0.005
# A mass function can follow a tie, so it must stay within this share of 1 / sqrt(n) at each place.
_SHARE_OF_NOISE = 0.99
# A discrete record is kept exactly if the values that it lacks would get less than this share.
_LEAST_UNSEEN_SHARE = 0.004
# Up to this many values, such as yes and no or three genotypes, are a closed list in any case.
_SHORTEST_LIST = 3
# So are the numbers from 1 up to this, which are a rating or a die more often than counts.
_LONGEST_SCALE = 7
# Values that are typically more steps apart than this, as prices are, do not fill their grid.
_SPARSEST_GRID = 2.1


class GridEstimate(NamedTuple):
    """A mass function, the values that keep their own shares, and the smooth law behind it."""

    law: Law
    kept: Floats
    parts: list[Smoothed]


def grid_step(tally: Tally, stated: float | None) -> float:
    """Return the step of the record's grid, or 0 if it has none."""
    if stated:
        places = (tally.values - tally.values[0]) / stated
        if not np.abs(places - np.rint(places)).max() < _OFF_GRID:
            raise ValueError(f"data are not multiples of step={stated:g} apart; round them to it")
        return stated
    step = common_step(tally.values)
    # Whole numbers share a factor by chance unless enough of them differ from the commonest.
    if are_whole(tally.values):
        evidence = (tally.rows.sum() - tally.rows.max()) * np.log(max(step, 1))
        return step if evidence > STRONG_CLAIM else 1.0
    return step


def open_grid_step(tally: Tally) -> float:
    """Return the step of a discrete record's grid if it may well lack some values, or else 0.

    By Good and Turing's argument, the values that were not seen hold about as much probability as
    those that were seen only once. Those seen twice are counted too, to be on the safe side.
    """
    rare = np.count_nonzero(tally.ties <= 2)
    if len(tally) <= _SHORTEST_LIST or rare < _LEAST_UNSEEN_SHARE * tally.rows.sum():
        return 0.0
    step = common_step(tally.values)
    if not step or step < np.median(np.diff(tally.values)) / _SPARSEST_GRID:
        return 0.0
    places = tally.values / step
    is_scale = len(tally) <= _LONGEST_SCALE and np.allclose(places, 1 + np.arange(len(tally)))
    return 0.0 if is_scale or np.ptp(places) > _MOST_WHOLE_PLACES else step


def learn_on_grid(
    tally: Tally, step: float, bounds: Floats, stated: tuple[bool, bool], options: Auto
) -> GridEstimate:
    """Learn a mass function within `bounds`, on the grid through the record's first value."""
    origin = tally.values[0]
    places = np.rint((tally.values - origin) / step)
    if not places[-1] < EXACT_INTEGERS / 16:
        raise _too_many_places(step)
    starts = np.flatnonzero(first_of_each(places))
    recorded, levels = tally.values[starts], replace(tally, values=places).merged(starts)
    if options.atoms is None:
        # Zero often has causes of its own, so it keeps its share whatever that is.
        exact = point_masses(levels, recorded == 0) | (recorded == 0) & (levels.values == 0)
    else:
        exact = np.logical_or.reduceat(np.isin(tally.values, options.atoms), starts)
    rest = levels.without_ties_at(exact)
    if not len(rest) or (len(rest) == 1 and options.atoms is None):  # one value sets no scale
        return GridEstimate(Law((), recorded, levels.mass, are_whole(recorded)), recorded, [])

    whole = are_whole(np.append(recorded, step))
    limits = np.clip(bounds, -EXACT_INTEGERS, EXACT_INTEGERS) if whole else bounds
    room = _room(levels, exact, (limits - origin) / step, ~np.array(stated) & options.infer_bounds)
    bandwidth = options.bandwidth and options.bandwidth / step
    in_steps = replace(options, step=1.0, bandwidth=bandwidth)
    parts = smooth_clusters(
        rest, np.ones(len(rest)), room, levels.values, in_steps, tally.allowed()
    )
    smooth = Law([part.cells for part in parts])

    kept, share = levels.take(exact), 0.0
    if rest.is_complete and options.bandwidth is None:
        free = 1 - _masses_at(smooth, kept.values).sum()
        share = record_share(rest.counts, _masses_at(smooth, rest.values) / free)[0]

    spans = np.rint([layer.edges[[0, -1]] + [1e-3, -1e-3] for layer in smooth.layers])
    sizes, consecutive = spans[:, 1] - spans[:, 0] + 1, whole and step == 1
    if sizes.sum() <= (_MOST_WHOLE_PLACES if consecutive else _MOST_PLACES):
        owner, rank = ragged_range(sizes.astype(np.intp))
        listed = np.union1d(spans[owner, 0] + rank, levels.values)
        allowed = np.inf if options.bandwidth else _SHARE_OF_NOISE * tally.noise
        masses = _listed_masses(smooth, listed, rest, kept, share, allowed)
        values = _grid_values(listed, step, levels.values, recorded).clip(*bounds)
        law = Law((), *merged([values], [masses]), whole)
    elif consecutive:
        law = _unlisted_law(smooth, origin, rest, kept, share * (share > _LEAST_SHARE))
    else:
        raise _too_many_places(step)
    parts = [part._replace(bandwidth=part.bandwidth * step) for part in parts]
    return GridEstimate(law, recorded[exact], parts)


def _masses_between(smooth: Law, below: Floats, above: Floats) -> Floats:
    """Return the probability of each interval, from the tail in which it is more accurate."""
    lower, upper = smooth.cdf(above) - smooth.cdf(below), smooth.sf(below) - smooth.sf(above)
    return np.where(smooth.cdf(below) < 0.5, lower, upper).clip(0)


def _masses_at(smooth: Law, places: Floats) -> Floats:
    return _masses_between(smooth, places - 0.5, places + 0.5)


def _listed_masses(
    smooth: Law, places: Floats, rest: Tally, kept: Tally, share: float, allowed: float
) -> Floats:
    """Mix the smooth masses with `share` of the record's own, or more to stay within `allowed`.

    The places that are `kept` get their own masses alone.
    """
    masses = _masses_at(smooth, places) * ~np.isin(places, kept.values)
    masses *= rest.mass.sum() / masses.sum()
    own = np.asarray(np.bincount(places.searchsorted(rest.values), rest.mass, places.size), float)
    share = max(share, 1 - allowed / np.abs(np.cumsum(masses - own)).max())
    masses += share * (own - masses)
    masses[places.searchsorted(kept.values)] += kept.tied_mass
    return masses


def _unlisted_law(smooth: Law, origin: float, rest: Tally, kept: Tally, share: float) -> Law:
    """Return the same mixture on more whole numbers than could be listed."""
    cuts = _stretches(smooth)
    masses = _masses_between(smooth, cuts[:-1] + 0.5, cuts[1:] + 0.5)
    cells = Cells.flat(cuts + origin, masses * ((1 - share) * rest.mass.sum() / masses.sum()))
    atoms, own = merged([kept.values, rest.values], [kept.tied_mass, share * rest.mass])
    return RoundedLaw([cells], atoms + origin, own, integer=True)


def _room(
    levels: Tally, exact: NDArray[np.bool_], bounds: Floats, infer: NDArray[np.bool_]
) -> Floats:
    """Return the outer edges of the outermost places that the smooth law may reach."""
    room = np.array([np.ceil(bounds[0] - _OFF_GRID), np.floor(bounds[1] + _OFF_GRID)])
    for end, inner, inward in ((0, 1, 1), (-1, -2, -1)):
        if infer[end] and len(levels) > 1:
            # The evidence for a wall is the count that the trend would have put just beyond it.
            count, next_count = levels.counts[[end, inner]]
            adjacent = levels.values[inner] == levels.values[end] + inward
            if exact[end] or adjacent * count * min(count / next_count, 1) > COMMON_CLAIM:
                room[end] = levels.values[end]
    return room + np.array([-0.5, 0.5])


def _grid_values(places: Floats, step: float, levels: Floats, recorded: Floats) -> Floats:
    """Return the value at each place as the user would write it: 0.3, not 0.30000000000000004."""
    values = recorded[0] + step * places
    largest = np.abs(values).max()
    if not are_whole(np.append(recorded, step)):
        single = are_single(recorded) and step > 100 * np.spacing(np.float32(largest))
        decimals = (5 if single else 12) - int(np.floor(np.log10(largest)))
        rounded = values.round(decimals) if abs(decimals) < 22 else values
        # A grid of thirds or of 1/128 has more decimals, and rounding would move it.
        if np.abs(rounded - values).max() < (2e-7 if single else 3e-14) * largest:
            values = rounded
        values = values.astype(np.float32).astype(np.float64) if single else values
    values[places.searchsorted(levels)] = recorded
    return values + 0.0


def _stretches(smooth: Law) -> Floats:
    """Return whole numbers between which a density is nearly flat. The first is below it."""
    edges = smooth.knots.x
    inner = edges[:-1, None] + np.diff(edges)[:, None] * np.arange(_STRETCHES) / _STRETCHES
    return np.unique(np.append(np.floor(inner - 0.5), np.ceil(edges[-1] - 0.5)))


def _too_many_places(step: float) -> ValueError:
    return ValueError(
        f"data lie on a grid of step {step:g} with too many places to list; for discrete=True, "
        "round them to a coarser step, or count them in steps so that they are whole numbers"
    )
