"""Turn the pieces of a curve into a distribution."""

import numpy as np

from ..._arguments import Floats
from ..._arrays import HUGE
from ..._inputs import DensityFunction
from ..._law import Law, merged
from ..._progress import progress
from ...distribution import Distribution
from .._numerics import compile_and_warn, joined, plainer, scattered_cells
from ._cdf import CdfCurve
from ._closing import close_end
from ._coarse_tails import refit_tail
from ._curve import STEP, Curve
from ._pieces import Pieces, without_slivers
from ._quantile import QuantileCurve
from ._refine import Refinement
from ._verify import measure_error

# A jump is compared with the mass within this many floats of it.
_NEIGHBOURHOOD = 64
# A point mass has more than this share of that mass, and a pole has less.
_ISOLATED = 0.8
# A smaller jump may be rounding.
_LEAST_JUMP = 16 * STEP
# If less than this share of the tolerance is left between the point masses, the law is discrete.
_UNRESOLVED_STEPS = 0.5
# The error is measured at the nodes, and may be this much larger between them.
_BETWEEN_NODES = 1.5


def learn_cdf(
    function: DensityFunction, low: float, high: float, points: Floats, tol: float
) -> Distribution:
    with np.errstate(all="ignore"):
        return _learn(CdfCurve(function, low, high, points), "cdf", "CDF", tol)


def learn_quantile(function: DensityFunction, tol: float) -> Distribution:
    with np.errstate(all="ignore"):
        return _learn(QuantileCurve(function), "quantile", "quantile function", tol)


def _learn(curve: Curve, method: str, name: str, tol: float) -> Distribution:
    with progress(f"Learning the {name}") as bar:
        refinement = Refinement(curve, tol, bar)
    law, extrapolated = _assemble(curve, refinement.pieces, tol)
    extrapolated += float(law.cdf(-HUGE) + law.sf(HUGE))
    at_nodes = _BETWEEN_NODES * refinement.error
    measured, place = measure_error(curve, law)
    error = max(at_nodes + curve.flaw + extrapolated, measured)

    def cause() -> str:
        if extrapolated > error / 2:
            return (
                "A tail reaches beyond the floats, or beyond where the formula holds; truncate it"
            )
        if curve.flaw > error / 2:
            return f"The {name} falls, or misses 0 or 1, by that much; correct it"
        if refinement.exhausted:
            return "It has too many steps or kinks; list them with from_cdf_table or from_pmf"
        near = place if measured > at_nodes else refinement.worst_place
        return (
            f"The {name} is noisy at that level near x = {near:.6g}; compute it in float64 "
            "without cancellation"
        )

    details = {"evaluations": curve.function.evaluations}
    return compile_and_warn(law, method, error, tol, details, cause, roughness=refinement.error)


def _assemble(curve: Curve, pieces: Pieces, tol: float) -> tuple[Law, float]:
    """Return the law, and the mass that had to be placed by guess."""
    pieces, atoms, masses = _take_point_masses(curve, pieces)
    beyond = [end.mass for end in curve.ends]
    spread = float(pieces.masses.sum()) + sum(beyond)
    if atoms.size and (spread < _UNRESOLVED_STEPS * tol or not pieces.masses.size):
        np.add.at(masses, np.searchsorted(atoms[:-1], pieces.right), pieces.masses)
        np.add.at(masses, [0, -1], beyond)
        return Law(atoms=atoms, atom_masses=masses), spread

    below = np.append(0.0, np.cumsum(masses))[np.searchsorted(atoms, pieces.left, "right")]
    pieces = without_slivers(pieces, atoms, np.spacing(below + np.cumsum(pieces.masses)))
    cells, guessed = [], 0.0
    for upper, end in zip((False, True), curve.ends, strict=True):
        if atoms.size and (atoms[-1] >= pieces.right[-1] if upper else atoms[0] <= pieces.left[0]):
            masses[-upper] += end.mass
            continue
        if isinstance(curve, CdfCurve) and curve.is_coarse[upper]:
            pieces, mass = refit_tail(curve, pieces, upper)
            end = end._replace(mass=mass)
        pieces, cell, doubt = close_end(pieces, end, upper, tol)
        cells.append(cell)
        guessed += doubt
    return Law([joined([scattered_cells(*pieces[:5]), *cells])], atoms, masses), guessed


def _take_point_masses(curve: Curve, pieces: Pieces) -> tuple[Pieces, Floats, Floats]:
    """Return the pieces that have width, and the places and masses of the point masses."""
    narrow = np.flatnonzero(~np.isnan(pieces.places))
    places, owner = np.unique(pieces.places[narrow], return_inverse=True)
    masses = np.bincount(owner, pieces.masses[narrow], places.size)
    below = np.append(0.0, np.cumsum(pieces.masses))
    edges = np.column_stack([pieces.left, pieces.right]).ravel()
    reach = _NEIGHBOURHOOD * np.spacing(np.abs(places))
    low, high = np.interp([places - reach, places + reach], edges, np.repeat(below, 2)[1:-1])
    real = (masses > _ISOLATED * (high - low)) & (masses > _LEAST_JUMP * curve.blur)

    rest = pieces.select(np.setdiff1d(np.arange(pieces.masses.size), narrow[real[owner]]))
    wide, squeezed = rest.select(rest.left < rest.right), rest.select(rest.left == rest.right)
    if wide.masses.size:  # what rounding has squeezed onto one float joins the piece beside it
        np.add.at(wide.masses, np.searchsorted(wide.right[:-1], squeezed.left), squeezed.masses)
    else:
        real[:] = True
    atoms = places[real]
    if not curve.is_quantile:
        atoms = plainer(atoms, np.nextafter(atoms, -np.inf).clip(curve.ends[0].limit))
    return wide, *merged([atoms], [masses[real]])
