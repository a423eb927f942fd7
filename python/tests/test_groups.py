import math
import statistics
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import warpspeed as ws
from any_keys import as_list, batches, chunked, plain_codes
from support import assert_same
from warpspeed import _groups

PLAIN = {
    "sum": sum,
    "count": len,
    "mean": lambda values: statistics.fmean(values) if values else None,
    "var": lambda values: statistics.variance(values) if len(values) > 1 else None,
    "min": lambda values: min(values, default=None),
    "max": lambda values: max(values, default=None),
    "first": lambda values: values[0] if values else None,
    "last": lambda values: values[-1] if values else None,
}


def test_every_aggregate_agrees_with_a_plain_loop(device):
    @settings(max_examples=60 if device == "cpu" else 10)
    @given(
        batches(1),
        st.sampled_from(["equal", "skip"]),
        st.sampled_from(["i1", "u4", "i8", "f4", "f8"]),
        st.data(),
    )
    def check(batch, nulls, dtype, data):
        ((keys, container),) = batch
        items = st.none() | st.integers(0 if dtype == "u4" else -100, 100)
        values = data.draw(st.lists(items, min_size=len(keys), max_size=len(keys)))
        groups, (codes, distinct) = (
            ws.groups(container, nulls=nulls, device=device),
            plain_codes(keys, nulls),
        )
        assert (groups.codes.tolist(), as_list(groups.keys)) == (codes, distinct)
        assert groups.count().tolist() == [codes.count(code) for code in range(len(groups))]
        column = chunked(pa.array(values, pa.from_numpy_dtype(dtype)))
        each = [
            [v for v, c in zip(values, codes, strict=True) if c == code and v is not None]
            for code in range(len(groups))
        ]
        for how, plain in PLAIN.items():
            results = as_list(getattr(groups, how)(column)), list(map(plain, each))
            np.testing.assert_allclose(*(np.array(r, float) for r in results), 1e-14)
        assert groups.min(column).dtype == dtype

    check()


def exact_sums(codes, values):
    return np.array([math.fsum(values[codes == code]) for code in range(codes.max() + 1)])


@pytest.mark.parametrize("count", [3, 20_000])
def test_sums_of_floats_are_accurate_and_the_same_for_any_threads_and_order(count):
    random = np.random.default_rng(1)
    keys = np.arange(60_000) % count
    values = random.normal(size=len(keys)) * 10.0 ** (
        keys % 600 - 300 + random.integers(0, 6, len(keys))
    )
    sums = ws.groups(keys, threads=1).sum(values)
    np.testing.assert_allclose(sums[:600], exact_sums(keys[keys < 600], values[keys < 600]), 3e-16)
    order = np.concatenate([np.arange(count), count + random.permutation(len(keys) - count)])
    for threads in (2, 7):
        assert_same(ws.groups(keys[order], threads=threads).sum(values[order]), sums)


def test_sums_at_the_ends_of_the_range(device):
    tiny, most, inf = 5e-324, np.finfo("f8").max, np.inf
    cases = [
        [1e16, 1, -1e16],
        [tiny, tiny, -3 * tiny],
        [most, most, -most],
        [0.1] * 10,
        [-1e-300],
        [0.0],
    ]
    cases += [[inf, 1], [-inf, most], [most, most], [inf, -inf], [np.nan]]
    keys, values = np.repeat(np.arange(len(cases)), list(map(len, cases))), np.concatenate(cases)
    groups = ws.groups(keys, device=device)
    expected = [1, -tiny, most, 1, -1e-300, 0, inf, -inf, inf, np.nan, 0]
    assert_same(groups.sum(values), np.array(expected))
    assert groups.mean(values)[8] == most
    assert np.isnan(groups.var(values)[6])


@pytest.mark.parametrize("is_narrow", [False, True])
@pytest.mark.parametrize("count", [5, 300])
@pytest.mark.parametrize("rare", [np.nan, 1e30, np.inf, 1e308])
def test_values_side_by_side_give_what_strided_ones_do(rare, count, is_narrow, monkeypatch):
    """The first go in blocks, but for those with a rare value or a row that is in no group."""
    monkeypatch.setattr(_groups, "_FEWEST_FOR_NARROW_CODES", 0 if is_narrow else 1 << 30)
    random = np.random.default_rng(1)
    keys = random.integers(0, count, 100_003)
    groups = ws.groups(np.ma.array(keys, mask=random.random(len(keys)) < 0.005), nulls="skip")
    floats = random.normal(size=len(keys)) * np.linspace(1, 100, len(keys)) * 4.0 ** (keys % 3)
    floats[40::30_001] = rare
    integers = random.integers(-(2**63), 2**63, len(keys))
    for values in (floats, np.where(keys == 2, 0, floats), integers, integers.astype("i4")):
        strided = np.repeat(values, 2)[::2]
        for how in ("sum", "mean", "min", "max", "count"):
            assert_same(getattr(groups, how)(values), getattr(groups, how)(strided))
    codes = groups.codes
    is_counted = (codes >= 0) & ~np.isnan(floats)
    if rare != 1e308:
        np.testing.assert_allclose(
            groups.sum(floats), exact_sums(codes[is_counted], floats[is_counted]), 3e-16
        )


def test_a_variance_survives_a_large_mean():
    values = 1e15 + np.array([0, 1, 0, 0, 1, 1, 0.125])
    exact = statistics.variance(map(Fraction, values))
    groups = ws.groups(np.zeros(7, int))
    assert groups.var(values)[0] == pytest.approx(float(exact), 1e-14)
    assert groups.var(values, ddof=0)[0] == pytest.approx(float(exact * 6 / 7), 1e-14)
    assert groups.var(np.full(7, 0.1))[0] == 0


def test_a_mean_of_integers_does_not_wrap():
    groups = ws.groups([0, 0, 1, 1])
    assert groups.mean([2**63 - 1, 2**63 - 1, -(2**63), -2]).tolist() == [2.0**63, -(2.0**62)]
    assert groups.mean(np.array([2**64 - 1, 2**64 - 1, 1, 2], "u8")).tolist() == [2.0**64, 1.5]
    assert_same(groups.sum(np.array([255, 255, 1, 0], "u1")), np.array([510, 1], "u8"))
    assert groups.sum(2.5).tolist() == [5, 5]


def test_times_and_strings_as_values():
    groups = ws.groups(["a", "b", "a", "a"])
    times = np.array([10, "NaT", "NaT", 4], "M8[s]")
    for how, expected in {"min": 4, "first": 10, "mean": 7}.items():
        assert_same(getattr(groups, how)(times), np.array([expected, "NaT"], "M8[s]"))
    words = pl.Series([None, None, "x", "y"])
    assert groups.first(words).to_list() == ["x", None] and groups.count(words).tolist() == [2, 0]
    assert groups.last(pd.Series(["p", "q", "r", None])).tolist() == ["r", "q"]


@pytest.mark.parametrize(
    ("values", "error", "cause"),
    [
        ([1], ws.InvalidError, "2 keys and 1 values"),
        (["a", "b"], TypeError, "sum of strings"),
        (np.ones((2, 2)), ws.InvalidError, "one dimension"),
        (np.array([1, 2], "M8[s]"), TypeError, "sum of datetime64"),
    ],
)
def test_bad_values_are_refused(values, error, cause):
    with pytest.raises(error, match=cause):
        ws.groups([1, 2]).sum(values)


@pytest.mark.parametrize("count", [128, 129, 32768, 32769])
def test_codes_are_only_as_narrow_as_the_groups_allow(count, monkeypatch):
    monkeypatch.setattr(_groups, "_FEWEST_FOR_NARROW_CODES", 0)
    codes = np.arange(200_000) * (count + 1) // 200_000 - 1
    groups = ws.groups(np.ma.masked_less(codes, 0), nulls="skip")
    assert_same(groups.codes, codes)
    assert_same(groups.count(), np.bincount(codes + 1)[1:])
    assert_same(groups.mean(codes / 2), np.arange(count) / 2)
