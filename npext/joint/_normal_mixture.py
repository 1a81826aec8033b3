"""A mixture of normal distributions of which some scores are known.

A table's copula is such a mixture, and that of `correlated` is one with a single component.
``_native/mixture/mixture.h`` has the terms that are used here.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import contiguous, pointer
from .._native import ffi, lib
from ._copula_map import CopulaMap, Indices
from ._given import as_rows, part_of
from ._shares import Scores

# Added to each variance, so that a score which others determine still has a Cholesky factor.
_JITTER = 1e-12
# The patterns of known scores whose factors are kept.
_KEPT_PATTERNS = 16
# Products of a factor and a latent between two chances for Ctrl-C, if every row is weighed.
_WORK_PER_CALL = 1 << 28
# A ranged score costs as many such products as this, for each component and for each trial.
_RANGED_COST = 100
# The probability of several ranged scores is a mean over 2 to this power trials.
_LATTICE_BITS = 8
# How a row knows a score.
_UNKNOWN, _EXACT, _RANGED = range(3)


class Evidence(NamedTuple):
    """What rows know. Each array has a value for each row, or one for all."""

    scores: Mapping[int, Scores]  # by the score's place; NaN if it is unknown after all
    labels: Mapping[int, tuple[Floats, Floats]]  # by choice, an interval of shares or NaN

    def part(self, rows: slice) -> "Evidence":
        def cut(ends: Any) -> Any:
            lows = part_of(ends[0], rows)
            return Scores(lows, lows if ends[1] is ends[0] else part_of(ends[1], rows))

        return Evidence(*({key: cut(ends) for key, ends in found.items()} for found in self))


class Pattern:
    """A mixture, arranged for rows that know the same scores and labels in the same way.

    `order` lists the scores with the known ones first, and `factors` are Cholesky's in that order.
    `choices` lists the copula's choices that a draw settles, starting with the component.
    """

    def __init__(
        self,
        mixture: "NormalMixture",
        exact: tuple[int, ...],
        ranged: tuple[int, ...],
        labels: tuple[int, ...],
    ) -> None:
        self._mixture, self._ranged = mixture, len(ranged)
        self._buffers: list[Any] = []  # The C structs do not keep their arrays alive.
        known = [*exact, *ranged]
        self.known_count = len(known)
        self.order = known + [i for i in range(mixture.means.shape[1]) if i not in known]
        self.choices, native_labels = self._label_tree(labels, len(exact) + 2 * len(ranged))

        factors = self._cholesky(known)
        diagonal = np.linalg.diagonal(factors).copy()
        log_peaks = -np.log(diagonal[:, : len(exact)] * np.sqrt(2 * np.pi)).sum(axis=1)
        sharpness = 1 / np.linalg.norm(factors[:, len(exact) :, len(exact) :], axis=2)
        factors[:, range(len(known)), range(len(known))] = 1 / diagonal
        arrays = mixture.log_chances + log_peaks, mixture.means[:, known], factors, sharpness
        log_weights, *others = (_padded(array) for array in arrays)
        log_weights[len(factors) :] = -np.inf
        self._buffers += [*map(pointer, (log_weights, *others)), native_labels]
        counts = len(factors), log_weights.size, len(exact), len(ranged), len(self.choices) - 1
        self._native = ffi.new("npext_mixture *", (*counts, *self._buffers[-5:]))
        row_cost = len(factors) * (len(known) ** 2 + 1) + _RANGED_COST * len(ranged) * (
            len(factors) + 2**_LATTICE_BITS
        )
        self._rows_per_call = 1 + _WORK_PER_CALL // row_cost

    def _cholesky(self, scores: list[int]) -> Floats:
        rows = self._mixture.factors[:, scores]
        return contiguous(np.linalg.cholesky(rows @ rows.mT + _JITTER * np.eye(len(scores))))

    def _label_tree(self, labels: tuple[int, ...], first_value: int) -> tuple[list[int], Any]:
        """Return the known choices with all those above them, and the same for C."""
        copula = self._mixture.copula
        if copula is None:
            return [0], ffi.NULL
        needed = {0, *labels}
        for index in reversed(range(len(copula.choices))):
            if index in needed:
                needed.add(copula.choices[index].parent)
        choices, fields = sorted(needed), []
        for index in choices[1:]:
            choice = copula.choices[index]
            known = first_value + 2 * labels.index(index) if index in labels else -1
            parent = choices.index(choice.parent) - 1
            continues = np.ones(choice.cumulative.size)
            continues[choice.starts[:-1]] = 0
            chances = (choice.cumulative - continues * np.roll(choice.cumulative, 1)).clip(0)
            self._buffers += (tables := [pointer(chances), pointer(continues)])
            fields.append((copula.native_choice(index), chances.size, parent, known, *tables))
        return choices, ffi.new("npext_label[]", fields)

    @cached_property
    def sampler(self) -> Any:
        """What draws the scores in `order`, as the mixture's owner makes it."""
        return self._mixture.make_sampler(self.order, self._cholesky(self.order))

    def _calls(self, known: Floats, count: int) -> Iterator[tuple[Any, ...]]:
        """Yield the first arguments of the kernels, for parts of the rows in a good order."""
        values, width = pointer(known), known.shape[1]
        native = ffi.new("npext_known *", (values, width, width if len(known) > 1 else 0))
        order, scratch = np.empty(count, np.int32), np.empty(2 * count, np.int32)
        lib.npext_mixture_order(self._native, native, count, _ints(order), _ints(scratch))
        for start in range(0, count, self._rows_per_call):
            part = order[start : start + self._rows_per_call]
            yield self._native, native, _ints(part), part.size

    def _scratch(self) -> Any:
        return pointer(np.zeros(lib.npext_mixture_scratch(self._native)))

    def draw(self, known: Floats, uniforms: Floats, seed_column: int) -> tuple[Indices, Floats]:
        """Return the entries of `choices`, and the latents of the known scores, for each row."""
        count, width = uniforms.shape
        entries = np.empty((count, len(self.choices)), np.int32)
        latents = np.empty((count, self.known_count))
        seeds = pointer(uniforms.reshape(-1)[seed_column:])
        rest = seeds, width, _ints(entries), pointer(latents), self._scratch()
        for arguments in self._calls(known, count):
            lib.npext_mixture_draw(*arguments, *rest)
        return entries, latents

    def log_density(self, known: Floats) -> Floats:
        logs = np.empty(len(known))
        lattice = _lattice(self._ranged) if self._ranged > 1 else np.empty(0)
        rest = pointer(lattice), len(lattice), pointer(logs), self._scratch()
        for arguments in self._calls(known, len(known)):
            lib.npext_mixture_density(*arguments, *rest)
        return logs


class NormalMixture:
    """Components with these `chances`, `means` and `factors`, whose products are the covariances.

    `make_sampler(order, factors)` gives each pattern its `sampler`. `copula` has the labels.
    """

    def __init__(
        self,
        chances: Floats,
        means: Floats,
        factors: Floats,
        make_sampler: Callable[[list[int], Floats], Any],
        copula: CopulaMap | None = None,
    ) -> None:
        with np.errstate(divide="ignore"):
            self.log_chances = np.log(chances)
        self.means, self.factors = means, factors
        self.make_sampler, self.copula = make_sampler, copula
        self._pattern = lru_cache(_KEPT_PATTERNS)(lambda *key: Pattern(self, *key))

    def patterns(self, evidence: Evidence) -> Iterator[tuple[Pattern, Any, Floats]]:
        """Yield each pattern, the index of its rows, and what they know as the kernel reads it."""
        scores, labels = evidence
        ways = {place: _ways_of_knowing(*ends) for place, ends in scores.items()}
        for rows, example in _equal_rows([way for way in ways.values() if way.size > 1]):
            way_of = {place: way[example % way.size] for place, way in ways.items()}
            exact = tuple(place for place in scores if way_of[place] == _EXACT)
            ranged = tuple(place for place in scores if way_of[place] == _RANGED)
            columns = [scores[place].lows for place in exact]
            columns += [end for place in ranged for end in scores[place]]
            columns += [end for ends in labels.values() for end in ends]
            known = as_rows([part_of(column, rows) for column in columns])
            yield self._pattern(exact, ranged, tuple(labels)), rows, known

    def log_density(self, evidence: Evidence, count: int) -> Floats:
        logs = np.empty(count)
        for pattern, rows, known in self.patterns(evidence):
            logs[rows] = pattern.log_density(known)
        return logs


def _padded(array: Floats) -> Floats:
    """Move the components to the last axis, and repeat the last of them to fill a vector."""
    count = len(array) + -len(array) % lib.NPEXT_MIXTURE_LANES
    return contiguous(np.moveaxis(array.take(range(count), axis=0, mode="clip"), 0, -1))


def _ints(array: Indices) -> Any:
    return pointer(array, "int32_t[]")


def _ways_of_knowing(lows: Floats, highs: Floats) -> NDArray[np.int8]:
    """Return how each row knows a score, or a single entry if that is the same for all."""
    ways = _EXACT * (lows == highs).view(np.int8) + _RANGED * (lows < highs).view(np.int8)
    return ways[:1] if ways.min() == ways.max() else ways


def _equal_rows(columns: Sequence[NDArray[np.int8]]) -> Iterator[tuple[Any, int]]:
    """Yield the index of each group of rows that agree in all the columns, and one of its rows."""
    if not columns:
        yield slice(None), 0
        return
    order = np.lexsort(columns)
    changes = np.any([np.diff(column[order]) for column in columns], axis=0)
    for rows in np.split(order, np.flatnonzero(changes) + 1):
        yield rows, int(rows[0])


@cache
def _lattice(dimension: int) -> Floats:
    """Return Sobol's points, each moved to the middle of its cell."""
    from scipy.stats import qmc

    points = qmc.Sobol(dimension, scramble=False).random_base2(_LATTICE_BITS)
    return contiguous(points + 0.5 ** (_LATTICE_BITS + 1))
