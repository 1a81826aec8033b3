"""Weighted points from a density in several dimensions, by adaptive importance sampling.

A wide search finds where the density is positive, independent random walks climb from there to
its modes, and a mixture fitted to them is refined until its draws have nearly even weights.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..._arguments import Floats, as_reals
from ._samples import effective_size, regular_picks

_BATCH = 2**16
_WALKERS, _SWEEPS = 1024, 100
_COMPONENTS, _FREEDOM = 24, 5
_STRAGGLING = 25  # a walker whose log mass is this far below the best has not arrived
_FARTHEST = 1e150
_REMEDY = "give a finite domain that fits the mass closely"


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
    steps = 10 ** exponents.clip(-40, 40)
    origin = np.clip(0, low, high)
    anchors = np.choose(rng.integers(4, size=shape), [low, high, origin, origin])
    anchors = np.where(np.isfinite(anchors), anchors, origin)
    signs = np.select([anchors == low, anchors == high], [1, -1], rng.choice([-1, 1], shape))
    points = anchors + signs * steps
    shares = rng.random(shape)
    even = np.isfinite(low) & np.isfinite(high)
    even = even & ((rng.random(_BATCH) < 0.7) | (points <= low) | (points >= high))
    points = np.where(even, low * (1 - shares) + high * shares, points)
    return points, np.where(even, high / 8 - low / 8, steps)


def _first_starts(density: JointDensity, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return points where the density is positive, and a step for each."""
    for _ in range(16):
        points, steps = _search_points(density, rng)
        logs = density(points)
        found = np.flatnonzero(np.isfinite(logs))
        if found.size:
            break
    else:
        raise ValueError(
            f"the density is zero or undefined wherever it was tried; {_REMEDY}, or pass its "
            "logarithm with log=True"
        )
    # Half start from the highest points, and half from anywhere, to find the lesser modes.
    highest = np.resize(found[np.argsort(-logs[found], kind="stable")], _WALKERS // 2)
    starts = np.append(highest, rng.choice(found, _WALKERS // 2))
    return points[:, starts], steps[:, starts]


def _further_starts(
    density: JointDensity, known: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return the highest points on shells around the known mass, and a short step for each.

    A narrow mode attracts few walkers from afar, but it stands out among points at its distance.
    """
    low, centre, high = np.quantile(known, [0.16, 0.5, 0.84], axis=1, keepdims=True)
    scale = np.maximum(high / 2 - low / 2, np.spacing(np.abs(centre)))
    starts = [centre[:, :0]]
    for radius in np.geomspace(3, 3000, 64):
        directions = rng.normal(size=(len(known), _BATCH // 16))
        points = centre + scale * directions * (radius / np.linalg.norm(directions, axis=0))
        logs = density(points)
        found = np.flatnonzero(np.isfinite(logs))
        starts.append(points[:, found[np.argsort(-logs[found], kind="stable")[:8]]])
    points = np.hstack(starts)
    return points, np.tile(scale / 8, points.shape[1])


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
    late = trail[-12::3]
    # Height times the volume of a step is roughly the mass near a walker.
    return np.hstack(late), np.tile(logs + np.log(steps).sum(axis=0), len(late))


def _find_modes(density: JointDensity, rng: np.random.Generator) -> Floats:
    """Return points in every mode that the search can feel, in no right proportion."""
    points, masses = _climb(density, *_first_starts(density, rng), rng)
    known = points[:, masses >= masses.max() - _STRAGGLING]
    more, more_masses = _climb(density, *_further_starts(density, known, rng), rng)
    points, masses = np.hstack([points, more]), np.append(masses, more_masses)
    return points[:, masses >= masses.max() - _STRAGGLING]


class _Proposal:
    """A mixture of Student distributions, in coordinates that compress long tails."""

    def __init__(self, points: Floats, rng: np.random.Generator) -> None:
        low, self._centre, high = np.quantile(points, [0.05, 0.5, 0.95], axis=1, keepdims=True)
        self._scale = np.maximum(high - low, 4 * np.spacing(np.abs(self._centre)))
        sample = np.arcsinh((points - self._centre) / self._scale)
        dimension, size = sample.shape

        # Seeds far from one another (k-means++), so that a small, distant mode gets its own.
        distances = [np.sum((sample - sample[:, rng.integers(size), None]) ** 2, axis=0)]
        for _ in range(_COMPONENTS - 1):
            odds = np.min(distances, axis=0) + 1e-300
            seed = sample[:, rng.choice(size, p=odds / odds.sum()), None]
            distances.append(np.sum((sample - seed) ** 2, axis=0))
        owners = np.argmin(distances, axis=0)
        for _ in range(5):
            groups = [sample[:, owners == owner] for owner in np.unique(owners)]
            counts = np.array([group.shape[1] for group in groups])
            self._shares = 0.7 * counts / size + 0.3 / counts.size
            self._means = [group.mean(axis=1, keepdims=True) for group in groups]
            self._roots = []
            for group in groups:
                covariance = np.cov(group, bias=True)
                # Few points say little about a direction, so a small group is made rounder.
                ridge = covariance.diagonal() * (dimension / group.shape[1]) ** 2 + 1e-14
                self._roots.append(np.linalg.cholesky(covariance + np.diag(ridge)))
            owners = self._log_components(sample).argmax(axis=0)
        # One wide component looks between and beyond the others.
        self._shares = np.append(0.95 * self._shares, 0.05)
        self._means.append(np.zeros((dimension, 1)))
        self._roots.append(np.eye(dimension) / 2)

    def _log_components(self, sample: Floats) -> Floats:
        logs = np.empty((self._shares.size, sample.shape[1]))
        for row, share, mean, root in zip(
            logs, self._shares, self._means, self._roots, strict=True
        ):
            squares = np.sum((np.linalg.inv(root) @ (sample - mean)) ** 2, axis=0)
            row[:] = np.log(share) - np.log(root.diagonal()).sum()
            row -= (_FREEDOM + len(sample)) / 2 * np.log(1 + squares / _FREEDOM)
        return logs

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return points and the logarithm of their density, up to a constant."""
        parts = []
        counts = np.bincount(regular_picks(self._shares, count), minlength=self._shares.size)
        for size, mean, root in zip(counts, self._means, self._roots, strict=True):
            spread = np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, size))
            parts.append(mean + root @ rng.normal(size=(len(mean), size)) * spread)
        sample = np.hstack(parts)
        logs = special.logsumexp(self._log_components(sample), axis=0)
        logs -= np.logaddexp(sample, -sample).sum(axis=0)
        return self._centre + self._scale * np.sinh(sample), logs


def _weighted_draws(
    density: JointDensity, proposal: _Proposal, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Return the draws with positive weight, their log weights, and those with none defined."""
    points, proposed = proposal.draw(count, rng)
    logs = density(points) - proposed
    kept = np.isfinite(logs)
    if not kept.any():
        raise ValueError(f"the mass of the density is too thin to be sampled; {_REMEDY}")
    undefined = np.isnan(logs) | (logs == np.inf)
    return points[:, kept], logs[kept] - logs[kept].max(), points[:, undefined]


def _adapt(density: JointDensity, rng: np.random.Generator) -> _Proposal:
    points = _find_modes(density, rng)
    settled, best, best_size = 0, None, 0.0
    for _ in range(25):
        if not np.abs(points).max() < _FARTHEST:
            break
        proposal = _Proposal(points, rng)
        points, logs, _ = _weighted_draws(density, proposal, _BATCH // 4, rng)
        size = effective_size(np.exp(logs))
        # A proposal that looked good may only have missed what a later one found.
        settled = settled + 1 if size > 300 else 0
        if settled <= 1 or size > best_size:
            best, best_size = proposal, size
        if settled >= (3 if best_size > _BATCH / 16 else 8):
            break
        # Flatten weights that are too uneven to fit a mixture to.
        while effective_size(np.exp(logs)) < min(300, logs.size / 2):
            logs *= 0.7
        points = points[:, regular_picks(np.exp(logs), 4096)]
    if best is None:
        raise ValueError(f"the density reaches beyond {_FARTHEST:g}; rescale it, or {_REMEDY}")
    return best


def weighted_points(density: JointDensity, rng: np.random.Generator) -> list[tuple[Floats, Floats]]:
    """Return two independent sets of points with their weights."""
    batches = []
    with np.errstate(all="ignore"):
        proposal = _adapt(density, rng)
        for _ in range(2):
            points, logs, undefined = _weighted_draws(density, proposal, _BATCH, rng)
            if undefined.shape[1] > 0.002 * _BATCH:
                raise ValueError(
                    f"the density is NaN or infinite next to its mass, as at "
                    f"{undefined[:, 0].tolist()}; narrow the domain, or return 0 there"
                )
            weights = np.exp(logs)
            if effective_size(weights) < 100:
                raise ValueError(
                    "the density could not be sampled: its integral may be infinite, or its mass "
                    f"too thin or scattered; {_REMEDY}"
                )
            batches.append((points, weights))
    return batches
