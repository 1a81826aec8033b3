"""Bit generators and fast learned samplers for ``numpy.random``."""

import importlib as _importlib
import typing as _typing

__version__ = "0.3.0"

__all__ = [
    "AccuracyWarning",
    "Distribution",
    "Family",
    "Generator",
    "Joint",
    "KISS64BitGen",
    "KISSBitGen",
    "MultilayerCA",
    "RandomState",
    "Report",
    "Rule30BitGen",
    "Whitener",
    "correlated",
    "default_rng",
    "family",
    "from_cdf",
    "from_cdf_table",
    "from_data",
    "from_density",
    "from_hazard",
    "from_histogram",
    "from_pmf",
    "from_quantile",
    "from_table",
    "load",
    "methods",
    "mixture",
    "patch_numpy",
    "show_config",
    "show_progress",
    "unpatch_numpy",
]

if _typing.TYPE_CHECKING:
    from . import family, methods
    from . import random as random
    from ._constructors import (
        correlated,
        from_cdf,
        from_cdf_table,
        from_data,
        from_density,
        from_hazard,
        from_histogram,
        from_pmf,
        from_quantile,
        from_table,
        mixture,
    )
    from ._errors import AccuracyWarning
    from ._multilayer import MultilayerCA
    from ._patch import patch_numpy, show_config, unpatch_numpy
    from ._progress import show_progress
    from .bitgen import KISS64BitGen, KISSBitGen, Rule30BitGen
    from .distribution import Distribution, Report, load
    from .family import Family
    from .joint import Joint
    from .methods._whitening import Whitener
    from .random import Generator, RandomState, default_rng
else:
    # Each name is imported on first use, which keeps `import npext` quick, and free of NumPy.
    _HOMES = {
        "AccuracyWarning": "._errors",
        "patch_numpy": "._patch",
        "unpatch_numpy": "._patch",
        "show_config": "._patch",
        "KISSBitGen": ".bitgen",
        "KISS64BitGen": ".bitgen",
        "Rule30BitGen": ".bitgen",
        "MultilayerCA": "._multilayer",
        "Generator": ".random",
        "RandomState": ".random",
        "default_rng": ".random",
        "Distribution": ".distribution",
        "Report": ".distribution",
        "Family": ".family",
        "Joint": ".joint",
        "show_progress": "._progress",
        "load": ".distribution",
        "from_density": "._constructors",
        "from_data": "._constructors",
        "from_cdf": "._constructors",
        "from_quantile": "._constructors",
        "from_hazard": "._constructors",
        "from_cdf_table": "._constructors",
        "from_table": "._constructors",
        "from_histogram": "._constructors",
        "from_pmf": "._constructors",
        "mixture": "._constructors",
        "correlated": "._constructors",
        "Whitener": ".methods._whitening",
        # Dask's `permutation` asks the package of a bit generator for this.
        "arange": "numpy",
    }

    def __getattr__(name: str) -> object:
        if name in ("family", "methods", "random"):
            return _importlib.import_module(f".{name}", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module 'npext' has no attribute {name!r}")
        globals()[name] = value = getattr(_importlib.import_module(_HOMES[name], __name__), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__", "random"]
