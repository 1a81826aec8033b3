"""The "network" method: a controller network trained through a distribution estimator."""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import Floats, RandomSource, as_generator
from ..._errors import warn_accuracy
from ..._inputs._record import Record, Rows
from ..._inputs._target import DensityTarget
from ..._law._law import Law
from ...distribution._distribution import Distribution, compile_law
from ...distribution._report import Report
from .._adaptive._learn import reference_law
from . import Network
from ._assessment import joint_distance, unmatched_share, warn_if_poor
from ._controllers import Perceptron
from ._exploration import JointDensity, weighted_points
from ._forward import MOST_DIMENSIONS, Columns, ForwardPass
from ._line import learn_line
from ._rows import (
    checked_weights,
    inferred_bounds,
    normal_scores,
    require_independent_columns,
    thinned,
    tied_marginals,
)
from ._samples import (
    MOST_POINTS,
    Frame,
    effective_size,
    equally_weighted,
    smoothed,
    stratified_order,
)
from ._start import start_perceptron
from ._training import train

_HIDDEN = (32, 32, 32)
_LINE_TOLERANCE, _JOINT_TOLERANCE = 0.005, 0.03
_SHORT_RECORD = 2000
_HELD_OUT = slice(2, None, 5)  # of rows in stratified order, so that the rest still stand for all

_Learner = TypeVar("_Learner", bound=Callable[..., Any])


class TrainedNetwork(NamedTuple):
    """The parts of a network in several dimensions, which ``npext.joint`` makes a law of."""

    forward: ForwardPass
    columns: Columns
    marginals: dict[int, Distribution]
    report: Report


def _ignoring_underflow(learner: _Learner) -> _Learner:
    """Like np.errstate as a decorator, whose own frame would take the blame for warnings."""

    @wraps(learner)
    def quiet(*args: Any, **kwargs: Any) -> Any:
        with np.errstate(under="ignore"):
            return learner(*args, **kwargs)

    return cast(_Learner, quiet)


@_ignoring_underflow
def learn_density(target: DensityTarget, options: Network, rng: RandomSource) -> Distribution:
    """Learn a one-dimensional density."""
    reference = reference_law(target)
    bounds = reference.support
    law, history = learn_line(reference.ppf, bounds, np.inf, options, as_generator(rng))
    checks = np.append(law.knots.x, reference.ppf(np.linspace(0, 1, 20_001)[1:-1]))
    error = float(np.abs(law.cdf(checks) - reference.cdf(checks)).max())
    warn_if_poor(options, error, options.tolerance or _LINE_TOLERANCE)
    return compile_law(law, "network", error, history, _details(options), target.tol)


@_ignoring_underflow
def learn_record(record: Record, options: Network, rng: RandomSource) -> Distribution:
    """Learn one column of observations."""
    values = record.values
    weights = checked_weights(record.weights, values.size, 1)
    training = weights.copy()
    training[_HELD_OUT] = 0
    distinct, owners = np.unique(values[training > 0], return_inverse=True)
    masses = np.bincount(owners, training[training > 0]) / training.sum()
    ranks = np.cumsum(masses) - masses / 2

    def quantile(shares: Floats) -> Floats:
        return np.interp(shares, ranks, distinct)

    size = effective_size(training)
    given, stated = np.array([[record.low, record.high]]), np.array([record.stated])
    low, high = inferred_bounds(values[:, None], given, stated)[0].tolist()
    law, history = learn_line(quantile, (low, high), size, options, as_generator(rng))
    distance = _distance_to_record(law, values, weights)
    allowed = (options.tolerance or _LINE_TOLERANCE) + effective_size(weights) ** -0.5
    warn_if_poor(options, distance, allowed)
    error = _distance_to_record(law, values[_HELD_OUT], weights[_HELD_OUT])
    details = _details(options) | {"distance": distance, "held_out": values[_HELD_OUT].size}
    return compile_law(law, "network", error, history, details)


@_ignoring_underflow
def learn_joint_density(
    density: Callable[[Floats], ArrayLike],
    domain: Floats,
    *,
    log: bool,
    options: Network,
    rng: RandomSource,
) -> TrainedNetwork:
    """Learn a density of several variables, given a (low, high) row for each."""
    _check_dimension(len(domain), options)
    rng = as_generator(rng)
    samples, sizes = [], []
    for points, weights in weighted_points(JointDensity(density, domain, log), rng):
        order = stratified_order(points)
        samples.append(equally_weighted(points[:, order], weights[order]))
        sizes.append(effective_size(weights))
    if min(sizes) < 2000:
        warn_accuracy(
            f"the density was hard to sample, and is known only as well as from {min(sizes):.0f} "
            "points; give a finite domain that fits its mass, or change variables to straighten it"
        )
    training, held_out = samples
    return _learn_joint(training, held_out, held_out, min(sizes), domain, {}, options, rng)


@_ignoring_underflow
def learn_joint_record(record: Rows, options: Network, rng: RandomSource) -> TrainedNetwork:
    """Learn rows of observations."""
    rows, weights, bounds, stated = record.values, record.weights, record.bounds, record.stated
    _check_dimension(rows.shape[1], options)
    shares = checked_weights(weights, *rows.shape)
    size = effective_size(shares)
    rng = as_generator(rng)
    marginals = tied_marginals(rows, weights, bounds, stated)
    bounds = inferred_bounds(rows, bounds, stated)
    rows, shares = thinned(rows, shares, rng)
    require_independent_columns(rows)

    points = rows.T.copy()
    for index, marginal in marginals.items():
        points[index], bounds[index] = (
            normal_scores(marginal, points[index], rng),
            (-np.inf, np.inf),
        )
    order = stratified_order(points)
    points, shares = points[:, order], shares[order]
    training = equally_weighted(np.delete(points, _HELD_OUT, 1), np.delete(shares, _HELD_OUT))
    held_out = equally_weighted(points[:, _HELD_OUT], shares[_HELD_OUT])
    whole = equally_weighted(points, shares)
    return _learn_joint(training, held_out, whole, size, bounds, marginals, options, rng)


def _learn_joint(
    training: Floats,
    held_out: Floats,
    whole: Floats,
    size: float,
    bounds: Floats,
    marginals: dict[int, Distribution],
    options: Network,
    rng: np.random.Generator,
) -> TrainedNetwork:
    """Train on one sample, report the error on another, and warn by the fit to the `whole`."""
    frame = Frame.around(training, bounds)
    target = _rounded(frame.enter(training))
    if size < _SHORT_RECORD:
        target = _rounded(frame.enter(frame.leave(smoothed(target, size, rng))))  # within bounds
    target = target.astype(np.float32)
    axes = np.round(frame.axes, 4)
    controller = Perceptron(len(target), options.hidden or _HIDDEN)
    weights = start_perceptron(controller, target, options, rng)
    weights, history = train(controller, weights, target, axes, size, options, rng)

    *layers, last, linear = (np.asarray(part, np.float64) for part in controller.matrices(weights))
    last = frame.root @ last
    last[:, -1:] += frame.mean
    forward = ForwardPass([*layers, last], frame.root @ linear)
    normals = np.random.Generator.standard_normal(rng, (MOST_POINTS, len(target)))
    with np.errstate(over="ignore"):
        draws = frame.columns.restore(forward(normals))

    draws, held_out, whole = map(frame.enter, (draws, held_out, whole))
    error, distance = (joint_distance(draws, c, frame.axes, rng) for c in (held_out, whole))
    missed, stray = unmatched_share(whole, draws, size), unmatched_share(draws, whole, size)
    allowed = (options.tolerance or _JOINT_TOLERANCE) + min(size, MOST_POINTS / 4) ** -0.5
    warn_if_poor(options, distance, allowed, missed, stray)
    details = _details(options) | {"distance": distance, "missed_mass": missed, "stray_mass": stray}
    report = Report("network", error, 0, 0, history, details)
    return TrainedNetwork(forward, frame.columns, marginals, report)


def _rounded(sample: Floats) -> Floats:
    """Rounded, the points are the same in any units, and so is the course of training."""
    return np.rint(sample.clip(-100, 100) * 2**14) / 2**14


def _details(options: Network) -> dict[str, Any]:
    return {"plant": options.plant, "loss": options.loss, "iterations": options.iterations}


def _distance_to_record(law: Law, values: Floats, weights: Floats) -> float:
    steps = np.append(0, np.cumsum(weights)) / weights.sum()
    shares = law.cdf(values)
    return float(max(np.max(steps[1:] - shares), np.max(shares - steps[:-1])))


def _check_dimension(dimension: int, options: Network) -> None:
    if dimension > MOST_DIMENSIONS:
        raise ValueError(
            f"a network learns at most {MOST_DIMENSIONS} dimensions, got {dimension}; learn each "
            "column alone and join them with npext.correlated"
        )
    if options.plant == "slc":
        raise ValueError(
            f"plant 'slc' sorts the points, so it works in one dimension only, not {dimension}; "
            "use plant='sic' or 'kernel'"
        )
