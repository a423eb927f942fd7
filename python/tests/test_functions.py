import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import warpspeed as ws
from support import (
    INTEGERS,
    assert_all_same,
    assert_same,
    codes_of,
    first_rows,
    joined,
    key_arrays,
)


@given(key_arrays())
def test_factorize_and_unique_agree_with_pandas(columns):
    (keys,) = columns
    assert_all_same(ws.factorize(keys), (codes_of(keys)[0], keys[first_rows(keys)]))
    assert_same(ws.unique(keys), keys[first_rows(keys)])


@given(key_arrays(2))
def test_isin_agrees_with_numpy(columns):
    assert_same(ws.isin(*columns), np.isin(*codes_of(*columns)))


@given(key_arrays(2), st.sampled_from(["inner", "left"]), st.booleans())
def test_join_agrees_with_pandas(columns, how, is_right_unique):
    left, right = columns
    right = right[first_rows(right)] if is_right_unique else right
    assert_all_same(ws.join(left, right, how), joined(left, right, how))


@pytest.mark.parametrize("how", ["sum", "min", "max", "count"])
@given(key_arrays(), st.sampled_from([*INTEGERS, "?", "f4", "f8"]), st.data())
def test_group_by_agrees_with_pandas(how, columns, value_type, data):
    (keys,), dtype = columns, np.dtype(value_type)
    reals = st.sampled_from([np.nan, np.inf]) | st.integers(-99, 99).map(lambda n: n / 4)
    values = data.draw(
        arrays.arrays(dtype, len(keys), elements=reals if dtype.kind == "f" else None)
    )
    wide = values.astype({"f": "f8", "u": "u8"}.get(dtype.kind, "i8"))
    expected = pd.Series(wide).groupby(codes_of(keys)[0]).agg(how).to_numpy()
    expected = expected.astype(dtype) if how in ("min", "max") else expected
    assert_all_same(ws.group_by(keys, values, how), (keys[first_rows(keys)], expected))


@pytest.mark.parametrize("distinct", [5, 150_000])
def test_long_columns_in_every_design(design, distinct):
    random = np.random.default_rng(1)
    pool = random.integers(-(2**63), 2**63, distinct)
    keys, values = pool[random.integers(0, distinct, 300_000)], random.integers(-9, 9, 300_000)
    options = {"design": design, "threads": 3}
    assert_all_same(ws.factorize(keys, **options), pd.factorize(keys))
    sums = pd.Series(values).groupby(keys, sort=False).sum()
    assert_all_same(ws.group_by(keys, values, **options), (sums.index.values, sums.values))
    assert_same(ws.isin(keys, pool[::2], **options), np.isin(keys, pool[::2]))
    for right, how in ((pool[::2], "inner"), (np.tile(pool[::2], 3), "left")):
        assert_all_same(ws.join(keys, right, how, **options), joined(keys, right, how))


def test_counts_and_single_values():
    keys = [7, 3, 7, 7]
    assert ws.group_by(keys, how="count")[1].tolist() == [3, 1]
    assert ws.group_by(keys, 0.5)[1].tolist() == [1.5, 0.5]
    assert ws.isin(3, keys) is np.True_
    days = np.array(["2020-01-03", "2021-01-01", "2020-01-01", "2020-01-02"], "M8[D]")
    assert_same(ws.group_by(keys, days, "min")[1], days[[2, 1]])


def test_keys_of_different_types_match_by_value():
    assert ws.isin(np.array([-1, 5], "i1"), np.array([255, 5], "u1")).tolist() == [False, True]
    assert ws.isin([1, 2], [2.0, 0.5]).tolist() == [False, True]
    assert ws.isin([2**53 + 1, 4], [2.0**53, 4.0]).tolist() == [False, True]
    assert ws.isin(np.array([2**63, 1], "u8"), np.array([1], "i8")).tolist() == [False, True]
    seconds = np.array([1, 2], "M8[s]")
    assert ws.isin(seconds, np.array([2000, 1], "M8[ms]")).tolist() == [False, True]
    assert ws.join(np.array([2**64 - 1], "u8"), [-1], "left")[1].tolist() == [-1]
    with pytest.raises(TypeError, match="cannot be matched"):
        ws.join(seconds, [1])


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: ws.group_by([1, 2], [1]), ws.InvalidError, "2 keys and 1 values"),
        (lambda: ws.group_by([1]), ws.InvalidError, "needs values"),
        (lambda: ws.group_by([1], [1], "mean"), ws.InvalidError, "not 'mean'"),
        (lambda: ws.group_by([1], np.array([1], "M8[s]")), TypeError, "sum of datetime64"),
        (lambda: ws.join([1], [1], "outer"), ws.InvalidError, "not 'outer'"),
        (lambda: ws.unique([1], design="nope"), ws.PluginError, "nope"),
        (lambda: ws.unique([1], device="tpu"), ws.InvalidError, "not 'tpu'"),
        (lambda: ws.unique([1], threads=-1), ws.InvalidError, "threads"),
    ],
)
def test_bad_calls_name_their_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


@pytest.mark.parametrize("how", ["sum", "min", "max", "count"])
def test_nat_values_are_skipped_as_pandas_skips_them(how):
    keys = [1, 1, 1, 2, 3, 3]
    spans = np.array([5, "NaT", -2, "NaT", 2**62, "NaT"], "m8[ns]")
    for values in [spans] if how == "sum" else [spans, spans.view("M8[ns]")]:
        expected = pd.Series(values).groupby(keys).agg(how).to_numpy()
        assert_same(ws.group_by(keys, values, how)[1], expected)


def test_narrow_columns_are_widened_a_piece_at_a_time():
    keys = (np.arange(12_000_000) // 50_000).astype("u1")
    tracemalloc.start()
    distinct, (_, sums) = ws.unique(keys), ws.group_by(keys, keys)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_same(distinct, np.arange(240, dtype="u1"))
    assert_same(sums, np.arange(240, dtype="u8") * 50_000)
    assert peak < 6 * keys.nbytes  # where whole columns of 64 bits would take 32 times


def test_pieces_carry_on_from_each_other():
    keys = np.arange(2_500_000, dtype="i4") % 1_200_001
    assert_same(ws.unique(keys), keys[:1_200_001])
    assert_same(ws.group_by(keys, 1)[1], np.bincount(keys))
