"""Python runs this as it starts, in the children of a program whose bit generator was changed."""

import os
import sys
from importlib import import_module


def _run_the_hidden_one() -> None:
    """Run the installation's own ``sitecustomize``, if it has one, and leave the path as it was."""
    folder = os.path.dirname(os.path.abspath(__file__))
    sys.path[:] = [path for path in sys.path if os.path.abspath(path) != folder]
    this = sys.modules.pop(__name__)
    try:
        import_module(__name__)
    except ModuleNotFoundError as missing:
        if missing.name != __name__:
            raise
    finally:
        sys.modules.setdefault(__name__, this)


def _patch(name: str) -> None:
    try:
        import_module("npext._patch").patch_on_import(name)
    except (ImportError, AttributeError, SyntaxError) as problem:
        sys.stderr.write(
            f"npext: the child process {sys.executable} cannot be moved to {name}, and keeps "
            f"NumPy's bit generator ({problem}); install npext for that Python\n"
        )


if __name__ == "sitecustomize":
    try:
        _run_the_hidden_one()
    finally:
        if _name := os.environ.get("NPEXT_BIT_GENERATOR"):
            _patch(_name)
