import array
import datetime
import pickle
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import warpspeed as ws
from support import assert_same

KEYS = np.array([3, 1, 3, 2], "i4")
TIMES = KEYS.astype("M8[us]")


class OnlyDLPack:
    def __init__(self, source):
        self.__dlpack__, self.__dlpack_device__ = source.__dlpack__, source.__dlpack_device__


class GivesFloats:
    dtype = "UInt64"

    def __array__(self, dtype=None, copy=None):
        return np.ones(1)


@pytest.mark.parametrize(
    ("source", "dtype"),
    [
        ([3, 1, 3, 2], "i8"),
        (iter((3, 1, 3, 2)), "i8"),
        ([3, 1.0, 3, np.uint8(2)], "f8"),
        ([np.uint64(3), np.int64(1), 3, 2], "i8"),
        (array.array("H", [3, 1, 3, 2]), "u2"),
        (KEYS.astype(object), "i8"),
        (KEYS.astype("g"), "g"),
        (np.ma.array(KEYS), "i4"),
        (OnlyDLPack(KEYS.repeat(2)[::2]), "i4"),
        (TIMES.tolist(), "M8[us]"),
        (pd.Series(KEYS), "i4"),
        (pd.Index(KEYS), "i4"),
        (pd.Series(KEYS, dtype="Int16"), "i2"),
        (pd.Series(KEYS, dtype="uint8[pyarrow]"), "u1"),
        (pd.Series(KEYS, dtype="category"), "i4"),
        (pd.Series(TIMES), "M8[us]"),
        (pd.Series(TIMES).dt.tz_localize("UTC").dt.tz_convert("Etc/GMT-9"), "M8[us]"),
        (pl.Series(KEYS), "i4"),
        (pl.concat([pl.Series(KEYS[:1]), pl.Series(KEYS[1:])], rechunk=False), "i4"),
        (pl.Series(TIMES), "M8[us]"),
        (pl.Series(KEYS).cast(pl.Int128), "i8"),
        (pa.array(KEYS), "i4"),
        (pa.array([None, 3, 1, 3, 2])[1:], "i8"),
        (pa.array(KEYS).dictionary_encode(), "i4"),
        (pa.chunked_array([KEYS[:1], KEYS[1:]]), "i4"),
        (pa.array(TIMES), "M8[us]"),
        (pa.array(KEYS).cast(pa.date32()), "M8[D]"),
        (pl.Series([3, 1, 3, 2], dtype=pl.Object), "i8"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_it_takes_what_people_have(source, dtype):
    codes, uniques = ws.factorize(source)
    assert codes.tolist() == [0, 1, 0, 2]
    assert_same(uniques, np.array([3, 1, 2]).astype(dtype))


def test_pytorch_tensors():
    torch = pytest.importorskip("torch")
    tensor = torch.tensor([3, 9, 1, 9, 3, 9, 2], dtype=torch.int32)[::2]
    assert_same(ws.unique(tensor), np.array([3, 1, 2], "i4"))
    weights = torch.ones(4, requires_grad=True)
    assert torch.from_dlpack(ws.group_by(tensor, weights)[1]).tolist() == [2, 1, 1]
    table = ws.Table(device=torch.device("cpu"))
    table.upsert(tensor, torch.tensor(5), "add")
    assert table[tensor[0]] == 10
    assert_same(ws.unique(tensor.to(torch.bfloat16)), np.array([3, 1, 2], "f4"))
    lazily_negated = torch.tensor([1 + 2j]).conj().imag
    assert_same(ws.unique(lazily_negated), np.array([-2], "f4"))
    with pytest.raises(ws.InvalidError, match="one dimension"):
        ws.Table().upsert(torch.ones(2, 2), 0)
    dictionary, voxels = ws.Dictionary(), torch.tensor([[1, 2], [1, 2], [2, 1]])
    dictionary.insert(voxels)
    assert torch.equal(ws.unique(voxels), voxels[1:]) and torch.equal(dictionary.keys(), voxels[1:])


@pytest.mark.parametrize("wrap", [np.asarray, pd.Series, pl.Series, pa.array, OnlyDLPack])
def test_contiguous_64_bit_input_is_not_copied(wrap):
    keys = np.arange(1_000_000) % 10
    source, table = wrap(keys), ws.Table()
    tracemalloc.start()
    table.upsert(source, source, "add")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert table[9] == 900_000
    assert peak < keys.nbytes / 20


def test_pythons_numbers_are_kept_exactly():
    assert_same(ws.unique([2**64 - 1, 1]), np.array([2**64 - 1, 1], "u8"))
    noon = datetime.datetime(2020, 1, 1, 12, tzinfo=datetime.timezone(datetime.timedelta(hours=2)))
    assert ws.unique([noon])[0] == np.datetime64("2020-01-01T10")
    assert len(ws.unique([pd.Timestamp(1), pd.Timestamp(2)])) == 2
    assert len(ws.unique(pd.Series([1.0, np.nan, np.nan]))) == 2


@pytest.mark.parametrize(
    ("source", "error", "cause"),
    [
        ([1, None], ws.InvalidError, "null"),
        ([1, pd.NA], ws.InvalidError, "null"),
        (np.ma.array([1, 2], mask=[0, 1]), ws.InvalidError, "1 null"),
        (pd.Series([1, None], dtype="Int64"), ws.InvalidError, "1 null"),
        (pd.Series([1, None], dtype="category"), ws.InvalidError, "1 null"),
        (pl.Series([None, 1, None]), ws.InvalidError, "2 nulls"),
        (pa.array([1.5, None]), ws.InvalidError, "1 null"),
        (pa.chunked_array([[1], [None]]), ws.InvalidError, "1 null"),
        (pa.DictionaryArray.from_arrays([0, 1], [5, None]), ws.InvalidError, "null"),
        (pc.run_end_encode(pa.array([5, None])), ws.InvalidError, "null"),
        ([-1, 2**63], ws.ConversionError, "64-bit"),
        ([2**64], ws.ConversionError, "64-bit"),
        ([0.5, 2**53 + 1], ws.ConversionError, "row 1"),
        (np.array([1], "g") / 3, ws.ConversionError, "row 0"),
        ("12", TypeError, "not str"),
        ([1, "2"], TypeError, "a str"),
        (np.array([1j]), TypeError, "complex"),
        ({1: 2}, TypeError, "dict"),
        (object(), TypeError, "object"),
        (None, ws.InvalidError, "null"),
        (pa.array([[1]]), ws.InvalidError, "one dimension"),
        (pa.array([None]), ws.InvalidError, "1 null"),
        (pa.array([-(2**63)], pa.timestamp("s")), ws.ConversionError, "NaT"),
        (pa.array(pd.period_range("2020", periods=1, freq="D").array), TypeError, "periods"),
        (pa.DictionaryArray.from_arrays([2], [5], safe=False), ws.InvalidError, "dictionary"),
        (GivesFloats(), ws.ConversionError, "as floats"),
        ([datetime.timedelta.max], ws.ConversionError, "row 0"),
        ([datetime.datetime.max, pd.Timestamp(1)], ws.ConversionError, "row 0"),
        ([np.timedelta64(1, "Y"), np.timedelta64(1, "s")], TypeError, "cannot be taken"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_what_cannot_be_keys_is_refused_by_its_cause(source, error, cause):
    with pytest.raises(error, match=cause):
        ws.unique(source)


@pytest.mark.parametrize(
    ("source", "error", "cause"),
    [
        (np.ones((2, 2)), ws.InvalidError, "one dimension"),
        ([[1], [2]], ws.InvalidError, "one dimension"),
        (pd.DataFrame({"a": [1]}), ws.InvalidError, "one dimension"),
        (pl.DataFrame({"a": [1]}), ws.InvalidError, "one dimension"),
        (pd.Series(["a"]), TypeError, "str"),
        (pa.array(["a"]), TypeError, "strings"),
        (pl.Series([2**64], dtype=pl.Int128), ws.ConversionError, "64-bit"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_a_table_refuses_keys_that_need_a_dictionary(source, error, cause):
    with pytest.raises(error, match=cause):
        ws.Table().upsert(source, 0)


def test_a_failing_arrow_stream_gives_its_cause():
    def batches():
        raise OSError("the disk is gone")
        yield

    reader = pa.RecordBatchReader.from_batches(pa.schema({"a": pa.int64()}), batches())
    with pytest.raises(BufferError, match="the disk is gone"):
        ws.unique(reader)


def test_arrows_buffers_are_released():
    before = pa.total_allocated_bytes()
    for wrap in (lambda a: a, lambda a: pa.chunked_array([a, a])):
        assert len(ws.unique(wrap(pa.array(range(1000))))) == 1000
    assert pa.total_allocated_bytes() == before


ZONED = pd.Series(TIMES).dt.tz_localize("UTC")


@pytest.mark.parametrize(
    "zoned",
    [ZONED, ZONED.astype("category"), pa.array(ZONED), pl.Series(ZONED), ZONED.tolist()],
    ids=lambda value: type(value).__name__,
)
def test_matching_times_that_have_a_zone_with_times_that_have_none_warns(zoned):
    table = ws.Table()
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        table.upsert(zoned, 1)
        assert ws.isin(zoned, ZONED).all() and table.contains(ZONED).all() and ZONED[0] in table
    assert not said
    twin = pickle.loads(pickle.dumps(table))
    for call in (
        lambda: ws.isin(TIMES, zoned).all(),
        lambda: len(ws.join(zoned, TIMES)[0]) == 6,
        lambda: twin.contains(TIMES).all(),
        lambda: TIMES[0] in table,
        lambda: table.upsert(TIMES, 1) is None,
        lambda: len(ws.unique([ZONED[0], TIMES[0]])) == 1,
    ):
        with pytest.warns(ws.TimeZoneWarning, match="taken as UTC") as said:
            assert call()
        assert said[0].filename == __file__
