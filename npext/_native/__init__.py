"""The compiled kernels. They trust their arguments: callers validate first."""

try:
    from ._kernels import __file__ as LIBRARY
    from ._kernels import ffi, lib
except ModuleNotFoundError as missing:
    if missing.name != f"{__name__}._kernels":
        raise
    raise ImportError(
        f"the C kernels are not built in {__path__[0]}; run `pip install -e .` in this checkout, "
        "or leave it to use an installed npext"
    ) from None

__all__ = ["LIBRARY", "ffi", "lib"]

lib.npext_limit_vector_level(lib.NPEXT_AVX512)
