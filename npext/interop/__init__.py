"""Bridges to SciPy, Dask and Matplotlib, each imported on first use."""

from typing import TYPE_CHECKING

from .._lazy import on_first_use

if TYPE_CHECKING:
    from ._dask import is_lazy, sample_dask
    from ._html import layout, summary
    from ._numba import SamplerType
    from ._plot import AS_TEXT, plot
    from ._plot_family import plot_family
    from ._plot_pairs import plot_pairs
    from ._scipy import to_random_variable, to_scipy
    from ._scipy_family import family_to_scipy
else:
    __getattr__ = on_first_use(
        __name__,
        _dask=["is_lazy", "sample_dask"],
        _html=["layout", "summary"],
        _numba=["SamplerType"],
        _plot=["AS_TEXT", "plot"],
        _plot_family=["plot_family"],
        _plot_pairs=["plot_pairs"],
        _scipy=["to_random_variable", "to_scipy"],
        _scipy_family=["family_to_scipy"],
    )
