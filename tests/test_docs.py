"""Run the examples of the README and the manual as a reader would, and check their output."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import npext

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = sorted(ROOT.glob("docs/examples/*.py"))
EXTRAS = ["astropy", "dask", "matplotlib", "numba", "pandas", "pint", "polars", "pyarrow"]
FENCE = re.compile(r"^ *```.*$", re.MULTILINE)
FENCED = re.compile(r"^ *```.*?^ *```", re.DOTALL | re.MULTILINE)


def run_python(folder, *arguments):
    command = [sys.executable, "-W", "error", *map(str, arguments)]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def check_output(text, folder):
    """Run a page as one doctest. Fences become blank lines, which end an example's output."""
    (folder / "page.txt").write_text(FENCE.sub("", text), "utf-8")
    run_python(folder, "-m", "doctest", "-o", "ELLIPSIS", "-o", "NORMALIZE_WHITESPACE", "page.txt")


def name_of(path):
    return path.name


@pytest.fixture(autouse=True)
def no_windows(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")


def test_readme_prints_its_comments_without_any_extra(tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", PAGES[0].read_text("utf-8"), re.DOTALL)
    hide_extras = f"import sys; sys.modules.update(dict.fromkeys({EXTRAS}))\n"
    printed = run_python(tmp_path, "-c", hide_extras + code)
    assert printed.splitlines() == re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)


def test_wrong_output_is_noticed(tmp_path):
    check_output("```pycon\n>>> 1 + 1\n2\n```\n", tmp_path)
    with pytest.raises(AssertionError, match="line 2"):
        check_output("```pycon\n>>> 1 + 1\n3\n```\n", tmp_path)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if ">>> " in page.read_text("utf-8")], ids=name_of
)
@pytest.mark.slow
def test_page_shows_its_output(page, tmp_path):
    for data in ROOT.glob("docs/examples/*.csv"):
        shutil.copy(data, tmp_path)
    check_output(page.read_text("utf-8"), tmp_path)


@pytest.mark.parametrize("script", EXAMPLES, ids=name_of)
@pytest.mark.slow
def test_example_runs(script, tmp_path):
    # A script that compares two results prints whether they agree.
    assert ": False" not in run_python(tmp_path, script, "--quick")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files(page):
    prose = FENCED.sub("", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)", re.sub(r"`[^`\n]*`", "", prose))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_show_titles_and_not_file_names(page):
    assert re.findall(r"\[[\w/-]+\.md\]\(", page.read_text("utf-8")) == []


@pytest.mark.slow
def test_a_method_takes_one_file_and_one_line(tmp_path):
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    module, line = re.findall(r"```py\n(.*?)```", page, re.DOTALL)
    methods = shutil.copytree(Path(npext.__file__).parent, tmp_path / "npext") / "methods"
    (methods / "_histogram.py").write_text(module, "utf-8")
    table = methods / "__init__.py"
    table.write_text(table.read_text("utf-8").replace("from ._lut", line + "from ._lut"), "utf-8")
    script = tmp_path / "use.py"
    script.write_text(
        "import npext\n"
        "assert npext.from_data([0, 1, 1, 4], method='histogram').support() == (0, 4)\n"
        "law = npext.from_data([0, 1, 1, 4], method=npext.methods.Histogram(bins=2))\n"
        "assert law.cdf(2) == 0.75\n"
    )
    run_python(tmp_path, script)
