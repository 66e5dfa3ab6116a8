"""Signs of life during long work, on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_PATIENCE = 2.0
_showing = threading.Lock()
_tasks: list[str] = []
_silent = ContextVar("silent", default=False)


def _on_terminal() -> bool:
    stream = getattr(sys.stderr, "rich_proxied_file", sys.stderr)  # while a spinner shows, Rich stands in for it
    return bool(stream and stream.isatty())


def _show(done: threading.Event) -> None:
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
    """After two seconds, shows this and any work nested in it on a terminal. Also works as a decorator."""
    if _silent.get() or not _on_terminal():
        yield
        return
    done = threading.Event()
    outermost = _showing.acquire(blocking=False)
    display = threading.Thread(target=_show, args=(done,), daemon=True)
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
            _showing.release()


@contextmanager
def silenced() -> Iterator[None]:
    """For work whose progress another thread or process shows."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


@contextmanager
def counting(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with each amount done. A terminal gets a bar, and a log a line for each tenth."""
    if _on_terminal():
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
        done += amount
        if 10 * done // total > 10 * (done - amount) // total and time.monotonic() - start >= _PATIENCE:
            print(f"{description}: {done:,} of {total:,}", file=sys.stderr, flush=True)

    yield advance
