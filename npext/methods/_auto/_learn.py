"""The "auto" method: keep a record's point masses and bounds, and smooth the rest."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats, RandomSource
from ..._errors import warn_accuracy
from ..._inputs import Record, are_whole, bounds_by_sign
from ..._law import Law
from ...distribution import Distribution, compile_law
from . import _ties as ties
from ._clusters import LARGEST, SMALLEST, cluster_edges, smooth_clusters
from ._heaps import with_heaps
from ._on_grid import grid_step, learn_on_grid
from ._options import Auto
from ._smooth import Smoothed
from ._tally import Tally, tally_of

# Shares that are to be smoothed stand for so many observations that little of them is noise.
_SIZE_OF_SHARES = 1e5
# This share of the promised 1 / sqrt(n) may go to one tie. The fit needs the rest.
_SPARE_NOISE = 0.6
_NO_ENDS = np.zeros(2, dtype=bool)


class _Estimate(NamedTuple):
    law: Law
    atoms: Floats  # the values that keep their own shares
    bounds: Floats
    step: float = 0.0
    parts: Sequence[Smoothed] = ()
    heaped: bool = False


def learn_record(record: Record, options: Auto, rng: RandomSource) -> Distribution:
    """Learn a law within the promised Kolmogorov distance of the record."""
    if record.ambiguous_weights:
        _warn_of_ambiguous_weights(record)
    with np.errstate(all="ignore"):
        if options.atoms:
            options = replace(options, atoms=_as_recorded(options.atoms, record.values))
        shares = record.weight_kind == "frequency" and not record.has_counts
        smoothed = record.discrete is False or options != Auto(infer_bounds=options.infer_bounds)
        if shares and smoothed and record.weights is not None:
            counts = np.ceil(record.weights / record.weights.sum() * _SIZE_OF_SHARES)
            record, shares = replace(record, weights=counts), False
        tally = tally_of(record, record.values if shares else np.array(options.atoms or ()))
        if shares:
            estimate = _as_it_stands(record, options, tally)
        elif record.discrete:
            estimate = _mass_function(record, options, tally)
        else:
            estimate = _density_and_atoms(record, options, tally)
        error = float(tally.misfit(estimate.law).max()) if estimate.parts else 0.0

    promised = (tally.noise + tally.tied_mass.max() / 2) / tally.mass.sum()
    if error > promised and options.bandwidth is None:
        warn_accuracy(
            f"the result is at a Kolmogorov distance of {error:.2g} from the record, above the "
            f"usual limit of {promised:.2g}; leave atoms, step and discrete to be inferred, or use "
            "method='empirical'"
        )
    main = max(estimate.parts, key=lambda part: part.cells.total, default=None)
    details = _details(record, tally, estimate, main)
    return compile_law(estimate.law, "auto", error, main.history if main else (), details)


def _warn_of_ambiguous_weights(record: Record) -> None:
    warn_accuracy(
        "the weights could be the counts or shares of a frequency table, or the weights of a "
        f"sample such as a survey's, and were read as {record.weight_kind!r}; pass "
        "weight_kind='frequency' or weight_kind='importance', or use from_table if they are the "
        "heights of a density"
    )


def _details(
    record: Record, tally: Tally, estimate: _Estimate, main: Smoothed | None
) -> dict[str, Any]:
    law, whole = estimate.law, are_whole(tally.values)
    details = {
        "size": tally.size,
        "weight_kind": record.weight_kind,
        "bounds": tuple(estimate.bounds),
        "discrete": not law.has_density,
        "whole": whole,
        "atoms": tuple(estimate.atoms),
        "atom_probabilities": tuple(law.pmf(estimate.atoms)),
        "step": float(f"{estimate.step:.6g}") if main else 0.0,
        "heaped": estimate.heaped,
        "bandwidth": main.bandwidth if main else 0.0,
        "scale": main.scale if main else None,
    }
    if whole and law.has_density and record.discrete is None:
        details["note"] = "the record is whole numbers; discrete=True draws whole numbers too"
    return details


def _as_recorded(atoms: Sequence[float], values: Floats) -> list[float]:
    """Find the user's atoms among the values, which may have been rounded to float32."""
    spellings = np.array([atoms, np.array(atoms, np.float32)])
    present = values.take(values.searchsorted(spellings), mode="clip") == spellings
    if not present.any(axis=0).all():
        absent = atoms[int(np.argmin(present.any(axis=0)))]
        raise ValueError(f"atoms must be values of the record, but {absent} is not in it")
    return list(np.where(present[0], *spellings))


def _as_it_stands(record: Record, options: Auto, tally: Tally) -> _Estimate:
    law = Law((), tally.values, tally.tied_mass, are_whole(tally.values))
    return _Estimate(law, law.atoms, _bounds(record, options, tally, ~_NO_ENDS))


def _mass_function(record: Record, options: Auto, tally: Tally) -> _Estimate:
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
    return _Estimate(law, atoms, bounds, step, parts)


def _density_and_atoms(record: Record, options: Auto, tally: Tally) -> _Estimate:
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
    parts = smooth_clusters(rest, widths, bounds, record.values, options, tally.allowed, floor)
    layers = [part.cells for part in parts]
    if options.atoms is None and options.bandwidth is None:
        layers = with_heaps(layers, rest, widths)
    exact = np.repeat(exact, np.diff(starts, append=len(tally)))
    law = Law(layers, tally.values[exact], tally.tied_mass[exact])
    return _Estimate(law, law.atoms, bounds, step, parts, len(layers) > len(parts))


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
