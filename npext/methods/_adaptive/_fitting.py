"""Find the mass, fit it cell by cell, and start again where the fit shows that to be needed."""

from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._inputs import DensityTarget
from ..._law import Cells
from ._mesh import Mesh
from ._misfits import all_agree, contradictions
from ._options import Adaptive
from ._refusals import NotADensityError, refuse_negative, refuse_scan
from ._rounding_noise import PLACE_COST, Repair, centre_of_noise, find_repairs
from ._search import Search
from ._verify import assemble

_MOST_PASSES = 6
_QUICK_EVALUATIONS = 100_000
# A quick fit whose power laws are off by this share of the tolerance gives way to a full one.
_POWER_LAW_SHARE = 0.1
# How often the search starts again after repairs, and how many places are examined each time.
_MOST_RESTARTS, _MOST_SUSPECTS = 4, 100
# Of the user's points, only the first few are examined without a sign of trouble.
_MOST_POINTS = 8
# A smooth density, poles at its ends included, takes no more rounds than this.
_SMOOTH_ROUNDS = 4


class Draft(NamedTuple):
    mesh: Mesh
    cells: Cells | None  # None if the search contradicts the mesh
    missed_mass: float = 0.0


def fit_cells_to(target: DensityTarget, options: Adaptive) -> tuple[Mesh, Cells, float]:
    """Return the mesh, its cells, and the mass of what the search saw and the cells miss."""
    function = target.function
    last = function.evaluations + options.max_evaluations
    repairer = _Repairer(target, last)
    while True:
        search = Search(target, options, last)
        for fit in (_quick_fit, _full_fit):
            try:
                draft = fit(target, search, last)
            except NotADensityError as refusal:
                if repairer.repairs_any(refusal.suspects, search.cost):
                    break
                raise
            if draft is None:
                continue
            mesh, cells, missed_mass = draft
            was_hard = cells is None or len(mesh.history) > _SMOOTH_ROUNDS or mesh.is_noisy
            if was_hard and repairer.repairs_any(mesh.noisy_places(), search.cost):
                break
            if cells is not None:
                return mesh, cells, missed_mass


def _quick_fit(target: DensityTarget, search: Search, last: int) -> Draft | None:
    """Fit from a thin scan, and keep that fit only if every point of the search agrees with it."""
    function = target.function
    # A coarse search has no points to leave out, and a small budget no room for two fits.
    if target.hides_no_peak or last - function.evaluations <= 4 * _QUICK_EVALUATIONS:
        return None
    scan = search.thin_scan()
    if scan is None:
        return None
    try:
        refuse_scan(scan, target.low, target.high)
    except NotADensityError:  # that is for the full scan to say
        return None
    mesh = Mesh(target, scan, np.empty(0), function.evaluations + _QUICK_EVALUATIONS)
    allowed = _POWER_LAW_SHARE * target.tol
    if mesh.exhausted or any(power.errors.sum() > allowed for power in mesh.power_laws):
        return Draft(mesh, None)
    cells = assemble(mesh)
    if not all_agree(mesh, cells, search.evaluated):
        return Draft(mesh, None)
    _refuse_mesh(mesh, cells)
    return Draft(mesh, cells)


def _full_fit(target: DensityTarget, search: Search, last: int) -> Draft:
    """Fit, and start again with more edges while the scan contradicts the fit."""
    function, scan = target.function, search.full_scan()
    refuse_scan(scan, target.low, target.high)
    obstacles = np.empty(0)
    for _ in range(_MOST_PASSES):
        before = function.evaluations
        mesh = Mesh(target, scan, obstacles, last)
        cells = assemble(mesh)
        missed, missed_mass = contradictions(mesh, cells)
        missed = np.setdiff1d(missed, obstacles)
        if (
            not missed.size
            or target.is_costly
            or last - function.evaluations < 2 * (function.evaluations - before)
        ):
            break
        obstacles = np.append(obstacles, missed)
    _refuse_mesh(mesh, cells)
    return Draft(mesh, cells, missed_mass)


def _refuse_mesh(mesh: Mesh, cells: Cells) -> None:
    with mesh.naming_suspects():
        refuse_negative(mesh.scan)
        for power in mesh.power_laws:
            power.refuse_if_unknown(cells.total)


class _Repairer:
    """Looks for cancellation at the usual places, and at those where a fit had trouble."""

    def __init__(self, target: DensityTarget, last_evaluation: int) -> None:
        self._target, self._last_evaluation = target, last_evaluation
        self._tried: set[float] = set()
        self._repairs: list[Repair] = []
        self._restarts = 0

    def _explains(self, place: float) -> bool:
        return any(repair.explains(place) for repair in self._repairs)

    def repairs_any(self, suspects: Floats, search_cost: int) -> bool:
        target, function = self._target, self._target.function
        if self._restarts == _MOST_RESTARTS or target.is_costly:
            return False
        exact = [0.0, target.low, target.high, *target.points[:_MOST_POINTS].tolist()]
        places = np.concatenate([exact, suspects])
        places = places[np.isfinite(places) & (places >= target.low) & (places <= target.high)]
        most_negative, repaired = function.most_negative, False
        for place in places[:_MOST_SUSPECTS].tolist():
            # What is left must pay for a new search and a new fit.
            if self._last_evaluation - function.evaluations < 3 * search_cost + 5 * PLACE_COST:
                break
            if place in self._tried or self._explains(place):
                continue
            self._tried.add(place)
            anchor = place if place in exact else centre_of_noise(function, place)
            if not target.low <= anchor <= target.high or self._explains(anchor):
                continue
            found = find_repairs(target, anchor)
            self._repairs += found
            function.repairs += found
            repaired |= any(repair.series.radius > 0 for repair in found)
        function.most_negative = (0.0, np.nan) if repaired else most_negative
        self._restarts += repaired
        return repaired
