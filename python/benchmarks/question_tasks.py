"""The plain group-bys of db-benchmark (duckdblabs/db-benchmark), on data of the same shape."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import duckdb
import numpy as np
import polars as pl

import warpspeed as ws
from measuring import Task

GROUPS = 100
IDS = ("id1", "id2", "id3", "id4", "id5", "id6")

# Each one's keys, and its aggregates as SQL.
QUESTIONS = {
    1: (["id1"], ["sum(v1)"]),
    2: (["id1", "id2"], ["sum(v1)"]),
    3: (["id3"], ["sum(v1)", "avg(v3)"]),
    4: (["id4"], ["avg(v1)", "avg(v2)", "avg(v3)"]),
    5: (["id6"], ["sum(v1)", "sum(v2)", "sum(v3)"]),
    7: (["id3"], ["max(v1) - min(v2)"]),
    10: (list(IDS), ["sum(v3)", "count(*)"]),
}

OURS: dict[int, Callable[[ws.Groups, pl.DataFrame], list[Any]]] = {
    1: lambda g, x: [g.sum(x["v1"])],
    2: lambda g, x: [g.sum(x["v1"])],
    3: lambda g, x: [g.sum(x["v1"]), g.mean(x["v3"])],
    4: lambda g, x: [g.mean(x["v1"]), g.mean(x["v2"]), g.mean(x["v3"])],
    5: lambda g, x: [g.sum(x["v1"]), g.sum(x["v2"]), g.sum(x["v3"])],
    7: lambda g, x: [g.max(x["v1"]) - g.min(x["v2"])],
    10: lambda g, x: [g.sum(x["v3"]), g.count()],
}

POLARS = {
    1: [pl.sum("v1")],
    2: [pl.sum("v1")],
    3: [pl.sum("v1"), pl.mean("v3")],
    4: [pl.mean("v1"), pl.mean("v2"), pl.mean("v3")],
    5: [pl.sum("v1"), pl.sum("v2"), pl.sum("v3")],
    7: [pl.max("v1") - pl.min("v2")],
    10: [pl.sum("v3"), pl.len()],
}


def generate(rows: int) -> pl.DataFrame:
    random, many = np.random.default_rng(1), max(rows // GROUPS, 1)

    def integers(most: int) -> Any:
        return random.integers(1, most + 1, rows, np.int32)

    def names(most: int, digits: int) -> pl.Series:
        return pl.Series([f"id{i:0{digits}}" for i in range(most + 1)]).gather(integers(most))

    ids = [names(GROUPS, 3), names(GROUPS, 3), names(many, 10)]
    ids += [integers(GROUPS), integers(GROUPS), integers(many)]
    values = {"v1": integers(5), "v2": integers(15), "v3": random.uniform(0, 100, rows).round(6)}
    return pl.DataFrame(dict(zip(IDS, ids, strict=True)) | values)


def _digest_by(keys: list[str]) -> Callable[[Any], list[Any]]:
    """Each aggregate is weighted by a hash of its group's key, so groups may be in any order."""

    def digest(result: Any) -> list[Any]:
        frame = pl.DataFrame(result[0] if isinstance(result, tuple) else result)
        others = result[1] if isinstance(result, tuple) else frame.drop(keys).get_columns()
        plain = frame.select(pl.col(k).cast(pl.String if k < "id4" else pl.Int64) for k in keys)
        weights = (plain.hash_rows() % 1000).to_numpy()
        return [
            len(frame),
            *(float(weights @ pl.Series(c).cast(pl.Float64).to_numpy()) for c in others),
        ]

    return digest


def tasks(rows: int, *, as_categories: bool) -> Iterator[Task]:
    """With categories, as db-benchmark itself runs them, DuckDB's columns are enums."""
    x, database = generate(rows), duckdb.connect()
    database.from_arrow(x.to_arrow()).create("x")
    if as_categories:
        for name in IDS[:3]:
            database.execute(f"CREATE TYPE of_{name} AS ENUM (SELECT DISTINCT {name} FROM x)")
        casts = ", ".join(f"{name}::of_{name} AS {name}" for name in IDS[:3])
        database.execute(f"CREATE OR REPLACE TABLE x AS SELECT * REPLACE ({casts}) FROM x")
        x = x.with_columns(pl.col(n).cast(pl.Categorical(pl.Categories.random())) for n in IDS[:3])
        x = x.rechunk()

    def task(number: int, keys: list[str], aggregates: list[str]) -> Task:
        def ours() -> Any:
            groups = ws.groups(x[keys])
            return groups.keys, OURS[number](groups, x)

        query = f"SELECT {', '.join(keys + aggregates)} FROM x GROUP BY {', '.join(keys)}"
        ways = {
            "warpspeed": ours,
            "Polars": lambda: x.lazy().group_by(keys).agg(POLARS[number]).collect(),
            "DuckDB": lambda: database.sql(query).to_arrow_table(),
        }
        return Task(
            f"{number}: {', '.join(aggregates)} by {', '.join(keys)}", ways, _digest_by(keys)
        )

    return (task(number, *question) for number, question in QUESTIONS.items())
