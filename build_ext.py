"""Build the C kernels as the cffi module ``npext._native._kernels``.

pip runs this through ``pyproject.toml``. ``python build_ext.py`` rebuilds in place.
"""

import re
from graphlib import TopologicalSorter
from pathlib import Path

from cffi import FFI
from setuptools import Distribution, Extension
from setuptools.command.build_ext import build_ext

MODULE = "npext._native._kernels"
NATIVE = Path("npext", "_native")
# Folders of the tests and the manual that a run leaves behind.
BUILT = {"__pycache__", "generated"}

# Fused multiply-adds round differently, and every CPU must give the same bits.
MSVC_FLAGS = ["/O2", "/fp:precise", "/std:c11"]
GCC_FLAGS = ["-O3", "-std=c11", "-ffp-contract=off", "-fvisibility=hidden"]

EXPORTED = re.compile(r"/\* cffi: begin \*/(.*?)/\* cffi: end \*/", re.DOTALL)
INCLUDED = re.compile(r'^#include "(.+)"', re.MULTILINE)


def native_files(pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in NATIVE.rglob(pattern))


def headers_in_order() -> list[Path]:
    """List the headers so that each comes after those that it includes."""
    needs = {}
    for header in map(Path, native_files("*.h")):
        names = INCLUDED.findall(header.read_text(encoding="utf-8"))
        needs[header] = [NATIVE / name if "/" in name else header.with_name(name) for name in names]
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

    def build_extension(self, ext: Extension) -> None:
        glue = Path(self.build_temp, "_kernels.c")
        glue.parent.mkdir(parents=True, exist_ok=True)
        declare().emit_c_code(str(glue))
        ext.sources = [str(glue), *native_files("*.c")]
        ext.depends = ["build_ext.py", *native_files("*.[ch]")]
        ext.include_dirs = [str(NATIVE)]
        ext.define_macros = [("Py_LIMITED_API", "0x030B0000")]
        msvc = self.compiler.compiler_type == "msvc"
        ext.extra_compile_args = MSVC_FLAGS if msvc else GCC_FLAGS
        ext.libraries = [] if msvc else ["m"]
        super().build_extension(ext)


if __name__ == "__main__":
    extension = Extension(MODULE, [], py_limited_api=True)
    command = BuildKernels(Distribution({"ext_modules": [extension]}))
    command.inplace = True
    command.ensure_finalized()
    command.run()
