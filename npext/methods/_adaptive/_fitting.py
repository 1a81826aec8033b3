"""Find the mass, fit it cell by cell, and start again where the fit shows that to be needed."""

from typing import NamedTuple

import numpy as np

from ..._inputs import DensityTarget
from ..._law import Cells
from ._mesh import Mesh
from ._misfits import all_agree, contradictions
from ._options import Adaptive
from ._refusals import NotADensityError, refuse_negative, refuse_scan
from ._repairs import Repairer
from ._search import Search
from ._verify import assemble

# A full fit starts again at most this often for points of the search that contradict it.
_MOST_PASSES = 6
# A quick fit may take this many evaluations.
_QUICK_EVALUATIONS = 100_000


class Draft(NamedTuple):
    mesh: Mesh
    cells: Cells | None  # None if the search contradicts the mesh
    missed_mass: float = 0.0


def fit_cells_to(target: DensityTarget, options: Adaptive) -> tuple[Mesh, Cells, float]:
    """Return the mesh, its cells, and the mass of what the search saw and the cells miss."""
    function = target.function
    last = function.evaluations + options.max_evaluations
    repairer = Repairer(target, last)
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
            was_hard = cells is None or mesh.is_noisy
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
    if mesh.exhausted:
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
