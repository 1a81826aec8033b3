"""Where C repeats or undoes a rule of the Python, the two must agree."""

import numpy as np
import pytest
from kinds import example
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from npext._arrays import pointer
from npext._native import lib
from npext.joint import ForwardPass, packed
from npext.joint._copula_map import InverseCurve, unpacked
from npext.joint._network_forward import stretch
from npext.joint._normal_mixture import Evidence, NormalMixture
from npext.joint._shares import Scores
from npext.methods._network._controllers import Perceptron
from npext.methods._network._samples import _compress


def test_the_network_that_draws_is_the_one_that_was_trained():
    rng, controller = np.random.default_rng(1), Perceptron(3, (7, 5))
    weights = rng.normal(size=controller.identity(rng).size)
    *layers, linear = controller.matrices(weights)
    source = rng.normal(size=(100, 3))
    assert_allclose(
        ForwardPass(layers, linear)(source), controller.run(weights, source.T)[0], atol=1e-5
    )


def test_drawing_stretches_what_training_compressed():
    x = np.sinh(np.linspace(-30, 30, 101))
    assert_allclose(stretch(_compress(x)), x, rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize("width", [0, 1, 8, 11])
def test_components_unpack(width):
    rng = np.random.default_rng(1)
    means, factors = rng.random((3, width), "f"), np.tril(rng.random((3, width, width), "f"))
    for found, expected in zip(
        unpacked(packed(means, factors), width), (means, factors), strict=True
    ):
        assert_array_equal(found, expected)


def test_a_curve_and_its_inverse_are_those_of_the_mixture():
    copula = example("copula")._copula
    means, factors = unpacked(copula.components, len(copula.curves))
    chances = np.diff(copula.choices[0].cumulative, prepend=0)
    components = stats.norm(means[:, :1], factors[:, 0, :1])
    shares = special.ndtr(np.linspace(-7, 5, 1001))
    scores, slopes = InverseCurve(copula.curves[0])(shares)
    assert_allclose(chances @ components.cdf(scores), shares, rtol=1e-4)
    assert_allclose(chances @ components.pdf(scores), slopes, rtol=1e-3)
    again = np.empty_like(shares)
    lib.npext_copula_shares(
        copula._native[0].curves, pointer(scores), 1, pointer(again), again.size
    )
    assert_allclose(again, shares, rtol=1e-10)


def test_the_chain_finds_the_uniforms_of_its_draws():
    chain, uniforms = example("chain")._chain, np.random.default_rng(1).random((1000, 2))
    slopes = np.empty_like(uniforms)
    rows = chain.map(uniforms.copy(), slopes)
    assert_allclose(chain.unmap(rows), -np.log(slopes).sum(axis=1), atol=1e-4)
    assert_allclose(rows, uniforms, atol=1e-7)


@pytest.mark.parametrize(
    ("low", "high"), [(-38, 38), (-0.3, 1), (0, 0.02), (-38, -2), (9, 9.5), (-700, -600)]
)
def test_a_normal_on_an_interval_however_far_out(low, high):
    mixture = NormalMixture(np.ones(1), np.zeros((1, 1)), np.ones((1, 1, 1)), print)
    ends = Scores(np.array([low], float), np.array([high], float))
    ((pattern, _, known),) = mixture.patterns(Evidence({0: ends}, {}))
    near, far = sorted([low, high] if low + high < 0 else [-low, -high], reverse=True)
    expected = special.log_ndtr(near) + np.log1p(
        -np.exp(special.log_ndtr(far) - special.log_ndtr(near))
    )
    assert pattern.log_density(known) == pytest.approx(expected, abs=1e-6)
    latents = pattern.draw(known, np.random.default_rng(1).random((20_000, 1)), 0)[1]
    assert stats.kstest(latents[:, 0], stats.truncnorm(low, high).cdf).pvalue > 1e-3
