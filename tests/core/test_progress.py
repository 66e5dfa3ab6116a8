import io
import time
from contextlib import nullcontext

import pytest

from decimaint.core import progress


@pytest.fixture
def screen(monkeypatch):
    def attach(terminal):
        stream = type("Screen", (io.StringIO,), {"isatty": lambda self: terminal})()
        monkeypatch.setattr("sys.stderr", stream)
        return stream.getvalue

    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setenv("TERM", "xterm")
    return attach


@pytest.mark.parametrize(("terminal", "silenced"), [(True, False), (False, False), (True, True)])
def test_a_spinner_shows_on_a_terminal_only(screen, terminal, silenced):
    shown, expected = screen(terminal), terminal and not silenced
    with progress.silenced() if silenced else nullcontext(), progress.progress("Outer"), progress.progress("Inner"):
        for _ in range(300 if expected else 3):
            if "Inner" not in shown():
                time.sleep(0.1)
    assert ("Outer: Inner" in shown()) if expected else not shown()


@pytest.mark.parametrize("terminal", [True, False])
def test_a_count_is_a_bar_or_a_few_lines(screen, terminal):
    shown = screen(terminal)
    with progress.counting("Planning", 200) as advance:
        for _ in range(200):
            advance(1)
    lines = shown().splitlines()
    assert "200/200" in shown() if terminal else (len(lines), lines[-1]) == (10, "Planning: 200 of 200")
