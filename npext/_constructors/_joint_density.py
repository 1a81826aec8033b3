"""`from_density` in several dimensions."""

from typing import Any

import numpy as np

from .._arguments import Floats, RandomSource, as_reals
from .._errors import warn_accuracy
from .._inputs import require_callable
from ..joint import MOST_DIMENSIONS, ChainDistribution, Joint, NetworkDistribution
from ..methods import Adaptive, Method, Network

# Each point starts walks of its own, so many more would slow the search.
_MOST_POINTS = 1000
# This many of a kernel estimate's observations show the search where its mass is.
_OBSERVED_POINTS = 64
# What learns a density of more variables than the chain takes.
_DEFAULT_NETWORK = Network()


def joint_from_density(
    density: Any,
    box: Floats,
    log: bool,
    points: Any,
    options: Method,
    rng: RandomSource,
    tol: float | None,
) -> Joint:
    """Learn a density, given a (low, high) row of `box` for each variable.

    `tol` is None if the user gave none.
    """
    if not isinstance(options, Adaptive | Network):
        raise ValueError(
            f'method {options.name!r} is one-dimensional; leave it out, or use method="network"'
        )
    if not callable(density) and hasattr(density, "logpdf"):
        density, log = density.logpdf, True
    require_callable(density)
    hints = _hints(_observations(density, box) if points is None else points, box)
    if isinstance(options, Adaptive) and len(box) <= MOST_DIMENSIONS:
        return _by_chain(density, box, log, hints, options, tol)

    from ..methods._network import learn_joint_density

    network = options if isinstance(options, Network) else _DEFAULT_NETWORK
    trained = learn_joint_density(density, box, log=log, hints=hints, options=network, rng=rng)
    error = trained.report.error or 0.0
    if isinstance(options, Adaptive) and tol is not None and error > tol:
        warn_accuracy(
            f"the joint density was learned to an error of {error:.2g}, not {tol:.2g}: one of more "
            f"than {MOST_DIMENSIONS} variables is learned by a network, which is that rough. Leave "
            "tol out, or learn groups of variables that are independent by themselves"
        )
    return NetworkDistribution._assemble(*trained)


def _by_chain(
    density: Any, box: Floats, log: bool, hints: Floats, options: Adaptive, tol: float | None
) -> Joint:
    from ..methods._chain import DEFAULT_EVALUATIONS, DEFAULT_TOLERANCES, learn_chain

    budget = options.max_evaluations
    learned = learn_chain(
        density,
        box,
        log=log,
        hints=hints,
        tol=DEFAULT_TOLERANCES[len(box)] if tol is None else tol,
        max_evaluations=DEFAULT_EVALUATIONS if budget == Adaptive().max_evaluations else budget,
    )
    return ChainDistribution._assemble(*learned)


def _observations(density: Any, box: Floats) -> Floats | None:
    """Return rows of the data of a `scipy.stats.gaussian_kde`, or of one whose method this is."""
    data = getattr(getattr(density, "__self__", density), "dataset", None)
    if not (isinstance(data, np.ndarray) and data.ndim == 2 and len(data) == len(box)):
        return None
    rows = data.T[((box[:, 0] < data.T) & (box[:, 1] > data.T)).all(axis=1)]
    return rows[:: 1 + len(rows) // _OBSERVED_POINTS]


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
