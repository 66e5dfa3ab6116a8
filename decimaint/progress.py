"""Signs of life during long work, on a terminal only."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_PATIENCE = 2.0
_showing = threading.Lock()
_tasks: list[str] = []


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
    """After two seconds, shows this and any work nested in it on standard error. Also works as a decorator."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    done, outermost = threading.Event(), _showing.acquire(blocking=False)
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
