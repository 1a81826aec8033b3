"""Finding the mass of a joint density, with no hint of its place or its scale.

A wide search finds where the density is positive. The points are grouped by the hill that they are
on, and random walks from every group climb to its mass and spread through it.
"""

from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._inputs import JointFunction

Indices: TypeAlias = NDArray[np.intp]

_BATCH = 2**16
# One batch is enough if so many points have positive density. Fewer do, the longer it takes.
_ENOUGH_FOUND, _MOST_BATCHES = 64, 64
_WALKERS = 1024
_RECHECKED = 256
_MOST_DECADES = 120
# Further modes are looked for up to this many times as far from the origin as the known ones.
_FURTHER_OUT = 6
_MOST_HILLS, _MOST_GROUPED = 32, 2**14
# A valley is looked for at these shares of the way to the highest point.
_VALLEY_PROBES = (0.03, 0.4)
# Each hill's highest points only climb at first, lest they step off a narrow peak.
_GREEDY_WALKERS, _GREEDY_SWEEPS = 4, 20
# Walks are looked at after each stage of sweeps, and end when none climbs more than this in one.
_STAGE, _MOST_STAGES, _CLIMBING = 12, 30, 20.0
_LEAST_STAGES = 4
# A walker whose log mass is this far below the best has not arrived.
_STRAGGLING = 20.0
# A whole leap would carry walkers from one mode to another, and empty the small ones.
_LONGEST_LEAP = 0.7
_FARTHEST = 1e140
REMEDY = "give a finite domain that fits the mass closely, or points= inside it"


class Walkers(NamedTuple):
    """Points in the mass, as columns, with the log density and the size of a step at each."""

    points: Floats
    logs: Floats
    steps: Floats

    def log_masses(self) -> Floats:
        """Height times the volume of a step is roughly the mass near a walker."""
        return self.logs + np.log(self.steps).sum(axis=0)

    def take(self, chosen: Indices) -> Self:
        return type(self)(*(part.take(chosen, axis=-1) for part in self))

    def arrived(self, log_mass: float) -> Self:
        """Return those near a share of `log_mass` that could matter."""
        return self.take(np.flatnonzero(self.log_masses() > log_mass - _STRAGGLING))

    @classmethod
    def joined(cls, *groups: "Walkers") -> Self:
        return cls(*(np.concatenate(parts, axis=-1) for parts in zip(*groups, strict=True)))


def find_mass(function: JointFunction, hints: Floats, rng: np.random.Generator) -> Walkers:
    """Return the late positions of walkers, in every mode that the search can feel."""
    scales = np.maximum(np.abs(hints), np.finfo(float).eps)
    hinted = _positive(function, hints, scales / 1000)
    found = hinted
    for batch in range(_MOST_BATCHES):
        points, steps = _search_points(function, batch, rng)
        new = _positive(function, points, steps)
        if not (batch or new.logs.size) and function.recheck(points[:, :_RECHECKED]):
            new = _positive(function, points, steps)
        found = Walkers.joined(found, new)
        if found.logs.size * (batch + 1) ** 2 >= _ENOUGH_FOUND or hinted.logs.size:
            break
    if not found.logs.size:
        raise ValueError(
            f"the density is zero or undefined wherever it was tried; {REMEDY}, or pass its "
            "logarithm with log=True"
        )
    highest = found.points[:, np.argsort(-found.logs)[:_ENOUGH_FOUND]]
    found = Walkers.joined(found, as_far_out(function, highest, rng))
    walkers = climb(function, found, _WALKERS, rng, hinted)
    walkers = walkers.arrived(walkers.log_masses().max())
    if not (walkers.logs.size and np.abs(walkers.points).max() < _FARTHEST):
        raise ValueError(
            f"the density's integral is infinite, or its mass lies beyond {_FARTHEST:g}; {REMEDY}"
        )
    return walkers


def as_far_out(function: JointFunction, known: Floats, rng: np.random.Generator) -> Walkers:
    """Search as far from the origin as known points are, and a little further.

    One mode's distance from the origin is the best guess at another's.
    """
    sizes = np.quantile(np.abs(known), 0.99, axis=1, keepdims=True)
    count = _BATCH * (function.dimension - 1)
    # For every other point, the axes are taken to share their units.
    scales = np.tile(np.hstack([sizes, np.full_like(sizes, sizes.max())]), count // 2)
    scales *= 1 + (_FURTHER_OUT - 1) * rng.random(count) ** 2
    return _positive(function, scales * rng.uniform(-1, 1, scales.shape), scales / 100)


def _positive(function: JointFunction, points: Floats, steps: Floats) -> Walkers:
    logs = function(points)
    return Walkers(points, logs, steps).take(np.flatnonzero(logs > -np.inf))


def _search_points(
    function: JointFunction, batch: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return points at every scale around 0 and the domain's ends, and a step for each."""
    low, high = function.low, function.high
    shape = (function.dimension, _BATCH)
    # Every other batch looks further afield, since ordinary scales have shown little.
    decades = 0.5 + (10 if batch % 2 else 1.5) * np.tan(np.pi * (rng.random(shape) - 0.5))
    # Axes often share their units.
    decades[:, ::2] = decades[0, ::2] + rng.uniform(-0.7, 0.7, decades[:, ::2].shape)
    steps = 10 ** np.where(np.abs(decades) < _MOST_DECADES, decades, decades % 2)
    if batch:
        # People put modes at round numbers, where no random point would come near a narrow one.
        units = 10 ** np.floor(np.log10(steps[:, ::3]))
        steps[:, ::3] = np.rint(steps[:, ::3] / units) * units
    origin = np.clip(0, low, high)
    anchors = np.hstack([low, high, origin, origin])
    anchors = np.where(np.isfinite(anchors), anchors, origin)
    anchors = np.take_along_axis(anchors, rng.integers(4, size=shape), axis=1)
    upwards = (anchors == low) | ((anchors != high) & rng.integers(2, size=shape, dtype=bool))
    points = anchors + np.where(upwards, steps, -steps)
    shares = rng.random(shape)
    even = np.isfinite(low) & np.isfinite(high)
    even = even & ((rng.random(_BATCH) < 0.7) | (points <= low) | (points >= high))
    points = np.where(even, low * (1 - shares) + high * shares, points)
    return points, np.where(even, high / 16 - low / 16, steps / 4)


def _hills(function: JointFunction, found: Walkers) -> list[Indices]:
    """Group points, highest first, by whether a valley parts them from the highest one left."""
    left = np.argsort(-found.logs)
    # Thinning spares the highest points, among which are those on a narrow, distant hill.
    spared = _MOST_GROUPED // 4
    left = np.append(left[:spared], left[spared :: 1 + left.size // _MOST_GROUPED])
    hills: list[Indices] = []
    while left.size and len(hills) < _MOST_HILLS - 1:
        points, logs = found.points.take(left, axis=1), found.logs[left]
        parted = np.zeros(left.size, bool)
        for share in _VALLEY_PROBES:
            parted |= (
                function(points + share * (points[:, :1] - points))
                < logs - 1e-9 * np.abs(logs) - 1e-3
            )
        parted[0] = False
        hills.append(left[~parted])
        left = left[parted]
        # On a curved ridge nearly every point has a hill of its own, and a sample of them will do.
        if left.size > max(parted.size * 0.75, _MOST_GROUPED / 32):
            left = left[::2]
    return [*hills, left] if left.size else hills


def climb(
    function: JointFunction, found: Walkers, count: int, rng: np.random.Generator, certain: Walkers
) -> Walkers:
    """Walk from about `count` of the points, and from the `certain` ones. Return late positions."""
    hills = _hills(function, found)
    # Half of the walkers are shared equally, so that a small hill is seen, and half go by size.
    sizes = np.array([hill.size for hill in hills])
    shares = (count / 2 / sizes.size + count / 2 * sizes / sizes.sum()).astype(int) + 1
    leaders = [np.resize(hill[:_GREEDY_WALKERS], _GREEDY_WALKERS) for hill in hills]
    others = [
        hill[(rng.random(n) ** 3 * hill.size).astype(int)]
        for hill, n in zip(hills, shares, strict=True)
    ]
    copies = certain.take(np.arange(certain.logs.size).repeat(_GREEDY_WALKERS))
    walkers = Walkers.joined(copies, found.take(np.concatenate(leaders + others)))
    greedy = walkers.logs.size - shares.sum()
    # Only each hill's best walker is waited for. One that starts by itself is its own hill.
    homes = np.append(np.arange(greedy) // _GREEDY_WALKERS, np.arange(sizes.size).repeat(shares))
    homes[greedy:] += homes[greedy - 1] + 1 - sizes.size

    def highest() -> Floats:
        tops = np.full(homes.max() + 1, -np.inf)
        np.maximum.at(tops, homes, walkers.logs)
        return tops

    trail: list[Walkers] = []
    for stage in range(_MOST_STAGES):
        before, trail = highest(), []
        for sweep in range(stage * _STAGE, (stage + 1) * _STAGE):
            _sweep(function, walkers, greedy * (sweep < _GREEDY_SWEEPS), rng)
            trail.append(Walkers(*(part.copy() for part in walkers)))
        # A walker that could not arrive in the stages left is not waited for.
        gains, behind = highest() - before, walkers.logs.max() - highest()
        climbing = gains > np.maximum(_CLIMBING, behind / 4)
        running = np.median(walkers.log_masses() - trail[0].log_masses()) > _STAGE / 4
        if stage + 1 >= _LEAST_STAGES and not (climbing.any() or running):
            break
    return Walkers.joined(*trail)


def _sweep(
    function: JointFunction, walkers: Walkers, greedy: int, rng: np.random.Generator
) -> None:
    """Move each walker along every axis and then by a leap, and adapt its steps."""
    points, logs, steps = walkers
    count = logs.size
    allowed_falls = rng.exponential(size=(len(points) + 1, count))
    allowed_falls[:, :greedy] = 0
    for axis, fall in enumerate(allowed_falls):
        if axis < len(points):
            trial = points.copy()
            trial[axis] += steps[axis] * rng.normal(size=count)
        else:
            trial = points + leaps(points, rng)
        new = function(trial)
        moved = new - logs >= -fall
        np.copyto(points, trial, where=moved)
        np.copyto(logs, new, where=moved)
        if axis < len(points):
            steps[axis] *= np.where(moved, 2, 0.5)


def leaps(points: Floats, rng: np.random.Generator) -> Floats:
    """Return a symmetric move for each point: a part of the way between two others.

    Such moves follow a slanted ridge, as in differential evolution.
    """
    count = points.shape[1]
    first, second = (points.take(rng.integers(count, size=count), axis=1) for _ in range(2))
    return np.multiply(first - second, _LONGEST_LEAP * rng.random(count) ** 3)
