"""Run the Python blocks of the manual and the example scripts, as a reader would."""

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
BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```", re.DOTALL | re.MULTILINE)
FENCED = re.compile(r"^ *```.*?^ *```", re.DOTALL | re.MULTILINE)


def python_of(text):
    """Return a page's blocks as one script, each line at its own line number."""
    lines = [""] * (text.count("\n") + 1)
    for block in BLOCK.finditer(text):
        code = [line.removeprefix(block[1]) for line in block[2].splitlines()]
        first = text.count("\n", 0, block.start(2))
        lines[first : first + len(code)] = code
    return "\n".join(lines)


def run_script(script, folder, *arguments):
    command = [sys.executable, "-W", "error", str(script), *arguments]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stdout + result.stderr


def name_of(path):
    return path.name


@pytest.fixture(autouse=True)
def no_windows(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")


def test_blocks_keep_their_line_numbers():
    page = "text\n```python\na = 1\n```\n```sh\nls\n```\n- item\n  ```python\n  b = a\n  ```"
    assert dict(enumerate(python_of(page).split("\n"), 1)) == dict.fromkeys(range(1, 12), "") | {
        3: "a = 1",
        10: "b = a",
    }


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=name_of
)
@pytest.mark.slow
def test_page_runs(page, tmp_path):
    script = tmp_path / f"{page.stem}_page.py"
    script.write_text(python_of(page.read_text("utf-8")), "utf-8")
    run_script(script, tmp_path)


@pytest.mark.parametrize("script", EXAMPLES, ids=name_of)
@pytest.mark.slow
def test_example_runs(script, tmp_path):
    run_script(script, tmp_path, "--quick")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files(page):
    prose = FENCED.sub("", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)", re.sub(r"`[^`\n]*`", "", prose))
    assert [target for target in targets if not (page.parent / target).exists()] == []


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
    run_script(script, tmp_path)
