"""Split blocks of whole numbers until each is listed, fitted by a polynomial, or dropped."""

import numpy as np

from ..._arguments import Floats
from ..._arrays import EPSILON, ragged_range
from ..._law import LARGEST_EXACT_INTEGER, PROMISED_ERROR, PROMISED_TAIL, Cells, polynomials
from .._numerics import scattered_cells
from ._blocks import NODES, TERMS, Blocks, fit_blocks, noise_in
from ._scan import JAGGED, MOST_TRIED, Scan

# A narrower block has too few whole numbers to check a polynomial, and is listed.
NARROWEST = 64
# The share of the tolerance for the polynomials.
FIT_SHARE = 0.02
# The share of the tolerance for noise.
_NOISE_SHARE = 0.2
# Each mass is fitted to this relative error even if the tolerance is looser.
_LOOSEST_FIT = 1e-9
# A log mass may be off by this many roundings, of itself and of the terms that cancel in it.
_ROUNDINGS = 16
# That excuses at most this relative error. Beyond it, the rounding is counted as noise.
_MOST_ROUNDING = 1e-11
# Residuals within this multiple of the measured noise are noise.
_NOISE_MARGIN = 20
# Splitting averages noise out only slowly, so no more blocks than this are split for it.
_MOST_NOISY_SPLITS = 1024
# No more than this many masses are listed.
_MOST_ENTRIES = 2 * MOST_TRIED
# A jagged block that is this many times too wide to be listed is not worth splitting.
_FAR_TOO_WIDE = 16
# Blocks in one round, which bounds the memory.
_BATCH = 4096


class Refinement:
    """Splits blocks of whole numbers until each is listed, fitted or dropped."""

    def __init__(self, scan: Scan, tol: float, last_evaluation: int) -> None:
        self.scan, self.tol, self.last_evaluation = scan, tol, last_evaluation
        # Scaling by a power of two leaves listed masses as they were given.
        self.log_unit = scan.peak if scan.function.is_log else np.log(2) * (scan.peak // np.log(2))
        self.total = scan.rough_total() * np.exp(scan.peak - self.log_unit)
        self.atoms, self.atom_masses = [np.empty(0)], [np.empty(0)]
        self.cells: list[tuple[Floats, ...]] = []
        self.room, self.noisy_splits = _MOST_ENTRIES, _MOST_NOISY_SPLITS
        # Errors of noise add as squares. Those of blocks that were given up on add as they are.
        self.fit_error = self.noise_variance = self.unresolved = 0.0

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
            listed = (right - left < NARROWEST) & _are_exact(left, right)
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
        blocks = self._keep_good_fits(blocks)
        left, right = blocks.left, blocks.right
        width, noise = right - left, noise_in(scan, left, right)
        is_noise = blocks.worst <= _NOISE_MARGIN * noise
        # In a domain that was tried in full, noise can be listed as it is.
        jagged = (noise > JAGGED) | is_noise & scan.is_complete

        averaged = self._keep_averaged(blocks, is_noise & ~jagged)
        listable = jagged & _are_exact(left, right) & (width <= self.room)
        listed = listable & (np.cumsum(width * listable) <= self.room)
        self.list_masses(left[listed], right[listed])
        hopeless = self._are_hopeless(blocks, jagged) & ~listed & ~averaged
        flat = blocks.select(hopeless)
        flat = flat._replace(shapes=np.eye(TERMS)[0] * flat.level[:, None])
        self.unresolved += self._keep(flat, flat.worst.clip(max=1)).sum()
        return blocks.select(~(averaged | listed | hopeless))

    def _keep_good_fits(self, blocks: Blocks) -> Blocks:
        """Keep the blocks that a polynomial fits, and return the others, the highest first."""
        rounding = _ROUNDINGS * EPSILON * (np.abs(blocks.scale) + _ROUNDINGS)
        allowed = min(FIT_SHARE * self.tol, _LOOSEST_FIT) + rounding.clip(max=_MOST_ROUNDING)
        fits = blocks.worst <= allowed
        self.fit_error += self._keep(blocks.select(fits), blocks.worst[fits]).sum()
        return blocks.select(np.flatnonzero(~fits)[np.argsort(-blocks.scale[~fits])])

    def _keep_averaged(self, blocks: Blocks, is_noisy: np.ndarray) -> np.ndarray:
        """Keep the noisy blocks whose fits average out enough of the noise, and say which."""
        share = self._heights(blocks) * blocks.level / self.total
        doubt = blocks.scatter / NODES**0.5
        # If every block keeps to this, the errors add as squares to the share of the tolerance.
        too_noisy = is_noisy & (doubt * share**0.5 > _NOISE_SHARE * self.tol)
        rank = np.argsort(np.argsort(-doubt * share * too_noisy))
        split = too_noisy & (rank < self.noisy_splits)
        self.noisy_splits -= int(np.count_nonzero(split))
        averaged = is_noisy & ~split
        self.noise_variance += (self._keep(blocks.select(averaged), doubt[averaged]) ** 2).sum()
        return averaged

    def _are_hopeless(self, blocks: Blocks, jagged: np.ndarray) -> np.ndarray:
        """Whether splitting each block further would be of no use, or cannot be afforded."""
        left, right = blocks.left, blocks.right
        is_faint = self._heights(blocks) < PROMISED_TAIL * PROMISED_ERROR * self.total
        is_too_wide = right - left > _FAR_TOO_WIDE * self.room
        has_few_floats = right - left < 2 * NARROWEST * np.spacing(abs(right))
        is_over_budget = self.scan.function.values.evaluations > self.last_evaluation
        cannot_split = ~_are_exact(left, right) & has_few_floats
        return jagged & (is_faint | is_too_wide) | cannot_split | is_over_budget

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
