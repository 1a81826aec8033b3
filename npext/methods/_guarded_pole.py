"""A pole at 0 whose author returns a huge number close to it, in place of infinity."""

from dataclasses import replace

import numpy as np

from .._arguments import Floats
from .._inputs._density_function import DensityFunction
from .._inputs._target import DensityTarget

# The guard is looked for from 1e-9 to 1e-33 of the domain's width.
_HALVINGS = 2.0 ** -np.arange(30, 110)


def without_guard(target: DensityTarget) -> DensityTarget:
    """Continue a pole through its guard, or return the target as it is if it has none.

    Clerc's listing gives its pole the value 1e16 below 1e-16. His table never looks there, but an
    exact integral finds that sliver to hold as much area as the whole of the density.
    """
    if 0 not in (target.low, target.high):
        return target
    x = np.clip(target.low + target.high, -1, 1) * _HALVINGS
    logs = target.function.log(x)
    guarded = int(np.argmax(logs == logs[-1]))
    if guarded < 2 or not (np.isfinite(logs).all() and (logs[guarded:] == logs[-1]).all()):
        return target
    rise, jump = np.diff(logs[guarded - 2 : guarded + 1])
    if not 0.01 < rise < jump / 2:
        return target
    last, power = x[guarded - 1], rise / np.log(2)

    def log_density(at: Floats) -> Floats:
        continued = logs[guarded - 1] - power * np.log(at / last)
        return np.where(at / last < 1, continued, target.function.log(at))

    return replace(target, function=DensityFunction(log_density, is_log=True))
