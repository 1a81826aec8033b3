"""Pickles of the smaller public objects, as release 0.1 wrote them, open whole."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy
from numpy.testing import assert_array_equal

import npext
from npext import methods

FIXTURES = Path(__file__).parent / "fixtures"
LAWS = FIXTURES / "distributions" / "version-1"


def released(name):
    return pickle.loads((FIXTURES / "objects" / f"{name}-0.1.pickle").read_bytes())


def test_options():
    assert released("options") == [
        methods.Adaptive(resolution=512),
        methods.Auto(atoms=[0], step=0.5),
        methods.Dual(points=21, radius=2.0),
        methods.Empirical(),
        methods.LUT(points=101),
        methods.Network(plant="sic", hidden=(4, 4)),
        methods.Whitening(basis="fourier", order=3),
    ]


def test_report_and_transfer_function():
    report = npext.load(LAWS / "dual.npz").report
    assert released("report") == report
    source = np.linspace(-1, 1, 9)
    assert_array_equal(released("transfer")(source), report.transfer(source))


@pytest.mark.skipif(np.lib.NumpyVersion(scipy.__version__) < "1.16.0", reason="needs SciPy 1.16")
def test_random_variable():
    law = npext.load(LAWS / "lut.npz")
    assert released("random-variable").icdf(0.3) == law.ppf(0.3)


def test_warning():
    warning = released("warning")
    assert (type(warning), warning.args) == (npext.AccuracyWarning, ("tol was not met",))


def test_named_method():
    with np.load(LAWS / "draws.npz") as draws:
        assert_array_equal(released("named-method")(50), draws["pmf"])
