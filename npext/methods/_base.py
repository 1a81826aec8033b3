"""What every method has in common."""

from dataclasses import dataclass
from typing import ClassVar

from .._arguments import RandomSource
from .._inputs._record import Record
from .._inputs._target import DensityTarget
from .._pickling import PubliclyPickled
from ..distribution import Distribution


@dataclass(frozen=True)
class Method(PubliclyPickled):
    """A way to learn a distribution. Its fields are its options."""

    name: ClassVar[str]
    # "density", "record" or both: which of the two learners below the method defines.
    _targets: ClassVar[tuple[str, ...]]

    def _learn_density(self, target: DensityTarget, rng: RandomSource) -> Distribution:
        raise NotImplementedError

    def _learn_record(self, record: Record, rng: RandomSource) -> Distribution:
        raise NotImplementedError
