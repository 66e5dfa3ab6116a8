"""Long work shows signs of life on standard error. Rich draws them, and is imported only when it has to."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_PATIENCE = 2.0
"""The seconds that pass before anything is shown."""
_spinner_lock = threading.Lock()
_tasks: list[str] = []
"""The descriptions of the work in hand, the outermost first."""
_silent = ContextVar("silent", default=False)
Watcher = Callable[[str, int, int], None]
"""A function that is told what work is in hand, how much of it is done, and its total."""
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def _on_terminal() -> bool:
    stream = getattr(sys.stderr, "rich_proxied_file", sys.stderr)  # while a spinner shows, Rich stands in for it
    return bool(stream and stream.isatty())


def _spin_until(done: threading.Event) -> None:
    if done.wait(_PATIENCE):
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}"), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        task = display.add_task("")
        while not done.wait(0.1):
            display.update(task, description=": ".join(_tasks))


@contextmanager
def progress(description: str) -> Iterator[None]:
    """Show a spinner on a terminal once the block has run for two seconds. This also works as a decorator.

    Nested blocks add their descriptions to the spinner of the outermost.
    """
    if _silent.get() or not _on_terminal():
        yield
        return
    done = threading.Event()
    outermost = _spinner_lock.acquire(blocking=False)
    display = threading.Thread(target=_spin_until, args=(done,), daemon=True)
    _tasks.append(description)
    if outermost:
        display.start()
    try:
        yield
    finally:
        _tasks.remove(description)
        if outermost:
            done.set()
            display.join()
            _spinner_lock.release()


@contextmanager
def silenced() -> Iterator[None]:
    """Show no spinner for the block, whose progress another thread or process shows."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Tell the watcher of the block's progress, in place of showing it on standard error."""
    token = _watcher.set(watcher)
    try:
        with silenced():
            yield
    finally:
        _watcher.reset(token)


@contextmanager
def counting(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with each amount done. A terminal gets a bar, and a log a line for each tenth."""
    watcher = _watcher.get()
    if _on_terminal() and not watcher:
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
            task = display.add_task(description, total=total)
            yield lambda amount: display.advance(task, amount)
        return
    done = 0
    start = time.monotonic()

    def advance(amount: int) -> None:
        nonlocal done
        tenths_before = 10 * done // total
        done += amount
        if watcher:
            watcher(description, done, total)
        elif 10 * done // total > tenths_before and time.monotonic() - start >= _PATIENCE:
            print(f"{description}: {done:,} of {total:,}", file=sys.stderr, flush=True)

    yield advance
