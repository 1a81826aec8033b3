"""``python -m npext run``: run a program as Python would, with NumPy patched."""

import atexit
import builtins
import io
import os
import pkgutil
import runpy
import sys
from importlib.machinery import SourceFileLoader, SourcelessFileLoader
from types import ModuleType, TracebackType
from typing import Any

from ._children import patch_on_import

# What Python exits with when it cannot open a script.
_CANNOT_OPEN = 2


def run_program(
    target: str, arguments: list[str], is_module: bool, bit_generator: str | None, report: bool
) -> None:
    """Run a script or a module as ``__main__``. Whatever it raises passes through."""
    tallies: list[object] = []

    def after_patching() -> None:
        if report:
            from ._report import Tally

            tallies.append(Tally())

    if report:
        # Handlers run last to first, so this comes after the program's own.
        atexit.register(_print_report, tallies, os.getpid())
    patch_on_import(bit_generator, after_patching)

    # The module of this command is kept alive by its running frames.
    main = sys.modules["__main__"] = ModuleType("__main__")
    vars(main).update(__builtins__=builtins, __annotations__={})
    sys.argv[:] = ["-m" if is_module else target, *arguments]
    try:
        if is_module:
            runpy._run_module_as_main(target)  # type: ignore[attr-defined]
        else:
            _run_path(target, main)
    except SystemExit:
        raise
    except BaseException as error:
        _hide_our_frames(error.__traceback__)
        raise


def _run_path(target: str, main: ModuleType) -> None:
    # Python normalises the path of a script on Windows only.
    path = os.path.abspath(target) if os.name == "nt" else os.path.join(os.getcwd(), target)
    if pkgutil.get_importer(path) is not None:  # It is a folder or a zip file.
        _put_first_on_path(path, always=True)
        runpy._run_module_as_main("__main__", alter_argv=False)  # type: ignore[attr-defined]
        return
    try:
        with io.open_code(path) as file:
            source = file.read()
    except OSError as error:
        print(f"npext run: can't open file {path!r}: {error.strerror}", file=sys.stderr)
        sys.exit(_CANNOT_OPEN)
    _put_first_on_path(os.path.dirname(os.path.realpath(path)))
    is_compiled = path.endswith(".pyc")
    loader = (SourcelessFileLoader if is_compiled else SourceFileLoader)("__main__", path)
    vars(main).update(__file__=path, __cached__=None, __loader__=loader)
    code: Any = (
        loader.get_code("__main__")
        if is_compiled
        else compile(source, path, "exec", dont_inherit=True)
    )
    exec(code, vars(main))


def _put_first_on_path(folder: str, always: bool = False) -> None:
    """Put a script's folder where ``-m`` has put the working directory, unless ``-P`` is given."""
    if not sys.flags.safe_path:
        working_directory = sys.path.pop(0)
        # If npext was found there, children need to find it too.
        if __file__.startswith(os.path.join(working_directory, "npext", "")):
            sys.path.append(working_directory)
    if always or not sys.flags.safe_path:
        sys.path.insert(0, folder)


def _hide_our_frames(traceback: TracebackType | None) -> None:
    """Have the traceback start in the program. Python itself then prints it and sets the status."""
    while traceback is not None and traceback.tb_frame.f_globals is globals():
        traceback = traceback.tb_next
    show = sys.excepthook

    def show_from_the_program(kind: type[BaseException], error: BaseException, _: Any) -> None:
        sys.excepthook = show
        show(kind, error.with_traceback(traceback), traceback)

    sys.excepthook = show_from_the_program


def _print_report(tallies: list[object], process: int) -> None:
    if os.getpid() == process:
        text = "".join(map(str, tallies))
        print(text or "npext: this process drew nothing through numpy.random.", file=sys.stderr)
