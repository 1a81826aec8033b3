"""Hand a patch down to child processes. This module imports no NumPy.

A forked child has the patch already. Any other child of multiprocessing or joblib is sent a copy of
its parent's configuration, in which an `_Inheritance` rides. That arrives after the child imports
the main module, which is early enough for speed. A change of bit generator must come before any
generator is made, and must reach every Python. So it also goes through the environment, where
``startup/sitecustomize.py`` finds it.
"""

import os
import re
import sys
import warnings
from collections.abc import Callable, MutableMapping
from contextlib import ExitStack
from functools import cache
from importlib import import_module
from itertools import takewhile
from typing import Any

from ._import_hook import when_imported

# The name of each bit generator on a command line, and its class's.
BIT_GENERATORS = {"kiss": "KISSBitGen", "kiss64": "KISS64BitGen", "rule30": "Rule30BitGen"}

_VARIABLE = "NPEXT_BIT_GENERATOR"
_STARTUP = os.path.join(os.path.dirname(__file__), "startup")
# The bit generator of each patch that is handed down now, the latest last. None keeps NumPy's.
_handed_down: list[str | None] = []


def patch_on_import(name: str | None, then: Callable[[], object] = lambda: None) -> None:
    """Patch this process for good, once it imports ``numpy.random``, and all its children."""

    def patch() -> None:
        # This is a look-up upwards, since patching is built on this module.
        import_module("npext").patch_numpy(name)
        if name is not None:
            from ._seeding import tell_of_named_bit_generators

            tell_of_named_bit_generators()
        then()

    hand_down(name, ExitStack())
    when_imported("numpy.random", patch)


def hand_down(name: str | None, undo: ExitStack) -> None:
    """Have new children patch themselves with this bit generator, until `undo` is closed."""
    if _is_in_force(name):
        return
    if name is not None:
        _warn_of(_retire_workers(), name)
        undo.callback(_retire_workers)
        paths = os.environ.get("PYTHONPATH", "").split(os.pathsep)
        others = [path for path in paths if path and path != _STARTUP]
        _set_until(undo, os.environ, "PYTHONPATH", os.pathsep.join([_STARTUP, *others]))
        _set_until(undo, os.environ, _VARIABLE, name)
        _watch_subprocesses()
    _handed_down.append(name)
    undo.callback(_handed_down.pop)

    def configure() -> None:
        process: Any = import_module("multiprocessing").current_process()
        _set_until(undo, process._config, "npext", _Inheritance(name))

    undo.callback(when_imported("multiprocessing", configure))


def _is_in_force(name: str | None) -> bool:
    """Say whether what is handed down already covers this patch. Any patch covers a plain one."""
    return bool(_handed_down) and name in (None, _handed_down[-1])


def _set_until(undo: ExitStack, mapping: MutableMapping[str, Any], key: str, value: Any) -> None:
    if key in mapping:
        undo.callback(mapping.__setitem__, key, mapping[key])
    else:
        undo.callback(mapping.pop, key, None)
    mapping[key] = value


class _Inheritance:
    """Patches the process that unpickles it."""

    def __init__(self, name: str | None) -> None:
        self.name = name

    def __reduce__(self) -> tuple[Any, ...]:
        return _inherit, (self.name,)


def _inherit(name: str | None) -> _Inheritance:
    if _is_in_force(name):
        return _Inheritance(name)
    if name is not None and "numpy.random" in sys.modules:
        # Python's -E and -I keep it from reading the environment.
        print(
            f"npext: a child process imported numpy.random before it could be moved to {name}, so "
            "generators that it made on import keep NumPy's bit generator; make them in a function",
            file=sys.stderr,
        )
    patch_on_import(name)
    return _Inheritance(name)


@cache
def _watch_subprocesses() -> None:
    """Tell of each Python that is started so that it cannot see the environment's request.

    Python cannot remove an audit hook, so this one stays, and is idle without such a request.
    """

    def audit(event: str, details: tuple[Any, ...]) -> None:
        if event == "subprocess.Popen" and _handed_down and (name := _handed_down[-1]):
            _, command, _, environment = details
            words = command.split() if isinstance(command, str) else [*map(os.fsdecode, command)]
            if _is_python(words) and not _sees_request(words, environment):
                print(
                    f"npext: the child process {words[0]} is started without the environment that "
                    f"moves it to {name}; start it with -m npext run --bit-generator {name}",
                    file=sys.stderr,
                )

    sys.addaudithook(audit)


def _is_python(words: list[str]) -> bool:
    return bool(words) and os.path.basename(words[0]).lower().startswith("python")


def _sees_request(words: list[str], environment: Any) -> bool:
    if "--bit-generator" in " ".join(words):
        return True
    environment = os.environ if environment is None else environment
    options = takewhile(lambda word: word.startswith("-") and word not in ("-c", "-m"), words[1:])
    # These options keep Python from reading PYTHONPATH, or from running sitecustomize.
    ignores = any(re.match("-[bBdiOPqsuv]*[EIS]", option) for option in options)
    return (
        not ignores and _VARIABLE in environment and _STARTUP in environment.get("PYTHONPATH", "")
    )


def _retire_workers() -> int:
    """End idle processes that are kept for reuse, and return how many other children are alive.

    They would go on with the bit generator of their own time. New ones start when they are needed.
    """
    for package in ("joblib.externals.loky", "loky"):
        if executor := getattr(sys.modules.get(f"{package}.reusable_executor"), "_executor", None):
            executor.shutdown()
    if "multiprocessing" not in sys.modules:
        return 0
    alive = len(sys.modules["multiprocessing"].active_children())
    server = getattr(sys.modules.get("multiprocessing.forkserver"), "_forkserver", None)
    # Stopping it waits for its children, and only the process that started it can do that.
    if server and not alive and sys.modules["multiprocessing"].parent_process() is None:
        server._stop()
    return alive


def _warn_of(children: int, name: str) -> None:
    if children:
        warnings.warn(
            f"{children} child processes are running already, and will not move to {name}; "
            "call patch_numpy before you start them",
            RuntimeWarning,
            stacklevel=4,
        )
