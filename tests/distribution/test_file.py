import hashlib
import io
import json
import os
import pickle
import struct
import tempfile
import tracemalloc
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from repack import npy_bytes, read_parts, write_parts

import npext

LAW = npext.mixture([npext.from_table([0, 1, 3], [1, 2, 1]), npext.from_pmf([5], [1])], [3, 1])
DIE = npext.from_pmf([1, 2, 3], [1, 1, 2])
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and pipes")


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "law.npz"
    LAW.save(path)
    return path


def assert_same(loaded, original=LAW):
    assert type(loaded) is type(original)
    assert_array_equal(loaded.sample(999, rng=1), original.sample(999, rng=1), strict=True)
    assert loaded.report == original.report


def peak_memory_of_refusal(path, match):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=match):
            npext.load(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def replace_member(path, name, content, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    with zipfile.ZipFile(path, "w", compression) as archive:
        for member, data in (members | {name: content}).items():
            archive.writestr(member, data)


def array_header(shape):
    stream = io.BytesIO()
    fields = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, fields)
    return stream.getvalue()


@pytest.mark.parametrize("law", [LAW, DIE])
@pytest.mark.parametrize("name", ["law.npz", "no ending", "é" * 120])
def test_round_trip_uses_the_name_as_given(law, name, tmp_path):
    law.save(str(tmp_path / name))
    assert os.listdir(tmp_path) == [name]
    assert_same(npext.load(tmp_path / name), law)


def test_header_is_as_documented(path):
    header, arrays = read_parts(path)
    digest = hashlib.sha256(b"univariate\n")
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {list(array.shape)}\n".encode() + array.tobytes())
    assert header == {
        "format": "npext",
        "version": 1,
        "kind": "univariate",
        "nbytes": sum(array.nbytes for array in arrays.values()),
        "sha256": digest.hexdigest(),
    }


def test_saving_what_was_loaded_gives_the_same_bytes(path):
    before = path.read_bytes()
    npext.load(path).save(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("order", "<>")
def test_a_file_repacked_by_numpy_opens(path, order):
    with np.load(path) as file:
        arrays = {name: a.astype(a.dtype.newbyteorder(order)) for name, a in file.items()}
    np.savez_compressed(path, **arrays)
    assert_same(npext.load(path))


def test_a_million_point_masses_open(path):
    large = npext.from_pmf(np.arange(10**6), np.ones(10**6))
    large.save(path)
    assert_same(npext.load(path), large)


@pytest.mark.parametrize("failure", [OSError("disk full"), KeyboardInterrupt()])
def test_a_failed_save_leaves_the_old_file_and_nothing_else(path, monkeypatch, failure):
    def fail(descriptor):
        raise failure

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        DIE.save(path)
    assert os.listdir(path.parent) == [path.name]
    assert_same(npext.load(path))


@posix_only
def test_a_reader_never_sees_half_a_file(path):
    def save_then_load(index):
        (LAW, DIE)[index % 2].save(path)
        return npext.load(path).support()

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(save_then_load, range(24))) <= {(0, 5), (1, 3)}


@posix_only
def test_saving_keeps_links_and_modes(path):
    plain = path.with_name("plain")
    plain.touch()
    assert path.stat().st_mode == plain.stat().st_mode
    link = path.with_name("link.npz")
    link.symlink_to(path)
    path.chmod(0o640)
    DIE.save(link)
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o640
    assert_same(npext.load(path), DIE)


@pytest.mark.parametrize("use", [npext.load, LAW.save])
def test_bad_paths(use, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent.law\.npz"):
        use(tmp_path / "absent" / "law.npz")
    with pytest.raises(IsADirectoryError):
        use(tmp_path)
    for wrong in (None, 1, 2.5):
        with pytest.raises(TypeError, match="path must be"):
            use(wrong)


@posix_only
@pytest.mark.parametrize("use", [npext.load, LAW.save])
def test_a_pipe_is_neither_read_nor_replaced(use, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ValueError, match="not a regular file"):
        use(tmp_path / "pipe")


@pytest.mark.parametrize(
    "content", [b"", b"x,y\n", npy_bytes(np.ones(3)), pickle.dumps(LAW)], ids=len
)
def test_other_kinds_of_file(path, content):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=r"law\.npz.*not an npext file"):
        npext.load(path)


@pytest.mark.parametrize(
    "header", [None, [1.0], b"[" * 9999, b"[]", b'{"format": "other"}', b" " * 10**5], ids=type
)
def test_foreign_archives(path, header):
    np.savez(path, x=np.ones(3), **{} if header is None else {"header": header})
    with pytest.raises(ValueError, match="not an npext file"):
        npext.load(path)


def test_a_newer_file_asks_for_an_upgrade_whatever_it_holds(path):
    header = json.dumps({"format": "npext", "version": 9}).encode()
    np.savez(path, header=header, novelty=np.ones(2, complex))
    with pytest.raises(ValueError, match=r"newer format version 9.*upgrade npext"):
        npext.load(path)


@pytest.mark.parametrize("version", [0, -1, "1", True, 1.0, None])
def test_invalid_versions(path, version):
    header, arrays = read_parts(path)
    write_parts(path, header | {"version": version}, arrays)
    with pytest.raises(ValueError, match="header is not valid"):
        npext.load(path)


def test_a_kind_is_never_imported(path):
    header, arrays = read_parts(path)
    write_parts(path, header | {"kind": "os"}, arrays)
    with pytest.raises(ValueError, match="unknown kind"):
        npext.load(path)


def test_one_altered_bit_of_any_array_fails_the_checksum(path):
    header, arrays = read_parts(path)
    for name, array in arrays.items():
        if array.size:
            altered = array.copy()
            altered.reshape(-1).view(np.uint8)[0] ^= 1
            write_parts(path, header, arrays | {name: altered}, seal=False)
            with pytest.raises(ValueError, match="checksum"):
                npext.load(path)


def test_every_truncation_is_refused(path):
    size = path.stat().st_size
    for length in [*range(size - 1, size - 40, -1), *range(size - 40, 1, -97)]:
        os.truncate(path, length)
        with pytest.raises(ValueError, match="truncated"):
            npext.load(path)


def test_a_pickled_array_is_not_unpickled(path):
    marker = path.with_name("marker")

    class Maker:
        def __reduce__(self):
            return os.mkdir, (str(marker),)

    replace_member(path, "pieces.npy", npy_bytes(np.array([Maker()])))
    with pytest.raises(ValueError, match="not a plain array"):
        npext.load(path)
    assert not marker.exists()


def test_two_arrays_of_one_name_are_refused(path):
    with zipfile.ZipFile(path, "a") as archive, pytest.warns(UserWarning, match="Duplicate"):
        archive.writestr("tol.npy", archive.read("tol.npy"))
    with pytest.raises(ValueError, match="one name"):
        npext.load(path)


@pytest.mark.parametrize("name", ["pieces.npy", "extra.npy", "header.npy"])
def test_a_zip_bomb_is_refused_unread(path, name):
    replace_member(path, name, npy_bytes(np.zeros(10**6)), zipfile.ZIP_DEFLATED)
    assert peak_memory_of_refusal(path, "oversized|too large") < 10**6


def test_bzip2_is_refused_unread(path):
    replace_member(path, "pieces.npy", npy_bytes(np.zeros(10**6)), zipfile.ZIP_BZIP2)
    assert peak_memory_of_refusal(path, "compressed by") < 10**6


def test_a_large_added_array_is_refused_unread(path):
    replace_member(path, "extra.npy", npy_bytes(np.zeros(10**6)))
    assert peak_memory_of_refusal(path, "damaged") < 10**6


@pytest.mark.parametrize("name", ["pieces.npy", "header.npy"])
@pytest.mark.parametrize("shape", [(10**8,), (2**32, 2**32), (10**30,), (-1,)])
def test_a_lying_array_header_is_refused_unread(path, name, shape):
    replace_member(path, name, array_header(shape) + bytes(8))
    assert peak_memory_of_refusal(path, "damaged") < 10**6


@pytest.mark.parametrize(("declared", "match"), [(10**9, "oversized"), (16, "damaged")])
def test_a_lying_zip_directory_is_refused_unread(path, declared, match):
    start = array_header((declared // 8,))
    replace_member(path, "pieces.npy", start + bytes(10**7), zipfile.ZIP_DEFLATED)
    data = bytearray(path.read_bytes())
    # In a directory entry the unpacked size lies 22 bytes before the name.
    struct.pack_into("<I", data, data.rindex(b"pieces.npy") - 22, len(start) + declared)
    path.write_bytes(data)
    assert peak_memory_of_refusal(path, match) < 10**6


class Trickle(io.RawIOBase):
    """An unbuffered stream that cannot seek, and takes a few bytes at a time."""

    content = b""

    def write(self, data):
        self.content += bytes(data[:1000])
        return min(len(data), 1000)


def test_file_objects(path):
    buffer, trickle = io.BytesIO(), Trickle()
    buffer.write(b"before")
    for file in buffer, trickle:
        LAW.save(file)
    with pytest.raises(ValueError, match=r"seek\(0\)"):
        npext.load(buffer)
    buffer.seek(len(b"before"))
    with open(path, "rb") as opened:
        for file in buffer, io.BytesIO(trickle.content), opened:
            assert_array_equal(npext.load(file).sample(9, rng=1), LAW.sample(9, rng=1))
            assert not file.closed


@pytest.mark.parametrize(("use", "mode"), [(LAW.save, "wb"), (npext.load, "rb")])
def test_a_text_file_is_refused(use, mode):
    with pytest.raises(TypeError, match=mode):
        use(io.StringIO())


@posix_only
def test_a_write_protected_file_is_kept():
    DIE.save(warm_up := io.BytesIO())  # so that nothing is imported after the change of user
    npext.load(io.BytesIO(warm_up.getvalue()))
    user = os.geteuid()
    os.seteuid(user or 65534)  # root may write anything
    try:
        with tempfile.TemporaryDirectory() as folder:
            DIE.save(kept := os.path.join(folder, "kept.npz"))
            os.chmod(kept, 0o444)
            with pytest.raises(PermissionError, match="kept"):
                LAW.save(kept)
            assert (npext.load(kept).mean(), os.listdir(folder)) == (2.25, ["kept.npz"])
    finally:
        os.seteuid(user)
