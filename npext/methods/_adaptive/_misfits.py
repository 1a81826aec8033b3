"""Hold a fit against every point that the search has seen, so that no feature is dropped."""

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._arrays import EPSILON
from ..._law import Cells, Law
from ._mesh import Mesh
from ._scan import LOG_FAINT
from ._search import Evaluated

# A fit starts again with edges around at most this many stretches that it missed.
_MOST_OBSTACLES = 1000
# How far a point may be from a power law, relatively.
_POWER_LAW_LEEWAY = 1e-6
# In a tail, the error of the exponent adds up over hundreds of e-folds.
_TAIL_LEEWAY = 3e-5
# A point may miss by this many times its cell's estimated error.
_ERROR_FACTOR = 100.0
# Next to a finite end, the user's formula may lose this much mass that the power law keeps.
_LOST_AT_POLE = 4e-15
# A miss of less mass than this is not pursued.
_LEAST_MASS = float(np.exp(LOG_FAINT))


def all_agree(mesh: Mesh, cells: Cells, evaluated: list[Evaluated]) -> bool:
    """Whether the fit accounts for every point of the search, also those not in its scan."""
    scan, function, screen = mesh.scan, mesh.scan.function, _Screen(mesh, cells)
    suspects: list[Evaluated] = []
    for x, values in evaluated:
        for part in _checked_stretches(mesh, x):
            if function.is_log:
                at = screen(x[part], _density(values[part], scan.log_total), 1.0)
            else:
                at = screen(x[part], values[part], float(np.exp(-scan.log_total)))
            if at.size:
                suspects.append(Evaluated(x[part][at], values[part][at]))
    if not suspects:
        return True
    x, values = map(np.concatenate, zip(*suspects, strict=True))
    return not _misses(mesh, cells, x, function.to_log(values))[0].size


def contradictions(mesh: Mesh, cells: Cells) -> tuple[Floats, float]:
    """Return edges around the scan's points that the fit misses, and the mass they stand for."""
    scan, screen = mesh.scan, _Screen(mesh, cells)
    suspects = [
        part.start + screen(scan.x[part], _density(scan.log[part], scan.log_total), 1.0)
        for part in _checked_stretches(mesh, scan.x)
    ]
    at = np.concatenate([np.empty(0, np.int64), *suspects])
    wrong, miss, length = _misses(mesh, cells, scan.x[at], scan.log[at])
    at = at[wrong]
    before, after = np.maximum(at - 1, 0), np.minimum(at + 1, scan.x.size - 1)
    mass = float((miss * np.minimum((scan.x[after] - scan.x[before]) / 2 / length, 1)).sum())

    # One bracket for each run of neighbours: its ends and its worst point.
    runs = np.split(np.arange(at.size), np.flatnonzero(np.diff(at) > 1) + 1) if at.size else []
    runs = sorted(runs, key=lambda run: -miss[run].max())[:_MOST_OBSTACLES]
    picks = [(before[run[0]], at[run[miss[run].argmax()]], after[run[-1]]) for run in runs]
    return scan.x[np.array(picks, np.intp).ravel()], mass / cells.total


def _density(log: Floats, log_total: float) -> Floats:
    return np.exp(log - log_total)


def _checked_stretches(mesh: Mesh, x: Floats) -> list[slice]:
    """Return the stretches of rising points that are not beyond where a power law was fitted."""
    checked, done = [], 0
    for unchecked in sorted(power.unchecked for power in mesh.power_laws):
        first, stop = x.searchsorted(unchecked).tolist()
        if stop > first:
            checked.append(slice(done, first))
            done = stop
    checked.append(slice(done, x.size))
    return [part for part in checked if part.stop > part.start]


def _threshold(mesh: Mesh) -> float:
    """Return the relative difference that counts as agreement."""
    return min(10 * mesh.target.tol, 1e-9) + 16 * EPSILON * abs(mesh.scan.log_total)


class _Screen:
    """A fast first test, which passes no point that `_misses` would fail."""

    def __init__(self, mesh: Mesh, cells: Cells) -> None:
        self._cells = cells
        left, right, anchors = cells.edges[:-1], cells.edges[1:], cells.anchors
        plain = np.isnan(anchors)
        longest = np.where(plain, right - left, np.maximum(right - anchors, anchors - left))
        allowed = (
            _ERROR_FACTOR * cells.errors + plain * (_LEAST_MASS + _threshold(mesh) * cells.masses)
        ) / longest
        # Densities so small have lost their digits.
        self._allowed = np.where(plain & (allowed < 1e-300), -1.0, allowed)

    def __call__(self, x: Floats, density: Floats, factor: float) -> NDArray[np.int64]:
        return self._cells.misfits(x, density, factor, self._allowed, _POWER_LAW_LEEWAY)


def _misses(
    mesh: Mesh, cells: Cells, x: Floats, log: Floats
) -> tuple[NDArray[np.intp], Floats, Floats]:
    """Return the points that the fit misses, each miss as a mass, and the length it counts for."""
    scan, threshold = mesh.scan, _threshold(mesh)
    law = Law([cells])
    seen, fitted = log - scan.log_total, law.logpdf(x) + np.log(law.total)
    differs = (np.abs(seen - fitted) > threshold) & (log < np.inf)
    differs &= (log > scan.underflow) | (fitted + scan.log_total > scan.underflow + 5)
    at = np.flatnonzero(differs)
    if not at.size:
        return at, np.empty(0), np.empty(0)
    x = x[at]
    cell = (np.searchsorted(cells.edges, x, "right") - 1).clip(0, cells.masses.size - 1)
    left, right, anchor = cells.edges[cell], cells.edges[cell + 1], cells.anchors[cell]
    anchored = ~np.isnan(anchor) & (x > left) & (x < right)
    length = np.where(
        anchored, np.abs(x - anchor), np.minimum(right - left, scan.width + np.abs(x))
    )
    seen, fitted = (np.exp(value[at] + np.log(length)) for value in (seen, fitted))

    miss, grain = np.abs(seen - fitted), np.spacing(np.abs(x))
    endless, errors, masses = np.isinf(right - left), cells.errors[cell], cells.masses[cell]
    leeway = (
        np.where(endless, _TAIL_LEEWAY, _POWER_LAW_LEEWAY)
        + 16 * (1 + np.abs(cells.rates[cell])) * grain / length
    )
    in_power_law = fitted * leeway + np.where(endless, _LEAST_MASS, _LOST_AT_POLE)
    allowed = np.where(anchored, in_power_law, _LEAST_MASS + threshold * masses)
    # A tail's error counts in proportion, since the moments weigh its far part most.
    allowed += (
        _ERROR_FACTOR * errors * np.where(endless & (masses > 0), np.minimum(fitted / masses, 1), 1)
    )
    to_edge = np.minimum(np.abs(x - left), np.abs(right - x))
    wrong = (miss > allowed) & (to_edge > np.maximum(4 * grain, 1e-17 * length))
    return at[wrong], miss[wrong], length[wrong]
