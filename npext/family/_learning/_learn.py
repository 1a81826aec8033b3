"""Learn a family: send scouts, grow the tree of cells, and check the table that results."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..._errors import warn_accuracy
from ...distribution import Report
from .._discrete import DiscreteFamily
from .._learned import LearnedFamily
from .._patches import PatchFamily
from .._tree import tree_arrays
from ._audit import Scouts
from ._continuous_cell import learn_continuous_cell
from ._discrete_cell import learn_discrete_cell
from ._growth import grow_tree
from ._model import Model


def learn_family(model: Model, tol: float) -> LearnedFamily:
    kind = DiscreteFamily if model.discrete else PatchFamily
    learn_cell = learn_discrete_cell if model.discrete else learn_continuous_cell
    with np.errstate(all="ignore"):
        scouts = Scouts(model, tol)
        axes, learned = grow_tree(model, scouts.hints, partial(learn_cell, model, tol))
        cells = [leaf.cell for leaf in learned]
        table = tree_arrays(model.ranges, model.spacings, axes) | kind._cell_arrays(cells)
        family = kind._assemble(table, Report("family"))
        findings = [leaf.finding for leaf in learned] + scouts.audit(family)
    worst = max(findings, key=lambda finding: finding.error)
    reach = min(np.abs(leaf.reach.promised).min() for leaf in learned)
    details: dict[str, Any] = {
        "tol": tol,
        "cells": len(cells),
        "resolved_tail": 1 / (1 + math.exp(reach)),
        "evaluations": model.evaluations,
    }
    if model.discrete:
        details["error_measure"] = "the largest error of a member's CDF"
    sizes = sum(len(cell.coefficients) for cell in cells), sum(cell.nbytes for cell in cells)
    method = "discrete" if model.discrete else "density"
    family.__dict__["report"] = Report(method, min(worst.error, 1.0), *sizes, details=details)
    if worst.error > tol:
        corners = np.vstack([finding.corners for finding in findings if finding.error > tol])
        warn_accuracy(
            f"tol={tol:g} was not met {model.region(corners)}: the measured error is up to "
            f"{worst.error:.1e}, near {model.describe(worst.corners.mean(axis=0))}. {worst.cause}"
        )
    return family
