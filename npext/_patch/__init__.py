"""Put npext in NumPy's place, in a running program or in one that is about to start."""

from typing import TYPE_CHECKING

from .._lazy import on_first_use

# A program may set up its environment before it imports NumPy, so running one must not import it.
if TYPE_CHECKING:
    from ._children import BIT_GENERATORS, patch_on_import
    from ._config import show_config
    from ._patching import patch_numpy, unpatch_numpy
    from ._run import run_program
else:
    __getattr__ = on_first_use(
        __name__,
        _children=["BIT_GENERATORS", "patch_on_import"],
        _config=["show_config"],
        _patching=["patch_numpy", "unpatch_numpy"],
        _run=["run_program"],
    )
