"""What every method has in common."""

from dataclasses import dataclass
from importlib import import_module
from typing import ClassVar

from .._arguments import RandomSource
from .._inputs import DensityTarget, Record
from .._pickling import PubliclyPickled
from ..distribution import Distribution


@dataclass(frozen=True)
class Method(PubliclyPickled):
    """A way to learn a distribution. Its fields are its options."""

    name: ClassVar[str]
    # "density", "record" or both: which of the two learners below the method has.
    _targets: ClassVar[tuple[str, ...]]
    # A method of one file overrides the learners. A larger one names the folder that offers them,
    # so that its options need not import the code that reads them.
    _folder: ClassVar[str]

    def _learn_density(self, target: DensityTarget, rng: RandomSource) -> Distribution:
        return import_module(self._folder).learn_density(target, self, rng)

    def _learn_record(self, record: Record, rng: RandomSource) -> Distribution:
        return import_module(self._folder).learn_record(record, self, rng)
