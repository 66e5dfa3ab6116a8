"""Runs batches of work on the local cores, a caller's executor or a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias, TypeVar

import decimaint
from decimaint.core.errors import InputError, check_count
from decimaint.core.progress import counting
from decimaint.fleet.cluster import open_client

Pool: TypeAlias = Any
"""A ``concurrent.futures.Executor`` or a Dask client, which share no base class; or None."""

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_LARGEST_BATCH = 25
_WORTH_A_PROCESS = 100
"""Starting a process takes about as long as planning this many part types."""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@contextmanager
def _open_executor(executor: Pool, workers: int | None, scheduler: str | None, tasks: int) -> Iterator[Pool]:
    """The executor to use, or None for this process. A caller's own is left open."""
    choices = {"executor": executor, "workers": workers, "scheduler": scheduler}
    if len(given := [name for name, value in choices.items() if value is not None]) > 1:
        raise InputError(f"Both {given[0]} and {given[1]} say where to do the work. Give one of them.")
    if scheduler is not None:
        with open_client(scheduler) as client:
            yield client.get_executor(pure=False)
    elif hasattr(executor, "get_executor"):  # a Dask client, whose own futures are of another kind
        yield executor.get_executor(pure=False)
    elif executor is None:
        with _local_cores(workers, tasks) as pool:
            yield pool
    elif callable(getattr(executor, "submit", None)) and not isinstance(executor, type):
        yield executor
    else:
        raise InputError(f"executor is {executor!r:.60}. Give a concurrent.futures executor, or a Dask client.")


@contextmanager
def _local_cores(workers: int | None, tasks: int) -> Iterator[Pool]:
    # Unlike the standard pool, loky neither forks a threaded process nor runs the user's script again in each worker.
    import loky

    if workers is None:
        workers = min(loky.cpu_count(), tasks // _WORTH_A_PROCESS) or 1
    if (count := min(check_count(workers, "workers", at_least=1), tasks)) <= 1:
        yield None
        return
    pool = loky.ProcessPoolExecutor(count, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """The parent alone answers Ctrl-C, and a worker does not outlive a parent that was killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # on Windows a launcher stands between the two
        threading.Thread(target=watch, daemon=True).start()


@cache
def _version() -> str:
    return decimaint.__version__


def _run_batch(work: Callable[[Any], Any], batch: Sequence[Any], version: str) -> list[Any]:
    if version != _version():
        raise RuntimeError(f"a worker has decimaint {_version()}, not {version}")
    return list(map(work, batch))


@dataclass(frozen=True)
class Workers:
    """Runs work on an executor, or in this process if there is none."""

    pool: Pool = None
    borrowed: bool = False

    def map(self, work: Callable[[Task], Outcome], tasks: Sequence[Task], description: str) -> list[Outcome]:
        """The result for each task, in their order, whichever finishes first."""
        with counting(description, len(tasks)) as advance:
            if self.pool is not None:
                return self._in_batches(work, tasks, advance)
            results = []
            for task in tasks:
                results.append(work(task))
                advance(1)
            return results

    def _in_batches(
        self, work: Callable[[Task], Outcome], tasks: Sequence[Task], advance: Callable[[int], None]
    ) -> list[Outcome]:
        size = min(len(tasks) // 32 + 1, _LARGEST_BATCH)
        futures: list[Future[list[Outcome]]] = []
        try:
            for start in range(0, len(tasks), size):
                futures.append(self.pool.submit(_run_batch, work, tasks[start : start + size], _version()))
            for future in as_completed(futures):
                advance(len(future.result()))
        except Exception as error:
            cause = f"{type(error).__name__}: {' '.join(str(error).split()):.300}".rstrip(": ")
            raise InputError(
                f"The workers could not finish ({cause}), so there is no plan. Check that they are running, have "
                "enough memory and have this version of decimaint, as must a scheduler. Or use one local worker."
            ) from error
        finally:
            for future in futures if self.borrowed else ():  # our own pool drops its work as it closes
                future.cancel()
        return [result for future in futures for result in future.result()]


@contextmanager
def open_workers(executor: Pool, workers: int | None, scheduler: str | None, tasks: int) -> Iterator[Workers]:
    with _open_executor(executor, workers, scheduler, tasks) as pool:
        yield Workers(pool, borrowed=executor is not None)
