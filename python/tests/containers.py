"""Every kind of key with the values at its limits, every container, and what those values are."""

import array
import contextlib
import datetime
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from support import INTEGERS, LAYOUTS

with contextlib.suppress(ImportError):
    import torch

SECONDS = {"W": 604800, "D": 86400, "h": 3600, "m": 60, "s": 1}
SECONDS |= {unit: Fraction(1, 1000**i) for i, unit in enumerate(["s", "ms", "us", "ns", "ps"])}
NUMBERS = [*INTEGERS, "?", "f2", "f4", "f8", "g"]
DATETIMES = [f"M8[{unit}]" for unit in ["Y", "3M", "10s", *SECONDS]]
TIMEDELTAS = [f"m8[{unit}]" for unit in ["10s", *SECONDS]]

EDGES = [
    0,
    *(
        s * (2**p + d)
        for p in (0, 7, 8, 11, 15, 16, 24, 31, 32, 53, 60, 63, 64)
        for d in (-1, 0, 1)
        for s in (1, -1)
    ),
]


def limits_of(dtype):
    """Its extremes, and the numbers at which other types begin to round or wrap."""
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        about = np.finfo(dtype)
        odd = [about.max, about.min, about.tiny, 1 + about.eps, 0.5, -0.0, np.inf, -np.inf, np.nan]
        return np.array(
            [*odd, *(dtype.type(e) for e in EDGES if abs(e) < 65000 or dtype.itemsize > 2)], dtype
        )
    if dtype.kind == "b":
        return np.array([False, True])
    if dtype.kind in "iu":
        return np.array(
            [e for e in EDGES if np.iinfo(dtype).min <= e <= np.iinfo(dtype).max], dtype
        )
    most = 2**40 if np.datetime_data(dtype)[0] in "YM" else 2**63
    ticks = [*EDGES, *(10**p for p in range(19)), 60, 3600, 86400, 7, 365, 86400 * 365]
    return np.array([*(t for t in ticks if abs(t) < most), -(2**63)], "i8").view(dtype)


def exact(value):
    """Something that is equal for equal keys, whatever their types, and for no others."""
    if isinstance(value, (np.datetime64, np.timedelta64)):
        if np.isnat(value):
            return "NaT"
        (unit, multiple), ticks = np.datetime_data(value.dtype), int(value.view("i8"))
        if unit in SECONDS:
            return ticks * multiple * SECONDS[unit]
        cycles, months = divmod(ticks * multiple * (12 if unit == "Y" else 1), 400 * 12)
        first = datetime.date(1970 + months // 12, 1 + months % 12, 1)
        return (cycles * 146097 + (first - datetime.date(1970, 1, 1)).days) * 86400
    if not isinstance(value, np.floating):
        return int(value)
    return (
        Fraction(*value.as_integer_ratio())
        if np.isfinite(value)
        else "NaN"
        if math.isnan(value)
        else float(value)
    )


class Only:
    """With one protocol of its source's, and nothing else."""

    def __init__(self, source, *names):
        for name in names:
            setattr(self, name, getattr(source, name))


def arrow(a):
    return pa.array(a, from_pandas=False)


def after_a_null(a):
    """So that it has an offset, and a validity bitmap that marks nulls outside the slice."""
    return pa.concat_arrays([pa.nulls(3, arrow(a).type), arrow(a)])[3:]


def with_an_unused_null(a):
    codes = pa.array(np.arange(1, len(a) + 1, dtype="u1"))
    return pa.DictionaryArray.from_arrays(
        codes, pa.concat_arrays([pa.nulls(1, arrow(a).type), arrow(a)])
    )


def chunked(a):
    return pa.chunked_array([with_an_unused_null(part) for part in (a[:1], a[:0], a[1:])])


def python_objects(a):
    items = a.tolist()
    is_time = (
        a.dtype.kind in "Mm"
    )  # of which NumPy gives a number or None if Python has no such time
    return [
        x if is_time and (item is None or isinstance(item, int)) else item
        for x, item in zip(a, items, strict=True)
    ]


def in_runs(a):
    ends = pa.array(np.arange(1, len(a) + 2, dtype="i2") + 1)
    values = pa.concat_arrays([pa.nulls(1, arrow(a).type), arrow(a)])
    return pa.RunEndEncodedArray.from_arrays(ends, values)[2:]


CONTAINERS = {
    **LAYOUTS,
    "masked": np.ma.array,
    "NumPy's scalars": list,
    "Python's objects": python_objects,
    "object array": lambda a: np.array([*python_objects(a), None], object)[:-1],
    "iterator": iter,
    "array.array": lambda a: array.array(a.dtype.char, a.tobytes()),
    "memoryview": memoryview,
    "array interface": lambda a: Only(a, "__array_interface__", "view"),
    "DLPack": lambda a: Only(a, "__dlpack__", "__dlpack_device__"),
    "pandas": pd.Series,
    "pandas index": pd.Index,
    "pandas nullable": pd.array,
    "pandas category": lambda a: pd.Series(a, dtype="category"),
    "pandas sparse": lambda a: pd.Series(pd.arrays.SparseArray(a)),
    "pandas zoned": lambda a: pd.Series(a).dt.tz_localize("UTC"),
    "pandas objects": lambda a: pd.Series(a).tolist(),
    "pandas arrow": lambda a: pd.Series(pd.arrays.ArrowExtensionArray(after_a_null(a))),
    "pandas arrow dictionary": lambda a: pd.Index(pd.arrays.ArrowExtensionArray(chunked(a))),
    "arrow": arrow,
    "arrow sliced": after_a_null,
    "arrow dictionary": with_an_unused_null,
    "arrow encoded": lambda a: pc.dictionary_encode(arrow(a)),
    "arrow runs": in_runs,
    "arrow chunks": chunked,
    "arrow array capsule": lambda a: Only(after_a_null(a), "__arrow_c_array__"),
    "arrow stream capsule": lambda a: Only(chunked(a), "__arrow_c_stream__"),
    "polars": pl.Series,
    "polars chunks": lambda a: pl.concat([pl.Series(a[:1]), pl.Series(a[1:])], rechunk=False),
    "polars 128 bits": lambda a: pl.Series(a).cast(pl.Int128),
    **({"pytorch": lambda a: torch.from_numpy(a)} if "torch" in globals() else {}),
}


def can_hold(name, dtype):
    """Whether the container's own library keeps every value of the type as it is."""
    dtype = np.dtype(dtype)
    is_time, is_plain = dtype.kind in "Mm", dtype.char not in "eg"
    unit = np.datetime_data(dtype) if is_time else None
    has_usual_unit = unit in [("s", 1), ("ms", 1), ("us", 1), ("ns", 1)]
    if name in ("array.array", "polars 128 bits"):
        return dtype.kind in "iu" or (name == "array.array" and dtype.char in "fd")
    if name in ("memoryview", "DLPack", "pytorch", "pandas sparse"):
        return not is_time and is_plain
    if name == "pandas zoned":
        return dtype.kind == "M" and has_usual_unit
    if name.startswith("polars"):
        return has_usual_unit and unit[0] != "s" if is_time else is_plain
    if "arrow" in name or name.startswith("pandas"):
        return has_usual_unit if is_time else is_plain or (name == "arrow" and dtype.char == "e")
    return True
