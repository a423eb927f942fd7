"""The five functions and Index, on keys that are not one column of numbers."""

import datetime
import decimal
import uuid

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import warpspeed as ws
from any_keys import STRING_CONTAINERS, as_list, batches, has_null, plain_codes, plain_join
from support import assert_same

NULLS = st.sampled_from(["equal", "skip"])


def pairs_of(rows):
    return list(zip(*(side.tolist() for side in rows), strict=True))


def test_the_functions_agree_with_a_dict_and_with_pandas(device, hash_bits):
    @settings(max_examples=60 if device == "cpu" else 20)
    @given(batches(2), NULLS, st.sampled_from(["inner", "left"]))
    def check(sides, nulls, how):
        (left, left_keys), (right, right_keys) = sides
        options = {"nulls": nulls, "device": device}
        codes, distinct = ws.factorize(left_keys, **options)
        assert (codes.tolist(), as_list(distinct)) == plain_codes(left, nulls)
        assert as_list(ws.unique(left_keys, **options)) == as_list(distinct)
        found = [k in right and not (nulls == "skip" and has_null(k)) for k in left]
        assert ws.isin(left_keys, right_keys, **options).tolist() == found
        assert pairs_of(ws.join(left_keys, right_keys, how, **options)) == plain_join(
            left, right, how, nulls
        )
        keys, sums = ws.group_by(left_keys, np.arange(len(left)), **options)
        assert as_list(keys) == as_list(distinct)
        if left:  # pandas' own hash of a str stops at a NUL, so it is given reprs
            rows = [key if isinstance(key, tuple) else (key,) for key in left]
            frame = pd.DataFrame(
                [[k if k is None else repr(k) for k in row] for row in rows], dtype=object
            )
            by = [frame[column] for column in frame]
            expected = (
                pd.Series(range(len(left))).groupby(by, sort=False, dropna=nulls == "skip").sum()
            )
            assert sums.tolist() == expected.tolist()

    check()


@settings(max_examples=40)
@given(batches(3), NULLS)
def test_an_index_answers_each_probe_as_a_join_does(sides, nulls):
    (right, right_keys), *probes = sides
    index = ws.Index(right_keys, nulls=nulls)
    assert len(index) == len(right)
    for left, left_keys in probes:
        assert pairs_of(index.join(left_keys, "left")) == plain_join(left, right, "left", nulls)
        matched = [i for i, _ in plain_join(left, right, "inner", nulls)]
        assert index.count(left_keys).tolist() == [matched.count(i) for i in range(len(left))]


def test_an_index_of_numbers_matches_by_value():
    index = ws.Index(np.array([3, 5, 3], "u1"))
    assert pairs_of(index.join([3.0, 2.5, 5])) == [(0, 0), (0, 2), (2, 1)]
    assert index.count([-1, 2**70, 3]).tolist() == [0, 0, 2]
    assert ws.Index([]).count(["a"]).tolist() == [0]
    with pytest.raises(TypeError, match="cannot be matched"):
        index.join(np.array([3], "M8[s]"))


def test_a_pair_is_not_its_strings_joined():
    assert ws.factorize((["ab", "a", "ab"], ["c", "bc", "c"]))[0].tolist() == [0, 1, 0]


def type_of(keys):
    if isinstance(keys, tuple):
        return [type_of(column) for column in keys]
    names = ("schema", "dtypes", "dtype", "type")
    type_ = next((getattr(keys, name) for name in names if hasattr(keys, name)), None)
    container = pa.Array if isinstance(keys, (pa.Array, pa.ChunkedArray)) else type(keys)
    return container, str(type_), getattr(keys, "name", None), np.shape(keys)[1:]


NOON = datetime.datetime(2020, 1, 1, 12, tzinfo=datetime.timezone.utc)
TIMES = [NOON, NOON + datetime.timedelta(1), NOON]
TEXT, NUMBERS = ["b", "a", "b"], [2, 1, 2]
# In each, the third key is the first again.
KEYS = {
    **{name: make(["ab", "a", "ab"]) for name, make in STRING_CONTAINERS.items()},
    "bytes": [b"\xff", b"\xff\0", b"\xff"],
    "surrogates": ["\ud800", "\udc00", "\ud800"],
    "NumPy text": np.array(["é𝄞", "é\0a", "é𝄞"], ">U5")[::-1],
    "NumPy bytes": np.array([b"a", b"a\0b", b"a"]),
    "NumPy void": np.array([b"a" * 16, b"b" * 16, b"a" * 16], "V16"),
    "UUIDs": [uuid.UUID(int=1), uuid.UUID(int=2**127), uuid.UUID(int=1)],
    "Arrow fixed": pa.array([b"ab", b"ba", b"ab"], pa.binary(2)),
    "Arrow decimals": pa.array(
        [decimal.Decimal(t) for t in ("1.5", "-1.5", "1.5")], pa.decimal128(9, 2)
    ),
    "Polars wide": pl.Series([2**100, -(2**100), 2**100], dtype=pl.Int128),
    "voxels": np.array([[1, -2, 3], [1, 3, -2], [1, -2, 3]], "i2"),
    "by columns": np.asfortranarray([[0.5, -0.0], [0.5, 1], [0.5, 0]]),
    "matrix of text": np.array([["a", "b"], ["b", "a"], ["a", "b"]]),
    "records": np.array([(1, "a"), (1, "b"), (1, "a")], [("n", "u1"), ("s", "U2")]),
    "pandas index": pd.Index(TEXT, name="s"),
    "pandas tuples": pd.Series([("b", 2), ("a", 1), ("b", 2)]),
    "tuples": [("b", 2), ("a", None), ("b", 2)],
    "columns": (np.array(NUMBERS, "i1"), pl.Series("s", TEXT), pd.Series(TIMES, name="t")),
    "pandas frame": pd.DataFrame(
        {"s": pd.Categorical(TEXT), "n": pd.array([2, None, 2], "Int8"), 0: TIMES}
    ),
    "pandas levels": pd.MultiIndex.from_arrays([TEXT, NUMBERS], names=["s", "n"]),
    "Polars frame": pl.DataFrame(
        {"s": TEXT, "n": pl.Series([2, None, 2], dtype=pl.UInt16), "t": TIMES}
    ),
    "Arrow table": pa.table({"s": TEXT, "n": pa.array(NUMBERS, pa.float32()), "t": TIMES}),
}


@pytest.mark.parametrize("name", KEYS)
def test_keys_come_back_as_they_went_in(name):
    keys, dictionary = KEYS[name], ws.Dictionary()
    codes, distinct = ws.factorize(keys, nulls="equal")
    assert codes.tolist() == dictionary.insert(keys)[0].tolist() == [0, 1, 0]
    for returned in (distinct, dictionary.keys(), ws.groups(keys).keys):
        assert as_list(returned) == as_list(keys)[:2]
        assert type_of(returned) == type_of(keys)
        assert dictionary.find(returned).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("left", "right", "found"),
    [
        (np.array(["a", "b"]), pc.run_end_encode(pa.array(["b", "b", "c"]))[1:], [False, True]),
        (["é", "e"], [b"\xc3\xa9"], [True, False]),
        ([uuid.UUID(int=7)], pa.array([uuid.UUID(int=7).bytes], pa.binary(16)), [True]),
        (np.array([[1, 2], [2, 1]], "u1"), ([1.0, 2.5], pl.Series([2, 1])), [True, False]),
        ([(1, 2), (-1, 2**70)], np.array([[1, 2], [2**64 - 1, 0]], "u8"), [True, False]),
        (pa.array([[1, 2], [3, 4], [5, 6]], pa.list_(pa.int8(), 2))[1:], [(3, 4)], [True, False]),
        (
            pa.array([{"a": 0, "b": "x"}, {"a": 1, "b": "y"}])[1:],
            pd.DataFrame({"b": ["y"], "a": [1]}),
            [True],
        ),
        (
            (np.array([1000, 1500], "M8[ms]"), ["a", "a"]),
            (np.array([1], "M8[s]"), ["a"]),
            [True, False],
        ),
        (([5, 6], ["a", "a"]), (pl.Series([5, 2**99], dtype=pl.Int128), ["a", "a"]), [True, False]),
        ((pl.Series([-5, 2**99], dtype=pl.Int128), ["a", "a"]), ([-5], ["a"]), [True, False]),
        (np.ones((1, 2)), [], [False]),
        (["a"], np.array([]), [False]),
        (iter("ab"), {"b"}, [False, True]),
    ],
)
def test_sides_match_by_value_whatever_their_encodings(left, right, found):
    assert ws.isin(left, right).tolist() == found


@pytest.mark.parametrize(
    "keys", [["a", None], pd.Series(["a", np.nan]), ([1, 2], pa.array(["a", None]))]
)
def test_nulls_are_refused_unless_the_call_says_what_they_mean(keys):
    for call in (
        ws.unique,
        ws.Index,
        lambda k: ws.join(k, k),
        lambda k: ws.group_by(k, how="count"),
    ):
        with pytest.raises(ws.InvalidError, match=r'1 null; .* nulls="equal" or "skip"'):
            call(keys)
    with pytest.raises(ws.InvalidError, match="nulls must be one of"):
        ws.unique(keys, nulls="drop")


def test_a_nan_among_numbers_is_a_key_and_not_a_null():
    assert ws.factorize([np.nan, None, 1.5, -np.nan], nulls="skip")[0].tolist() == [0, -1, 1, 0]


def test_a_nan_among_strings_is_a_null_even_in_a_batch_of_its_own():
    words = pd.Series(["a", np.nan], dtype=object)
    assert ws.isin(words[1:], words, nulls="equal").tolist() == [True]
    assert ws.isin(words[1:], words, nulls="skip").tolist() == [False]


def test_a_tuple_of_numbers_is_still_one_column():
    assert_same(ws.unique((3, 1, 3)), np.array([3, 1]))


@pytest.mark.long
@pytest.mark.parametrize("threads", [1, 3])
def test_long_columns_that_repeat_agree_with_pandas(threads):
    """These take the fast paths, with nulls, pieces, rare integers and dictionaries that change."""
    random = np.random.default_rng(1)
    numbers = random.integers(-50, 50, 300_000)
    numbers[random.integers(0, len(numbers), 20)] = random.integers(-(2**62), 2**62, 20)
    is_null = random.random(len(numbers)) < 0.01
    array = pa.array(numbers, mask=is_null)
    text = pc.binary_join_element_wise(array.cast(pa.string()), "x" * 12, "")
    cuts = [slice(0, 100_001), slice(100_001, 100_010), slice(100_010, None)]
    forms = [array, pa.chunked_array([array[c] for c in cuts]), text, (array, text), (array, array)]
    forms += [pa.chunked_array([text[c].dictionary_encode() for c in cuts]), pl.Series(text)]
    for nulls in ("equal", "skip"):
        column = pd.arrays.IntegerArray(numbers, is_null)
        expected = pd.factorize(column, use_na_sentinel=nulls == "skip")[0]
        for keys in forms:
            assert_same(ws.groups(keys, nulls=nulls, threads=threads).codes, expected)
    dictionary = ws.Dictionary(threads=threads)
    dictionary.insert(text[:50])
    known = pc.index_in(text, pc.unique(text[:50])).fill_null(-1).to_numpy()
    assert (dictionary.find(text) == known).all()
