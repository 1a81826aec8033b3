"""The learned copula: a map from a row of uniforms to the share of each column's marginal."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import contiguous, frozen, pointer, stored, under_prefix, with_prefix
from .._native import ffi, lib
from ..distribution import Distribution

MOST_COLUMNS = 100
Indices = NDArray[np.int32]
_LANES = lib.NPEXT_COPULA_LANES
# The guide starts a search this much early, so that rounding cannot start it late.
_GUIDE_MARGIN = 1e-6
_MOST_CELLS = 1 << 16
# The steps of the guide to a curve's pieces, which are several for each piece of a usual curve.
_INVERSE_STEPS = 1 << 13


class Choice(NamedTuple):
    """One discrete step of a draw: the component, a label, or whether a cell is missing.

    It spends a part of its column's uniform. `parent` is an earlier choice, whose entry selects
    the context. An offset of NaN marks a missing cell. The arrays are those of draw.h.
    """

    column: int
    parent: int
    contexts: Indices
    starts: Indices
    cumulative: Floats
    offsets: Floats
    widths: Floats

    def check(self, parent_entries: int) -> None:
        contexts, starts, cumulative = self.contexts, self.starts, self.cumulative
        if not (
            starts.size > 1
            and starts[0] == 0
            and (starts[:-1] < starts[1:]).all()
            and starts[-1] == cumulative.size == self.offsets.size == self.widths.size
            and contexts.size == parent_entries
            and 0 <= contexts.min() <= contexts.max() < starts.size - 1
            and (cumulative[starts[1:] - 1] == 1).all()
            and ((cumulative >= 0) & (cumulative <= 1)).all()
            and (np.diff(self._places()) >= 0).all()
            and not (np.abs(self.offsets) > 1).any()
            and (np.abs(self.widths) <= 1).all()
        ):
            raise ValueError("a table of choices is not valid")

    def _places(self) -> Floats:
        """Return the cumulative chances, with each context's raised by its number."""
        return self.cumulative + np.repeat(np.arange(self.starts.size - 1), np.diff(self.starts))

    def guide(self) -> Indices:
        sizes = np.diff(self.starts)
        context = np.repeat(np.arange(sizes.size), sizes)
        first = self.starts[context]
        steps = context + (np.arange(context.size) - first) / sizes[context] - _GUIDE_MARGIN
        return np.maximum(self._places().searchsorted(steps), first).astype(np.int32)


class Curve(NamedTuple):
    """A score's distribution function under the mixture, as scores.h describes it."""

    column: int
    low: float
    cell_width: float
    starts: Indices
    knots: Floats

    def check(self) -> None:
        starts = self.starts
        if not (
            1 < starts.size <= _MOST_CELLS
            and starts[0] == 0
            and (starts[:-1] < starts[1:]).all()
            and self.knots.shape == (int(starts[-1]) + 1, 2)
            and np.isfinite(self.knots).all()
            and np.isfinite(self.low)
            and 0 < self.cell_width < np.inf
        ):
            raise ValueError("the distribution function of a score is not valid")


class InverseCurve:
    """Finds the scores at which a curve has given values."""

    def __init__(self, curve: Curve) -> None:
        edges = curve.low + curve.cell_width * np.arange(curve.starts.size)
        places = np.interp(np.arange(len(curve.knots)), curve.starts, edges)
        # Rounding can make the values fall where they are nearly 1.
        inner = np.maximum.accumulate(curve.knots[1:-1, 0])
        guide = inner.searchsorted(np.linspace(0, 1, _INVERSE_STEPS + 1)).astype(np.int32)
        starts = pointer(contiguous(curve.starts, np.int32), "int32_t[]")
        self._tables = starts, pointer(contiguous(curve.knots))  # The struct does not keep them.
        fields = curve.low, curve.cell_width, curve.starts.size - 1, *self._tables
        native = ffi.new("npext_copula_curve *", fields)
        self._arguments = native, pointer(places), pointer(guide, "int32_t[]"), _INVERSE_STEPS

    def __call__(self, shares: Floats) -> tuple[Floats, Floats]:
        """Return the scores, and the curve's slopes there."""
        scores, slopes = np.empty(shares.size), np.empty(shares.size)
        arrays = map(pointer, (contiguous(shares), scores, slopes))
        lib.npext_copula_scores(*self._arguments, *arrays, shares.size)
        return scores, slopes


class Settled(NamedTuple):
    """The part of some draws that depends on given columns, as draw.h describes it."""

    choices: Sequence[int]
    entries: Indices
    latents: Floats
    is_given: NDArray[np.bool_]


def packed(means: Floats, factors: Floats) -> NDArray[np.float32]:
    """Lay out each component's means and lower Cholesky factor as the kernel reads them."""
    count, width = means.shape
    own, earlier = np.linalg.diagonal(factors), np.tril(factors, -1).mT[:, :-1]
    terms = np.concatenate([means[:, None], own[:, None], earlier], axis=1)
    terms = np.pad(terms, [(0, 0), (0, 0), (0, -width % _LANES)])
    groups = [
        terms[:, : first + _LANES + 1, first : first + _LANES].reshape(count, -1)
        for first in range(0, width, _LANES)
    ]
    return np.hstack([np.empty((count, 0)), *groups]).astype(np.float32)


def unpacked(components: NDArray[np.float32], width: int) -> tuple[Floats, Floats]:
    """Undo `packed`, by packing the places of the numbers instead of the numbers."""
    places: Floats = np.arange(1.0, width * (width + 1) + 1, dtype=np.float64).reshape(
        1, width + 1, width
    )
    numbers = np.zeros((len(components), places.size + 1))
    numbers[:, packed(places[:, 0], places[:, 1:])[0].astype(np.intp)] = components
    terms = numbers[:, 1:].reshape(len(components), width + 1, width)
    return terms[:, 0], terms[:, 1:]


class CopulaMap:
    """Choose a component and the labels, then make the component's normal scores uniform.

    `normal` is the standard normal law. It is stored with the rest, so that the draws of a saved
    copula depend on no function outside the file.
    """

    def __init__(
        self,
        dimension: int,
        choices: Sequence[Choice],
        components: NDArray[np.float32],
        curves: Sequence[Curve],
        normal: Distribution,
    ) -> None:
        self.dimension, self.normal = dimension, normal
        self.choices, self.curves = tuple(choices), tuple(curves)
        self.components = frozen(components, np.float32)
        self._check()
        columns = np.full((dimension, 2), -1)
        columns[[curve.column for curve in curves], 0] = range(len(curves))
        columns[[choice.column for choice in choices[1:]], 1] = range(1, len(choices))
        self._buffers: list[Any] = []  # the C structs do not keep their arrays alive
        parts = [
            self._structs("column", columns.tolist()),
            self._structs("choice", [(*c[:4], c.guide(), *c[4:]) for c in choices]),
            self._structs("curve", [(*c[1:3], c.starts.size - 1, *c[3:]) for c in curves]),
            self.components,
            components.shape[1],
            normal._table.native,
        ]
        self._native = self._structs("", [(dimension, len(choices), len(curves), *parts)])

    def _check(self) -> None:
        scored = [curve.column for curve in self.curves]
        chosen = [choice.column for choice in self.choices]
        if not (
            1 <= self.dimension <= MOST_COLUMNS
            and chosen
            and len(scored) == len(set(scored))
            and 0 <= chosen[0] < self.dimension
            and self.choices[0].starts.size == 2
            and {*scored, *chosen[1:]} == set(range(self.dimension))
        ):
            raise ValueError("the parts of the copula do not fit its columns")
        for index, choice in enumerate(self.choices):
            if not 0 <= choice.parent < max(index, 1):
                raise ValueError("a choice must come after its parent")
            choice.check(self.choices[choice.parent].cumulative.size if index else 1)
        for curve in self.curves:
            curve.check()
        width = len(scored)
        floats = packed(np.zeros((1, width)), np.zeros((1, width, width))).size
        shape = (self.choices[0].cumulative.size, floats)
        if self.components.shape != shape or not np.isfinite(self.components).all():
            raise ValueError("the components of the copula are not valid")

    def _structs(self, name: str, rows: Sequence[Sequence[Any]]) -> Any:
        def native(field: Any) -> Any:
            if not isinstance(field, np.ndarray):
                return field
            kind = {"d": "double[]", "f": "float[]"}.get(field.dtype.char, "int32_t[]")
            self._buffers.append(pointer(frozen(field, field.dtype), kind))
            return self._buffers[-1]

        kind = f"npext_copula_{name}".rstrip("_")
        self._buffers.append(ffi.new(f"{kind}[]", [list(map(native, row)) for row in rows]))
        return self._buffers[-1]

    def draws_missing_cells(self) -> bool:
        return any(np.isnan(choice.offsets).any() for choice in self.choices)

    def native_choice(self, index: int) -> Any:
        return self._native[0].choices + index

    def __call__(
        self, uniforms: Floats, tables: Any = ffi.NULL, settled: Settled | None = None
    ) -> Floats:
        """Map contiguous (count, dimension) uniforms in place, with NaN for a missing cell.

        `tables` is a C array of the marginals' quantile tables. Without it, each column is uniform.
        """
        native_settled = ffi.NULL
        if settled is not None:
            places = np.full(len(self.choices), -1, np.int32)
            places[settled.choices] = range(len(settled.choices))
            buffers = [
                pointer(places, "int32_t[]"),
                pointer(settled.entries, "int32_t[]"),
                pointer(settled.latents),
                pointer(settled.is_given.astype(np.int32), "int32_t[]"),
            ]
            widths = settled.entries.shape[1], settled.latents.shape[1]
            native_settled = ffi.new("npext_copula_settled *", (*widths, *buffers))
        scratch = pointer(np.empty(lib.npext_copula_scratch(self._native)))
        rows = pointer(uniforms), len(uniforms)
        lib.npext_copula_map(self._native, tables, native_settled, *rows, scratch)
        return uniforms

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        arrays: dict[str, NDArray[Any]] = {"components": self.components}
        groups: dict[str, Sequence[Choice | Curve]] = {"choice": self.choices, "curve": self.curves}
        for name, parts in groups.items():
            for index, part in enumerate(parts):
                fields = {
                    field: np.asarray(value, np.int64 if isinstance(value, int) else None)
                    for field, value in part._asdict().items()
                }
                arrays |= with_prefix(f"{name}.{index}", fields)
        return arrays | with_prefix("normal", self.normal._to_arrays())

    @classmethod
    def from_arrays(cls, dimension: int, arrays: Mapping[str, NDArray[Any]]) -> Self:
        choices = [
            Choice(
                int(stored(part, "column", 0, np.int64)),
                int(stored(part, "parent", 0, np.int64)),
                stored(part, "contexts", 1, np.int32),
                stored(part, "starts", 1, np.int32),
                stored(part, "cumulative", 1),
                stored(part, "offsets", 1),
                stored(part, "widths", 1),
            )
            for part in numbered_parts("choice", arrays, dimension + 1)
        ]
        curves = [
            Curve(
                int(stored(part, "column", 0, np.int64)),
                float(stored(part, "low", 0)),
                float(stored(part, "cell_width", 0)),
                stored(part, "starts", 1, np.int32),
                stored(part, "knots", 2),
            )
            for part in numbered_parts("curve", arrays, dimension)
        ]
        normal = Distribution._from_arrays(under_prefix("normal", arrays))
        return cls(dimension, choices, stored(arrays, "components", 2, np.float32), curves, normal)


def numbered_parts(
    name: str, arrays: Mapping[str, NDArray[Any]], most: int
) -> list[dict[str, NDArray[Any]]]:
    """Return the arrays under ``name.0``, ``name.1`` and so on, up to `most` of them."""
    arrays = under_prefix(name, arrays)
    parts: list[dict[str, NDArray[Any]]] = []
    while part := under_prefix(str(len(parts)), arrays):
        if len(parts) == most:
            raise ValueError(f"there are too many parts named {name!r}")
        parts.append(part)
    return parts
