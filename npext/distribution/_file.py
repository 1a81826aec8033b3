"""The file format of distributions, which docs/file-format.md specifies."""

import errno
import hashlib
import io
import json
import os
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, Any, BinaryIO, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import NDArray

from . import _npz

PathOrFile: TypeAlias = str | os.PathLike[str] | IO[bytes]

FORMAT_VERSION = 3
# The version in which each kind appeared. A kind that is not listed needs the present one.
_KINDS_SINCE = {
    "univariate": 1,
    "correlated": 1,
    "network": 1,
    "family-patches": 2,
    "family-rows": 2,
    "chain": 2,
    "copula": 2,
    "frame": 2,
    "grid": 2,
}
# The same for each array that an older reader would pass over, and so draw wrongly. A name also
# matches behind a prefix.
_ARRAYS_SINCE = {
    "law.rounds_up": 2,
    "law.settled_sums": 2,
    "uniform_source": 2,
    "point_masses": 3,
    "empty_rows": 3,
}
_ZIP_START = b"PK"
_FORMAT = "npext"
_HEADER = "header"
# A real header has under 200 bytes. A longer one than this is not even read.
_LONGEST_HEADER = 1 << 16
# `save` does not compress. This leaves room for a file that its owner repacked, but not for a bomb.
_MOST_EXPANSION = 32
# So few unpacked bytes are harmless, however well they were compressed.
_ALWAYS_ALLOWED = 1 << 22


def portable(array: NDArray[Any]) -> NDArray[Any]:
    """Return an array in little-endian C order."""
    return np.asarray(array, array.dtype.newbyteorder("<"), order="C")


def checksum(kind: str, arrays: Mapping[str, NDArray[Any]]) -> str:
    """Return a SHA-256 of the content, whatever the container and the byte order."""
    digest = hashlib.sha256(f"{kind}\n".encode())
    for name in sorted(arrays):
        array = portable(arrays[name])
        digest.update(f"{name} {array.dtype.str} {list(array.shape)}\n".encode())
        digest.update(array.reshape(-1).view(np.uint8).data)
    return digest.hexdigest()


def oldest_version(kind: str, arrays: Mapping[str, NDArray[Any]]) -> int:
    """Return the first format version that holds this content, so that most releases open it."""
    needed = [
        since for end, since in _ARRAYS_SINCE.items() for name in arrays if name.endswith(end)
    ]
    return max([_KINDS_SINCE.get(kind, FORMAT_VERSION), *needed])


def write(kind: str, arrays: Mapping[str, NDArray[Any]], path: PathOrFile) -> None:
    """Write a distribution. A named file holds either its old content or all of the new."""
    arrays = {key: portable(array) for key, array in arrays.items()}
    header = {
        "format": _FORMAT,
        "version": oldest_version(kind, arrays),
        "kind": kind,
        "nbytes": sum(array.nbytes for array in arrays.values()),
        "sha256": checksum(kind, arrays),
    }
    members: dict[str, Any] = {_HEADER: np.array(json.dumps(header).encode())} | arrays
    if _is_file_object(path, "write"):
        # NumPy would seek, and some streams cannot.
        archive = io.BytesIO()
        np.savez(archive, **members)
        _write_all(path, archive.getbuffer())
    else:
        with _replacing(_file_name(path)) as file:
            np.savez(file, **members)


def _is_file_object(path: object, verb: str) -> TypeGuard[IO[bytes]]:
    if isinstance(path, str | bytes | os.PathLike) or not hasattr(path, verb):
        return False
    if isinstance(path, io.TextIOBase):
        raise TypeError(f"the file is open as text; open it with mode '{verb[0]}b'")
    return True


def _write_all(file: IO[bytes], content: memoryview) -> None:
    while content:
        # An unbuffered file may take only a part. Others take all, and some return no count.
        written = file.write(content)
        if not isinstance(file, io.RawIOBase):
            return
        if not written:
            raise BlockingIOError(errno.EAGAIN, "the file takes no more; use a blocking one")
        content = content[written:]


def _file_name(path: object) -> str:
    """Refuse a pipe or a device, which reading could wait on and renaming would destroy."""
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(f"path must be a str, a path or a binary file, not {type(path).__name__}")
    name = os.fsdecode(path)
    if os.path.isdir(name or os.curdir) or name.endswith(os.sep):
        raise IsADirectoryError(errno.EISDIR, "a file is needed, not a folder", name)
    if os.path.exists(name) and not os.path.isfile(name):
        raise ValueError(f"{name!r} is not a regular file; give the path of one")
    return name


@contextmanager
def _replacing(name: str) -> Iterator[BinaryIO]:
    """Yield a new file that takes the place of `name` once it is complete and on disk."""
    target = os.path.realpath(name)
    if os.path.exists(target):
        # Renaming asks only the folder's permission, so ask for the file's own.
        os.close(os.open(target, os.O_WRONLY))
    draft = os.path.join(os.path.dirname(target), f".npext-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            with suppress(OSError):  # no old file, or a file system without modes
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as problem:
        if problem.filename == draft:
            raise OSError(problem.errno, problem.strerror, name) from None
        raise
    finally:
        with suppress(OSError):
            os.remove(draft)


def read(path: PathOrFile) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Return the header and the arrays of a file. Their meaning is for the caller to check."""
    if not _is_file_object(path, "read"):
        with open(_file_name(path), "rb") as file:
            _check_start(file.read(len(_ZIP_START)))
            return _read(file, os.fstat(file.fileno()).st_size)
    # The start is checked first, so that an endless stream of something else is not read.
    start = path.read(len(_ZIP_START))
    _check_start(start)
    content = start + path.read()
    return _read(io.BytesIO(content), len(content))


def _check_start(start: bytes) -> None:
    if not start:
        raise _foreign("it is empty, or an open file that stands at its end and needs seek(0)")
    if start != _ZIP_START:
        raise _foreign("it is not an .npz archive")


def _read(file: BinaryIO, file_size: int) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    with _damage():
        archive = zipfile.ZipFile(file)
    with archive:
        header = _read_header(archive)
        _check_expansion(archive, file_size)
        with _damage():
            return header, _read_arrays(archive, header)


def _foreign(reason: str) -> ValueError:
    return ValueError(f"not an npext file, since {reason}; give a file that save() wrote")


@contextmanager
def _damage() -> Iterator[None]:
    try:
        with _npz.zip_problems_as_value_errors():
            yield
    except ValueError as problem:
        raise ValueError(
            f"the file is truncated or damaged ({problem}); restore it or save it again"
        ) from None


def _read_header(archive: zipfile.ZipFile) -> dict[str, Any]:
    try:
        info = archive.getinfo(f"{_HEADER}.npy")
    except KeyError:
        raise _foreign("it has no header") from None
    if info.file_size > _LONGEST_HEADER:
        raise _foreign("its header is too large")
    with _damage():
        text = _npz.read(archive, _npz.describe(archive, info)).tobytes()
    try:
        header = json.loads(text)
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or header.get("format") != _FORMAT:
        raise _foreign("its header names another format")
    # Another version may have other fields, so this comes before them.
    version = header.get("version")
    if type(version) is int and version > FORMAT_VERSION:
        raise ValueError(
            f"it has the newer format version {version}, and this npext reads up to version "
            f"{FORMAT_VERSION}; upgrade npext"
        )
    with _damage():
        fields = {"version": int, "kind": str, "nbytes": int, "sha256": str}
        if any(type(header.get(k)) is not fields[k] for k in fields) or header["version"] < 1:
            raise ValueError("its header is not valid")
    return header


def _check_expansion(archive: zipfile.ZipFile, file_size: int) -> None:
    unpacked = sum(info.file_size for info in archive.infolist())
    if unpacked > max(_MOST_EXPANSION * file_size, _ALWAYS_ALLOWED):
        raise ValueError(
            f"it is oversized: its {file_size:,} bytes would unpack to {unpacked:,}; "
            "if you trust it, repack it without compression"
        )


def _read_arrays(archive: zipfile.ZipFile, header: dict[str, Any]) -> dict[str, NDArray[Any]]:
    infos = archive.infolist()
    members = {info.filename.removesuffix(".npy"): _npz.describe(archive, info) for info in infos}
    if len(members) != len(infos):
        raise ValueError("two arrays have one name")
    del members[_HEADER]
    nbytes = sum(member.nbytes for member in members.values())
    if nbytes != header["nbytes"]:
        raise ValueError(f"its arrays hold {nbytes:,} bytes, not the {header['nbytes']:,} saved")
    return {name: _npz.read(archive, member) for name, member in members.items()}
