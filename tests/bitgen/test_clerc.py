"""The recipe of docs/papers.md gives the numbers of Clerc's program."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import npext
from npext.methods import LUT

MASK = 2**32 - 1
POINTS, DRAWS = 101, 1000
DENSITIES = {
    "uniform": (lambda u: 1.0, 0, 1),
    "linear": (lambda u: 2 * u, 0, 1),
    "normal": (lambda u: math.exp(-u * u / 2) / math.sqrt(2 * math.pi), -5, 5),
    "parabolic": (lambda u: 1.5 * (u - 1) ** 2, 0, 2),
    "bilinear": (lambda u: 0.5 * (1 - u / 0.2) if u <= 0.2 else 2.375 * (u - 0.2) / 0.8, 0, 1),
    "multimodal": (lambda u: (5 + u * math.sin(u)) / (8 * math.pi), 0, 2 * math.pi),
    "pole": (lambda u: u**-0.5 / 2 if u > 1e-16 else 1e16, 0, 1),
}


def plain_uniforms(seed):
    x, y, z, w, carry = seed | 1, seed | 2, seed | 4, seed | 8, 0
    while True:
        x = (69069 * x + 1) & MASK
        y ^= y << 13 & MASK
        y ^= y >> 17
        y ^= y << 5 & MASK
        z, w, carry = w, (2 * w + z + carry) & MASK, (z // 4 + w // 8 + carry // 4) >> 30
        yield ((x + y + w) & MASK) / MASK


def plain_program(density, low, high, seed):
    """Sum rectangles, search the sums from the start, and interpolate, as the paper does."""
    step = (high - low) / (POINTS - 1)
    sums = [0.0]
    for i in range(1, POINTS):
        sums.append(sums[-1] + step * density(low + i * step))
    sums.append(1.0)  # one cell past the domain, which takes what the rectangles miss
    uniforms, draws = plain_uniforms(seed), []
    for _ in range(DRAWS):
        r = next(uniforms)
        k = next(k for k, total in enumerate(sums) if r <= total)
        draws.append(low + step * (k - 1 + (r - sums[k - 1]) / (sums[k] - sums[k - 1])))
    return np.array(draws)


@pytest.mark.filterwarnings("ignore::npext.AccuracyWarning")  # the rectangles are far off
@pytest.mark.parametrize("name", DENSITIES)
def test_quantiles_of_raw_words_are_the_programs_draws(name):
    density, low, high = DENSITIES[name]
    table = npext.from_density(density, (low, high), method=LUT(POINTS, quadrature="rectangle"))
    bits = npext.KISSBitGen.from_legacy_seed(12345)
    u = bits.random_raw(DRAWS) / 4294967295 / np.exp(table.report.log_area)

    expected = plain_program(density, low, high, 12345)
    # Where the rectangles sum to less than 1, the program's largest draws leave the domain.
    assert np.array_equal(u > 1, expected > high)
    assert_allclose(table.ppf(u[u <= 1]), expected[u <= 1], rtol=0, atol=1e-10)
