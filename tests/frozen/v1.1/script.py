"""Written against version 1.1, and run against today's package. It uses every public name.

It passes each argument by name where it can. tables.pickle was written by version 1.1.
"""

import pickle
import tempfile
from pathlib import Path

import numpy as np

import warpspeed as ws


def lists(*arrays):
    return [array.tolist() for array in arrays]


def pairs_of(table):
    return dict(zip(*lists(*table.items(device="cpu")), strict=True))


def raised_by(call):
    try:
        call()
    except ws.Error as error:
        assert error.status < 0
        return error
    raise AssertionError("nothing was raised")


def use_functions():
    keys, where = np.array([70, 5, 70], "int32"), {"design": "p2", "device": "cpu", "threads": 1}
    assert lists(*ws.factorize(keys=keys, **where)) == [[0, 1, 0], [70, 5]]
    assert ws.unique(keys=keys, **where).dtype == "int32"
    assert ws.isin(keys=keys, among=[5], **where).tolist() == [False, True, False]
    for how, totals in {"sum": [4, 2], "min": [1, 2], "max": [3, 2], "count": [2, 1]}.items():
        grouped = ws.group_by(keys=keys, values=[1, 2, 3], how=how, **where)
        assert lists(*grouped) == [[70, 5], totals]
    assert lists(*ws.join(keys, [5])) == [[1], [0]]
    joined = ws.join(left_keys=keys, right_keys=[5], how="left", **where)
    assert lists(*joined) == [[0, 1, 2], [-1, 0, -1]]
    assert "iceberg_meta" in ws.designs() and ws.__version__.startswith("1.")


def use_a_table(folder):
    options = {"capacity": 4, "max_capacity": 50, "load_factor": 0.5, "seed": 3, "threads": 1}
    types = {"key_dtype": "int32", "value_dtype": "int64"}
    with ws.Table(design="cuckoo", device="cpu", **types, **options) as table:
        table.upsert(keys=[1, 2], values=[6, 6])
        for merge, value in {"keep": 6, "add": 9, "min": 3, "max": 3, "and": 3, "or": 3}.items():
            table.upsert(keys=[1], values=3, merge=merge)
            assert table[1] == value
        assert lists(*table.query(keys=[2, 9])) == [[6, 0], [True, False]]
        assert lists(table.contains(keys=[2]), table.erase(keys=[2, 9])) == [[True], [True, False]]
        table[7] = 8
        del table[1]
        assert 7 in table and table.get(key=1, default=-1) == -1 and len(table) == 1
        assert [list(table), *lists(table.keys(), table.values())] == [[7], [7], [8]]
        table.reserve(capacity=40)
        assert table.capacity >= 40 and table.nbytes > 0
        assert (table.design, table.device) == ("cuckoo", "cpu")
        assert (table.key_dtype, table.value_dtype) == ("int32", "int64")
        table.save(path=folder / "table.ws")
        assert isinstance(raised_by(lambda: table.upsert(range(99), 1)), ws.FullError)
        assert isinstance(raised_by(lambda: table.upsert([0.5], 1)), ws.ConversionError)
        table.clear()
        assert len(table) == 0
    assert table.closed and isinstance(raised_by(lambda: table.query([1])), ws.ClosedError)
    loaded = ws.Table.load(path=folder / "table.ws", design="p2", **types)
    assert pairs_of(loaded) == {7: 8}
    loaded.close()


def meet_errors(folder):
    (folder / "other").write_text("This is not a snapshot, though it is long enough for one.")
    assert isinstance(raised_by(lambda: ws.Table.load(folder / "other")), ws.FormatError)
    assert isinstance(raised_by(lambda: ws.Table.load(folder / "none")), FileNotFoundError)
    assert isinstance(raised_by(lambda: ws.unique([1], design="none")), ws.PluginError)
    builtins = {
        ValueError: [ws.InvalidError, ws.ConversionError, ws.PluginError, ws.FormatError],
        OSError: [ws.FileError],
        MemoryError: [ws.OutOfMemoryError],
        RuntimeError: [ws.DeviceError, ws.UnsupportedError],
    }
    for builtin, errors in builtins.items():
        assert all(issubclass(error, builtin) and issubclass(error, ws.Error) for error in errors)


def use_a_gpu():
    table = ws.Table(device="cuda")
    table.upsert([4], 1)
    keys, _ = table.items(device="cuda")
    assert isinstance(keys, ws.DeviceArray) and keys.to_numpy().tolist() == [4]
    assert (keys.dtype, keys.shape, len(keys), keys.device) == ("int64", (1,), 1, "cuda:0")
    assert keys.__cuda_array_interface__["shape"] == (1,) and keys.__dlpack_device__() == (2, 0)
    assert keys.__dlpack__(stream=None) is not None


def open_pickles():
    counts, times, empty = pickle.loads(Path(__file__).with_name("tables.pickle").read_bytes())
    assert pairs_of(counts) == {key: key * key for key in range(-50, 50)}
    assert (counts.design, counts.key_dtype, counts.value_dtype) == ("p2_meta", "int16", "int64")
    assert isinstance(raised_by(lambda: counts.upsert(range(300), 1)), ws.FullError)
    assert times[np.datetime64("2020-02-29T12:00:00")] == 1.5 and len(times) == 1
    assert (times.key_dtype, times.value_dtype) == ("datetime64[s]", "float64")
    assert len(empty) == 0 and empty.key_dtype is None


use_functions()
with tempfile.TemporaryDirectory() as scratch:
    use_a_table(Path(scratch))
    meet_errors(Path(scratch))
if ws.device_count():
    use_a_gpu()
open_pickles()
