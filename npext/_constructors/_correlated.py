"""`correlated`: normal to anything (NORTA)."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, as_flag, as_reals
from ..distribution import Distribution, Report
from ..joint import MOST_MARGINALS, CorrelatedDistribution
from ._parts import as_distributions

if TYPE_CHECKING:
    from ._correlation_curves import CorrelationCurves

_FORGIVEN_ERROR = 1e-6  # forgiven in the user's matrix, which may have been float32
# Of the promised 0.005, this much may go to a request just out of reach. The rest is the grid's.
_SLACK = 0.003
# An estimate made pair by pair may pass 1, but not this. Anything larger is no correlation.
_LARGEST_ESTIMATE = 1.1
_OR_NEAREST = ", or pass nearest=True for the nearest matrix that can be reached"


def correlated(
    marginals: Iterable[Any],
    correlation: ArrayLike,
    *,
    kind: str = "pearson",
    nearest: bool = False,
) -> CorrelatedDistribution:
    """Join distributions so that their draws have a given correlation matrix, to within 0.005.

    Correlated normal variates pass through the normal CDF and then each marginal's `ppf`. Their
    own correlation is solved for, so that the result has the one asked for.

    Parameters
    ----------
    marginals : sequence of Distribution or of SciPy distributions
        Up to 500, one for each column. They may have point masses.
    correlation : array_like
        A symmetric, positive semi-definite matrix with a unit diagonal, or one number for two
        marginals.
    kind : {"pearson", "spearman"}
        Linear correlation, or rank correlation with ties given their mean rank. The latter needs
        no variance, so it suits heavy tails.
    nearest : bool, default False
        Whether to take the nearest matrix that these marginals can reach, by the sum of squares,
        if the one given is out of reach. A matrix that was estimated pair by pair often is.

    Returns
    -------
    Joint
        Its ``report.correlation`` is the matrix reached, and ``report.error`` the largest
        difference from the one given.

    Raises
    ------
    ValueError
        If the matrix is invalid or out of these marginals' reach. The message names a pair and
        the correlations that it can reach.

    See Also
    --------
    from_data : Learns the marginals and their dependence from a table.

    Examples
    --------
    >>> wait = npext.from_density(lambda x: np.exp(-x), (0, np.inf))
    >>> faults = npext.from_pmf([0, 1, 2], [6, 3, 1])
    >>> npext.correlated([wait, faults], [[1, 0.6], [0.6, 1]]).sample(1000, rng=1).shape
    (1000, 2)
    """
    if not (isinstance(kind, str) and kind in ("pearson", "spearman")):
        raise ValueError(f"kind must be 'pearson' or 'spearman', not {kind!r}")
    nearest = as_flag(nearest, "nearest")
    laws = _as_marginals(marginals)
    matrix = _as_matrix(correlation, len(laws))
    pairs = np.triu_indices(len(laws), 1)
    wanted = matrix[pairs]
    with np.errstate(under="ignore"):
        curves = _curves(laws, matrix, kind)
        if not nearest or np.abs(wanted).max(initial=0) > _LARGEST_ESTIMATE:
            _require_in_range(wanted, curves, len(laws), kind)
            _require_consistent(matrix)
        mixing = _mixing_matrix(matrix, curves, nearest)
        normal = (mixing @ mixing.T)[pairs].clip(-1, 1)
        reached = curves.at(normal)

    misses = np.abs(reached - wanted)
    if misses.max(initial=0) > _SLACK and not nearest:
        worst = np.argmax(misses)
        raise ValueError(
            f"each pair is within reach, but not all at once: the normal correlations that they "
            f"need are not positive semi-definite. The pair ({pairs[0][worst]}, {pairs[1][worst]}) "
            f"asks for {wanted[worst]:.4g} and gets {reached[worst]:.3f} beside the others (alone, "
            f"its attainable range is {_range(curves, worst)}); weaken the strongest correlations"
            + _OR_NEAREST
        )
    details = {
        "kind": kind,
        "correlation": _symmetric(reached, len(laws)),
        "normal_correlation": _symmetric(normal, len(laws)),
    }
    report = Report("correlated", misses.max(initial=0), details=details)
    return CorrelatedDistribution._assemble(laws, mixing, report)


def _as_marginals(marginals: Iterable[Any]) -> list[Distribution]:
    if not np.iterable(marginals):
        raise TypeError("marginals must be a sequence with one Distribution for each column")
    laws = list(islice(marginals, MOST_MARGINALS + 1))
    if not 1 <= len(laws) <= MOST_MARGINALS:
        raise ValueError(f"marginals must hold between 1 and {MOST_MARGINALS} distributions")
    return as_distributions(laws, "marginals")


def _as_matrix(correlation: ArrayLike, size: int) -> Floats:
    matrix = as_reals(correlation, "correlation")
    if matrix.ndim == 0 and size == 2:
        matrix = _symmetric(matrix, 2)
    if matrix.shape != (size, size):
        raise ValueError(
            f"correlation must have shape ({size}, {size}) for {size} marginals, got {matrix.shape}"
        )
    with np.errstate(all="ignore"):
        faults = {
            "be finite": ~np.isfinite(matrix),
            "have 1 on its diagonal (scale a covariance matrix first)": np.diag(
                np.abs(matrix.diagonal() - 1) > _FORGIVEN_ERROR
            ),
            "be symmetric": np.abs(matrix - matrix.T) > _FORGIVEN_ERROR,
        }
    for rule, broken in faults.items():
        for i, j in np.argwhere(broken)[:1]:
            mirror = f" and ({j}, {i}) is {matrix[j, i]}" if rule == "be symmetric" else ""
            raise ValueError(
                f"correlation must {rule}, but entry ({i}, {j}) is {matrix[i, j]}{mirror}"
            )
    return _symmetric(matrix[np.triu_indices(size, 1)], size)


def _symmetric(pairs: Floats, size: int) -> Floats:
    matrix = np.eye(size)
    rows, columns = np.triu_indices(size, 1)
    matrix[rows, columns] = matrix[columns, rows] = pairs
    return matrix


def _curves(laws: list[Distribution], matrix: Floats, kind: str) -> CorrelationCurves:
    from ._correlation_curves import CorrelationCurves, standard_profile  # loads SciPy

    places: dict[int, int] = {}
    profiles: list[Floats] = []
    too_heavy = set()
    for index, law in enumerate(laws):
        if id(law) not in places:
            places[id(law)] = len(profiles)
            profile, heavy = standard_profile(law, ranks=kind == "spearman")
            profiles.append(profile)
            if heavy:
                too_heavy.add(id(law))
        if id(law) in too_heavy and np.count_nonzero(matrix[index]) > 1:
            raise ValueError(
                f"marginal {index} has an infinite variance, or one that rests on values too rare "
                "ever to be drawn, so it has no Pearson correlation; pass kind='spearman', or "
                "truncate it"
            )
    return CorrelationCurves(profiles, [places[id(law)] for law in laws])


def _range(curves: CorrelationCurves, pair: np.intp) -> str:
    return f"[{curves.lowest[pair]:z.3f}, {curves.highest[pair]:z.3f}]"


def _require_in_range(wanted: Floats, curves: CorrelationCurves, size: int, kind: str) -> None:
    # Half of the slack, so that a request at a printed end of the range is met.
    beyond = np.maximum(wanted - curves.highest, curves.lowest - wanted) > _SLACK / 2
    for pair in np.flatnonzero(beyond | (np.abs(wanted) > 1 + _FORGIVEN_ERROR))[:1]:
        i, j = np.transpose(np.triu_indices(size, 1))[pair]
        constant = curves.lowest[pair] == curves.highest[pair]
        raise ValueError(
            f"the pair ({i}, {j}) cannot have a {kind.title()} correlation of {wanted[pair]:.7g}: "
            f"the attainable range for these marginals is {_range(curves, pair)}"
            f"{', as one of them is constant' * int(constant)}; ask for a value within it"
            + _OR_NEAREST
            * bool(np.abs(wanted).max() <= _LARGEST_ESTIMATE)
        )


def _is_semidefinite(matrix: Floats) -> bool:
    try:
        np.linalg.cholesky(matrix + 4 * _FORGIVEN_ERROR * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def _require_consistent(matrix: Floats) -> None:
    """Refuse a matrix that no variables have, naming a smallest set of columns that conflict."""
    if _is_semidefinite(matrix):
        return
    conflict = list(range(len(matrix)))
    for column in reversed(range(len(matrix))):
        others = [c for c in conflict if c != column]
        if not _is_semidefinite(matrix[np.ix_(others, others)]):
            conflict = others
    *rest, i, j = conflict
    links = matrix[np.ix_(rest, [i, j])]
    explained = links.T @ np.linalg.pinv(matrix[np.ix_(rest, rest)], hermitian=True) @ links
    centre, reach = explained[0, 1], np.sqrt(np.maximum(1 - explained.diagonal(), 0).prod())
    raise ValueError(
        f"correlation is not positive semi-definite, so no variables have it: given the other "
        f"correlations among columns {conflict}, the attainable range for the pair ({i}, {j}) is "
        f"at most [{centre - reach:z.3f}, {centre + reach:z.3f}], but it is {matrix[i, j]:.7g}; "
        f"change one of them{_OR_NEAREST}"
    )


def _square_root(normal: Floats, nullity: int) -> Floats:
    """Return rows of length 1 whose products are `normal`, less its negative eigenvalues."""
    values, vectors = np.linalg.eigh(normal)
    # Where the request is singular, what is left of an eigenvalue is the grid's error.
    values[:nullity] *= values[:nullity] > 1e-4
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root / np.linalg.norm(root, axis=1, keepdims=True)


def _mixing_matrix(matrix: Floats, curves: CorrelationCurves, nearest: bool) -> Floats:
    """Return a square root of the normal correlation matrix that comes nearest to the request."""
    size = len(matrix)
    pairs = np.triu_indices(size, 1)
    wanted = matrix[pairs]
    nullity = int(np.count_nonzero(np.linalg.eigvalsh(matrix) < 1e-10))
    normal = curves.solve(wanted)
    root = _square_root(_symmetric(normal, size), nullity)

    def is_near(root: Floats) -> bool:
        return np.abs(curves.at((root @ root.T)[pairs]) - wanted).max(initial=0) <= _SLACK

    if nearest and not (is_near(root) and _is_semidefinite(matrix)):
        from ._nearest_correlation import nearest_mixing_matrix

        root = nearest_mixing_matrix(root, wanted, curves)
    elif not is_near(root):
        # Project in turn on the valid matrices and on those that are near enough in every pair.
        low, high = (curves.solve(wanted + shift * _SLACK) for shift in (-0.7, 0.7))
        for _ in range(min(500, 20_000 // size)):
            root = _square_root(_symmetric((root @ root.T)[pairs].clip(low, high), size), nullity)
            if is_near(root):
                break
    # Columns that move as one share a row, so that they do so to the last bit.
    locked = np.abs(normal) == 1
    for i, j, sign in zip(pairs[0][locked], pairs[1][locked], normal[locked], strict=True):
        if abs(root[i] @ root[j]) > 1 - 1e-6:
            root[j] = sign * root[i]
    return root
