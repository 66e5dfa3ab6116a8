"""Timing, memory and Markdown tables for the benchmarks."""

import subprocess
import time
from contextlib import suppress

import numpy as np
import psutil


def medians(*works, repeats):
    """The median seconds of each, after one warm-up. They take turns, so that a busy moment slows them alike."""
    seconds = np.empty((repeats + 1, len(works)))
    for turn, index in np.ndindex(seconds.shape):
        start = time.perf_counter()
        works[index]()
        seconds[turn, index] = time.perf_counter() - start
    return np.median(seconds[1:], axis=0)


def watch(command):
    """Runs a command, and gives its seconds and the peak megabytes resident in it and its children together."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
        time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start, peak / 1e6


def print_table(rows):
    """Each row maps headings to cells, and is printed as soon as it is ready."""
    for index, row in enumerate(rows):
        for cells in [row.values()] if index else [row, ["---"] * len(row), row.values()]:
            print(f"| {' | '.join(map(str, cells))} |", flush=True)
    print()
