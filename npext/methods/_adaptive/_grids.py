"""Where to look for mass. These grids fix the resolution that the manual states.

A grid is a list of parts, each rising, which may overlap: merging them would take longer than
evaluating the density.
"""

from functools import lru_cache

import numpy as np

from ..._arguments import Floats

# No point is sought nearer to 0 than this, where the floats begin to lose digits.
NEAREST = 1e-300
# Nor further out than this, where the difference of two points could overflow.
FARTHEST = 1e307
# Each band has the first and last power of ten of its distances, and a divisor. It gets
# resolution / divisor steps in each decade.
_BANDS = ((-4, 8, 32), (-20, 20, 1024), (-300, 307, 16384))
# The last few grids of up to this resolution are kept: a megabyte each.
_LARGEST_KEPT = 65536
# The resolution for a density that is known to hide no peak. It is below any that a user can
# choose.
COARSE_RESOLUTION = 128
# The resolution for one that is also costly.
COARSEST_RESOLUTION = 64


@lru_cache(maxsize=3)
def _distances(resolution: int) -> Floats:
    """Return distances at every scale, evenly spaced in the logarithm, and round numbers."""
    if resolution <= COARSE_RESOLUTION:
        near, far = (0.5, 3) if resolution == COARSE_RESOLUTION else (1, 30)  # steps, in decades
        outer = np.arange(10.0, 300, far)
        return 10 ** np.concatenate([-outer[::-1], np.arange(near - 10, 10, near), outer])
    parts = [
        np.logspace(first, last, (last - first) * max(resolution // divisor, 4) + 1)
        for first, last, divisor in _BANDS
    ]
    # People put their modes at round numbers.
    digits = 2 + (resolution > 2**18) + (resolution > 2**20)
    leading = np.arange(10.0 ** (digits - 1), 10**digits, dtype=float)
    parts.append(np.outer(10.0 ** np.arange(0, 20 - digits), leading).ravel())
    parts.append(np.outer(1 / 10.0 ** np.arange(1, 22), np.arange(10.0, 100)).ravel())
    distances = np.unique(np.concatenate(parts))
    return distances[np.diff(distances, prepend=0.0) > 1e-12 * distances]


@lru_cache(maxsize=3)
def _bulk_distances(resolution: int) -> Floats:
    return np.logspace(0.5, 4.5, resolution // 16)


def _around(origin: float, distances: Floats, low: float, high: float) -> Floats:
    first, left, right = distances.searchsorted(
        [np.spacing(abs(origin)), origin - low, high - origin]
    )
    return np.concatenate(
        [origin - distances[first:left][::-1], [origin], origin + distances[first:right]]
    )


def _even(low: float, high: float, steps: int) -> Floats:
    x = np.arange(1.0, steps)
    if high - low < np.inf:
        x *= (high - low) / steps
        x += low
        return x
    return (x * (high / 2 / steps - low / 2 / steps) + low / 2) * 2


def _inside(parts: list[Floats], low: float, high: float) -> list[Floats]:
    parts = [x[x.searchsorted(low, "right") : x.searchsorted(high)] for x in parts]
    return [x for x in parts if x.size]


def domain_grid(low: float, high: float, resolution: int) -> list[Floats]:
    """Return the first grid: even across a finite domain, and graded about 0 and the ends."""
    make = _recent_domain_grid if resolution <= _LARGEST_KEPT else _make_domain_grid
    return make(low, high, resolution)


def _make_domain_grid(low: float, high: float, resolution: int) -> list[Floats]:
    parts = []
    distances = _distances(resolution)
    step = high / resolution - low / resolution
    if step < np.inf:
        finer_than_even = step * (resolution // _BANDS[0][2]) / np.log(10)
        distances = distances[: distances.searchsorted(finer_than_even)]
        unit = 10.0 ** np.ceil(np.log10(max(8 * step, NEAREST)))
        rounded = (np.ceil(low / unit) + np.arange(resolution // 8)) * unit
        parts += [_even(low, high, resolution), rounded]
    for origin in sorted({0.0, low, high} - {-np.inf, np.inf}):
        # Far from a non-zero end, the grid about 0 is as fine as its own.
        useful = distances.searchsorted(4 * abs(origin)) if origin else None
        parts.append(_around(origin, distances[:useful], low, high))
    return _inside(parts, low, high)


_recent_domain_grid = lru_cache(maxsize=4)(_make_domain_grid)


def points_grid(low: float, high: float, points: Floats, resolution: int) -> list[Floats]:
    """Return a grid that closes in on each of the user's points."""
    if not points.size:
        return []
    octaves = np.exp2(np.linspace(-52, 0, int(np.clip(resolution // 2 // points.size, 3, 105))))
    offsets = np.outer(points, np.concatenate([-octaves, [0], octaves]))
    return _inside([np.unique(points[:, None] + offsets)], low, high)


def bulk_grid(
    low: float, high: float, centre: float, width: float, resolution: int
) -> list[Floats]:
    """Return a grid in the units of the mass that was found, for its neighbours and details."""
    start, stop = max(low, centre - 8 * width, -FARTHEST), min(high, centre + 8 * width, FARTHEST)
    if stop / 2 - start / 2 > (high / 2 - low / 2) / 4:
        return []  # the even grid is as fine
    parts, distances = [_even(start, stop, resolution // 4)], _bulk_distances(resolution)
    nearest, farthest = width * distances[0], width * distances[-1]
    # The first grid has twice as many steps a decade, so it is as fine for a bulk this near to 0.
    in_finest_band = 10.0 ** _BANDS[0][0] <= nearest and 2 * farthest <= 10.0 ** _BANDS[0][1]
    is_covered = in_finest_band and abs(centre) <= nearest and high - low == np.inf
    if resolution <= COARSE_RESOLUTION or not is_covered:
        parts.append(_around(centre, width * distances, low, high))
    return _inside(parts, low, high)
