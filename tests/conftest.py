import os
import signal

# The suite's matrices are small, so BLAS threads would only spin. This must come before NumPy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from npext._native import lib

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.register_profile("thorough", deadline=None, derandomize=False, max_examples=2000)
settings.load_profile("seeded")

# A shell starts a background job with SIGINT ignored, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=["VECTOR128", "AVX2", "AVX512"])
def on_each_path(request):
    """Call a function on the scalar path, then on a vector path, and return both results."""
    level, widest = getattr(lib, f"NPEXT_{request.param}"), lib.npext_vector_level()
    if level > max(widest, lib.NPEXT_VECTOR128):
        pytest.skip(f"this CPU has no {request.param}")

    def run(function):
        try:
            lib.npext_limit_vector_level(lib.NPEXT_SCALAR)
            scalar = function()
            lib.npext_limit_vector_level(level)
            return scalar, function()
        finally:
            lib.npext_limit_vector_level(widest)

    return run
