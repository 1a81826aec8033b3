"""``python -m npext run`` runs a program as Python does, and its children follow it."""

import multiprocessing
import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import npext

RUN = ("-m", "npext", "run")


@pytest.fixture
def python(tmp_path):
    """Write some files, and then run Python among them."""
    paths = [str(Path(npext.__file__).parent.parent), *filter(None, [os.getenv("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}

    def run(*arguments, **files):
        for name, text in files.items():
            path = tmp_path / f"{name.replace('_in_', '/')}.py"
            path.parent.mkdir(exist_ok=True)
            path.write_text(textwrap.dedent(text))
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
            timeout=300,
            check=False,
        )
        return done.returncode, done.stdout, done.stderr

    return run


SHOWS_ITSELF = """
    import atexit, pickle, sys
    import __main__

    class Mine: pass

    assert "numpy" not in sys.modules
    print(__name__, __file__, __package__, __spec__ and __spec__.name, sys.argv, sys.path[0])
    print(vars(__main__) is globals(), type(__builtins__), type(__loader__))
    atexit.register(lambda: print(pickle.loads(pickle.dumps(Mine()))is not None))
"""


@pytest.mark.parametrize(
    "target", [["a/main.py"], ["-m", "a.main"], ["-ma"], ["a"], ["--", "a/main.py"]]
)
def test_the_program_sees_what_it_would_under_python(python, target):
    arguments = [*target, "--report", "-m", "--", "-h", "x y"]
    plain = python(*arguments, a_in_main=SHOWS_ITSELF, a_in___main__=SHOWS_ITSELF)
    assert plain[0] == 0
    assert python(*RUN, *arguments) == plain


@pytest.mark.parametrize(
    "ending",
    [
        "raise SystemExit(3)",
        "raise SystemExit('no luck')",
        "def f(): 1 / 0\nf()",
        "def f(:",
        "raise KeyboardInterrupt",
        "import numpy; numpy.random.normal(0, -1)",
    ],
)
def test_the_status_and_the_traceback_are_the_programs(python, ending):
    plain = python("main.py", main=ending)
    assert plain[0] != 0
    assert python(*RUN, "main.py") == plain


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "name a script"),
        (["absent.py"], "can't open file"),
        (["-m", "absent"], "No module named absent"),
        (["--bit-generator", "mt", "main.py"], "invalid choice"),
    ],
)
def test_a_wrong_command_line_is_explained(python, arguments, message):
    status, _, errors = python(*RUN, *arguments)
    assert status != 0 and message in errors and "Traceback" not in errors


@pytest.mark.parametrize("first", ["numpy", "npext.bitgen._kiss", "npext.random"])
def test_the_patch_is_there_whatever_is_imported_first(python, first):
    program = f"""
        import {first}
        from numpy.random import default_rng
        print(default_rng(1), default_rng(1).random())
    """
    drawn = np.random.Generator(npext.KISSBitGen(1)).random()
    result = python(*RUN, "--bit-generator=kiss", "main.py", main=program)
    assert result == (0, f"Generator(KISSBitGen) {drawn}\n", "")


def test_a_bit_generator_that_the_program_names_is_told_of_once(python):
    program = """
        import numpy as np
        for _ in range(2):
            print(np.random.Generator(np.random.SFC64(1)), np.random.RandomState(1))
    """
    _, output, errors = python(*RUN, "--bit-generator", "rule30", "main.py", main=program)
    assert output == "Generator(SFC64) RandomState(Rule30BitGen)\n" * 2
    assert errors.count("npext:") == errors.count("names SFC64 itself") == 1


def test_the_report_counts_calls_and_values_and_gives_reasons(python):
    program = """
        import numpy as np
        rng = np.random.default_rng(1)
        rng.normal(size=(20, 50)), rng.normal(), rng.normal(size=np.array([0]))
        rng.shuffle([1, 2, 3])
        np.random.seed(1), np.random.zipf(2, 7), np.random.randn(5)
        raise SystemExit(4)
    """
    status, output, errors = python(*RUN, "--report", "main.py", main=program)
    assert (status, output) == (4, "")
    assert re.sub(" +", " ", errors).splitlines() == [
        "npext: 67% of calls, with 99% of values, took a fast path in this process.",
        "method calls values fast calls",
        "Generator.normal 3 1,001 2",
        " 1 left to NumPy: the size is not plain integers",
        "RandomState.zipf 1 7 0",
        " 1 left to NumPy: the method has no fast path",
        "RandomState.randn 1 5 1",
        "Generator.shuffle 1 3 1",
    ]
    assert "drew nothing" in python(*RUN, "--report", "main.py", main="")[2]


WITH_CHILDREN = """
    import multiprocessing, subprocess, sys
    from concurrent.futures import ProcessPoolExecutor
    import numpy as np

    on_import = np.random.default_rng(1)

    def describe(depth):
        if depth:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                return pool.submit(describe, depth - 1).result()
        is_patched = np.random.Generator is not np.random._generator.Generator
        return f"{is_patched} {on_import} {np.random.RandomState(1).rand()}"

    if __name__ == "__main__":
        print(describe(0))
        for method in multiprocessing.get_all_start_methods():
            with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
                print(pool.submit(describe, int(method == "spawn")).result())
        if sys.argv[1:]:
            code = "import main; print(main.describe(0))"
            print(subprocess.check_output([sys.executable, "-c", code], text=True), end="")
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", [None, "kiss64"])
def test_children_and_grandchildren_follow_the_parent(python, name):
    options, more = (["--bit-generator", name], ["and a subprocess"]) if name else ([], [])
    status, output, errors = python(*RUN, *options, "main.py", *more, main=WITH_CHILDREN)
    kind = "KISS64BitGen" if name else "PCG64"
    drawn = np.random.RandomState(npext.KISS64BitGen(1) if name else 1).rand()
    count = 1 + len(multiprocessing.get_all_start_methods()) + len(more)
    assert (status, output, errors) == (0, f"True Generator({kind}) {drawn}\n" * count, "")


@pytest.mark.slow
def test_workers_that_are_kept_for_reuse_do_not_keep_an_old_bit_generator(python):
    pytest.importorskip("joblib")
    program = """
        import multiprocessing
        import joblib, numpy as np, npext

        def describe(_=None):
            return str(np.random.default_rng(1))

        def ask():
            method = multiprocessing.get_all_start_methods()[-1]
            with multiprocessing.get_context(method).Pool(1) as pool:
                print(pool.apply(describe), end=" ")
            print(*set(joblib.Parallel(2)(map(joblib.delayed(describe), range(4)))))

        if __name__ == "__main__":
            ask()
            with npext.patch_numpy("kiss"):
                ask()
            ask()
    """
    lines = [f"Generator({kind}) Generator({kind})\n" for kind in ("PCG64", "KISSBitGen", "PCG64")]
    assert python("main.py", main=program) == (0, "".join(lines), "")


@pytest.mark.slow
def test_a_child_that_cannot_be_moved_in_time_says_so(python):
    program = """
        import multiprocessing, os, subprocess, sys
        import numpy as np

        early = np.random.default_rng(1)

        if __name__ == "__main__":
            os.mkdir("other"), open("other/npext.py", "w").close()
            startup = os.environ["PYTHONPATH"].split(os.pathsep)[0]
            os.environ["PYTHONPATH"] = os.pathsep.join([startup, "other"])
            subprocess.run([sys.executable, "-c", ""])
            del os.environ["PYTHONPATH"]
            multiprocessing.get_context("spawn").Process(target=int).start()
    """
    _, _, errors = python(*RUN, "--bit-generator", "kiss", "main.py", main=program)
    assert "cannot be moved to kiss" in errors and "before it could be moved to kiss" in errors


@pytest.mark.slow
@pytest.mark.parametrize("numba_first", [True, False])
def test_numba_compiles_the_same_before_during_and_after_a_patch(python, numba_first):
    pytest.importorskip("numba")
    program = f"""
        import numpy as np, npext
        older = np.random.default_rng(1)

        def check():
            import numba

            @numba.njit
            def draw(rng):
                np.random.seed(1)
                return np.random.rand(), rng.random()

            older.bit_generator.state = np.random.PCG64(1).state
            assert draw(older) == draw(np.random.default_rng(1))
            print(draw(np.random.default_rng(1)))

        if {numba_first}:
            check()
        with npext.patch_numpy():
            check()
        check()
    """
    expected = np.random.RandomState(1).rand(), np.random.default_rng(1).random()
    assert python("main.py", main=program) == (0, f"{expected}\n" * (2 + numba_first), "")
