"""Times warpspeed beside pandas, Polars, DuckDB and Arrow, and checks that all agree."""

from __future__ import annotations

import argparse
import functools
import statistics

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa

import cache_tasks
import integer_tasks
import lopsided_tasks
import numbering_tasks
import question_tasks
import warpspeed as ws
from measuring import LIBRARIES, print_head, print_row, time_and_peak


def print_integers(options: argparse.Namespace) -> None:
    rows = options.rows or 20_000_000
    print(f"\nMilliseconds for {rows:,} rows of 64-bit keys\n")
    print_head("", "Distinct keys")
    for distinct in options.distinct:
        for task in integer_tasks.tasks(rows, distinct):
            print_row(task, options.runs, f"{distinct:,}")


def print_lopsided(options: argparse.Namespace) -> None:
    print("\nMilliseconds for short, dense, sorted and lopsided inputs\n")
    print_head("", libraries=lopsided_tasks.LIBRARIES)
    for task in lopsided_tasks.tasks(options.rows or 3_000_000):
        print_row(task, options.runs, libraries=lopsided_tasks.LIBRARIES)


def print_questions(options: argparse.Namespace) -> None:
    """As in db-benchmark, each library runs a question twice in a row."""
    rows, libraries = options.rows or 10_000_000, ("warpspeed", "Polars", "DuckDB")
    for strings in ("categories", "plain strings"):
        print(f"\nMilliseconds for db-benchmark's group-bys on {rows:,} rows, with {strings}\n")
        print_head("Question", libraries=libraries, repeats=2)
        tasks = question_tasks.tasks(rows, as_categories=strings == "categories")
        ratios = [print_row(task, options.runs, libraries=libraries, repeats=2) for task in tasks]
        means = (f"{statistics.geometric_mean(column):.2f}" for column in zip(*ratios, strict=True))
        print(f"| Geometric mean | | | | {' | '.join(means)} |")


def print_numbering(options: argparse.Namespace) -> None:
    rows = options.rows or 10_000_000
    print(f"\nMilliseconds to number {rows:,} keys, of which half are distinct\n")
    print_head("")
    for task in numbering_tasks.tasks(rows):
        print_row(task, options.runs)
    print("\n| | Rows | Milliseconds | Peak megabytes, with the results |\n" + "| --- " * 4 + "|")
    for name, make in (
        ("Strings", numbering_tasks.strings),
        ("128-bit keys", numbering_tasks.wide_keys),
    ):
        for count in (rows, 10 * rows):
            way = functools.partial(ws.factorize, make(count))
            pa.default_memory_pool().release_unused()
            taken, peaks = zip(
                *(time_and_peak(way) for _ in range(min(options.runs, 3))), strict=True
            )
            print(
                f"| {name} | {count:,} | {statistics.median(taken):,.0f} | {max(peaks):,.0f} |",
                flush=True,
            )
            del way


def print_caches(options: argparse.Namespace) -> None:
    rows = options.rows or 10_000_000
    print(f"\nNanoseconds a key, to insert into {rows:,} with one miss in ten\n")
    cache_tasks.print_caches(rows)


PARTS = {
    "integers": print_integers,
    "lopsided": print_lopsided,
    "questions": print_questions,
    "numbering": print_numbering,
    "caches": print_caches,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--rows", type=int, help="by default 3, 10 or 20 million, by the part")
    parser.add_argument("--distinct", type=int, nargs="+", default=[9_000_000, 1000])
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    most = 20_000_000 if options.rows is None else options.rows
    distinct = options.distinct if "integers" in options.parts else [1]
    if options.runs < 1 or not all(1 <= count <= most for count in distinct):
        parser.error("--runs must be at least 1, and --distinct from 1 to --rows")
    modules = zip(LIBRARIES, (ws, pd, pl, duckdb, pa), strict=True)
    print(", ".join(f"{library} {module.__version__}" for library, module in modules))
    for part in options.parts:
        PARTS[part](options)


if __name__ == "__main__":
    main()
