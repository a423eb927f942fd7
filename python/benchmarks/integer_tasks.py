"""Tasks on one column of 64-bit keys."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

import warpspeed as ws
from measuring import Task


def digest(columns: Any) -> list[tuple[int, int]]:
    """Two columns of one length are rows, which may be in any order."""
    arrays = [np.asarray(column).astype(np.uint64) for column in columns]
    if len(arrays) == 2 and len(arrays[0]) == len(arrays[1]):
        return [(len(arrays[0]), int(((arrays[0] * 2 + 1) * (arrays[1] + 1)).sum()))]
    return [(len(a), int((a * np.arange(1, len(a) + 1, dtype=np.uint64)).sum())) for a in arrays]


def tasks(rows: int, distinct: int) -> Iterator[Task]:
    random = np.random.default_rng(1)
    uniques = random.integers(-(2**63), 2**63, distinct)
    keys = uniques[random.permutation(rows) % distinct]
    values, row_numbers = random.integers(0, 100, rows), np.arange(rows)
    left = pa.table({"k": keys, "v": values, "l": row_numbers})
    right = pa.table({"k": uniques, "r": np.arange(distinct)})
    pd_left, pd_right = left.to_pandas(), right.to_pandas()
    pl_left, pl_right = pl.DataFrame(left).lazy(), pl.DataFrame(right).lazy()
    database = duckdb.connect()
    for name, source in (("facts", left), ("dimension", right)):
        database.from_arrow(source).create(name)

    def sql(query: str) -> Any:
        return database.sql(query).to_arrow_table().columns

    def polars(query: pl.LazyFrame) -> Any:
        return query.collect().get_columns()

    def pandas_sums() -> Any:
        sums = pd_left.groupby("k", sort=False)["v"].sum()
        return sums.index, sums

    def pandas_join() -> Any:
        joined = pd_left[["k", "l"]].merge(pd_right, on="k")
        return joined["l"], joined["r"]

    def arrow_codes() -> Any:
        encoded = pc.dictionary_encode(left["k"].chunk(0))
        return encoded.indices, encoded.dictionary

    def polars_codes() -> Any:
        firsts = pl_left.select(pl.col("k").unique(maintain_order=True)).collect()
        numbered = firsts.lazy().with_row_index("c")
        codes = pl_left.join(numbered, on="k", maintain_order="left").select("c")
        return [*polars(codes), firsts["k"]]

    table, index = ws.Table(), pd.Index(uniques)
    table.upsert(uniques, np.arange(distinct))
    index.get_indexer(uniques[:1])  # which builds its table
    yield Task(
        "Lookup",
        {"warpspeed": lambda: table.query(keys)[:1], "pandas": lambda: [index.get_indexer(keys)]},
        digest,
    )
    some = np.where(random.random(rows) < 0.5, keys, ~keys)
    yield Task(
        "Lookup, of which half hit",
        {
            "warpspeed": lambda: table.query(some, default=-1)[:1],
            "pandas": lambda: [index.get_indexer(some)],
        },
        digest,
    )
    yield Task(
        "factorize",
        {
            "warpspeed": lambda: ws.factorize(keys),
            "pandas": lambda: pd.factorize(keys),
            "Polars": polars_codes,
            "Arrow": arrow_codes,
        },
        digest,
    )
    yield Task(
        "group_by",
        {
            "warpspeed": lambda: ws.group_by(keys, values, "sum"),
            "pandas": pandas_sums,
            "Polars": lambda: polars(pl_left.group_by("k").agg(pl.col("v").sum())),
            "DuckDB": lambda: sql("SELECT k, sum(v)::BIGINT FROM facts GROUP BY k"),
            "Arrow": lambda: (
                left.group_by("k").aggregate([("v", "sum")]).select(["k", "v_sum"]).columns
            ),
        },
        digest,
    )
    yield Task(
        "join",
        {
            "warpspeed": lambda: ws.join(keys, uniques),
            "pandas": pandas_join,
            "Polars": lambda: polars(pl_left.join(pl_right, on="k").select("l", "r")),
            "DuckDB": lambda: sql("SELECT l, r FROM facts JOIN dimension USING (k)"),
            "Arrow": lambda: (
                left.select(["k", "l"])
                .join(right, "k", join_type="inner")
                .select(["l", "r"])
                .columns
            ),
        },
        digest,
    )
