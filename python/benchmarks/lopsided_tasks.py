"""Short, dense, sorted and lopsided inputs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import polars as pl

import warpspeed as ws
from integer_tasks import digest
from measuring import Task

LIBRARIES = ("warpspeed", "pandas", "Polars")


def _random_keys(count: int) -> Any:
    return np.random.default_rng(count).integers(-(2**63), 2**63, count)


def _plain(keys: Any) -> Any:
    array = np.asarray(keys)
    return array.view("i8") if array.dtype.kind == "M" else array


def _factorize(name: str, keys: Any) -> Task:
    for_pandas = keys.to_pandas() if isinstance(keys, pl.Series) else keys
    return Task(
        f"`factorize` of {len(keys):,} {name}",
        {
            "warpspeed": lambda: ws.factorize(keys),
            "pandas": lambda: pd.factorize(for_pandas),
        },
        lambda result: digest([result[0]]) + digest([pl.Series(_plain(result[1])).hash()]),
        calls=max(200_000 // max(len(keys), 1), 3),
    )


def _sums(name: str, keys: Any) -> Task:
    frame = pl.DataFrame({"k": keys, "v": np.random.default_rng(1).random(len(keys))})

    def ours() -> Any:
        groups = ws.groups(frame["k"])
        return groups.keys, groups.sum(frame["v"])

    def weighted(result: Any) -> list[Any]:
        distinct, sums = result
        return [len(sums), float((distinct.hash() % 1000).to_numpy() @ np.asarray(sums))]

    ways = {
        "warpspeed": ours,
        "Polars": lambda: frame.group_by("k").agg(pl.sum("v")).get_columns(),
    }
    return Task(f"Sums of floats by {len(keys):,} {name}", ways, weighted, calls=3)


def _join(name: str, left: Any, right: Any, calls: int) -> Task:
    frames = [pl.DataFrame({"k": keys}).with_row_index("row").lazy() for keys in (left, right)]
    query = frames[0].join(frames[1], on="k").select("row", "row_right")
    ways = {
        "warpspeed": lambda: ws.join(left, right),
        "Polars": lambda: query.collect().get_columns(),
    }
    return Task(f"`join` of {name}", ways, digest, calls)


def _isin(name: str, keys: Any, among: Any, calls: int) -> Task:
    for_polars, listed = pl.Series(keys), pl.Series(among).implode()
    for_pandas, in_pandas = for_polars.to_pandas(), pl.Series(among).to_pandas()
    ways = {
        "warpspeed": lambda: [ws.isin(keys, among)],
        "pandas": lambda: [for_pandas.isin(in_pandas)],
        "Polars": lambda: [for_polars.is_in(listed)],
    }
    return Task(f"`isin` of {name}", ways, digest, calls)


def tasks(rows: int) -> Iterator[Task]:
    """The longest columns have about so many rows."""
    random, right, few = np.random.default_rng(1), _random_keys(rows), _random_keys(100)
    yield from (_factorize("distinct keys", _random_keys(count)) for count in (100, 10_000))
    yield _join(f"100 left rows to {rows:,}", random.choice(right, 100), right, 3)
    words = pl.Series(right).cast(pl.String)
    yield _join("the same as strings", words.gather(random.integers(0, rows, 100)), words, 1)
    yield _join("100 rows to 100", few, few, 200)
    dense = random.integers(0, 1000, 2 * rows // 3)
    yield _isin(f"{len(dense):,} integers below 1,000, among 500", dense, np.arange(0, 1000, 2), 5)
    spread = _random_keys(1000)
    yield _isin("the same, spread over 64 bits", spread[dense], spread[::2], 3)
    yield _isin(f"{rows:,} distinct strings, among 1,000", words, words[:1000], 1)
    yield _isin("100 keys, among 50", few, few[::2], 200)
    yield _isin(f"{len(dense):,} sorted integers", np.sort(dense), np.arange(0, 1000, 2), 5)
    wider = random.integers(0, 50_000, 100_000)
    yield _isin("100,000 integers below 50,000, among half", wider, np.arange(0, 50_000, 2), 5)
    yield _factorize("integers below 1,000", dense)
    yield _factorize("sorted keys, 1,000 distinct", np.sort(spread[dense]))
    yield _factorize("sorted times, 1,000 distinct", np.sort(dense).astype("M8[s]"))
    names = pl.Series(_random_keys(max(rows // 6, 1000))).cast(pl.String)
    addresses = "https://example.org/a/long/path/to/an/article?number=" + names
    yield _factorize("URLs, 1,000 distinct", addresses.gather(dense))
    many = random.integers(0, len(names), len(dense))
    yield _factorize(f"URLs, drawn from {len(names):,}", addresses.gather(many))
    yield _factorize("strings, 100 distinct", names.gather(random.integers(0, 100, 1000)))
    yield _factorize("strings, 1,000 distinct", names.gather(random.integers(0, 1000, 100_000)))
    yield _sums("sorted keys, 1,000 distinct", np.sort(spread[dense]))
    yield _sums("keys, 100 distinct", random.choice(few, 100_000))
    yield _sums("keys, drawn from 50,000", _random_keys(50_000)[wider])
