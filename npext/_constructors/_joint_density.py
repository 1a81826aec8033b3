"""`from_density` in several dimensions."""

from typing import Any

from .._arguments import Floats, RandomSource
from .._inputs._density_function import require_callable
from ..joint import Joint
from ..joint._network import NetworkDistribution
from ..methods import Network
from ..methods._base import Method


def joint_from_density(
    density: Any,
    box: Floats,
    log: bool,
    points: Any,
    options: Method,
    rng: RandomSource,
    tol: float = 1e-10,
) -> Joint:
    from ..methods._network._learn import learn_joint_density

    if options.name not in ("adaptive", "network"):
        raise ValueError(f'method {options.name!r} is one-dimensional; use method="network"')
    if points is not None:
        raise ValueError("points= is for one dimension; narrow the domain to the mass instead")
    if not callable(density) and hasattr(density, "logpdf"):
        density, log = density.logpdf, True
    require_callable(density)
    network = options if isinstance(options, Network) else Network()
    trained = learn_joint_density(density, box, log=log, options=network, rng=rng)
    return NetworkDistribution._assemble(*trained)
