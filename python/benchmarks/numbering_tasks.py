"""Numbering strings and 128-bit keys, half of which are distinct."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

import warpspeed as ws
from measuring import Task


def _picks(rows: int) -> Any:
    return np.random.default_rng(1).permutation(rows) // 2


def strings(rows: int) -> Any:
    """Of about 10 to 25 bytes, as names and addresses are."""
    random, distinct = np.random.default_rng(2), (rows + 1) // 2
    tails = pl.Series(random.integers(0, 1 << 40, distinct) >> random.integers(0, 40, distinct))
    parts = pl.lit("u"), pl.Series(np.arange(distinct)), pl.lit("@"), tails
    words = pl.select(pl.concat_str(parts)).to_series().to_arrow().cast(pa.large_string())
    return words.take(_picks(rows))


def wide_keys(rows: int) -> Any:
    return np.random.default_rng(2).integers(0, 1 << 64, ((rows + 1) // 2, 2), np.uint64)[
        _picks(rows)
    ]


def _digest(result: Any) -> list[Any]:
    """Codes may be in any order, but the rows that share one are the same."""
    codes, distinct = np.asarray(result[0]).astype(np.int64), result[1]
    last = np.zeros(codes.max() + 1, np.int64)
    last[codes] = np.arange(len(codes))
    return [len(distinct), int((last[codes] * np.arange(len(codes))).sum())]


def _task(
    name: str, ours: Any, for_pandas: Any, for_polars: pl.Series, for_arrow: Any, for_sql: Any
) -> Task:
    database, frame = duckdb.connect(), for_polars.alias("k").to_frame().lazy()
    database.from_arrow(pa.table({"k": for_sql})).create("x")

    def polars() -> Any:
        numbered = frame.unique().collect().with_row_index("c")
        codes = frame.join(numbered.lazy(), on="k", maintain_order="left").select("c").collect()
        return codes["c"], numbered

    def sql() -> Any:
        database.execute("CREATE OR REPLACE TEMP TABLE d AS SELECT DISTINCT k FROM x")
        query = "SELECT x.rowid AS r, d.rowid AS c FROM x JOIN d USING (k)"
        pairs, distinct = database.sql(query).fetchnumpy(), database.sql("FROM d").to_arrow_table()
        codes = np.empty(len(for_sql), np.int64)
        codes[pairs["r"]] = pairs["c"]
        return codes, distinct

    def arrow() -> Any:
        encoded = pc.dictionary_encode(for_arrow)
        return encoded.indices, encoded.dictionary

    ways: dict[str, Callable[[], Any]] = {
        "warpspeed": lambda: ws.factorize(ours),
        "pandas": lambda: pd.factorize(for_pandas),
        "Polars": polars,
        "DuckDB": sql,
        "Arrow": arrow,
    }
    return Task(name, ways, _digest)


def tasks(rows: int) -> Iterator[Task]:
    words = strings(rows)
    yield _task(
        "Strings",
        words,
        pd.Series(pd.arrays.ArrowExtensionArray(words)),
        pl.Series(words),
        words,
        words,
    )
    del words
    wide = wide_keys(rows)
    fixed = pa.Array.from_buffers(pa.binary(16), rows, [None, pa.py_buffer(wide)])
    low, high = (
        pl.Series(half).cast(pl.Int128) for half in (wide[:, 0], wide[:, 1].view(np.int64))
    )
    integers = pl.select(pl.lit(low) + pl.lit(high) * pl.lit(1 << 64, pl.Int128)).to_series()
    uuids = pa.ExtensionArray.from_storage(pa.uuid(), fixed)
    yield _task(
        "128-bit keys",
        wide,
        pd.Series(pd.arrays.ArrowExtensionArray(fixed)),
        integers,
        fixed,
        uuids,
    )
