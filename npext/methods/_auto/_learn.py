"""The "auto" method: keep a record's point masses and bounds, and smooth the rest."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats, RandomSource
from ..._errors import warn_accuracy
from ..._inputs._bounds import bounds_by_sign
from ..._inputs._record import Record
from ..._inputs._spacing import are_whole
from ..._law._law import Law
from ...distribution._distribution import Distribution, compile_law
from . import Auto
from . import _ties as ties
from ._gaps import cluster_edges
from ._kernel_cells import kernel_cells
from ._smooth import Cluster, Smoothed, smooth
from ._tally import Tally, tally_of

# Doubles cannot hold a density, or a tail, around values outside this range.
_SMALLEST, _LARGEST = 1e-304, 1e304


def learn_record(record: Record, options: Auto, rng: RandomSource) -> Distribution:
    """Learn a law within the promised Kolmogorov distance of the record."""
    with np.errstate(all="ignore"):
        if options.atoms:
            options = replace(options, atoms=_as_recorded(options.atoms, record.values))
        tally = tally_of(record, np.array(options.atoms or ()))
        starts = ties.noise_groups(tally.values)
        levels = tally.merged(starts)
        step = ties.rounding_step(levels) if options.step is None else options.step
        exact = _exact_levels(record, options, tally, levels, starts, step)
        bounds = _bounds(record, options, tally, exact[[0, -1]])
        rest = levels.without_ties_at(exact)
        exact = np.repeat(exact, np.diff(starts, append=len(tally)))

        allowed = _share_of_bound(tally.size) * tally.noise + tally.tied_mass.max() / 2
        parts = _smooth_rest(rest, step, bounds, record, options, allowed) if len(rest) else []
        atoms = tally.values[exact]
        integer = not parts and are_whole(atoms)
        law = Law([part.cells for part in parts], atoms, tally.tied_mass[exact], integer)
        error = float(tally.misfit(law).max()) if parts else 0.0

    total = tally.mass.sum()
    promised = (tally.noise + tally.tied_mass.max() / 2) / total
    if error > promised and options.bandwidth is None:
        warn_accuracy(
            f"the result is at a Kolmogorov distance of {error:.2g} from the record, above the "
            f"usual limit of {promised:.2g}; leave atoms and step to be inferred, or use "
            "method='empirical'"
        )
    main = max(parts, key=lambda part: part.cells.total, default=None)
    details = {
        "size": tally.size,
        "bounds": tuple(bounds),
        "discrete": not parts,
        "atoms": tuple(law.atoms),
        "atom_probabilities": tuple(law.atom_masses / total),
        "step": float(f"{step:.6g}") if parts else 0.0,
        "bandwidth": main.bandwidth if main else 0.0,
        "scale": main.scale if main else None,
    }
    return compile_law(law, "auto", error, main.history if main else (), details)


def _as_recorded(atoms: Sequence[float], values: Floats) -> list[float]:
    """Find the user's atoms among the values, which may have been rounded to float32."""
    spellings = np.array([atoms, np.array(atoms, np.float32)])
    present = values.take(values.searchsorted(spellings), mode="clip") == spellings
    if not present.any(axis=0).all():
        absent = atoms[int(np.argmin(present.any(axis=0)))]
        raise ValueError(f"atoms must be values of the record, but {absent} is not in it")
    return list(np.where(present[0], *spellings))


def _share_of_bound(size: float) -> float:
    """Return how much of the promised 1 / sqrt(n) the fit may use.

    The rest is for unlisted values and for chance in the draws, which both matter more as n grows.
    """
    return float(np.interp(np.log10(size), [2.5, 4], [0.9, 0.7]))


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
    extreme = (sizes > _LARGEST) | ((sizes < _SMALLEST) & (sizes > 0))
    if options.atoms is not None:
        exact = np.logical_or.reduceat(np.isin(tally.values, options.atoms), starts)
    elif not (options.step or options.bandwidth) and ties.is_discrete(levels, step):
        return np.ones(len(levels), dtype=bool)
    else:
        exact = ties.point_masses(levels) | _isolated_ties(levels)
        if options.bandwidth is None:
            exact |= _beyond_smoothing(record, options, tally, levels)
        if np.count_nonzero(~(exact | extreme)) == 1 and not (options.step or options.bandwidth):
            exact |= ~extreme
    if 2 * levels.rows[extreme].sum() > levels.rows[~exact | extreme].sum():
        raise ValueError(
            f"most of the data are outside the magnitudes {_SMALLEST:g} to {_LARGEST:g} that can "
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
    bounds = _bounds(record, options, tally, np.zeros(2, dtype=bool))
    missed = levels.tied_mass * np.where(np.isin(levels.values, bounds), 1, 0.5)
    return (levels.ties > 1) & (missed > tally.tied_mass.max() / 2 + 0.6 * tally.noise)


def _bounds(record: Record, options: Auto, tally: Tally, exact_ends: NDArray[np.bool_]) -> Floats:
    """Return the user's bounds, with those left out inferred."""
    given = np.array([record.low, record.high])
    if not options.infer_bounds:
        return given
    ends = tally.values[[0, -1]]
    stated = np.isfinite(given) | record.stated
    return np.where(exact_ends & ~stated, ends, bounds_by_sign(ends[0], ends[1], given, stated))


def _smooth_rest(
    rest: Tally, step: float, bounds: Floats, record: Record, options: Auto, allowed: float
) -> list[Smoothed]:
    if options.bandwidth is not None:
        cells = kernel_cells(rest.values, rest.mass, options.bandwidth, bounds)
        return [Smoothed(cells, options.bandwidth, "linear")]
    if len(rest) == 1 and not step:
        raise ValueError(
            f"only the value {rest.values[0]} is left to smooth, which sets no scale; "
            "give a bandwidth or a step, or leave atoms to be inferred"
        )
    rest = _without_negligible_ends(rest)
    values = rest.values
    widths = np.zeros(len(rest)) if options.step == 0 else ties.rounding_widths(rest, step)
    widths = np.maximum(widths, options.step or 0.0)
    edges = cluster_edges(values)
    cuts = edges[1:-1]
    fences = np.concatenate([bounds[:1], values[cuts - 1] / 2 + values[cuts] / 2, bounds[1:]])
    infer_floor = options.infer_bounds and not record.stated[0] and bounds[0] < 0 < bounds[1]
    parts = []
    for index, (first, stop) in enumerate(pairwise(edges)):
        # A code such as -999 for a missing value does not make the rest of the record signed.
        # But no density that starts at zero can follow a large tie there.
        unsigned = values[first] > 0 or (values[first] == 0 and rest.mass[first] < 0.9 * allowed)
        low = 0.0 if infer_floor and unsigned else bounds[0]
        room = np.array([max(fences[index], low), fences[index + 1]])
        tally = rest.take(slice(first, stop))
        if len(tally) > 1:
            cluster = Cluster(tally, widths[first:stop], np.array([low, bounds[1]]), room)
            parts.append(smooth(cluster, allowed))
        else:
            parts.append(_lone_value(tally, record.values, widths[first], room))
    return parts


def _without_negligible_ends(rest: Tally) -> Tally:
    """Drop outer values of next to no weight, which would only stretch the axis."""
    least = 1e-6 * rest.mass @ (rest.mass / rest.mass.sum())
    kept = (np.cumsum(rest.mass) > least) & (np.cumsum(rest.mass[::-1])[::-1] > least)
    return rest.take(kept)


def _lone_value(tally: Tally, record: Floats, width: float, room: Floats) -> Smoothed:
    """Give an outlier a kernel that is narrow beside its distance from the other values."""
    value = tally.values[0]
    around = np.searchsorted(record, value) - 1, np.searchsorted(record, value, "right")
    distances = [abs(record[i] - value) for i in around if 0 <= i < record.size]
    distance = min(*distances, _LARGEST) if distances else 0.0
    bandwidth = max(distance / 100, width / np.sqrt(12), 128 * np.spacing(abs(value)), 1e-300)
    return Smoothed(kernel_cells(tally.values, tally.mass, bandwidth, room), bandwidth, "linear")
