"""The public ways to make a distribution: check, pick a method, wrap the result."""

from typing import TYPE_CHECKING

from .._lazy import on_first_use

if TYPE_CHECKING:
    from ._correlated import correlated
    from ._from_data import from_data
    from ._from_density import from_density
    from ._mixture import mixture
    from ._other_laws import from_cdf, from_hazard, from_quantile
    from ._tabulated import from_cdf_table, from_histogram, from_pmf, from_table
else:
    __getattr__ = on_first_use(
        __name__,
        _correlated=["correlated"],
        _from_data=["from_data"],
        _from_density=["from_density"],
        _mixture=["mixture"],
        _other_laws=["from_cdf", "from_hazard", "from_quantile"],
        _tabulated=["from_cdf_table", "from_histogram", "from_pmf", "from_table"],
    )
