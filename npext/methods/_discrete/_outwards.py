"""Evaluate a mass function from the origin outwards, so that the search can stop past its mass.

Where it stops follows from the values alone. The clock only guards against a function that would
never return, and it cannot end a search without a warning or an error.
"""

from time import thread_time

import numpy as np

from ..._arguments import Floats
from ..._errors import warn_accuracy
from ..._inputs import MassFunction
from ..._progress import Progress

# Masses more than this many e-folds below the largest are dropped.
DEPTH = 690.0
# The function is called on this many points at a time, and on more if it takes arrays.
_CHUNK = 256
# The mass is passed at twice the distance of the last that was seen, but no nearer than this.
_LEAST_REACH = 1024
# A function is running away if a call takes this many seconds ...
_SLOW_CALL = 2e-3
# ... and this many times as long as at first ...
_SLOWDOWN = 30
# ... with more than this many points to go.
_MANY_POINTS = 1 << 15


def evaluate_outwards(
    function: MassFunction, k: Floats, origin: float, bar: Progress
) -> tuple[Floats, Floats]:
    """Return those of the points that need evaluating, and the log masses there."""
    k = k[np.argsort(np.abs(k - origin), kind="stable")]
    log, done, first_cost = np.empty(k.size), 0, 0.0
    peak, reach = -np.inf, 0.0
    while done < k.size:
        part = slice(done, done + (_CHUNK if function.is_scalar else _CHUNK + done // 4))
        start = thread_time()
        log[part] = values = function.log(k[part])
        cost = (thread_time() - start) / values.size
        first_cost, done = first_cost or cost, done + values.size
        bar.advance()

        distances, defined = np.abs(k[part] - origin), values < np.inf
        peak = values.max(initial=peak, where=defined)
        reach = distances.max(initial=reach, where=defined & (values > peak - DEPTH))
        is_settled = peak > -np.inf or not defined.any()
        is_past = is_settled and distances[-1] > max(2 * reach, _LEAST_REACH)
        if is_past and (function.has_one_mode or function.counts_up_to_k):
            break
        if cost > max(_SLOW_CALL, _SLOWDOWN * first_cost) and k.size - done > _MANY_POINTS:
            if is_past:
                warn_accuracy(
                    f"the mass function gets ever slower, so it was tried only up to k = "
                    f"{k[done - 1]:.0f}, and any mass beyond is missing; narrow the domain"
                )
                break
            if function.counts_up_to_k:
                raise ValueError(
                    f"the mass function gets too slow at k = {k[done]:.0f}, before its mass ends; "
                    "write its logarithm with scipy.special.gammaln and pass log=True, or narrow "
                    "the domain"
                )
    return k[:done], log[:done]
