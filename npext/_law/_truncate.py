"""Restrict a law to an interval."""

import numpy as np

from . import _polynomials as polynomials
from ._cells import Cells, decayed, span
from ._law import Law
from ._rounded import whole_law

# A range is refused as unresolved if more than this share of its mass may be misplaced.
RESOLVED = 1e-6
# A range of a rough law may be this many times as rough as the whole.
RESOLVED_MULTIPLE = 10
# A smaller share of the mass has lost digits to underflow.
LEAST_PROBABILITY = 1e-290


def misplaced_share(law: Law) -> float:
    """Return the estimated share of the mass that the cells misplace."""
    return sum(float(layer.errors.sum()) for layer in law.layers) / law.total


def truncate_law(law: Law, low: float, high: float) -> Law:
    """Return the part of the law in the closed interval, or say why there is none."""
    if low == high and _touches_density(law, low):
        return Law(atoms=[low], atom_masses=[1.0])
    layers = layers_within(law, low, high)
    kept = (law.atoms >= low) & (law.atoms <= high)
    mass = sum(layer.total for layer in layers) + law.atom_masses[kept].sum()
    error = sum(layer.errors.sum() for layer in layers)
    remedy = (
        f"learn that range itself: from_density(density, ({low:g}, {high:g})), "
        "with log=True if the density underflows there"
    )
    if not mass > 0:
        raise ValueError(
            f"the distribution, whose support is {law.support}, has no probability in "
            f"[{low:g}, {high:g}]; choose a range that has some, or {remedy}"
        )
    if (
        error / mass > max(RESOLVED, RESOLVED_MULTIPLE * misplaced_share(law))
        or mass < LEAST_PROBABILITY * law.total
    ):
        raise ValueError(f"[{low:g}, {high:g}] lies beyond what the table resolves; {remedy}")
    promised = law.promised_tail * law.total / mass
    factor = float(np.ldexp(1.0, -np.frexp(mass)[1].clip(-1000, 1000)))
    layers = [layer.scaled(factor) for layer in layers]
    make = whole_law if law.rounds_up else Law
    part = make(layers, law.atoms[kept], law.atom_masses[kept] * factor, law.integer)
    first, last = law.resolved_range
    part = part.resolved_between(first if first > low else -np.inf, last if last < high else np.inf)
    return part.promised_down_to(promised) if layers else part


def _touches_density(law: Law, x: float) -> bool:
    """Whether there is density at x or just beside it, as ``npext_touches_density`` says in C."""
    if not (law.has_density and np.isfinite(x)):
        return False
    beside = np.concatenate([[False], law.occupied, [False]])
    return any(beside[np.searchsorted(law.knots.x, x, side)] for side in ("left", "right"))


def layers_within(law: Law, low: float, high: float) -> list[Cells]:
    """Return the cells that give the law's values in the closed interval."""
    if law.rounds_up:
        low, high = np.ceil(low) - 1, np.floor(high)
    with np.errstate(all="ignore"):
        return [part for layer in law.layers if (part := clip(layer, low, high)) is not None]


def clip(cells: Cells, low: float, high: float) -> Cells | None:
    """Return the part of the cells between two points, if there is one."""
    low, high = max(low, cells.edges[0]), min(high, cells.edges[-1])
    if not low < high:
        return None
    first = int(np.searchsorted(cells.edges, low, "right")) - 1
    whole = cells.section(first, int(np.searchsorted(cells.edges, high)))
    parts = {name: array.copy() for name, array in whole.to_arrays().items()}
    parts["edges"][[0, -1]] = low, high
    for cell in {0, whole.masses.size - 1}:
        old, new = whole.edges[cell : cell + 2], parts["edges"][cell : cell + 2]
        if (old == new).all():
            continue
        if np.isnan(whole.rates[cell]):
            y = 2 * ((new - old[0]) / (old[1] - old[0])) - 1
            shape = whole.coefficients[cell : cell + 1]
            nodes = polynomials.spread(y[:1], y[1:], polynomials.lobatto(shape.size))
            shape = polynomials.interpolate(polynomials.evaluate(shape, nodes))
            mean = polynomials.means(shape)[0]
            error_share = (new[1] - new[0]) / (old[1] - old[0])
            share = max(mean, 0) * error_share
            if mean > 0:
                parts["coefficients"][cell] = shape[0] / mean
        else:
            share = error_share = _exponential_share(whole, cell, new)
        parts["masses"][cell] *= share
        parts["errors"][cell] *= error_share
    return Cells(**parts)


def _exponential_share(cells: Cells, cell: int, new: np.ndarray) -> float:
    left, right = cells.edges[cell : cell + 2]
    rate = cells.rates[cell]
    skipped = (left, new[0]) if rate < 0 else (new[1], right)
    starts, ends = np.transpose([skipped, new, (left, right)])
    before, kept, whole = span(starts, ends, cells.anchors[cell])
    return float(np.exp(-abs(rate) * before) * decayed(abs(rate), kept) / decayed(abs(rate), whole))
