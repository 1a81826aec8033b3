"""`from_density` in several dimensions."""

from typing import Any

import numpy as np

from .._arguments import Floats, RandomSource, as_reals
from .._inputs import require_callable
from ..joint import MOST_DIMENSIONS, ChainDistribution, Joint, NetworkDistribution
from ..methods import Adaptive, Method, Network

# The default of `from_density`, which suits one dimension only.
_UNSET_TOLERANCE = 1e-10
_MOST_POINTS = 1000


def joint_from_density(
    density: Any,
    box: Floats,
    log: bool,
    points: Any,
    options: Method,
    rng: RandomSource,
    tol: float = _UNSET_TOLERANCE,
) -> Joint:
    """Learn a density, given a (low, high) row of `box` for each variable."""
    if not isinstance(options, Adaptive | Network):
        raise ValueError(
            f'method {options.name!r} is one-dimensional; leave it out, or use method="network"'
        )
    if not callable(density) and hasattr(density, "logpdf"):
        density, log = density.logpdf, True
    require_callable(density)
    if isinstance(options, Adaptive) and len(box) <= MOST_DIMENSIONS:
        return _by_chain(density, box, log, _hints(points, box), options, tol)

    from ..methods._network import learn_joint_density

    if points is not None:
        raise ValueError("the network takes no points=; narrow the domain to the mass instead")
    network = options if isinstance(options, Network) else Network()
    trained = learn_joint_density(density, box, log=log, options=network, rng=rng)
    return NetworkDistribution._assemble(*trained)


def _by_chain(
    density: Any, box: Floats, log: bool, hints: Floats, options: Adaptive, tol: float
) -> Joint:
    from ..methods._chain import DEFAULT_EVALUATIONS, DEFAULT_TOLERANCES, learn_chain

    budget = options.max_evaluations
    learned = learn_chain(
        density,
        box,
        log=log,
        hints=hints,
        tol=DEFAULT_TOLERANCES[len(box)] if tol == _UNSET_TOLERANCE else tol,
        max_evaluations=DEFAULT_EVALUATIONS if budget == Adaptive().max_evaluations else budget,
    )
    return ChainDistribution._assemble(*learned)


def _hints(points: Any, box: Floats) -> Floats:
    """Return the user's points as columns."""
    rows = np.atleast_2d(as_reals(() if points is None else points, "points"))
    if not rows.size:
        return np.empty((len(box), 0))
    if rows.shape[1:] != (len(box),) or len(rows) > _MOST_POINTS:
        raise ValueError(
            f"points must be at most {_MOST_POINTS} rows of {len(box)} coordinates, "
            f"got shape {rows.shape}"
        )
    outside = ~((rows >= box[:, 0]) & (rows <= box[:, 1]) & np.isfinite(rows)).all(axis=1)
    if outside.any():
        raise ValueError(
            f"points must lie in the domain, but one is {rows[outside][0].tolist()}; "
            "drop it or widen the domain"
        )
    return rows.clip(np.nextafter(box[:, 0], np.inf), np.nextafter(box[:, 1], -np.inf)).T.copy()
