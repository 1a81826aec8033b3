"""Find the modes of a density in several dimensions.

A search at every scale finds where the density is positive, and independent random walks climb
from there. A second search looks beyond the valleys around what they found.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._arguments import Floats, as_reals
from ._samples import far_apart, nearest

_Indices: TypeAlias = NDArray[np.intp]

REMEDY = "give a finite domain that fits the mass closely"
_BATCH, _MOST_BATCHES = 2**16, 16  # of the first search
_DECADES = 40  # it tries scales up to this many powers of ten from 1
_EVEN_SHARE = 0.7  # of its points are spread evenly over a finite axis
_WALKERS, _SWEEPS = 1024, 100  # a step can double in each sweep, so these cross any distance
_FIRST_STEP = 1 / 8  # of the width of the domain, or of the known mass
_LATE = slice(-12, None, 3)  # the sweeps whose positions are kept
_STRAGGLING = 25  # a walker whose log mass is this far below the best has not arrived
# The second search is on shells, at these multiples of the known mass's spread. Most are near.
_RADII = np.append(np.geomspace(1, 16, 64), np.geomspace(18, 3000, 40))
_SHELL_POINTS, _SHELL_WALKERS = 4096, 6
_LANDMARKS = 64  # points that stand for the known mass
_VALLEY = 0.15  # a valley is looked for this share of the way back to the known mass


class JointDensity:
    """The logarithm of the user's density. It is called only inside the domain."""

    def __init__(self, function: Callable[[Floats], ArrayLike], domain: Floats, log: bool) -> None:
        self._function, self._log = function, log
        self.low, self.high = domain.T[:, :, None]

    def __call__(self, points: Floats) -> Floats:
        """Return NaN where the density is undefined, which far from its mass is mere overflow."""
        inside = ((points > self.low) & (points < self.high)).all(axis=0)
        logs = np.full(inside.size, -np.inf)
        if not inside.any():
            return logs
        rows = points.T[inside]
        values = as_reals(self._function(rows.copy()), "the values of the density")
        if values.size != len(rows) or values.squeeze().ndim > 1:
            raise ValueError(
                f"the density must map an array of shape (n, {len(points)}) to n values, but gave "
                f"shape {values.shape} for n = {len(rows)}; its coordinates are x[:, 0], x[:, 1]..."
            )
        values = values.reshape(-1)
        if not self._log:
            for at in np.flatnonzero(values < 0)[:1]:
                raise ValueError(
                    f"the density is negative at {rows[at].tolist()}; narrow the domain, or pass "
                    "log=True if the function returns the logarithm"
                )
            values = np.log(values)
        logs[inside] = values
        return logs


def _search_points(density: JointDensity, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return points at every scale around 0 and the domain's ends, and a step for each."""
    low, high = density.low, density.high
    shape = (len(low), _BATCH)
    exponents = 1 + 2 * rng.standard_t(2, shape)
    # Axes often share their units.
    exponents[:, ::2] = exponents[0, ::2] + rng.normal(0, 0.3, exponents[:, ::2].shape)
    steps = 10 ** exponents.clip(-_DECADES, _DECADES)
    origin = np.clip(0, low, high)
    anchors = np.choose(rng.integers(4, size=shape), [low, high, origin, origin])
    anchors = np.where(np.isfinite(anchors), anchors, origin)
    signs = np.select([anchors == low, anchors == high], [1, -1], rng.choice([-1, 1], shape))
    points = anchors + signs * steps
    shares = rng.random(shape)
    even = np.isfinite(low) & np.isfinite(high)
    even = even & ((rng.random(_BATCH) < _EVEN_SHARE) | (points <= low) | (points >= high))
    points = np.where(even, low * (1 - shares) + high * shares, points)
    return points, np.where(even, _FIRST_STEP * high - _FIRST_STEP * low, steps)


def _first_starts(density: JointDensity, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return points where the density is positive, and a step for each."""
    for _ in range(_MOST_BATCHES):
        points, steps = _search_points(density, rng)
        logs = density(points)
        found = np.flatnonzero(np.isfinite(logs))
        if found.size:
            break
    else:
        raise ValueError(
            f"the density is zero or undefined wherever it was tried; {REMEDY}, or pass its "
            "logarithm with log=True"
        )
    # Half start from the highest points, and half from anywhere, to find the lesser modes.
    highest = np.resize(found[np.argsort(-logs[found], kind="stable")], _WALKERS // 2)
    starts = np.append(highest, rng.choice(found, _WALKERS // 2))
    return points[:, starts], steps[:, starts]


def _further_starts(
    density: JointDensity, known: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return high points that a valley parts from the known mass, and a short step for each.

    A narrow mode attracts few walkers from afar, and its slopes are lower than those of a wide one.
    But on them the density falls on the way back to the known mass, while elsewhere it rises.
    """
    low, centre, high = np.quantile(known, [0.16, 0.5, 0.84], axis=1, keepdims=True)
    scale = np.maximum(high / 2 - low / 2, np.spacing(np.abs(centre)))
    landmarks = far_apart(((known - centre) / scale).clip(-_RADII[-1], _RADII[-1]), _LANDMARKS, rng)

    def beyond_valley(points: Floats, logs: Floats, among: _Indices, home: Floats) -> _Indices:
        nearer = (1 - _VALLEY) * points[:, among] + _VALLEY * home
        return among[~(density(nearer) >= logs[among])]

    starts = [centre[:, :0]]
    for radius in _RADII:
        offsets = rng.normal(size=(len(known), _SHELL_POINTS))
        offsets *= radius / np.linalg.norm(offsets, axis=0)
        logs = density(points := centre + scale * offsets)
        found = beyond_valley(points, logs, np.flatnonzero(np.isfinite(logs)), centre)
        homes = centre + scale * landmarks[:, nearest(offsets[:, found], landmarks)]
        found = beyond_valley(points, logs, found, homes)
        starts.append(points[:, found[np.argsort(-logs[found], kind="stable")[:_SHELL_WALKERS]]])
    points = np.hstack(starts)
    return points, np.tile(scale * _FIRST_STEP, points.shape[1])


def _climb(
    density: JointDensity, points: Floats, steps: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Walk at random from the points. Return some late positions, and the log mass near each."""
    logs = density(points)
    trail = []
    for _ in range(_SWEEPS):
        for axis, step in enumerate(steps):
            trial = points.copy()
            trial[axis] += step * rng.normal(size=logs.size)
            new = density(trial)
            moved = np.isfinite(new) & (new - logs > -rng.exponential(size=logs.size))
            points[axis, moved], logs[moved] = trial[axis, moved], new[moved]
            step *= np.where(moved, 2, 0.5)
        trail.append(points.copy())
    late = trail[_LATE]
    # Height times the volume of a step is roughly the mass near a walker.
    return np.hstack(late), np.tile(logs + np.log(steps).sum(axis=0), len(late))


def find_modes(density: JointDensity, rng: np.random.Generator) -> Floats:
    """Return points in every mode that the search can feel, in no right proportion."""
    points, masses = _climb(density, *_first_starts(density, rng), rng)
    known = points[:, masses >= masses.max() - _STRAGGLING]
    more, more_masses = _climb(density, *_further_starts(density, known, rng), rng)
    points, masses = np.hstack([points, more]), np.append(masses, more_masses)
    return points[:, masses >= masses.max() - _STRAGGLING]
