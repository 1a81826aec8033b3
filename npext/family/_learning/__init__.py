"""Learning the table of a family. `_learn` leads; patches.h and discrete.h describe the result."""

from typing import TYPE_CHECKING

from ..._lazy import on_first_use

if TYPE_CHECKING:
    from ._learn import learn_family
    from ._model import make_model
else:
    __getattr__ = on_first_use(__name__, _learn=["learn_family"], _model=["make_model"])
