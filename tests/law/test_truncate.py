import numpy as np
import pytest
from hard_cases import Tails, gauss, tail_error, u_error
from numpy.testing import assert_array_equal
from scipy import stats

import npext

NORMAL = npext.from_density(gauss)


def test_far_tail_of_a_learned_normal():
    assert NORMAL.truncate(8, 9).median() == pytest.approx(8.0848889, abs=1e-7)


@pytest.mark.parametrize("ends", [(-1, 2), (0, np.inf), (-np.inf, -6), (15, 15.5)])
def test_agrees_with_scipy(ends):
    law = NORMAL.truncate(*ends)
    assert law.support() == ends
    assert u_error(law.ppf, stats.truncnorm(*ends)) <= 2 * law.report.error < 1e-6


def test_a_narrow_range():
    def area(x):  # by Simpson's rule, since a difference of two CDFs has too few digits
        return (x - 1) * (stats.norm.pdf(1) + 4 * stats.norm.pdf((1 + x) / 2) + stats.norm.pdf(x))

    law = NORMAL.truncate(1, 1.0001)
    exact = Tails(lambda x: area(x) / area(1.0001), None)
    assert u_error(law.ppf, exact) <= 2 * law.report.error < 1e-6


def test_a_power_law_tail_can_be_cut_anywhere():
    law = npext.from_density(lambda x: x**-3, (1, np.inf)).truncate(low=1e30)
    assert tail_error(law, stats.pareto(2, scale=1e30)) <= 1e-6


def test_the_ends_are_included():
    die = npext.from_pmf(range(1, 7), [1] * 6).truncate(2, 4)
    assert_array_equal(die.pmf([1, 2, 3, 4, 5]), [0, 1 / 3, 1 / 3, 1 / 3, 0])
    assert die.sample(3, rng=0).dtype == np.int64
    assert npext.mixture([die, NORMAL], [1, 1]).truncate(3, 3).sample(rng=0) == 3


@pytest.mark.parametrize(
    ("law", "ends", "match"),
    [
        (NORMAL, (40, 41), r"from_density\(density, \(40, 41\)\)"),
        (NORMAL, (100, None), "learn that range itself"),
        (NORMAL, (2, 1), "put low first"),
        (NORMAL, (np.nan, 1), "one real number"),
        (NORMAL, (np.inf, np.inf), "no probability"),
        (npext.from_histogram([1, 0, 1], [0, 1, 2, 3]), (1.2, 1.8), "no probability"),
    ],
)
def test_refusals_name_the_remedy(law, ends, match):
    with pytest.raises(ValueError, match=match):
        law.truncate(*ends)
