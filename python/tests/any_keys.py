"""Keys of any shape as Python's objects, the containers that hold them, and plain models."""

import math

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from hypothesis import strategies as st

PREFIX = "a long shared prefix, which no key has room for: "
WORDS = [
    "",
    "a",
    "ab",
    "abc",
    "bc",
    "c",
    "\0",
    "a\0",
    "a\0b",
    "é",
    "日本語",
    "𝄞" * 4,
    "x" * 15,
    "x" * 16,
]
WORDS += [PREFIX, PREFIX + "1", PREFIX + "2", PREFIX + "\0"]
INTEGERS = [0, 1, -1, 2**40, 2**63 - 1, -(2**63)]


def chunked(array):
    cut = len(array) // 3
    return pa.chunked_array([array[:cut], array[:0], array[cut:]], array.type)


def sliced(items, type_):
    return pa.array(["before"] * 9 + items + ["after"], type_)[9:-1]


def in_two_dictionaries(items):
    halves = items[: len(items) // 2], items[len(items) // 2 :]
    return pa.chunked_array([pa.array(half, pa.string()).dictionary_encode() for half in halves])


STRING_CONTAINERS = {
    "list": list,
    "objects": lambda items: np.array(items, object),
    "pandas objects": lambda items: pd.Series(items, dtype=object),
    "pandas strings": lambda items: pd.Series(items, dtype="string[python]"),
    "pandas on Arrow": lambda items: pd.Series(items, dtype="string[pyarrow]"),
    "pandas categories": lambda items: pd.Series(
        pd.Categorical.from_codes(
            [-1 if i is None else WORDS.index(i) for i in items], dtype=CATEGORIES
        )
    ),
    "Polars": lambda items: pl.Series("k", items, pl.String),
    "Polars categories": lambda items: pl.Series("k", items, pl.String).cast(pl.Categorical),
    "Polars enum": lambda items: pl.Series("k", items, pl.Enum(WORDS)),
    "Arrow sliced": lambda items: sliced(items, pa.string()),
    "Arrow chunked": lambda items: chunked(sliced(items, pa.large_string())),
    "Arrow views": lambda items: sliced(items, pa.string_view()),
    "Arrow dictionaries": in_two_dictionaries,
}
CATEGORIES = pd.CategoricalDtype(pd.Index(WORDS, dtype="string[pyarrow]"))
NUMBER_CONTAINERS = {
    "list": list,
    "masked": lambda items: np.ma.array(
        [i or 0 for i in items], "i8", mask=[i is None for i in items]
    ),
    "pandas": lambda items: pd.Series(pd.array(items, "Int64")),
    "Polars": lambda items: pl.Series("n", items, pl.Int64),
    "Arrow": lambda items: chunked(pa.array([7, None, *items], pa.int64())[2:]),
}


def as_list(keys):
    """Keys of several columns come as tuples, and nulls as None."""
    if isinstance(keys, tuple):
        return list(zip(*map(as_list, keys), strict=True))
    if isinstance(keys, (pd.DataFrame, pl.DataFrame)):
        return as_list(tuple(keys[name] for name in keys.columns))
    if isinstance(keys, (pa.Table, pa.RecordBatch)):
        return as_list(tuple(keys.columns))
    convert = next(
        (getattr(keys, n) for n in ("to_pylist", "to_list", "tolist") if hasattr(keys, n)), None
    )
    if isinstance(keys, pd.Series):
        convert = keys.astype(object).tolist
    items = convert() if convert else keys
    return [None if is_missing(i) else tuple(i) if isinstance(i, list) else i for i in items]


def is_missing(item):
    return item is pd.NA or (isinstance(item, float) and math.isnan(item))


@st.composite
def batches(draw, count):
    """So many batches of one shape. Each is a list of the keys, and a container that has them."""
    kinds = draw(st.sampled_from(["s", "n", "ss", "sn", "nn"]))
    pools = {"s": [*WORDS, None], "n": [*INTEGERS, None]}
    pools = [draw(st.lists(st.sampled_from(pools[kind]), min_size=1, max_size=7)) for kind in kinds]
    rows = st.lists(st.tuples(*map(st.sampled_from, pools)), max_size=25)
    made = []
    for _ in range(count):
        keys, columns = draw(rows), []
        for i, kind in enumerate(kinds):
            containers = STRING_CONTAINERS if kind == "s" else NUMBER_CONTAINERS
            columns.append(
                containers[draw(st.sampled_from(list(containers)))]([k[i] for k in keys])
            )
        made.append(
            (keys, tuple(columns)) if len(kinds) > 1 else ([k for (k,) in keys], columns[0])
        )
    return made


def has_null(key):
    return key is None or (isinstance(key, tuple) and None in key)


def plain_codes(keys, nulls):
    """Also gives the distinct keys."""
    seen = {}
    codes = [-1 if nulls == "skip" and has_null(k) else seen.setdefault(k, len(seen)) for k in keys]
    return codes, list(seen)


def plain_join(left, right, how, nulls):
    pairs = []
    for i, key in enumerate(left):
        rows = [
            j for j, k in enumerate(right) if k == key and not (nulls == "skip" and has_null(k))
        ]
        pairs += [(i, j) for j in rows or [-1] * (how == "left")]
    return pairs
