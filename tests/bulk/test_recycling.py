"""On Windows, large results reuse the memory of earlier ones. They stay ordinary arrays."""

import sys

import numpy as np
import pytest
from numpy._core.multiarray import get_handler_name
from numpy.testing import assert_array_equal

import npext

SIZE = 100_000


def test_living_results_never_share_memory():
    ours, numpys = npext.default_rng(1), np.random.default_rng(1)
    living = []
    for turn in range(40):
        size = SIZE + turn % 3
        living.append((ours.random(size), numpys.random(size)))
        if turn % 7 == 6:
            del living[1:]
        for drawn, expected in living:
            assert_array_equal(drawn, expected)


def test_a_result_owns_its_memory_and_can_be_resized():
    rng, expected = npext.default_rng(1), np.random.default_rng(1).random(3 * SIZE)
    for part, size in zip(expected.reshape(3, SIZE), [2 * SIZE, 10, SIZE], strict=True):
        drawn = rng.random(SIZE)
        assert drawn.flags.owndata and drawn.base is None
        drawn.resize(size, refcheck=False)
        assert_array_equal(drawn[:SIZE], part[:size])


@pytest.mark.skipif(sys.platform != "win32", reason="elsewhere the C library recycles")
def test_only_our_own_large_results_are_recycled():
    rng = npext.default_rng(1)
    assert get_handler_name(rng.random(SIZE)) == "npext_recycler"
    freed = rng.random(SIZE).ctypes.data
    assert rng.normal(size=SIZE).ctypes.data == freed
    for other in rng.random(10), rng.random(2**21 + 1), np.empty(SIZE):
        assert get_handler_name(other) == "default_allocator"
