"""The parts of the network's training loop: gradients, and what each plant reads."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from npext.methods._network._controllers import IncreasingPerceptron, Perceptron
from npext.methods._network._plants import PLANTS
from npext.methods._network._start import _distance_to
from npext.methods._network._training import PlantError, cascade, with_moments

LOOPS = [
    (plant, loss, dimension)
    for plant, loss in [
        ("kernel", "squared"),
        ("kernel", "kl"),
        ("kernel", "l1"),
        ("sic", "squared"),
    ]
    for dimension in (1, 2, 4)
] + [("slc", "squared", 1), ("slc", "l1", 1), ("sic", "l1", 2)]


def criterion_of(plant, loss, dimension, rng):
    target = rng.gamma(3, size=(dimension, 300)) / 2 - 1.5
    axes = np.linalg.qr(rng.normal(size=(dimension, dimension)))[0]
    return PlantError(PLANTS[plant](target, axes, 0.1, rng), target, loss), target


def assert_gradient(objective, at, rng):
    gradient = objective(at)[1]
    assert np.linalg.norm(gradient) > 1e-6
    for way in rng.normal(size=(5, *at.shape)):
        slope = (objective(at + 1e-6 * way)[0] - objective(at - 1e-6 * way)[0]) / 2e-6
        assert abs(np.sum(gradient * way) - slope) < 1e-5 * np.linalg.norm(gradient)


@pytest.mark.parametrize(("plant", "loss", "dimension"), LOOPS)
def test_gradient_through_plant_and_controller(plant, loss, dimension):
    rng = np.random.default_rng(1)
    criterion, target = criterion_of(plant, loss, dimension, rng)
    controller, source = Perceptron(dimension, (5, 4)), rng.normal(size=(dimension, 200))
    weights = controller.identity(rng)
    weights += rng.normal(scale=0.2, size=weights.size)
    assert_gradient(criterion, source, rng)
    assert_gradient(cascade(controller, source, with_moments(criterion, target)), weights, rng)


@pytest.mark.parametrize("plant", PLANTS)
def test_gradient_of_the_increasing_controller(plant):
    rng = np.random.default_rng(2)
    controller = IncreasingPerceptron(rng.normal(size=6), *rng.uniform(0.2, 0.5, (2, 6)), 0.3, 0.1)
    criterion = criterion_of(plant, "squared", 1, rng)[0]
    objective = cascade(controller, rng.normal(size=(1, 200)), criterion)
    assert_gradient(objective, rng.normal(scale=0.2, size=controller.size), rng)


def test_gradient_of_the_warm_start():
    rng = np.random.default_rng(3)
    assert_gradient(_distance_to(rng.normal(size=(3, 50))), rng.normal(size=(3, 50)), rng)


@pytest.mark.parametrize(("plant", "dimension"), [("slc", 1), ("sic", 1), ("sic", 2), ("sic", 3)])
def test_neural_plants_estimate_the_cdf_of_a_record(plant, dimension):
    rng = np.random.default_rng(4)
    record = rng.gamma(3, size=(dimension, 20_000))
    estimator = PLANTS[plant](record, np.eye(dimension), 1 / 64, rng)
    truth = stats.gamma(3).cdf(estimator.points).prod(axis=0)
    assert_allclose(estimator.run(record)[0], truth, atol=0.015 if dimension == 1 else 0.03)


def test_the_l1_loss_is_the_mean_size_of_the_readings_errors():
    rng = np.random.default_rng(6)
    target = rng.normal(size=(1, 300))
    plant = PLANTS["sic"](target, np.eye(1), 0.1, rng)
    wanted, reached = plant.run(target)[0], plant.run(2 * target)[0]
    norm = np.mean(np.abs(reached - wanted) / np.sqrt(plant.variances(wanted)))
    assert np.sqrt(PlantError(plant, target, "l1")(2 * target)[0]) == pytest.approx(norm, abs=3e-4)


@pytest.mark.parametrize(("plant", "loss", "dimension"), LOOPS)
def test_the_loss_is_zero_at_the_target_alone(plant, loss, dimension):
    criterion, target = criterion_of(plant, loss, dimension, np.random.default_rng(5))
    assert abs(criterion(target)[0]) < 1e-12
    assert 1e-5 < criterion(target + 0.1)[0] < criterion(target + 0.5)[0]
