"""`from_data` for several columns."""

from .._arguments import RandomSource
from .._inputs._record import Rows
from ..joint import Joint
from ..joint._network import NetworkDistribution
from ..methods import Network
from ..methods._base import Method
from ._dispatch import only_method


def joint_from_data(record: Rows, options: Method, rng: RandomSource) -> Joint:
    from ..methods._network._learn import learn_joint_record

    network = only_method(Network, options, f"data of {record.values.shape[1]} columns")
    return NetworkDistribution._assemble(*learn_joint_record(record, network, rng))
