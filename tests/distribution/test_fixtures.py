"""Files and pickles of every format version still open, and draw what they drew when written."""

import pickle

import numpy as np
import pytest
from kinds import FIXTURES, RECIPES, draws_of, example, fixed_rng
from numpy.testing import assert_allclose, assert_array_equal

import npext
from npext.distribution._file import FORMAT_VERSION
from npext.joint._normal_map import NormalMap

STORED = sorted(path for path in FIXTURES.glob("*/*") if path.name != "draws.npz")


def test_every_version_and_kind_has_a_fixture():
    assert {path.parent.name for path in STORED} == {
        f"version-{version + 1}" for version in range(FORMAT_VERSION)
    }
    files = [path for path in STORED if path.suffix == ".npz"]
    assert {type(npext.load(path)) for path in files} == {type(example(name)) for name in RECIPES}


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_stored_draws(path):
    law = npext.load(path) if path.suffix == ".npz" else pickle.loads(path.read_bytes())
    with np.load(path.with_name("draws.npz")) as draws:
        expected = draws[path.name.split(".")[0]]
    if ".scipy" in path.name:
        assert_array_equal(law.rvs(50, random_state=fixed_rng()), expected)
    elif isinstance(law, NormalMap):  # these pass through SciPy's normal CDF, whose last bits vary
        assert_allclose(draws_of(law, 50, fixed_rng()), expected, rtol=1e-9)
    else:
        assert_array_equal(draws_of(law, 50, fixed_rng()), expected, strict=True)


@pytest.mark.parametrize(
    "path", sorted(set(STORED) & set(FIXTURES.glob("*/*.npz"))), ids=lambda path: path.stem
)
def test_the_oldest_version_that_will_do_is_written(path):
    assert f"version-{npext.load(path).__reduce__()[1][0]}" == path.parent.name
