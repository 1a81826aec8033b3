"""The "network" method: a controller network trained through a distribution estimator."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import Floats, RandomSource
from ..._errors import ignore_underflow, warn_accuracy
from ..._inputs import DensityTarget, JointFunction, Record, Rows, bounds_by_sign, effective_size
from ..._law import Law
from ...bitgen import as_generator
from ...distribution import Distribution, Report, compile_law
from ...joint import MOST_NETWORK_DIMENSIONS, Columns, ForwardPass
from .._adaptive import Adaptive, fit_law
from .._joint_error import sample_difference
from ._assessment import Fit, neighbourhood, spreads, unmatched_share
from ._controllers import Perceptron
from ._exploration import weighted_points
from ._line import TARGET_SHARES, learn_line
from ._marginals import normal_scores, rank_matched, tied_marginals
from ._options import Network
from ._rows import checked_weights, require_independent_columns, thinned
from ._samples import MOST_POINTS, Coordinates, equally_weighted, smoothed, stratified_order
from ._start import start_perceptron
from ._training import quasi_normals, train

_HIDDEN = (32, 32, 32)
# The error above which a fit warns is a few times what a good one reaches: in one dimension,
_LINE_TOLERANCE = 0.005
# and in several.
_JOINT_TOLERANCE = 0.03
# This over the root of a sample's size is about its distance from a good fit to it.
_JOINT_NOISE = 1.25
# A target that is worth fewer points is smoothed, or the network would learn single points.
_FEW_POINTS = 2000
# Every fifth row is held out. The rows are in stratified order, so the rest still stand for all.
_HELD_OUT = slice(2, None, 5)
# The probabilities at which a fit in one dimension is measured, besides its own knots.
_LINE_CHECKS = np.linspace(0, 1, 20_001)[1:-1]
# So many draws measure a fit, since a standard deviation may rest on very rare ones.
_TAIL_DRAWS = 2**17
# More draws than this for each point of the target would hardly lower the noise of the error.
_DRAWS_A_POINT = 8
# The worst set is harder to find in many dimensions, so each column adds families of sets,
_FAMILIES_A_COLUMN = 16
# up to this many, which bounds the time.
_MOST_FAMILIES = 80
# A column whose standard deviation is off by more than this factor is matched to the target's.
_MATCHED_SPREAD = 1.15


class TrainedNetwork(NamedTuple):
    """The parts of a network in several dimensions, which ``npext.joint`` puts together."""

    forward: ForwardPass
    columns: Columns
    marginals: dict[int, Distribution]
    report: Report


@ignore_underflow
def learn_density(target: DensityTarget, options: Network, rng: RandomSource) -> Distribution:
    """Learn a one-dimensional density, whose CDF the adaptive method provides."""
    fit = fit_law(target, Adaptive())
    reference = fit.law
    law, history = learn_line(reference.ppf, reference.support, np.inf, options, as_generator(rng))
    checks = np.append(law.knots.x, reference.ppf(_LINE_CHECKS))
    # The reference stands for the user's function only to within its own measured error.
    error = min(float(np.abs(law.cdf(checks) - reference.cdf(checks)).max()) + fit.error, 1.0)
    _check_line(law, reference.ppf(TARGET_SHARES), error, np.inf, options)
    return compile_law(law, "network", error, history, _details(options), target.tol)


@ignore_underflow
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

    given, size = np.array([record.low, record.high]), effective_size(training)
    low, high = bounds_by_sign(values[0], values[-1], given, record.stated).tolist()
    law, history = learn_line(quantile, (low, high), size, options, as_generator(rng))
    distance, whole = _distance_to_record(law, values, weights), equally_weighted(values, weights)
    _check_line(law, whole, distance, effective_size(weights), options)
    error = _distance_to_record(law, values[_HELD_OUT], weights[_HELD_OUT])
    details = _details(options) | {"distance": distance, "held_out": values[_HELD_OUT].size}
    return compile_law(law, "network", error, history, details)


def _check_line(law: Law, target: Floats, distance: float, size: float, options: Network) -> None:
    draws, whole = law.ppf(TARGET_SHARES)[None], target[None]
    allowed = (options.tolerance or _LINE_TOLERANCE) + size**-0.5
    ratios, errors = spreads(draws, whole, size)
    size, enter = min(size, target.size), Coordinates.around(whole, np.array([law.support])).enter
    missed = unmatched_share(enter(whole), enter(draws), size)
    Fit(distance, allowed, missed, 0, size, ratios, errors).warn_if_poor(options)


@ignore_underflow
def learn_joint_density(
    density: Callable[[Floats], ArrayLike],
    domain: Floats,
    *,
    log: bool,
    hints: Floats,
    options: Network,
    rng: RandomSource,
) -> TrainedNetwork:
    """Learn a density of several variables, given a (low, high) row for each.

    `hints` are points in its mass, as columns.
    """
    _check_dimension(len(domain), options)
    rng = as_generator(rng)
    samples, sizes = [], []
    for points, weights in weighted_points(JointFunction(density, domain, log), hints, rng):
        order = stratified_order(points)
        samples.append(equally_weighted(points[:, order], weights[order]))
        sizes.append(effective_size(weights))
    if min(sizes) < _FEW_POINTS:
        warn_accuracy(
            f"the density was hard to sample, and is known only as well as from {min(sizes):.0f} "
            "points; give a finite domain that fits its mass, or change variables to straighten it"
        )
    training, held_out = samples
    return _learn_joint(training, held_out, held_out, min(sizes), domain, {}, options, rng)


@ignore_underflow
def learn_joint_record(record: Rows, options: Network, rng: RandomSource) -> TrainedNetwork:
    """Learn rows of observations."""
    rows, weights, bounds, stated = record.values, record.weights, record.bounds, record.stated
    _check_dimension(rows.shape[1], options)
    shares = checked_weights(weights, *rows.shape)
    size, rng = effective_size(shares), as_generator(rng)
    marginals = tied_marginals(rows, weights, bounds, stated)
    bounds = bounds_by_sign(rows.min(axis=0), rows.max(axis=0), bounds, stated)
    rows, shares = thinned(rows, shares, rng)
    require_independent_columns(rows)

    points = rows.T.copy()
    for index, marginal in marginals.items():
        points[index] = normal_scores(marginal, points[index], rng)
        bounds[index] = -np.inf, np.inf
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
    tied: dict[int, Distribution],
    options: Network,
    rng: np.random.Generator,
) -> TrainedNetwork:
    """Train on one sample, report the error on another, and warn by the fit to the `whole`."""
    coordinates = Coordinates.around(training, bounds)
    forward, history = _train_joint(training, coordinates, size, options, rng)
    outputs = forward(quasi_normals(len(whole), _TAIL_DRAWS, rng).T)
    with np.errstate(over="ignore"):
        draws = coordinates.columns.restore(outputs.copy())
    size, standard = min(size, MOST_POINTS), coordinates.enter(whole)
    missed = unmatched_share(standard, coordinates.enter(draws[:, :MOST_POINTS]), size)

    # To stretch a column towards a cluster that was dropped would put rows where none belong.
    least = 0 if missed > neighbourhood(size) else 1 / _MATCHED_SPREAD
    ratios = spreads(draws, whole, size)[0]
    astray = np.flatnonzero((ratios < least) | (ratios > _MATCHED_SPREAD)).tolist()
    columns, matched = coordinates.columns, {}
    for index in sorted(set(astray) - set(tied)):
        columns, matched[index], draws[index] = rank_matched(columns, index, outputs, whole[index])

    def difference(target: Floats) -> float:
        count = min(_DRAWS_A_POINT * target.shape[1], MOST_POINTS)
        families = min(_FAMILIES_A_COLUMN * len(target), _MOST_FAMILIES)
        return sample_difference(draws[:, :count], target, families=families)

    error = difference(held_out)
    distance = error if whole is held_out else difference(whole)
    drawn = coordinates.enter(draws[:, :MOST_POINTS])
    missed = unmatched_share(standard, drawn, size) if matched else missed
    stray = unmatched_share(drawn, standard, size)
    allowed = (options.tolerance or _JOINT_TOLERANCE) + _JOINT_NOISE * size**-0.5
    fit = Fit(distance, allowed, missed, stray, size, *spreads(draws, whole, size))
    fit.warn_if_poor(options)
    details = _details(options) | {"distance": distance, "missed_mass": missed, "stray_mass": stray}
    report = Report("network", error, 0, 0, history, details | {"matched_columns": list(matched)})
    return TrainedNetwork(forward, columns, tied | matched, report)


def _train_joint(
    training: Floats,
    coordinates: Coordinates,
    size: float,
    options: Network,
    rng: np.random.Generator,
) -> tuple[ForwardPass, list[float]]:
    target = _rounded(coordinates.enter(training))
    if size < _FEW_POINTS:
        within_bounds = coordinates.leave(smoothed(target, size, rng))
        target = _rounded(coordinates.enter(within_bounds))
    target, axes = target.astype(np.float32), np.round(coordinates.axes, 4)
    controller = Perceptron(len(target), options.hidden or _HIDDEN)
    weights = start_perceptron(controller, target, options, rng)
    weights, history = train(controller, weights, target, axes, size, options, rng)
    *layers, last, linear = (np.asarray(part, np.float64) for part in controller.matrices(weights))
    last = coordinates.root @ last
    last[:, -1:] += coordinates.mean
    return ForwardPass([*layers, last], coordinates.root @ linear, options.source), history


def _rounded(sample: Floats) -> Floats:
    """Round off what depends on the user's units, so that the course of training does not."""
    return np.rint(sample.clip(-100, 100) * 2**14) / 2**14


def _details(options: Network) -> dict[str, Any]:
    return {name: getattr(options, name) for name in ("plant", "loss", "iterations", "source")}


def _distance_to_record(law: Law, values: Floats, weights: Floats) -> float:
    steps = np.append(0, np.cumsum(weights)) / weights.sum()
    shares = law.cdf(values)
    return float(max(np.max(steps[1:] - shares), np.max(shares - steps[:-1])))


def _check_dimension(dimension: int, options: Network) -> None:
    if dimension > MOST_NETWORK_DIMENSIONS:
        raise ValueError(
            f"a network learns at most {MOST_NETWORK_DIMENSIONS} dimensions, got {dimension}; "
            "learn each column alone and join them with npext.correlated"
        )
    if options.plant == "slc":
        raise ValueError(
            f"plant 'slc' sorts the points, so it works in one dimension only, not {dimension}; "
            "use plant='sic' or 'kernel'"
        )
