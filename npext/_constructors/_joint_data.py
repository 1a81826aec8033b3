"""`from_data` for several columns."""

from typing import Any, cast

import numpy as np

from .._arguments import RandomSource
from .._inputs._record import Rows, as_record
from ..joint import Joint
from ..joint._network import NetworkDistribution
from ..methods import Network
from ..methods._base import Method
from ._dispatch import only_method


def is_table(data: Any, nan_policy: str) -> bool:
    """Tell whether `data` has several columns."""
    try:
        shape = np.shape(data)
    except ValueError:
        return False
    return len(shape) == 2 and shape[1] > 1


def joint_from_data(
    data: Any,
    options: Method,
    rng: RandomSource,
    *,
    weights: Any = None,
    bounds: Any = None,
    nan_policy: str = "raise",
    discrete: Any = None,
    weight_kind: str | None = None,
) -> Joint:
    from ..methods._network._learn import learn_joint_record

    record = data if isinstance(data, Rows) else as_record(data, weights, bounds, nan_policy)
    record = cast(Rows, record)
    network = only_method(Network, options, f"data of {record.values.shape[1]} columns")
    return NetworkDistribution._assemble(*learn_joint_record(record, network, rng))
