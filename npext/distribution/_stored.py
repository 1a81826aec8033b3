"""What every kind of distribution shares: immutability, files, pickles and Dask."""

from __future__ import annotations

import os
import pkgutil
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import RandomSource, Size, as_shape
from .._public import present_as
from . import _file
from ._file import FORMAT_VERSION, PathOrFile, checksum
from ._report import Report

# A file names a kind, never a module or a class. Each kind enters itself here as it is imported.
_CLASSES: dict[str, type[Storable]] = {}
# The public class of each folder that defines kinds. Importing the three brings in every kind.
_PUBLIC_CLASSES = {"distribution": "Distribution", "joint": "Joint", "family": "Family"}


class Storable:
    """An immutable distribution that a set of plain arrays describes in full.

    A subclass sets its attributes through ``self.__dict__`` or ``object.__setattr__``.
    """

    _kind: ClassVar[str]
    report: Report

    def __init_subclass__(cls) -> None:
        if "_kind" in cls.__dict__:
            _CLASSES.setdefault(cls._kind, cls)
        if cls.__module__.startswith("npext."):
            present_as(cls, _PUBLIC_CLASSES[cls.__module__.split(".")[1]])

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        raise NotImplementedError

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        """Rebuild from untrusted arrays, raising ValueError if they are not valid."""
        raise NotImplementedError

    def sample(
        self,
        size: Size | None = None,
        *,
        rng: RandomSource = None,
        dtype: Any = None,
        out: Any = None,
    ) -> Any:
        raise NotImplementedError

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a distribution is immutable, so {name!r} cannot be set")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a distribution is immutable, so {name!r} cannot be deleted")

    def __reduce__(self) -> tuple[Any, ...]:
        arrays = self._to_arrays()
        version = _file.oldest_version(self._kind, arrays)
        return restore, (version, self._kind, arrays, checksum(self._kind, arrays))

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def save(self, path: PathOrFile) -> None:
        """Write the distribution to a file that `npext.load` opens.

        Parameters
        ----------
        path : str, path-like or binary file
            A path is used as given; ``.npz`` is the usual ending. It is replaced atomically. An
            open file is written from where it stands, and is left open.

        Raises
        ------
        PermissionError
            If the file exists and is write-protected.
        """
        _file.write(self._kind, self._to_arrays(), path)

    def sample_dask(self, size: Size, *, chunks: Any, rng: RandomSource = None) -> Any:
        """Return a lazy Dask array of variates, with an independent stream for each chunk.

        Parameters
        ----------
        size : int or tuple of int
            The shape, as in `sample`.
        chunks : int, tuple or str
            Dask's chunk specification for `size`. The values depend on it, but not on the
            scheduler.
        rng : seed, BitGenerator or Generator, optional
            The streams are spawned from it.

        Returns
        -------
        dask.array.Array
        """
        from ..interop import sample_dask

        empty = self.sample(0, rng=0)
        variate = np.dtype((empty.dtype, empty.shape[1:]))
        name = checksum(self._kind, self._to_arrays())
        return sample_dask(self, name, as_shape(size), chunks, rng, variate)


present_as(Storable, None)


def restore(version: int, kind: str, arrays: Mapping[str, NDArray[Any]], sha256: str) -> Storable:
    """Rebuild a stored distribution. Pickles name this function, so it must never move."""
    if version not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"this distribution is stored in format {version!r}, and this npext reads up to "
            f"{FORMAT_VERSION}; upgrade npext"
        )
    for name in _PUBLIC_CLASSES.values():
        if isinstance(kind, str) and kind not in _CLASSES:
            pkgutil.resolve_name(f"npext:{name}")
    if not isinstance(kind, str) or kind not in _CLASSES:
        raise ValueError(f"unknown kind of distribution {kind!r}; upgrade npext")
    try:
        if not isinstance(arrays, Mapping) or not all(
            isinstance(name, str) and isinstance(array, np.ndarray) and array.dtype.kind in "biuf"
            for name, array in arrays.items()
        ):
            raise ValueError("it holds something other than arrays of numbers")
        if checksum(kind, arrays) != sha256:
            raise ValueError("its checksum does not match")
        return _CLASSES[kind]._from_arrays(arrays)
    except ValueError as problem:
        raise ValueError(
            f"the stored distribution is damaged: {problem}; restore it or learn it again"
        ) from None


def load(path: PathOrFile) -> Any:
    """Open a distribution that its ``save`` method wrote.

    The file holds no pickle and every array is checked, so it need not be trusted.

    Parameters
    ----------
    path : str, path-like or binary file
        An open file is read from where it stands to its end, and is left open.

    Returns
    -------
    Distribution, Family or Joint
        Whichever was saved. It draws the same bits as the original.

    Raises
    ------
    ValueError
        If the file is truncated, altered, oversized, not from npext, or from a newer npext.
    OSError
        If it cannot be opened.

    See Also
    --------
    Distribution.save

    Examples
    --------
    >>> import io
    >>> file = io.BytesIO()
    >>> npext.from_pmf([1, 2], [1, 1]).save(file)
    >>> npext.load(io.BytesIO(file.getvalue())).mean()
    1.5
    """
    try:
        header, arrays = _file.read(path)
        return restore(header["version"], header["kind"], arrays, header["sha256"])
    except ValueError as problem:
        is_path = isinstance(path, str | bytes | os.PathLike)
        name = repr(os.fsdecode(path)) if is_path else "the open file"  # type: ignore[arg-type]
        raise ValueError(f"cannot load {name}: {problem}") from None
