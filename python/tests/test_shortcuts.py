"""Short, dense and lopsided inputs take shortcuts, unless a design is named."""

from unittest import mock

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import warpspeed as ws
from any_keys import batches, plain_codes, plain_join
from support import INTEGERS, assert_all_same, assert_same, joined, key_arrays
from warpspeed import _dense, _index, _short

HOWS = st.sampled_from(["inner", "left"])


def every_join_filtered():
    return mock.patch.multiple(_index, FEWEST_TO_FILTER=1, _RIGHT_ROWS_FOR_A_LEFT=0)


@pytest.mark.parametrize("dtype", [*INTEGERS, ">i4", ">u8"])
def test_short_integers_in_any_layout_are_numbered_as_in_a_table(dtype):
    limits = np.iinfo(dtype)
    keys = np.array([limits.max, 0, limits.min, 7, 0, limits.max, 7, 1], dtype)
    unaligned = np.frombuffer(b"\0" + keys.tobytes(), dtype, offset=1)
    repeated = np.broadcast_to(keys[:1], 5)
    for column in (keys, keys[::-2], keys[:0], unaligned, repeated, pd.Series(keys, range(3, 11))):
        expected = ws.factorize(column, design="flat")
        assert_all_same(ws.factorize(column), expected)
        assert_all_same(ws.factorize(column, threads=1), expected)
        assert_same(ws.unique(column), expected[1])
        for among in (keys[:0], keys[:2], keys[3:5], np.array([7, -1], "i1")):
            assert_same(ws.isin(column, among), ws.isin(column, among, design="flat"))


@pytest.mark.parametrize("rows", [_short.MOST_KEYS, _short.MOST_KEYS + 1])
@pytest.mark.parametrize("dtype", ["i4", "f8"])
def test_the_longest_short_column_and_the_next(rows, dtype):
    keys = np.random.default_rng(1).integers(0, rows, rows).astype(dtype)
    assert_all_same(ws.factorize(keys), pd.factorize(keys))
    assert_same(ws.unique(keys), pd.unique(keys))


def test_a_short_masked_array_is_still_refused():
    with pytest.raises(ws.InvalidError, match="1 null"):
        ws.factorize(np.ma.array([1, 2], mask=[0, 1]))


@pytest.mark.parametrize("sought_type", ["u1", "i2", "i8", "u8"])
@pytest.mark.parametrize("among_type", ["i1", "i8", "u8", "f8"])
def test_dense_integers_are_found_by_value(sought_type, among_type):
    random = np.random.default_rng(1)
    keys = random.integers(0, 250, 2 * _dense.FEWEST_KEYS + 3).astype(sought_type)
    keys[1::50_001] = np.iinfo(sought_type).max  # which a sample does not see
    keys[2::50_001] = np.iinfo(sought_type).min
    among = np.r_[-1, -128, 0, random.integers(0, 128, 60), np.iinfo("i8").max].astype(among_type)
    members = set(among.tolist())
    expected = np.array([key in members for key in keys.tolist()])
    assert_same(ws.isin(keys, among), expected)
    assert_same(ws.isin(keys[::-2], among), expected[::-2])


@pytest.mark.parametrize("dtype", ["i1", "u2", ">i4", "i8", "u8"])
def test_dense_integers_are_numbered_as_in_a_table(dtype):
    limits = np.iinfo(dtype)
    keys = np.random.default_rng(1).integers(0, 120, 2 * _dense.FEWEST_KEYS + 3).astype(dtype)
    keys[5::50_001], keys[6::50_001] = limits.max, limits.min  # which a sample does not see
    chunks = pa.chunked_array(np.array_split(keys.astype(dtype.lstrip(">")), 3))
    for column in (keys, keys[::-2], np.sort(keys), np.sort(keys * (limits.max // 127)), chunks):
        expected = ws.factorize(column, design="flat")
        assert_all_same(expected[:1], pd.factorize(np.asarray(column, dtype.lstrip(">")))[:1])
        assert_all_same(ws.factorize(column), expected)
        assert_same(ws.unique(column), expected[1])


@pytest.mark.parametrize(
    "distinct",
    [
        np.array([True, False, True]),
        np.array([-0.0, 1.5, 0.0, np.nan, -np.nan, np.inf], "f2"),
        np.array([-0.0, 1.5, 0.0, np.nan, -np.nan, 1e300], ">f8"),
        np.array([5, "NaT", -7, 5], "M8[D]"),
        np.array([5, "NaT", -7, 5], "m8[ns]"),
    ],
    ids=lambda distinct: str(distinct.dtype),
)
def test_any_numbers_in_runs_are_numbered_as_in_a_table(distinct):
    keys = np.repeat(distinct, [2 * _dense.FEWEST_KEYS] + [100] * (len(distinct) - 1))
    expected = ws.factorize(keys, design="flat")
    assert_all_same(ws.factorize(keys), expected)
    assert ws.unique(keys).tobytes() == expected[1].tobytes()


@pytest.mark.parametrize("nulls", ["equal", "skip"])
@pytest.mark.parametrize(
    "make_key",
    [lambda i: i * 2**50, lambda i: i % 90, str, lambda i: "a long way to " * 4 + str(i)],
    ids=["spread", "dense", "short", "long"],
)
def test_keys_in_runs(make_key, nulls):
    random = np.random.default_rng(1)
    words = [None, *map(make_key, range(600))]
    picks = np.repeat(random.integers(0, len(words), 900), random.integers(1, 70, 900))
    keys = [words[pick] for pick in picks]
    chunks = pa.chunked_array([keys[:9001], keys[9001:9002], keys[9002:]], pa.array(words).type)
    codes, distinct = ws.factorize(chunks, nulls=nulls)
    assert (codes.tolist(), distinct.to_pylist()) == plain_codes(keys, nulls)
    assert_same(ws.groups(chunks, nulls=nulls).codes, codes)
    dictionary = ws.Dictionary()
    rows = dict(zip(words[::2], dictionary.insert(words[::2])[0].tolist(), strict=True))
    assert dictionary.find(chunks).tolist() == [rows.get(key, -1) for key in keys]
    members = set(rows) - ({None} if nulls == "skip" else set())
    assert ws.isin(chunks, words[::2], nulls=nulls).tolist() == [key in members for key in keys]


@pytest.mark.parametrize("held_type", ["i8", "u8", "f8"])
@pytest.mark.parametrize("sought_type", ["i1", "i8", "u8"])
def test_a_long_lookup_of_dense_integers_sees_only_the_keys_that_are_held(held_type, sought_type):
    random, dictionary = np.random.default_rng(1), ws.Dictionary()
    odd_one = {"i8": -2, "u8": 2**64 - 3, "f8": 0.5}[held_type]
    held = np.ma.array([0, odd_one, *range(1, 200, 2)], held_type)
    held[0] = np.ma.masked  # a null, whose record is zeros like the key 0's
    rows = dict(zip(held.tolist(), dictionary.insert(held)[0].tolist(), strict=True))
    dictionary.erase([3, 9])
    del rows[3], rows[9]
    keys = random.integers(0 if sought_type == "u8" else -4, 100, 20_000).astype(sought_type)
    keys[5::5001] = np.array(-2).astype(sought_type)
    sought = np.ma.array(keys, mask=random.random(len(keys)) < 0.01)
    assert dictionary.find(sought).tolist() == [rows.get(key, -1) for key in sought.tolist()]


@given(key_arrays(2), HOWS)
def test_a_filtered_join_of_numbers_agrees_with_pandas(columns, how):
    with every_join_filtered():
        assert_all_same(ws.join(*columns, how), joined(*columns, how))


@given(batches(2), HOWS, st.sampled_from(["equal", "skip"]))
def test_a_filtered_join_of_any_keys_agrees_with_plain_loops(sides, how, nulls):
    (left, left_keys), (right, right_keys) = sides
    with every_join_filtered():
        rows = ws.join(left_keys, right_keys, how, nulls=nulls)
    assert list(zip(*rows, strict=True)) == plain_join(left, right, how, nulls)


@pytest.mark.parametrize("nulls", [None, "equal"])
@pytest.mark.parametrize(
    ("left", "right"),
    [
        (np.array([-1, 5, 44], "i1"), np.array([255, 5, 300, 5, 2**64 - 1], "u8")),
        (np.array([2**53 + 1, 4, 0]), np.array([2.0**53, 4.0, 0.5, -0.0, np.nan])),
        (np.array([0.5, 3, np.nan], "f4"), np.array([3, 0, 1, 3, 9])),
        (np.array([1, 2, "NaT"], "M8[s]"), np.array([2000, 1, 1001, "NaT", 7], "M8[ms]")),
        ([2**70, 3, -1], np.array([3, 0, 1, 2**64 - 1, 9], "u8")),
    ],
)
def test_a_filtered_join_matches_other_types_by_value(left, right, nulls):
    expected = ws.join(left, right, "left", nulls=nulls, design="double_meta")
    with every_join_filtered():
        assert_all_same(ws.join(left, right, "left", nulls=nulls), expected)
    assert (expected[1] >= 0).any()


@pytest.mark.parametrize("distinct", [20, 900, 2**62])
@pytest.mark.parametrize("how", ["inner", "left"])
def test_a_long_right_side_of_which_most_or_few_rows_match(distinct, how):
    random = np.random.default_rng(1)
    right = random.integers(0, distinct, 200_000)
    left = np.r_[right[:30], -1, right[:3]]
    assert_all_same(ws.join(left, right, how), joined(left, right, how))


@pytest.mark.parametrize("nulls", ["equal", "skip"])
@pytest.mark.parametrize("among", [["", None, "7", "77" * 40, "123" * 40], ["7", "8"]])
def test_many_distinct_strings_are_found_among_a_few(among, nulls):
    keys = [str(i) * (40 if i % 11 == 0 else 1) for i in range(1 << 18)] + ["", None, "7\0"]
    chunks = pa.chunked_array([keys[:1000], keys[1000:]])
    members = set(among) - ({None} if nulls == "skip" else set())
    assert ws.isin(chunks, among, nulls=nulls).tolist() == [key in members for key in keys]
