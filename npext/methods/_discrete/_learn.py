"""Learn a mass function: list its masses where they are few or jagged, and fit them elsewhere."""

import numpy as np

from ..._arguments import Floats
from ..._arrays import EPSILON, HUGE, ragged_range
from ..._errors import warn_accuracy
from ..._inputs import MassFunction
from ..._law import (
    LARGEST_EXACT_INTEGER,
    MOST_LISTED,
    PROMISED_ERROR,
    PROMISED_TAIL,
    Cells,
    Law,
    polynomials,
    whole_law,
)
from ..._progress import progress
from ...distribution import Distribution, compile_law
from .._adaptive import Adaptive
from .._numerics import joined, scattered_cells
from ._blocks import NODES, TERMS, Blocks, fit_blocks, noise_in
from ._scan import JAGGED, MOST_TRIED, Scan
from ._tails import heavy_tail

# A narrower block has too few whole numbers to check a polynomial, and is listed.
_NARROWEST = 64
# The shares of the tolerance for the polynomials and for noise.
_FIT_SHARE, _NOISE_SHARE = 0.02, 0.2
# Each mass is fitted to this relative error even if the tolerance is looser.
_LOOSEST_FIT = 1e-9
# A large logarithm may excuse this much more. Beyond that, its rounding is counted as noise.
_MOST_ROUNDING = 1e-11
# Residuals within this multiple of the measured noise are noise.
_NOISE_MARGIN = 20
# Splitting averages noise out only slowly, so no more blocks than this are split for it.
_MOST_NOISY_SPLITS = 1024
# A block is listed if the scan finds one jagged mass in this many.
_JAGGED_SPACING = 4096
# Blocks in one round, which bounds the memory.
_BATCH = 4096
# As for float32, this share of draws may be cut short by the range of their type.
_BEYOND_INT64 = 1e-9


class Fit:
    """Splits blocks of whole numbers until each is listed, fitted or dropped."""

    def __init__(self, scan: Scan, tol: float, last_evaluation: int) -> None:
        self.scan, self.tol, self.last_evaluation = scan, tol, last_evaluation
        # Scaling by a power of two leaves listed masses as they were given.
        self.log_unit = scan.peak if scan.function.is_log else np.log(2) * (scan.peak // np.log(2))
        self.total = scan.rough_total() * np.exp(scan.peak - self.log_unit)
        self.atoms, self.atom_masses = [np.empty(0)], [np.empty(0)]
        self.cells: list[tuple[Floats, ...]] = []
        self.room, self.noisy_splits = 2 * MOST_TRIED, _MOST_NOISY_SPLITS
        # Errors of noise add as squares. Those of blocks that were given up on add as they are.
        self.fit_error = self.noise_variance = self.unresolved = 0.0
        self._jagged = scan.k[scan.jagged()]

    def list_masses(self, left: Floats, right: Floats) -> None:
        scan = self.scan
        owner, rank = ragged_range((right - left).astype(np.intp))
        k = left[owner] + 1 + rank
        masses = scan.function.scaled(k, self.log_unit)
        kept = scan.defined(k, np.log(masses) + self.log_unit) > scan.floor
        self.atoms.append(k[kept])
        self.atom_masses.append(masses[kept])
        self.room -= k.size

    def refine(self, left: Floats, right: Floats) -> None:
        while left.size:
            listed = (right - left < _NARROWEST) & _are_exact(left, right)
            self.list_masses(left[listed], right[listed])
            left, right = left[~listed], right[~listed]
            blocks = fit_blocks(self.scan, left[:_BATCH], right[:_BATCH])
            failed = self._settle(blocks.select(blocks.scale > self.scan.floor))
            middle = np.rint(failed.left / 2 + failed.right / 2)
            left = np.concatenate([left[_BATCH:], failed.left, middle])
            right = np.concatenate([right[_BATCH:], middle, failed.right])
            self.scan.bar.advance()

    def _settle(self, blocks: Blocks) -> Blocks:
        """Keep or list the blocks that need no splitting, and return the others."""
        scan = self.scan
        rounding = 16 * EPSILON * (np.abs(blocks.scale) + 16)
        fits = blocks.worst <= min(_FIT_SHARE * self.tol, _LOOSEST_FIT) + rounding.clip(
            max=_MOST_ROUNDING
        )
        self.fit_error += self._keep(blocks.select(fits), blocks.worst[fits]).sum()
        blocks = blocks.select(np.flatnonzero(~fits)[np.argsort(-blocks.scale[~fits])])

        left, right = blocks.left, blocks.right
        width, noise = right - left, noise_in(scan, left, right)
        share = self._heights(blocks) * blocks.level / self.total
        count = np.searchsorted(self._jagged, right) - np.searchsorted(self._jagged, left)
        is_noise = blocks.worst <= _NOISE_MARGIN * noise
        jagged = (noise > JAGGED) | (count > 4 + width / _JAGGED_SPACING)
        jagged |= is_noise & scan.is_complete

        doubt = blocks.scatter / NODES**0.5
        wanted = is_noise & ~jagged & (doubt * share**0.5 > _NOISE_SHARE * self.tol)
        rank = np.argsort(np.argsort(-doubt * share * wanted))
        averaged = is_noise & ~jagged & ~(wanted & (rank < self.noisy_splits))
        self.noisy_splits -= int(np.count_nonzero(is_noise & ~jagged & ~averaged))
        self.noise_variance += (self._keep(blocks.select(averaged), doubt[averaged]) ** 2).sum()

        listable = jagged & _are_exact(left, right) & (width <= self.room)
        listed = listable & (np.cumsum(width * listable) <= self.room)
        self.list_masses(left[listed], right[listed])

        faint = self._heights(blocks) < PROMISED_TAIL * PROMISED_ERROR * self.total
        hopeless = jagged & (faint | (width > 16 * self.room))
        hopeless |= ~_are_exact(left, right) & (width < _NARROWEST * np.spacing(abs(right)) * 2)
        hopeless |= scan.function.values.evaluations > self.last_evaluation
        hopeless &= ~listed & ~averaged
        flat = blocks.select(hopeless)
        flat = flat._replace(shapes=np.eye(TERMS)[0] * flat.level[:, None])
        self.unresolved += self._keep(flat, flat.worst.clip(max=1)).sum()
        return blocks.select(~(averaged | listed | hopeless))

    def _heights(self, blocks: Blocks) -> Floats:
        """Return the mass that each block would have if all its masses were its largest."""
        return np.exp(blocks.scale - self.log_unit + np.log(blocks.right - blocks.left))

    def _keep(self, blocks: Blocks, doubt: Floats) -> Floats:
        """Make cells of the blocks, and return the mass that each may misplace."""
        densities = blocks.densities()
        masses = self._heights(blocks) * np.maximum(polynomials.means(densities), 0)
        self.cells.append((blocks.left, blocks.right, masses, densities, masses * doubt))
        return masses * doubt

    def body(self) -> Cells | None:
        columns = map(np.concatenate, zip(*self.cells, strict=True))
        return scattered_cells(*columns) if self.cells else None


def _are_exact(left: Floats, right: Floats) -> np.ndarray:
    return np.maximum(-left, right) <= LARGEST_EXACT_INTEGER


def _first_edges(scan: Scan, first: float, last: float) -> Floats:
    """Cut at doubling distances from the origin, since most masses change on that scale."""
    powers = 2.0 ** np.arange(np.log2(_NARROWEST) - 1, 1023)
    cuts = np.concatenate([scan.origin - powers, scan.origin + powers])
    margin = _NARROWEST * EPSILON * np.abs(cuts)
    cuts = cuts[(cuts > first + margin) & (cuts < last - margin)]
    return np.unique([min(first - 1, np.nextafter(first, -np.inf)), *cuts, last]).round()


def learn_masses(
    function: MassFunction, low: float, high: float, points: Floats, tol: float, options: Adaptive
) -> Distribution:
    """Learn the law on the whole numbers from `low` to `high`, both included."""
    with np.errstate(all="ignore"), progress("Learning the mass function") as bar:
        scan = Scan(function, low, high, points, bar)
        tails = [heavy_tail(scan, np.sign(e)) if np.isinf(e) else None for e in (low, high)]
        scan.narrow(*(t.start if t else e for t, e in zip(tails, (low, high), strict=True)))
        scan.climb_peaks()
        unseen = scan.follow_jagged(_FIT_SHARE * min(tol, PROMISED_TAIL))
        scan.settle()

        fit = Fit(scan, tol, function.values.evaluations + options.max_evaluations)
        live = np.flatnonzero(scan.log > -np.inf)
        first, last = scan.k[max(live[0] - 1, 0)], scan.k[min(live[-1] + 1, scan.k.size - 1)]
        if last - first <= MOST_LISTED and not any(tails):
            fit.list_masses(np.array([first - 1]), np.array([last]))
        else:
            edges = _first_edges(scan, first, last)
            fit.refine(edges[:-1], edges[1:])
        scan.settle()

        ends = [tail.cell(fit.log_unit) for tail in tails if tail]
        rows = [row for row in (fit.body(), *ends) if row is not None]
        atoms, masses = np.concatenate(fit.atoms), np.concatenate(fit.atom_masses)
        order = np.argsort(atoms)
        law = whole_law([joined(rows)] if rows else [], atoms[order], masses[order], integer=True)

    causes = {
        "The masses are noisy at that level, as large logarithms that cancel are; write the "
        "formula so that it keeps its digits": fit.noise_variance**0.5 / law.total,
        "The masses are jagged over more whole numbers than can be listed; narrow the domain, or "
        "learn the law of the index if only some numbers have mass": (
            fit.unresolved / law.total + unseen
        ),
        "The tail had to be extrapolated, and is no pure power law or passes the largest float; "
        "give the domain a finite end": (
            sum(end.errors[0] for end in ends) / law.total + law.cdf(-HUGE) + law.sf(HUGE)
        ),
    }
    error = min(float(fit.fit_error / law.total + sum(causes.values())), 1.0)
    details = {"tol": tol, "evaluations": function.values.evaluations}
    details["log_area"] = fit.log_unit + np.log(law.total)
    result = compile_law(law, "discrete", error, (), details, tol, add_table_error=True)
    if error > tol:
        cause = max(causes, key=causes.__getitem__)
        warn_accuracy(
            f"tol={tol:g} was not met: the measured error is {error:.1e}. {cause}, or raise tol"
        )
    _warn_beyond_int64(law)
    return result


def _warn_beyond_int64(law: Law) -> None:
    if (share := float(law.cdf(-(2.0**63)) + law.sf(2.0**63))) > _BEYOND_INT64:
        warn_accuracy(
            f"{share:.1e} of the mass lies beyond the range of int64, and is drawn as the end of "
            "that range; sample with dtype=float, or give the domain a finite end"
        )
