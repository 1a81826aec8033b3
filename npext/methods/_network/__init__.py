"""The "network" method: a trained network that shapes normal or uniform variates."""

from typing import TYPE_CHECKING

from ..._lazy import on_first_use
from ._options import Network

if TYPE_CHECKING:
    from ._assessment import unmatched_share
    from ._learn import learn_density, learn_joint_density, learn_joint_record, learn_record
else:
    __getattr__ = on_first_use(
        __name__,
        _assessment=["unmatched_share"],
        _learn=["learn_density", "learn_joint_density", "learn_joint_record", "learn_record"],
    )
