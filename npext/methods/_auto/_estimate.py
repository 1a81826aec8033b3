"""Decide which of a record's values are point masses, and smooth the rest within its bounds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._inputs import Record, are_whole, bounds_by_sign
from ..._law import Law
from . import _ties as ties
from ._clusters import LARGEST, SMALLEST, cluster_edges, smooth_clusters
from ._heaps import with_heaps
from ._on_grid import grid_step, learn_on_grid, open_grid_step
from ._options import Auto
from ._resampled import repeats_as_weights
from ._smooth import Smoothed
from ._tally import Tally, tally_of

# Shares that are to be smoothed stand for so many observations that little of them is noise.
_SIZE_OF_SHARES = 1e5
# This share of the promised 1 / sqrt(n) may go to one tie. The fit needs the rest.
_SPARE_NOISE = 0.6
_NO_ENDS = np.zeros(2, dtype=bool)


class Estimate(NamedTuple):
    """A law, the tally that it is to follow, and what was inferred on the way."""

    law: Law
    tally: Tally
    atoms: Floats  # the values that keep their own shares
    bounds: Floats
    step: float = 0.0
    parts: Sequence[Smoothed] = ()  # none if the law is the record's own
    heaped: bool = False
    resampled: bool = False


def estimate(record: Record, options: Auto, leeway: float = 1.0) -> Estimate:
    """Return a law within the promised Kolmogorov distance of the record.

    A density may use only the share `leeway` of the noise that the promise allows for.
    """
    if options.atoms:
        options = replace(options, atoms=_as_recorded(options.atoms, record.values))
    must_smooth = record.discrete is False or not options._infers_shape
    if record.closed or (record.has_shares and not must_smooth):
        return _as_it_stands(record, options, tally_of(record, record.values))
    record = with_shares_as_counts(record)
    required = np.array(options.atoms or ())
    tally = tally_of(record, required)
    if record.discrete:
        return _mass_function(record, options, tally)
    if not options.step and (weighted := repeats_as_weights(record, tally, required)):
        found = _density_and_atoms(weighted, options, tally_of(weighted, required), leeway)
        return found._replace(resampled=True)
    found = _density_and_atoms(record, options, tally, leeway)
    if not (found.parts or must_smooth) and open_grid_step(tally):
        return _mass_function(record, options, tally)
    return found


def with_shares_as_counts(record: Record) -> Record:
    """Turn a table of shares that is to be smoothed into one of large counts."""
    if not record.has_shares or record.weights is None:
        return record
    return replace(record, weights=shares_as_counts(record.weights))


def shares_as_counts(shares: Floats) -> Floats:
    """Return whole counts in nearly these proportions, none of which is 0."""
    return np.asarray(np.ceil(shares / shares.sum() * _SIZE_OF_SHARES))


def _as_recorded(atoms: Sequence[float], values: Floats) -> list[float]:
    """Find the user's atoms among the values, which may have been rounded to float32."""
    spellings = np.array([atoms, np.array(atoms, np.float32)])
    present = values.take(values.searchsorted(spellings), mode="clip") == spellings
    if not present.any(axis=0).all():
        absent = atoms[int(np.argmin(present.any(axis=0)))]
        raise ValueError(f"atoms must be values of the data, but {absent} is not in it")
    return list(np.where(present[0], *spellings))


def _as_it_stands(record: Record, options: Auto, tally: Tally) -> Estimate:
    law = Law((), tally.values, tally.tied_mass, are_whole(tally.values))
    return Estimate(law, tally, law.atoms, _bounds(record, options, tally, ~_NO_ENDS))


def _mass_function(record: Record, options: Auto, tally: Tally) -> Estimate:
    step = grid_step(tally, options.step) if len(tally) > 1 else 0.0
    if not step:
        if not ties.is_discrete(tally, 0.0):
            raise ValueError(
                "discrete=True needs data on a grid, such as whole numbers or tenths, and these "
                "are on none; round them, or pass method='empirical' to draw their own values"
            )
        return _as_it_stands(record, options, tally)
    bounds = _bounds(record, options, tally, _NO_ENDS)
    law, atoms, parts = learn_on_grid(tally, step, bounds, record.stated, options)
    return Estimate(law, tally, atoms, bounds, step, parts)


def _density_and_atoms(record: Record, options: Auto, tally: Tally, leeway: float) -> Estimate:
    starts = ties.noise_groups(tally.values)
    levels = tally.merged(starts)
    step = ties.rounding_step(levels) if options.step is None else options.step
    exact = _exact_levels(record, options, tally, levels, starts, step)
    rest = levels.without_ties_at(exact)
    if not len(rest):
        return _as_it_stands(record, options, tally)

    if len(levels) == 2 and options.step is None and record.discrete is False:
        step = float(np.ptp(levels.values))
    widths = np.zeros(len(rest)) if options.step == 0 else ties.rounding_widths(rest, step)
    widths = np.maximum(widths, options.step or 0.0)
    bounds = _bounds(record, options, tally, exact[[0, -1]])
    floor = options.infer_bounds and not record.stated[0] and bounds[0] < 0 < bounds[1]
    parts = smooth_clusters(
        rest, widths, bounds, record.values, options, tally.allowed(leeway), floor
    )
    layers = [part.cells for part in parts]
    if options.atoms is None and options.bandwidth is None:
        layers = with_heaps(layers, rest, widths)
    exact = np.repeat(exact, np.diff(starts, append=len(tally)))
    law = Law(layers, tally.values[exact], tally.tied_mass[exact])
    return Estimate(law, tally, law.atoms, bounds, step, parts, len(layers) > len(parts))


def _exact_levels(
    record: Record,
    options: Auto,
    tally: Tally,
    levels: Tally,
    starts: NDArray[np.intp],
    step: float,
) -> NDArray[np.bool_]:
    """Mark the levels that stay point masses."""
    sizes = np.abs(levels.values)
    extreme = (sizes > LARGEST) | ((sizes < SMALLEST) & (sizes > 0))
    must_smooth = bool(options.step or options.bandwidth or record.discrete is False)
    if options.atoms is not None:
        exact = np.logical_or.reduceat(np.isin(tally.values, options.atoms), starts)
    else:
        discrete = not (options.step or options.bandwidth) and ties.is_discrete(levels, step)
        if discrete and not must_smooth:
            return np.ones(len(levels), dtype=bool)
        # Among a few levels that the user wants smoothed, a common one is no point mass.
        exact = (ties.point_masses(levels, levels.values == 0) | _isolated_ties(levels)) & (
            not discrete
        )
        if options.bandwidth is None:
            exact |= _beyond_smoothing(record, options, tally, levels)
        if record.discrete is False and exact.all():
            exact[:] = False
        if np.count_nonzero(~(exact | extreme)) == 1 and not must_smooth:
            exact |= ~extreme
    if 2 * levels.rows[extreme].sum() > levels.rows[~exact | extreme].sum():
        raise ValueError(
            f"most of the data are outside the magnitudes {SMALLEST:g} to {LARGEST:g} that can "
            "be smoothed; change their unit, or use method='empirical'"
        )
    return exact | extreme


def _isolated_ties(levels: Tally) -> NDArray[np.bool_]:
    """Mark the repeated values that lie far from all others, such as a code for "missing"."""
    isolated = np.zeros(len(levels), dtype=bool)
    if levels.ties.max() > 1:
        edges = cluster_edges(levels.values)
        isolated[edges[:-1][np.diff(edges) == 1]] = True
    return isolated & (levels.ties > 1)


def _beyond_smoothing(
    record: Record, options: Auto, tally: Tally, levels: Tally
) -> NDArray[np.bool_]:
    """Mark the ties that no density could follow within the promised distance.

    A density can pass through the middle of a tie, but not of one that lies on a bound.
    """
    bounds = _bounds(record, options, tally, _NO_ENDS)
    missed = levels.tied_mass * np.where(np.isin(levels.values, bounds), 1, 0.5)
    return (levels.ties > 1) & (missed > tally.tied_mass.max() / 2 + _SPARE_NOISE * tally.noise)


def _bounds(record: Record, options: Auto, tally: Tally, exact_ends: NDArray[np.bool_]) -> Floats:
    """Return the user's bounds, with those left out inferred."""
    given = np.array([record.low, record.high])
    if not options.infer_bounds:
        return given
    ends = tally.values[[0, -1]]
    stated = np.isfinite(given) | record.stated
    return np.where(exact_ends & ~stated, ends, bounds_by_sign(ends[0], ends[1], given, stated))
