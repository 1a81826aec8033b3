"""Pickles of the smaller public objects, as the releases wrote them, open whole."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy
from kinds import draws_of, fixed_rng
from numpy.testing import assert_array_equal

import npext
from npext import methods

FIXTURES = Path(__file__).parent / "fixtures"
LAWS = FIXTURES / "distributions" / "version-1"
LAWS_2 = FIXTURES / "distributions" / "version-2"
# More files of format 2: the column types, and the ways to make a kind, that those above lack.
MORE_LAWS = FIXTURES / "distributions-0.2"


def released(name, release="0.1"):
    return pickle.loads((FIXTURES / "objects" / f"{name}-{release}.pickle").read_bytes())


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


def test_options_of_0_2():
    options = released("options", "0.2")
    assert options[:5] == released("options")[:5]
    assert options[5:] == [
        methods.Network(plant="sic", hidden=(4, 4), source="uniform"),
        methods.Whitening(basis="fourier", order=3, plain=True),
    ]


def test_report_of_0_2():
    report = released("report", "0.2")
    assert report == npext.load(LAWS_2 / "chain.npz").report
    assert report.tolerance == report.tol == 0.02


def test_scipy_bridge_and_named_methods_of_0_2():
    with np.load(LAWS_2 / "draws.npz") as draws:
        bridge = released("scipy-discrete", "0.2")
        assert_array_equal(bridge.rvs(50, random_state=fixed_rng()), draws["wide-discrete"])
        assert_array_equal(released("generator", "0.2").place(50), draws["grid-table"])
        steps = released("generator", "0.2").step(row=np.repeat([0, 1], 25))
        assert_array_equal(steps, draws["family-pmf"])


def test_generators_of_0_2_go_on_drawing_and_spawning():
    kinds = np.random.PCG64, npext.KISSBitGen, npext.KISS64BitGen, npext.Rule30BitGen
    for stored, kind in zip(released("generators", "0.2"), kinds, strict=True):
        twin = np.random.Generator(kind(1))
        twin.random(7), twin.integers(9, dtype=np.uint32), twin.spawn(1)
        assert type(stored) is npext.Generator
        assert_array_equal(
            *(rng.integers(2**32, size=9, dtype=np.uint32) for rng in (stored, twin))
        )
        assert stored.spawn(1)[0].random() == twin.spawn(1)[0].random()


def test_the_papers_objects_of_0_2():
    twin, x = npext.Whitener((0, 1)).update(np.linspace(0, 1, 50) ** 2), np.linspace(0, 1, 9)
    np.testing.assert_allclose(
        released("whitener", "0.2").transform(x), twin.transform(x), atol=1e-12
    )
    assert_array_equal(
        released("multilayer", "0.2").normal(size=99), npext.MultilayerCA(1).normal(size=99)
    )


@pytest.mark.parametrize(
    "name", sorted({path.stem for path in MORE_LAWS.glob("*.npz")} - {"draws"})
)
def test_more_files_of_0_2(name):
    law = npext.load(MORE_LAWS / f"{name}.npz")
    with np.load(MORE_LAWS / "draws.npz") as draws:
        assert_array_equal(draws_of(law, 50, fixed_rng()), draws[name], strict=True)
    if name.endswith("-types"):
        pytest.importorskip(name.removesuffix("-types"))
        frame = law.sample_frame(20, rng=fixed_rng())
        text = frame.to_csv(index=False) if name == "pandas-types" else frame.write_csv()
        assert text.splitlines() == (MORE_LAWS / f"{name}.csv").read_text().splitlines()


def test_scipy_bridges_of_families_of_0_3():
    continuous, discrete = released("scipy-families", "0.3")
    assert continuous.ppf(0.3, 2) == npext.load(LAWS_2 / "family.npz").ppf(0.3, k=2)
    assert discrete.ppf(0.5, 1000) == 1000


def test_the_optional_arrays_of_0_3():
    """They need no new format version, since they change no draw."""
    column, member, counts = released("optional-arrays", "0.3")
    assert list(column.sample_frame(2, rng=1)) == ["wait"]
    assert member.logpdf(1) < 0 and counts.logpmf(20) < 0
    for call in (lambda: member.logpdf(5.1), lambda: counts.logpmf(21)):
        with pytest.warns(npext.AccuracyWarning, match="resolved"):
            call()
