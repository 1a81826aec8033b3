"""Measuring a chain against the density itself, at points that the fit never saw.

Draws of the chain, weighted by the ratio of the two densities, stand for the target. The noise of
the comparison is then a small share of the error, however small that is. Mass where the chain
hardly draws cannot be seen in this way, so it is looked for separately and added in full.
"""

from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._inputs import JointFunction
from ...joint import Chain
from .._joint_error import largest_difference
from .._joint_search import (
    FURTHER_POINTS,
    Walkers,
    find_further_mass,
    leaps,
    metropolis_step,
    spread_of,
)

# A point is uncovered if the density there is this many times the chain's.
_UNCOVERED = 4.0
# The differences are thinned to this many points, which measure the error to a few percent.
_MEASURED_POINTS = 2**13
# Draws take this many random steps, which carry them into any mass beside them.
_WALK_STEPS = 4
# This share of those steps may land where the density is undefined, as overflow can make it.
_MOST_UNDEFINED = 0.002
# The mass around uncovered walkers is estimated from normal kernels on this many of them,
_KERNELS = 32
# with this many draws in all.
_KERNEL_DRAWS = 2**13
# So few draws of the kernels can be lucky hits on a sliver, and are left out.
_LUCKY_DRAWS = 3
# Walks start from this many draws: those where the density most exceeds the chain's.
_SPIKE_STARTS = 8


class Check(NamedTuple):
    """What a comparison found."""

    error: float
    missed_mass: float  # of the target, where the chain seldom draws
    stray_mass: float  # of the chain, where the target has next to none
    log_mass: float
    draws: Floats
    uncovered: Floats  # points of the missed mass


def check(
    function: JointFunction, chain: Chain, walkers: Walkers, count: int, rng: np.random.Generator
) -> Check:
    """Compare the chain with the density at `count` draws, and around the walkers."""
    draws, own_logs = chain.draw(count, rng)
    logs = function(draws)
    ratios = logs - own_logs
    if not np.isfinite(ratios).any():
        return Check(1.0, 1.0, 1.0, walkers.log_masses().max(), walkers.points, draws[:, :0])
    middle = np.median(ratios[np.isfinite(ratios)])
    ratios = np.nan_to_num(np.exp(ratios - middle))
    weights = np.minimum(ratios, _UNCOVERED)
    log_mass = float(middle + np.log(weights.mean()))

    def excess(points: Floats, logs: Floats) -> Floats:
        """Return the share of the density at each point that `weights` leave out."""
        shares = 1 - _UNCOVERED * np.exp(chain.log_density(points) + log_mass - logs)
        return np.fmax(shares, 0)

    walked, walked_logs = _walk(function, draws[:, : count // 4], logs[: count // 4], rng)
    of_walked = excess(walked, walked_logs)
    lost = walkers.take(np.flatnonzero(excess(walkers.points, walkers.logs)))
    near_lost, kernel_logs = _around(lost, rng)
    lost_logs = function(near_lost)
    of_lost = excess(near_lost, lost_logs) * np.exp(lost_logs - log_mass - kernel_logs)
    beyond = np.sort(of_lost[of_lost > 0])[:-_LUCKY_DRAWS].sum() / _KERNEL_DRAWS
    missed = max(of_walked.mean(), np.mean(ratios - weights), beyond)
    missed = float(1 - 1 / (1 + missed))

    error = _difference(draws, weights / weights.sum() - 1 / count, rng) + missed
    stray = float(np.mean(ratios < 1 / _UNCOVERED))
    uncovered = np.hstack([walked[:, of_walked > 0], draws[:, ratios > _UNCOVERED], lost.points])
    return Check(min(error, 1), missed, stray, log_mass, draws, uncovered)


def _difference(points: Floats, masses: Floats, rng: np.random.Generator) -> float:
    sizes = np.cumsum(np.abs(masses))
    marks = (np.arange(_MEASURED_POINTS) + rng.random()) / _MEASURED_POINTS
    picks = np.searchsorted(sizes, marks * sizes[-1])
    thinned = np.sign(masses[picks]) * (sizes[-1] / _MEASURED_POINTS)
    return largest_difference(points.take(picks, axis=1), thinned)


def _walk(
    function: JointFunction, points: Floats, logs: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Take Metropolis steps, which carry draws into any mass beside them that the chain lacks."""
    points, logs = points.copy(), logs.copy()
    for _ in range(_WALK_STEPS):
        trial = points + leaps(points, rng)
        new = function.logs_or_nan(trial)
        if np.isnan(new).mean() > _MOST_UNDEFINED:
            example = trial[:, np.argmax(np.isnan(new))].tolist()
            raise ValueError(
                f"the density is NaN or infinite next to its mass, as at {example}; "
                "narrow the domain, or return 0 there"
            )
        metropolis_step(points, logs, trial, new, rng.exponential(size=logs.size))
    return points, logs


def _around(walkers: Walkers, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Draw from normal kernels on the heaviest walkers. Return the points and their log density."""
    if not walkers.logs.size:
        return walkers.points, walkers.logs
    order = np.argsort(-walkers.log_masses())
    centres, _, steps = walkers.take(order[:_KERNELS])
    picks = np.arange(_KERNEL_DRAWS) % centres.shape[1]
    points = centres[:, picks] + steps[:, picks] * rng.normal(size=(len(centres), picks.size))
    squares = np.square((points[:, None] - centres[:, :, None]) / steps[:, :, None]).sum(axis=0)
    logs = -squares / 2 - np.log(steps * np.sqrt(2 * np.pi)).sum(axis=0)[:, None]
    top = logs.max(axis=0)
    return points, top + np.log(np.exp(logs - top).mean(axis=0))


def further_modes(
    function: JointFunction, chain: Chain, known: Floats, log_mass: float, rng: np.random.Generator
) -> Walkers:
    """Search at the scale of the known mass and beyond it, and climb from what is uncovered."""
    draws, own_logs = chain.draw(FURTHER_POINTS, rng)
    # The draws themselves show the foot of a spike, and no valley need part it from the rest.
    logs = function(draws)
    highest = np.argsort(-np.nan_to_num(logs - own_logs, nan=-np.inf))[:_SPIKE_STARTS]
    steps = np.broadcast_to(spread_of(draws) / 100, draws.shape)
    spikes = Walkers(draws, logs, steps).take(highest[logs[highest] > -np.inf])
    return find_further_mass(function, draws, known, spikes, rng).arrived(log_mass)
