"""Build the C kernels as the cffi module ``npext._native._kernels``.

pip runs this through ``pyproject.toml``. ``python build_ext.py`` rebuilds in place.
"""

import os
import re
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from typing import NamedTuple

from cffi import FFI
from setuptools import Distribution, Extension
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext

MODULE = "npext._native._kernels"
NATIVE = Path("npext", "_native")
# Folders of the tests and the manual that a run leaves behind.
BUILT = {"__pycache__", "generated"}

# Fused multiply-adds round differently, and every CPU must give the same bits.
MSVC_FLAGS = ["/O2", "/fp:precise", "/std:c11"]
GCC_FLAGS = ["-O3", "-std=c11", "-ffp-contract=off", "-fvisibility=hidden"]
# Without these, GCC vectorises no square root and few choices. They change no value.
GCC_FLAGS += ["-fno-math-errno", "-fno-trapping-math"]

# A file with one of these endings is compiled once for each path, with that path's further flags.
# vector/common.c tests the CPU for all that the flags allow.
EACH_PATH = ("_paths.c", "_lanes.c")
AVX2_FLAGS = ["-mavx2", "-mbmi", "-mbmi2", "-mpopcnt"]
AVX512_FLAGS = [*AVX2_FLAGS, "-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw"]
GCC_AVX_PATHS = {"avx2": AVX2_FLAGS, "avx512": AVX512_FLAGS}
MSVC_AVX_PATHS = {"avx2": ["/arch:AVX2"], "avx512": ["/arch:AVX512"]}

# One wheel serves every Python from 3.11 on, except free-threaded ones, which have no limited API.
FREE_THREADED = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
LIMITED_API = "-DPy_LIMITED_API=0x030B0000"

EXPORTED = re.compile(r"/\* cffi: begin \*/(.*?)/\* cffi: end \*/", re.DOTALL)
INCLUDED = re.compile(r'^#include "(.+)"', re.MULTILINE)


def native_files(pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in NATIVE.rglob(pattern))


@cache
def included_by(source: Path) -> list[Path]:
    """List our own headers that a file names."""
    names = INCLUDED.findall(source.read_text(encoding="utf-8"))
    headers = (NATIVE / name if "/" in name else source.with_name(name) for name in names)
    return [header for header in headers if header.exists()]


@cache
def last_change(source: Path) -> float:
    """Return when a file, or a header that it reaches, was last written."""
    return max([source.stat().st_mtime, *map(last_change, included_by(source))])


def headers_in_order() -> list[Path]:
    """List the headers so that each comes after those that it includes."""
    needs = {header: included_by(header) for header in map(Path, native_files("*.h"))}
    return list(TopologicalSorter(needs).static_order())


def declare() -> FFI:
    """Expose to Python what each header holds between its cffi marks."""
    ffi = FFI()
    includes = []
    for header in headers_in_order():
        for declarations in EXPORTED.findall(header.read_text(encoding="utf-8")):
            ffi.cdef(declarations)
            includes.append(f'#include "{header.relative_to(NATIVE).as_posix()}"')
    ffi.set_source(MODULE, "\n".join(includes))
    return ffi


class Unit(NamedTuple):
    """One run of the compiler."""

    source: str
    path: str
    flags: list[str]


def avx_paths(platform: str, msvc: bool) -> dict[str, list[str]]:
    """Give the flags of each path beyond the baseline, on a platform such as ``win-amd64``."""
    if platform.startswith("macosx"):
        # One run of Apple's compiler may build for both of its architectures.
        return {
            path: [word for flag in flags for word in ("-Xarch_x86_64", flag)]
            for path, flags in GCC_AVX_PATHS.items()
        }
    if not platform.endswith(("x86_64", "amd64")):
        return {}
    return MSVC_AVX_PATHS if msvc else GCC_AVX_PATHS


def common_flags(platform: str, msvc: bool) -> list[str]:
    return [
        *(MSVC_FLAGS if msvc else GCC_FLAGS),
        *([] if FREE_THREADED else [LIMITED_API]),
        *(["-DNPEXT_BUILDS_AVX"] if avx_paths(platform, msvc) else []),
    ]


def units(platform: str, msvc: bool) -> list[Unit]:
    """List what must be compiled, apart from the cffi glue."""
    common = common_flags(platform, msvc)
    paths = {"baseline": [], **avx_paths(platform, msvc)}
    found = []
    for source in native_files("*.c"):
        if source.endswith(EACH_PATH):
            for path, flags in paths.items():
                found.append(Unit(source, path, [*common, *flags, f"-DNPEXT_PATH_{path.upper()}"]))
        else:
            found.append(Unit(source, "baseline", common))
    return found


class BuildKernels(build_ext):
    """Generate the cffi glue, then compile it with every kernel."""

    def get_source_files(self) -> list[str]:
        """List what the sdist holds beside the package."""
        extras = (path for top in ("tests", "docs") for path in Path(top).rglob("*.*"))
        kept = sorted(path.as_posix() for path in extras if not BUILT & {*path.parts})
        return ["build_ext.py", *native_files("*.[ch]"), *kept]

    def copy_extensions_to_source(self) -> None:
        # Python would prefer a module that an older build left under a version's own name.
        for stale in (*NATIVE.glob("_kernels*.so"), *NATIVE.glob("_kernels*.pyd")):
            stale.unlink()
        super().copy_extensions_to_source()

    def get_ext_filename(self, fullname: str) -> str:
        # setuptools would take the first suffix with "abi3" in it. From Python 3.15 on that one
        # names the platform too, and older versions do not look for it.
        if FREE_THREADED:
            suffix = sysconfig.get_config_var("EXT_SUFFIX")
        else:
            suffix = ".pyd" if os.name == "nt" else ".abi3.so"
        return os.path.join(*fullname.split(".")) + suffix

    def build_extension(self, ext: Extension) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        if msvc and not self.compiler.initialized:
            self.compiler.initialize()  # which the threads below must not each attempt
        glue = Path(self.build_temp, "_kernels.c")
        glue.parent.mkdir(parents=True, exist_ok=True)
        declare().emit_c_code(str(glue))
        work = [Unit(str(glue), "baseline", common_flags(self.plat_name, msvc))]
        work += units(self.plat_name, msvc)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            ext.extra_objects = list(pool.map(self.compile_unit, work))
        ext.sources = []
        ext.depends = ext.extra_objects
        ext.libraries = [] if msvc else ["m"]
        ext.py_limited_api = not FREE_THREADED
        super().build_extension(ext)

    def compile_unit(self, unit: Unit) -> str:
        """Return the unit's object file, which is compiled only if it is out of date."""
        folder = os.path.join(self.build_temp, unit.path)
        target = Path(self.compiler.object_filenames([unit.source], output_dir=folder)[0])
        changed = max(last_change(Path(unit.source)), os.path.getmtime(__file__))
        if self.force or not target.exists() or target.stat().st_mtime <= changed:
            target.parent.mkdir(parents=True, exist_ok=True)
            self.compiler.compile(
                [unit.source],
                output_dir=folder,
                include_dirs=[str(NATIVE)],
                debug=bool(self.debug),
                extra_postargs=unit.flags,
            )
        return str(target)


class BuildWheel(bdist_wheel):
    """Tag the wheel for the limited API, where there is one."""

    def finalize_options(self) -> None:
        if not FREE_THREADED:
            self.py_limited_api = "cp311"
        super().finalize_options()


if __name__ == "__main__":
    extension = Extension(MODULE, [])
    command = BuildKernels(Distribution({"ext_modules": [extension]}))
    command.inplace = True
    command.ensure_finalized()
    command.run()
