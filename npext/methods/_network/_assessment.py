"""How far a trained network's draws are from the target, by measures that training never saw."""

import numpy as np
from scipy import spatial

from ..._arguments import Floats
from ..._errors import warn_accuracy
from . import Network

_DIRECTIONS, _CENTRES, _NEIGHBOURHOODS = 16, 32, 512


def _kolmogorov(first: Floats, second: Floats) -> float:
    first, second = np.sort(first), np.sort(second)
    below, up_to = (np.searchsorted(first, second, side) / first.size for side in ("left", "right"))
    steps = np.arange(second.size + 1) / second.size
    return float(max(np.max(below - steps[:-1]), np.max(steps[1:] - up_to)))


def _squared_distances(sample: Floats, centre: Floats) -> Floats:
    return np.sum((sample - centre[:, None]) ** 2, axis=0)


def _spread_over(sample: Floats, count: int) -> Floats:
    return sample.T[np.unique(np.linspace(0, sample.shape[1] - 1, count).astype(np.intp))]


def joint_distance(draws: Floats, target: Floats, axes: Floats, rng: np.random.Generator) -> float:
    """Return the largest difference in probability over many half-spaces and balls.

    The half-spaces check the marginals and the dependence. The balls see a hole that was filled
    or a mode that was dropped, even where every projection hides it.
    """
    directions = np.vstack([axes, rng.normal(size=(_DIRECTIONS, len(axes)))])
    centres = np.vstack([_spread_over(target, _CENTRES), np.zeros(len(axes))])
    return max(
        *(_kolmogorov(way @ draws, way @ target) for way in directions),
        *(_kolmogorov(*(_squared_distances(c, at) for c in (draws, target))) for at in centres),
    )


def unmatched_share(sample: Floats, other: Floats, effective_size: float) -> float:
    """Return the share of `sample` in whose neighbourhood `other` is five times too rare."""
    share = min(max(0.004, 20 / effective_size), 0.5)
    centres = _spread_over(sample, _NEIGHBOURHOODS)
    reaches = spatial.KDTree(sample.T).query(centres, [int(share * sample.shape[1]) + 1])[0][:, 0]
    counts = spatial.KDTree(other.T).query_ball_point(centres, reaches, return_length=True)
    return float(np.mean(counts < share / 5 * other.shape[1]))


def warn_if_poor(
    options: Network, distance: float, allowed: float, missed: float = 0, stray: float = 0
) -> None:
    """Warn if the fit is further from the target than allowed, leaves out part of it, or strays."""
    if not distance <= allowed:
        fault = f"its Kolmogorov distance from the target is {distance:.2g}, above {allowed:.2g}"
    elif missed > 0.01:
        fault = f"it rarely draws near {missed:.1%} of the target"
    elif stray > 0.05:
        fault = f"{stray:.0%} of its draws fall where the target has next to none"
    else:
        return
    warn_accuracy(
        f"the network fits poorly: {fault}. Try Network(iterations={4 * options.iterations}), or "
        "wider hidden layers. Thin shapes and many narrow modes suit a network badly, and in "
        "one dimension so do point masses: there, use the default method"
    )
