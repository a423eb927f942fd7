"""Timing the libraries' ways of doing one task."""

from __future__ import annotations

import itertools
import pathlib
import re
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

LIBRARIES = ("warpspeed", "pandas", "Polars", "DuckDB", "Arrow")


class Task(NamedTuple):
    """Each way starts from its library's own columns, and gives columns to be compared."""

    name: str
    ways: dict[str, Callable[[], Any]]
    digest: Callable[[Any], list[Any]]  # numbers, of which floats need only be close
    calls: int = 1  # in a row, for one timing


def _agree(first: list[Any], second: list[Any]) -> bool:
    return len(first) == len(second) and all(
        np.isclose(a, b, rtol=1e-9) if isinstance(a, float) else a == b
        for a, b in zip(first, second, strict=True)
    )


def measure(task: Task, runs: int, repeats: int) -> dict[str, list[float]]:
    """Median milliseconds. The libraries take turns, so that a drift in speed falls on all.

    In a turn a library runs `repeats` times in a row, and each of those has its own median.
    """
    times = {library: np.zeros((runs, repeats)) for library in task.ways}
    expected = None
    for run, (library, way), repeat in itertools.product(
        range(runs), task.ways.items(), range(repeats)
    ):
        start = time.perf_counter()
        for _ in range(task.calls):
            columns = way()
        times[library][run, repeat] = 1e3 * (time.perf_counter() - start) / task.calls
        found = task.digest(columns) if (run, repeat) == (0, repeats - 1) else None
        del columns
        expected = expected or found
        if found and expected and not _agree(found, expected):
            sys.exit(f"{task.name}: {library} and warpspeed disagree")
    return {library: list(np.median(taken, axis=0)) for library, taken in times.items()}


def _figure(milliseconds: float) -> str:
    return f"{milliseconds:,.0f}" if milliseconds >= 9.95 else f"{milliseconds:#.2g}"


def print_head(*names: str, libraries: Sequence[str] = LIBRARIES, repeats: int = 1) -> None:
    ratios = ["The fastest other, over ours", "The same, of first runs"][:repeats]
    cells = [*names, *libraries, *ratios]
    print(f"| {' | '.join(cells)} |\n" + "| --- " * len(cells) + "|")


def print_row(
    task: Task, runs: int, *cells: str, libraries: Sequence[str] = LIBRARIES, repeats: int = 1
) -> list[float]:
    """Gives the fastest other library's time over ours, from a turn's last run to its first."""
    times = measure(task, runs, repeats)
    taken = [_figure(times[name][-1]) if name in times else "" for name in libraries]
    ours = times.pop("warpspeed")
    ratios = [min(other[i] for other in times.values()) / ours[i] for i in range(repeats)][::-1]
    texts = [task.name, *cells, *taken, *(f"{ratio:.1f}" for ratio in ratios)]
    print(f"| {' | '.join(texts)} |", flush=True)
    return ratios


def _status_in_megabytes(field: str) -> float:
    status = pathlib.Path("/proc/self/status").read_text()
    return int(re.findall(rf"{field}:\s*(\d+) kB", status)[0]) * 1024 / 1e6


def time_and_peak(way: Callable[[], Any]) -> tuple[float, float]:
    """Milliseconds, and the most megabytes that it had in memory at once, with its results."""
    pathlib.Path("/proc/self/clear_refs").write_text("5")  # which resets the peak
    before, start = _status_in_megabytes("VmRSS"), time.perf_counter()
    results = way()
    taken = 1e3 * (time.perf_counter() - start)
    del results
    return taken, _status_in_megabytes("VmHWM") - before
