"""Arrays to test with, and what pandas makes of them."""

import subprocess
import sys
import textwrap

import numpy as np
import pandas as pd
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

INTEGERS = [f"{kind}{size}" for kind in "iu" for size in (1, 2, 4, 8)]
KEY_TYPES = [*INTEGERS, "?", "f2", "f4", "f8", "M8[ns]", "M8[s]", "m8[us]"]

LAYOUTS = {
    "plain": lambda a: a,
    "strided": lambda a: np.repeat(a, 3)[::3],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "big-endian": lambda a: a.astype(a.dtype.newbyteorder(">")),
    "read-only": lambda a: np.frombuffer(a.tobytes(), a.dtype),
    "unaligned": lambda a: np.frombuffer(b" " + a.tobytes(), a.dtype, offset=1),
}


@st.composite
def key_arrays(draw, count=1, types=KEY_TYPES):
    """So many arrays of one type, whose keys repeat within and between them."""
    dtype = np.dtype(draw(st.sampled_from(types)))
    pool = draw(arrays.arrays(dtype, st.integers(1, 12), fill=st.nothing()))
    if dtype.kind == "f":
        pool = np.concatenate([pool, np.array([0.0, -0.0, np.nan, -np.nan], dtype)])
    rows = st.lists(st.integers(0, len(pool) - 1), max_size=40)
    layouts = st.sampled_from(list(LAYOUTS.values()))
    return [draw(layouts)(pool[draw(rows)]) for _ in range(count)]


def native(array):
    return array.astype("f4" if array.dtype.char == "e" else array.dtype.newbyteorder("="))


def codes_of(*columns):
    """Numbers that are equal where the keys are."""
    codes = pd.factorize(np.concatenate([native(c) for c in columns]), use_na_sentinel=False)[0]
    return np.split(codes, np.cumsum([len(c) for c in columns])[:-1])


def first_rows(keys):
    return np.unique(codes_of(keys)[0], return_index=True)[1]


def joined(left, right, how):
    left, right = (pd.DataFrame({"key": c}).reset_index() for c in codes_of(left, right))
    rows = left.merge(right, how, on="key").fillna(-1).sort_values(["index_x", "index_y"])
    return rows["index_x"].to_numpy("i8"), rows["index_y"].to_numpy("i8")


def assert_same(actual, expected):
    """In type too."""
    assert isinstance(actual, np.ndarray)
    np.testing.assert_array_equal(actual, expected, strict=True)


def assert_all_same(actual, expected):
    for one, other in zip(actual, expected, strict=True):
        assert_same(one, other)


def as_dict(table):
    keys, values = table.items(device="cpu")
    assert len(keys) == len(table)
    return dict(zip(keys.tolist(), values.tolist(), strict=True))


def run_python(code, **options):
    """In a process of its own, which must end well. Gives what it printed."""
    code = "import numpy as np, warpspeed as ws\n" + textwrap.dedent(code)
    ended = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=200, **options
    )
    assert ended.returncode == 0, ended.stderr
    return ended.stdout.strip()
