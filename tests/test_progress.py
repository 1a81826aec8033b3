import io
import sys

import pytest

import npext
from npext import _progress
from npext._progress import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def shown(monkeypatch):
    """Run a task with one inside it, as if it had taken long, and return what a stream shows."""
    monkeypatch.setattr(_progress, "_enabled", True)
    monkeypatch.setattr(_progress, "_SECONDS_BETWEEN_UPDATES", 0)

    def run(stream, silent_seconds=0):
        monkeypatch.setattr(_progress, "_SILENT_SECONDS", silent_seconds)
        monkeypatch.setattr(sys, "stderr", stream)
        with progress("Outer", total=4) as outer:
            outer.advance()
            with progress("Inner") as inner:
                inner.advance()
        return stream.getvalue()

    return run


def test_a_terminal_shows_the_outer_task_and_is_left_clean(shown):
    _, first, second, blank, end = shown(Terminal()).split("\r")
    assert first.startswith("npext: Outer (25%, ") and second.startswith("npext: Outer (25%, ")
    assert (blank, end) == (" " * len(second), "")


def test_a_quick_task_and_a_log_file_show_nothing(shown):
    assert shown(Terminal(), silent_seconds=1000) == shown(io.StringIO()) == ""


def test_it_can_be_silenced(shown):
    assert npext.show_progress(False) is True
    assert shown(Terminal()) == ""
