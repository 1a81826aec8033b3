"""Compile the kernels for another platform, with the files and flags of build_ext.py.

.ci/platforms runs this at the top of a copy of the sources.
"""

import os
import re
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, ".")
import build_ext
from build_ext import NATIVE, Unit

OUT = Path("build", "cross")
HEADERS = Path(".ci", "headers")
# Otherwise clang's own headers would include those of a C library that is not here.
NO_LIBRARY = [f"-I{HEADERS}", "-U__STDC_HOSTED__", "-D__STDC_HOSTED__=0"]
# This takes MSVC's flags, and defines _MSC_VER but not __GNUC__.
LIKE_MSVC = ["clang", "--driver-mode=cl", "--target=x86_64-pc-windows-msvc", *NO_LIBRARY]
LIKE_MSVC += ["-U__SIZEOF_INT128__", "-Werror=implicit-function-declaration"]
# MinGW's linker has no stack guards for these objects, and misses functions in COMDAT sections.
LINKABLE_BY_MINGW = ("/GS-", "/Gy-")
MINGW = "x86_64-w64-mingw32-"
# Two symbols that code for MSVC expects of its run-time library.
MSVC_RUNTIME = 'int _fltused;\n__asm__(".text\\n.globl __chkstk\\n__chkstk: jmp ___chkstk_ms");\n'
GNU_ONLY = re.compile(r"\b(?:__builtin_(?!offsetof)\w+|__attribute__|__asm__|__u?int128\w*)")


def run(*command: object) -> str:
    result = subprocess.run([*map(str, command)], capture_output=True, text=True)
    if result.returncode:
        sys.exit(f"{' '.join(map(str, command))}\n{result.stdout}{result.stderr}")
    return result.stdout


def for_each(units: list[Unit], step: Callable[[Unit], object]) -> None:
    """Take a step for every unit, and report all that fail."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        faults = [future.exception() for future in [pool.submit(step, unit) for unit in units]]
    if any(faults):
        sys.exit("\n".join(str(fault) for fault in faults if fault))


def compile_all(
    compiler: list[str], units: list[Unit], last_flags: tuple[str, ...] = ()
) -> list[Path]:
    def target(unit: Unit) -> Path:
        return OUT / f"{unit.source.replace('/', '.')}.{unit.path}.o"

    def compile_one(unit: Unit) -> None:
        run(
            *compiler,
            *unit.flags,
            *last_flags,
            f"-I{NATIVE}",
            "-c",
            "-o",
            target(unit),
            unit.source,
        )

    for_each(units, compile_one)
    return list(map(target, units))


def needs_python(unit: Unit) -> bool:
    return "entry" in Path(unit.source).parts


def kernels(platform: str, msvc: bool) -> list[Unit]:
    return [unit for unit in build_ext.units(platform, msvc) if not needs_python(unit)]


def glue(platform: str) -> Unit:
    source = OUT / "glue.c"
    build_ext.declare().emit_c_code(str(source))
    return Unit(source.as_posix(), "baseline", build_ext.common_flags(platform, msvc=False))


def arm(python_headers: str) -> None:
    compiler = ["aarch64-linux-gnu-gcc", "-fPIC", f"-I{python_headers}"]
    units = [glue("linux-aarch64"), *build_ext.units("linux-aarch64", msvc=False)]
    objects = compile_all(compiler, units)
    run(*compiler, "-shared", *objects, "-lm", "-o", NATIVE / "_kernels.abi3.so")


def windows(python: str) -> None:
    """Compile the kernels as for MSVC. MinGW compiles what needs Python's headers, and links."""
    os.environ["CCACHE_DISABLE"] = "1"  # In this mode of clang, ccache mixes up the sources.
    (OUT / "runtime.c").write_text(MSVC_RUNTIME)
    rest = [glue("win-amd64"), Unit(f"{OUT}/runtime.c", "baseline", [])]
    rest += filter(needs_python, build_ext.units("win-amd64", msvc=False))
    objects = compile_all(LIKE_MSVC, kernels("win-amd64", msvc=True), LINKABLE_BY_MINGW)
    objects += compile_all([f"{MINGW}gcc", f"-I{python}/include"], rest)

    # MinGW has an exp and a log of its own, and we must call the same ones as NumPy.
    declared = re.findall(r"^(?:double|float) .*", (HEADERS / "math.h").read_text(), re.MULTILINE)
    names = re.findall(r"(\w+)\(", "".join(declared))
    (OUT / "math.def").write_text("\n".join(["LIBRARY ucrtbase.dll", "EXPORTS", *names]))
    run(f"{MINGW}dlltool", "-d", OUT / "math.def", "-l", OUT / "math.a")
    libraries = [OUT / "math.a", f"{python}/python3.dll"]
    run(f"{MINGW}gcc", "-shared", *objects, *libraries, "-o", NATIVE / "_kernels.pyd")


def write_opaque_intrinsics(folder: Path) -> None:
    """Declare GCC's intrinsics as MSVC does, on structs, so that no operator accepts a vector."""
    folder.mkdir(exist_ok=True)
    (OUT / "probe.c").write_text("#include <immintrin.h>\n")
    declared = run("gcc", "-O", "-fsyntax-only", "-aux-info", "/dev/stdout", OUT / "probe.c")
    macros = run("gcc", "-O", "-dM", "-E", OUT / "probe.c")
    lines = ["#pragma once", "#include <stddef.h>"]
    for width in 128, 256, 512:
        for kind in "", "d", "i":
            lines.append(f"typedef struct {{ char opaque[{width // 8}]; }} __m{width}{kind};")
    lines += ["typedef unsigned long long __mmask64;", "enum { _MM_HINT_T0, _MM_HINT_T1 };"]
    lines += [f"typedef unsigned __mmask{bits};" for bits in (8, 16, 32)]
    lines.append("typedef enum { _MM_PERM_CCAA } _MM_PERM_ENUM;")
    lines += re.findall(
        r"^#define (?:_CMP_|_MM_SHUFFLE|_MM_FROUND_|_mm512_setr_).*", macros, re.MULTILINE
    )
    prototypes = re.findall(
        r"extern (.*? \*?_(?:mm|pext|pdep|[lt]zcnt|bzhi|bextr|bls|mulx)\w* \(.*?\));", declared
    )
    unused = re.compile(r"__m64|__m\d+b?h|loat16|__v|setcsr|prefetch|MANTISSA")
    lines += [re.sub(r"_u\b", "", line) + ";" for line in prototypes if not unused.search(line)]
    lines += [
        "void _mm_prefetch(const char *, int), __cpuidex(int *, int, int);",
        "unsigned long long _umul128(unsigned long long, unsigned long long,",
        "    unsigned long long *), _xgetbv(unsigned);",
        "unsigned char _BitScanForward64(unsigned long *, unsigned long long);",
        "unsigned char _BitScanReverse64(unsigned long *, unsigned long long);",
    ]
    (folder / "intrin.h").write_text("\n".join(lines) + "\n")
    for name in "immintrin.h", "emmintrin.h":
        (folder / name).write_text('#include "intrin.h"\n')


def msvc_syntax() -> None:
    """Refuse what clang accepts and MSVC does not, as far as we know it."""
    write_opaque_intrinsics(OUT / "opaque")
    compiler = ["clang", "--target=x86_64-pc-windows-msvc", "-nostdlibinc", *NO_LIBRARY]
    compiler += ["-U__SIZEOF_INT128__", "-fno-builtin", "-isystem", f"{OUT}/opaque", f"-I{NATIVE}"]
    strict = ["-std=c11", "-pedantic-errors", "-Werror=vla", "-Werror=incompatible-pointer-types"]
    strict.append("-Wno-language-extension-token")  # MSVC's own, such as __forceinline

    def check(unit: Unit) -> None:
        macros = [flag for flag in unit.flags if flag.startswith("-D")]
        run(*compiler, *macros, *strict, "-fsyntax-only", unit.source)
        if found := GNU_ONLY.search(run(*compiler, *macros, "-E", unit.source)):
            sys.exit(f"{unit.source} uses {found.group()}, which MSVC lacks")

    for_each(kernels("win-amd64", msvc=True), check)


def macos_syntax() -> None:
    """Check both halves of a universal build, with its flags."""
    compiler = ["clang", "--target=x86_64-apple-macos11", "-arch", "x86_64", "-arch", "arm64"]
    compiler += ["-nostdlibinc", *NO_LIBRARY, "-Werror=implicit-function-declaration"]
    compiler += [f"-I{NATIVE}", "-fsyntax-only"]
    units = kernels("macosx-11.0-universal2", msvc=False)
    for_each(units, lambda unit: run(*compiler, *unit.flags, unit.source))


if __name__ == "__main__":
    OUT.mkdir(parents=True, exist_ok=True)
    steps = {step.__name__: step for step in (arm, windows, msvc_syntax, macos_syntax)}
    steps[sys.argv[1]](*sys.argv[2:])
