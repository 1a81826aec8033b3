import ast
import subprocess
import sys
from importlib import import_module, resources
from pathlib import Path

import pytest

import npext


def modules_after(code):
    script = f"import sys, npext; {code}; print(*sys.modules)"
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    return {name.split(".")[0] for name in output.decode().split()}


def test_neither_importing_nor_sampling_a_density_loads_scipy():
    heavy = {"scipy", "matplotlib", "dask", "pandas", "pycparser"}
    code = "npext.default_rng(npext.KISSBitGen(1)).from_density(abs, (0, 1), size=5)"
    assert not heavy & modules_after(code)


def test_importing_adds_only_one_module_to_numpy():
    script = "import sys, numpy; old = {*sys.modules}; import npext; print(*{*sys.modules} - old)"
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    added = {name for name in output.decode().split() if not name.startswith("importlib")}
    assert added == {"npext"}


def test_a_generator_loads_no_learner():
    script = "import sys, npext; npext.default_rng(); print(*sys.modules)"
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    heavy = {"npext.methods", "npext._inputs", "npext._law", "npext.distribution", "numpy.typing"}
    assert not heavy & set(output.decode().split())


def test_lazy_folders_offer_what_they_tell_type_checkers():
    root = Path(npext.__file__).parent
    lazy = [path for path in root.rglob("__init__.py") if "on_first_use" in path.read_text()]
    assert lazy
    for path in lazy:
        branch = next(node for node in ast.parse(path.read_text()).body if isinstance(node, ast.If))
        declared = {line.module: {name.name for name in line.names} for line in branch.body}
        call = branch.orelse[0].value
        assert declared == {item.arg: {*ast.literal_eval(item.value)} for item in call.keywords}
        folder = import_module(".".join(path.parent.relative_to(root.parent).parts))
        assert not hasattr(folder, "nothing")


@pytest.mark.parametrize("name", npext.__all__)
def test_public_name_is_listed_and_documented(name):
    assert name in dir(npext)
    assert getattr(npext, name).__doc__


def test_unknown_name():
    with pytest.raises(AttributeError, match="no attribute 'from_nothing'"):
        _ = npext.from_nothing


def test_types_are_shipped():
    assert resources.files(npext).joinpath("py.typed").is_file()
