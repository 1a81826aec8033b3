import _thread
import copy
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from npext import MultilayerCA

RULES = (30, 90, 105, 110, 165)
HYBRIDS = ((30, 90), (90, 105), (30, 105, 165), (90, 110, 105))
SMALL = {"grid": (16, 18), "layers": 3}
FIXTURE = Path(__file__).parents[1] / "fixtures" / "papers" / "multilayer-0.1.pickle"


def plain_step(mask, cells, n, rule):
    shifts = [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]
    cells = (cells + sum(np.roll(cells * mask, shift, (1, 2)) for shift in shifts)) % (n + 1)
    pattern = 4 * np.roll(mask, 1, 1) + 2 * mask + np.roll(mask, -1, 1)
    return np.resize(rule, mask.shape[1]) >> pattern & 1, cells


def plain_sites(ca, steps):
    """Return the cells, one row a layer, that the next steps of a new automaton yield."""
    mask, cells = (ca.state[key].astype(np.int64) for key in ("mask", "cells"))
    rows, columns = (side // 2 for side in ca.grid)
    read = []
    for step in range(steps):
        mask, cells = plain_step(mask, cells, ca.n, ca.rule)
        top, left = divmod(step % 4, 2)
        read.append(cells[:, top::2, left::2][:, :rows, :columns].reshape(ca.layers, -1))
    return np.hstack(read)


def autocorrelation_z(x, lags):
    spectrum = np.fft.rfft((x - x.mean()) / x.std())  # circular, which is as good for short lags
    return np.fft.irfft(np.abs(spectrum) ** 2)[1 : lags + 1] / np.sqrt(x.size)


@pytest.mark.parametrize(
    ("grid", "layers", "n", "rule", "steps"),
    [
        *(((17, 37), 3, 100, rule, 9) for rule in RULES),
        *(((17, 70), 3, 100, rule, 9) for rule in HYBRIDS),
        *(((16, 70), 2, n, 30, 5) for n in (1, 127, 128, 255, 32767)),
        ((16, 1100), 1, 100, 30, 2),
        (16, 512, 127, 30, 2),
    ],
)
def test_the_kernel_matches_plain_numpy(on_each_path, grid, layers, n, rule, steps):
    start = MultilayerCA(5, grid=grid, layers=layers, n=n, rule=rule)
    sites = plain_sites(start, steps)
    expected = (sites.mean(axis=0) - n / 2) / np.sqrt(((n + 1) ** 2 - 1) / 12 / layers)
    for values in on_each_path(lambda: copy.copy(start).integers(expected.size)):
        assert_array_equal(values, sites[0])
    scalar, vector = on_each_path(lambda: copy.copy(start).normal(size=expected.size))
    assert_array_equal(scalar, vector)
    assert_allclose(vector, expected, atol=1e-12)


def test_the_papers_grid_matches_plain_numpy():
    ca = MultilayerCA(5, grid=1000, layers=1)
    expected = plain_sites(ca, 1)[0]
    assert_array_equal(ca.integers(expected.size), expected)


@pytest.mark.parametrize("rule", [30, *HYBRIDS])
def test_the_output_is_normal_and_uncorrelated(rule):
    x = MultilayerCA(1, rule=rule).normal(size=2**21)
    values, counts = np.unique(x, return_counts=True)
    gaps = np.cumsum(counts) / x.size - stats.norm.cdf(values)
    assert max(gaps.max(), (counts / x.size - gaps).max()) < 0.005
    # These lags reach past four steps, when the same cell is read again.
    z = autocorrelation_z(x, 20_000)
    assert np.abs(z).max() < 5
    assert abs(z.std() - 1) < 0.03
    assert np.abs(x).max() < np.sqrt(3 * 16)


def test_reading_every_cell_would_be_correlated():
    ca, sums = MultilayerCA(1, grid=(200, 480), layers=4), []
    for _ in range(40):
        ca.integers(100 * 240)
        sums.append(ca.state["cells"].sum(axis=0))
    x = np.ravel(sums) - 200.0
    assert np.mean(x[1:] * x[:-1]) / x.var() * np.sqrt(x.size) > 5


@pytest.mark.parametrize("rule", RULES + HYBRIDS)
def test_integers_are_uniform_and_seldom_repeat(rule):
    x = MultilayerCA(2, rule=rule, layers=1).integers(500_000)
    assert (x.min(), x.max(), x.dtype) == (0, 100, np.int64)
    assert stats.chisquare(np.bincount(x)).pvalue > 1e-3
    assert np.mean(x[1:] == x[:-1]) == pytest.approx(1 / 101, abs=6e-4)


@given(st.lists(st.integers(0, 200), max_size=4))
def test_splitting_calls_or_pickling_between_them_changes_nothing(sizes):
    ca, parts = MultilayerCA(3, **SMALL), []
    for size in sizes:
        parts += [*ca.normal(size=size), ca.normal()]
        ca = pickle.loads(pickle.dumps(ca))
    assert_array_equal(parts, MultilayerCA(3, **SMALL).normal(size=len(parts)))


def test_the_stream_is_stable():
    """A stream-stability test: these values came from the first release, and may never change."""
    ca = MultilayerCA(42)
    assert ca.integers(6).tolist() == [57, 19, 33, 81, 30, 84]
    assert ca.normal(size=100_000)[-2:].tolist() == [-1.432013185939949, -1.8693345780533466]
    assert MultilayerCA(42, grid=(17, 24), n=1000, rule=90).integers(9999)[-3:].tolist() == [
        236,
        87,
        861,
    ]


def test_a_pickle_of_the_first_release_resumes():
    expected = MultilayerCA(7, **SMALL).normal(size=300)[100:]
    assert_array_equal(pickle.loads(FIXTURE.read_bytes()).normal(size=200), expected)
    assert b"_multilayer" not in pickle.dumps(MultilayerCA(**SMALL))


def test_seeds():
    def draw(seed):
        return tuple(MultilayerCA(seed, **SMALL).integers(20))

    assert draw(9) == draw(np.random.SeedSequence(9))
    assert len({*map(draw, [9, 10, [9, 1], None, None, *np.random.SeedSequence(9).spawn(2)])}) == 7


def test_shapes_and_broadcasting():
    z = MultilayerCA(4, **SMALL).normal(size=9)
    ca = MultilayerCA(4, **SMALL)
    assert_array_equal(ca.normal([0, 10], [[1], [2]]), z[:4].reshape(2, 2) * [[1], [2]] + [0, 10])
    assert_array_equal(ca.normal(5, 3, (1, 4)), [z[4:8] * 3 + 5])
    assert ca.normal(size=0).shape == (0,)
    assert ca.normal(1) == z[8] + 1
    assert (type(ca.normal()), type(ca.integers()), ca.integers(()).shape) == (float, int, ())


@pytest.mark.parametrize(
    "arguments", [(np.nan,), (0, -1), (0, np.inf), ("a",), (0, 1, -1), (0, 1, 2.0), ([0, 1], 1, 1)]
)
def test_a_refused_draw_uses_nothing(arguments):
    ca = MultilayerCA(4, **SMALL)
    with pytest.raises((ValueError, TypeError)):
        ca.normal(*arguments)
    assert ca.normal() == MultilayerCA(4, **SMALL).normal()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": 3}, "side of grid"),
        ({"grid": (20, 20, 20)}, "pair"),
        ({"grid": 10**5}, "smaller grid"),
        ({"layers": 0}, "layers"),
        ({"n": 0}, "n must"),
        ({"n": 2**15}, "n must"),
        ({"rule": 0}, "rule must"),
        ({"rule": 90, "grid": 64}, "dies out"),
        ({"rule": 165, "grid": (20, 1024)}, "dies out"),
        ({"rule": True}, "rule must"),
        ({"rule": "30"}, "rule must"),
        ({"rule": {30, 90}}, "rule must"),
        ({"rule": [30, 150]}, "rule must"),
        ({"rule": [[30, 90]]}, "rule must"),
        ({"rule": []}, "from 1 to 480"),
        ({"rule": range(10**12)}, "from 1 to 480"),
        ({"rule": (30, 90), "grid": (16, 5000)}, "fewer columns"),
        ({"rule": (90, 90), "grid": 64}, "dies out"),
        ({"rule": (90, 165), "grid": (16, 1024)}, "dies out"),  # only after 512 steps
        ({"rule": (30, 110)}, "dies out"),
        ({"rule": (105, 110)}, "dies out"),  # in most cells, though no row comes to rest
        ({"rule": (105, 110) * 10 + (30,) * 460}, "dies out"),  # in a few columns
        ({"seed": 1, "start": ()}, "not both"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        MultilayerCA(**options)


@pytest.mark.parametrize("rule", [90, 165])
def test_the_refused_widths_do_die_out(rule):
    mask = np.random.default_rng(0).integers(2, size=(16, 64))
    for _ in range(32):
        mask, _ = plain_step(mask, np.zeros((1, 16, 64), int), 1, rule)
    assert np.ptp(mask) == 0


def test_a_hybrid_is_kept_in_the_state_and_in_pickles():
    ca = MultilayerCA(3, rule=np.array([30, 90]), **SMALL)
    ca.normal(size=100)
    copied, assigned = pickle.loads(pickle.dumps(ca)), MultilayerCA()
    assigned.state = ca.state | {"rule": [30, 90]}
    assert ca.rule == copied.rule == assigned.rule == (30, 90)
    assert "rule=(30, 90)" in repr(ca)
    expected = ca.normal(size=300)
    assert_array_equal(copied.normal(size=300), expected)
    assert_array_equal(assigned.normal(size=300), expected)


def test_a_sequence_of_equal_rules_is_that_rule():
    ca = MultilayerCA(3, rule=[110, 110], **SMALL)
    assert ca.rule == 110
    assert_array_equal(ca.integers(300), MultilayerCA(3, rule=110, **SMALL).integers(300))


def test_a_start_is_used_unless_degenerate():
    rng = np.random.default_rng(0)
    mask, cells = rng.integers(2, size=(40, 40)), rng.integers(100, size=(2, 40, 40))

    def begin(mask, cells):
        return MultilayerCA(grid=40, layers=2, n=99, start=(mask, cells))

    assert_array_equal(
        begin(mask, cells).integers(20), plain_step(mask, cells, 99, 30)[1][0, 0, ::2]
    )
    for start, reason in [
        ((mask * 0, cells), "mask dies out"),
        ((mask | 1, cells), "mask dies out"),
        ((np.vstack([mask[1:], np.arange(40) % 2]), cells), "row 39"),
        ((np.eye(40, dtype=int), cells), "half active"),
        ((mask, cells * 0), "not uniform"),
        ((mask, cells // 2), "not uniform"),
        ((mask, cells // 2 * 2), "not uniform"),
        ((mask, cells[[0, 0]]), "depend on each other"),
        ((mask, [cells[0], 99 - cells[0]]), "depend on each other"),
        ((mask, np.tile(cells[:, :20], (2, 1))), "pattern"),
    ]:
        with pytest.raises(ValueError, match=f"degenerate.*{reason}"):
            begin(*start)


@pytest.mark.parametrize(
    "damage",
    [
        {"position": 73},
        {"phase": 4},
        {"layers": 4},
        {"n": 50},
        {"grid": (18, 16)},
        {"mask": np.zeros((16, 18), int)},
        {"cells": np.zeros((3, 16, 18), int)},
        {"cells": np.ones((3, 16, 18))},
    ],
)
def test_a_damaged_state_is_refused_and_changes_nothing(damage):
    ca = MultilayerCA(6, **SMALL)
    with pytest.raises((ValueError, TypeError)):
        ca.__setstate__(ca.state | damage)
    assert_array_equal(ca.integers(9), MultilayerCA(6, **SMALL).integers(9))


def test_threads_share_one_stream():
    ca = MultilayerCA(8)
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(ca.integers, [10_000] * 16))
    assert {*map(bytes, parts)} == {*map(bytes, MultilayerCA(8).integers((16, 10_000)))}


def test_an_interrupt_stops_a_long_draw_and_leaves_a_usable_state():
    ca = MultilayerCA(8, grid=64, layers=512)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.05, _thread.interrupt_main).start()
        ca.normal(size=5 * 10**7)  # about a minute
    assert_array_equal(copy.copy(ca).integers(9), ca.integers(9))
