"""Finding the mass of a joint density, with no hint of its place or its scale.

A wide search finds where the density is positive. The points are grouped by the hill that they are
on, and random walks from every group climb to its mass and spread through it. A second search then
looks around and beyond what the first one found. Points are the columns of an array.
"""

from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._inputs import JointFunction

Indices: TypeAlias = NDArray[np.intp]

REMEDY = "give a finite domain that fits the mass closely, or points= inside it"
# The square of a coordinate this large is still a float, with room for a walk's last steps.
FARTHEST = 1e140

# The wide search tries this many points at a time.
_BATCH = 2**16
# It gives up after this many batches, which take a few seconds.
_MOST_BATCHES = 64
# One batch is enough if this many of its points have a density. Each further one asks for fewer.
_ENOUGH_FOUND = 64
# The scales of its points are powers of ten. Half of the exponents lie within this of a half,
_USUAL_DECADES = 1.5
# or, in every other batch, within this.
_UNUSUAL_DECADES = 10
# No exponent is larger than this, so that the density's own arithmetic seldom overflows.
_MOST_DECADES = 120
# Where the axes are taken to share their units, their exponents differ by up to this.
_SHARED_DECADES = 0.7
# This share of the points is spread evenly over an axis that has two finite ends.
_EVEN_SHARE = 0.7
# Other modes are looked for up to this many times as far from the origin as the known ones.
_FURTHER_OUT = 6

# The second search tries this many points around the known mass,
FURTHER_POINTS = 2**15
# at distances that range over this many decades, from a third of its spread upwards.
_FURTHER_DECADES = 3.0

# Points are sorted into at most this many hills, each of which costs a pass over them.
_MOST_HILLS = 32
# More points than about this many are thinned first.
_MOST_GROUPED = 2**14
# A valley is looked for at these shares of the way to the highest point.
_VALLEY_PROBES = (0.03, 0.4)

# The walkers of the first search, which are enough to show the shape of each mode.
_WALKERS = 1024
# Those of the second, which only have to reach the modes.
_FURTHER_WALKERS = 256
# This many start from the top of each hill, and from each point that is certain to be in the mass.
_LEADERS = 4
# For this many sweeps they only climb, so that they stay on a narrow peak or close in on a pole.
_GREEDY_SWEEPS = 20
# Walks are looked at after each stage of this many sweeps, and the last stage's positions are kept.
_STAGE = 12
# A step doubles in each sweep at best, so in this many stages it can grow 2**48-fold.
_FEWEST_STAGES = 4
# And in this many, far enough to show that an integral is infinite.
_MOST_STAGES = 30
# Walks go on while the log mass near a typical walker grows by this much in a stage.
_STILL_GAINING = 3.0
# A walker whose log mass is this far below the best has not arrived.
_STRAGGLING = 20.0
# A whole leap would carry walkers from one mode to another, and empty the small ones.
_LONGEST_LEAP = 0.7


class Walkers(NamedTuple):
    """Points in the mass, with the log density and the size of a step at each."""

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
    """Make the first search, and return the late positions of its walkers."""
    hinted = _positive(function, hints, np.maximum(np.abs(hints), np.finfo(float).eps) / 1000)
    found = hinted
    for batch in range(_MOST_BATCHES):
        found = Walkers.joined(found, _positive(function, *_search_points(function, batch, rng)))
        if found.logs.size * (batch + 1) ** 2 >= _ENOUGH_FOUND or hinted.logs.size:
            break
    if not found.logs.size:
        raise ValueError(
            f"the density is zero or undefined wherever it was tried; {REMEDY}, or pass its "
            "logarithm with log=True"
        )
    highest = found.points[:, np.argsort(-found.logs)[:_ENOUGH_FOUND]]
    found = Walkers.joined(found, _as_far_out(function, highest, rng))
    walkers = _climb(function, found, _WALKERS, hinted, rng)
    walkers = walkers.arrived(walkers.log_masses().max())
    if not (walkers.logs.size and np.abs(walkers.points).max() < FARTHEST):
        raise ValueError(
            f"the density's integral is infinite, or its mass lies beyond {FARTHEST:g}; {REMEDY}"
        )
    return walkers


def find_further_mass(
    function: JointFunction,
    draws: Floats,
    known: Floats,
    certain: Walkers,
    rng: np.random.Generator,
) -> Walkers:
    """Make the second search, around `draws` from the mass and as far out as the `known` points.

    Walks start from the `certain` points too. Some of the walkers may not have arrived.
    """
    scales = spread_of(draws) * 10 ** (_FURTHER_DECADES * rng.random(draws.shape[1]) ** 2 - 0.5)
    around = _positive(function, draws + scales * rng.normal(size=draws.shape), scales / 30)
    found = Walkers.joined(certain, around, _as_far_out(function, known, rng))
    return _climb(function, found, _FURTHER_WALKERS, certain, rng) if found.logs.size else found


def find_every_mode(function: JointFunction, hints: Floats, rng: np.random.Generator) -> Floats:
    """Make both searches. Return points in every mode that they feel, in no right proportion."""
    first = find_mass(function, hints, rng)
    draws = first.points[:, rng.integers(first.logs.size, size=FURTHER_POINTS)]
    second = find_further_mass(function, draws, first.points, first.take(np.arange(0)), rng)
    return Walkers.joined(first, second.arrived(first.log_masses().max())).points


def spread_of(draws: Floats) -> Floats:
    """Return, as a column, the width of the body along each axis of draws in random order."""
    low, high = np.quantile(draws[:, :1024], [0.1, 0.9], axis=1, keepdims=True)
    return high - low


# Where to look


def _positive(function: JointFunction, points: Floats, steps: Floats) -> Walkers:
    logs = function(points)
    return Walkers(points, logs, steps).take(np.flatnonzero(logs > -np.inf))


def _search_points(
    function: JointFunction, batch: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return points at every scale around 0 and the domain's ends, and a step for each."""
    low, high = function.low, function.high
    distances = _distances(function.dimension, batch, rng)
    shape = distances.shape
    origin = np.clip(0, low, high)
    anchors = np.hstack([low, high, origin, origin])
    anchors = np.where(np.isfinite(anchors), anchors, origin)
    anchors = np.take_along_axis(anchors, rng.integers(4, size=shape), axis=1)
    upwards = (anchors == low) | ((anchors != high) & rng.integers(2, size=shape, dtype=bool))
    points = anchors + np.where(upwards, distances, -distances)

    shares, is_outside = rng.random(shape), (points <= low) | (points >= high)
    even = np.isfinite(low) & np.isfinite(high) & ((rng.random(_BATCH) < _EVEN_SHARE) | is_outside)
    points = np.where(even, low * (1 - shares) + high * shares, points)
    return points, np.where(even, high / 16 - low / 16, distances / 4)


def _distances(dimension: int, batch: int, rng: np.random.Generator) -> Floats:
    """Return positive numbers whose exponents are Cauchy variates, and so reach every scale."""
    reach = _UNUSUAL_DECADES if batch % 2 else _USUAL_DECADES
    decades = 0.5 + reach * np.tan(np.pi * (rng.random((dimension, _BATCH)) - 0.5))
    # Axes often share their units, so every other point takes them to.
    shared = decades[:, ::2]
    shared[:] = shared[0] + rng.uniform(-_SHARED_DECADES, _SHARED_DECADES, shared.shape)
    distances = 10 ** np.where(np.abs(decades) < _MOST_DECADES, decades, decades % 2)
    if batch:
        # People put modes at round numbers, where no random point would come near a narrow one.
        units = 10 ** np.floor(np.log10(distances[:, ::3]))
        distances[:, ::3] = np.rint(distances[:, ::3] / units) * units
    return distances


def _as_far_out(function: JointFunction, known: Floats, rng: np.random.Generator) -> Walkers:
    """Search as far from the origin as known points are, and a little further.

    One mode's distance from the origin is the best guess at another's.
    """
    sizes = np.quantile(np.abs(known), 0.99, axis=1, keepdims=True)
    count = _BATCH * (function.dimension - 1)
    # For every other point, the axes are taken to share their units.
    scales = np.tile(np.hstack([sizes, np.full_like(sizes, sizes.max())]), count // 2)
    scales *= 1 + (_FURTHER_OUT - 1) * rng.random(count) ** 2
    return _positive(function, scales * rng.uniform(-1, 1, scales.shape), scales / 100)


# Walking into the mass


def _hills(function: JointFunction, found: Walkers) -> list[Indices]:
    """Group points, highest first, by whether a valley parts them from the highest one left."""
    left = np.argsort(-found.logs)
    # Thinning spares the highest points, among which are those on a narrow, distant hill.
    spared = _MOST_GROUPED // 4
    left = np.append(left[:spared], left[spared :: 1 + left.size // _MOST_GROUPED])
    hills: list[Indices] = []
    while left.size and len(hills) < _MOST_HILLS - 1:
        points, logs = found.points.take(left, axis=1), found.logs[left]
        clearly_lower = logs - 1e-9 * np.abs(logs) - 1e-3
        parted = np.zeros(left.size, bool)
        for share in _VALLEY_PROBES:
            parted |= function(points + share * (points[:, :1] - points)) < clearly_lower
        parted[0] = False
        hills.append(left[~parted])
        left = left[parted]
    return [*hills, left] if left.size else hills


def _starts(hills: list[Indices], count: int, rng: np.random.Generator) -> Indices:
    """Return the top of each hill, and about `count` other points, mostly high ones."""
    sizes = np.array([hill.size for hill in hills])
    # Half of the walkers are shared equally, so that a small hill is seen, and half go by size.
    shares = (count / 2 / sizes.size + count / 2 * sizes / sizes.sum()).astype(int) + 1
    leaders = [np.resize(hill[:_LEADERS], _LEADERS) for hill in hills]
    others = [
        hill[(rng.random(share) ** 3 * hill.size).astype(int)]
        for hill, share in zip(hills, shares, strict=True)
    ]
    return np.concatenate(leaders + others)


def _climb(
    function: JointFunction, found: Walkers, count: int, certain: Walkers, rng: np.random.Generator
) -> Walkers:
    """Walk from about `count` of the points, and from the `certain` ones. Return late positions."""
    copies = certain.take(np.arange(certain.logs.size).repeat(_LEADERS))
    hills = _hills(function, found)
    walkers = Walkers.joined(copies, found.take(_starts(hills, count, rng)))
    leaders = copies.logs.size + _LEADERS * len(hills)
    for stage in range(1, _MOST_STAGES + 1):
        trail = []
        for sweep in range((stage - 1) * _STAGE, stage * _STAGE):
            _sweep(function, walkers, leaders if sweep < _GREEDY_SWEEPS else 0, rng)
            trail.append(Walkers(*(part.copy() for part in walkers)))
        gain = np.median(walkers.log_masses() - trail[0].log_masses())
        if stage >= _FEWEST_STAGES and not gain > _STILL_GAINING:
            break
    return Walkers.joined(*trail)


def _sweep(
    function: JointFunction, walkers: Walkers, greedy: int, rng: np.random.Generator
) -> None:
    """Move each walker along every axis and then by a leap. The first `greedy` never descend."""
    points, logs, steps = walkers
    falls = rng.exponential(size=(len(points) + 1, logs.size))
    falls[:, :greedy] = 0
    for axis, step in enumerate(steps):
        trial = points.copy()
        trial[axis] += step * rng.normal(size=logs.size)
        step *= np.where(metropolis_step(points, logs, trial, function(trial), falls[axis]), 2, 0.5)
    trial = points + leaps(points, rng)
    metropolis_step(points, logs, trial, function(trial), falls[-1])


def metropolis_step(
    points: Floats, logs: Floats, trial: Floats, trial_logs: Floats, falls: Floats
) -> NDArray[np.bool_]:
    """Move each point whose log falls by no more than its exponential variate. Return which did."""
    moved = trial_logs - logs >= -falls
    np.copyto(points, trial, where=moved)
    np.copyto(logs, trial_logs, where=moved)
    return moved


def leaps(points: Floats, rng: np.random.Generator) -> Floats:
    """Return a symmetric move for each point: a part of the way between two others.

    Such moves follow a slanted ridge, as in differential evolution.
    """
    count = points.shape[1]
    first, second = (points.take(rng.integers(count, size=count), axis=1) for _ in range(2))
    return np.multiply(first - second, _LONGEST_LEAP * rng.random(count) ** 3)
