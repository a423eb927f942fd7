import ctypes
import gc
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cuda_arrays
import warpspeed as ws
from cuda_arrays import ByDLPack, ByInterface, ByLegacyDLPack, loans, read
from support import INTEGERS, as_dict, assert_all_same, assert_same, key_arrays, run_python

pytestmark = pytest.mark.usefixtures("gpu")
each_protocol = pytest.mark.parametrize("protocol", [ByDLPack, ByLegacyDLPack, ByInterface])

KEYS = np.array([5, -1, 5, 0, 7, -1], "i4")


@each_protocol
@settings(max_examples=15)
@given(key_arrays(2, [*INTEGERS, "?", "f4", "f8"]), st.integers(1, 2), st.data())
def test_the_functions_agree_with_the_cpus(protocol, columns, step, data):
    left, right = (column.astype(column.dtype.newbyteorder("=")) for column in columns)
    values = (np.arange(len(left)) % 7).astype(data.draw(st.sampled_from(["i1", "u8", "f4"])))
    how = data.draw(st.sampled_from(["sum", "min", "max", "count"]))
    for function, arrays, options in [
        (ws.factorize, [left], []),
        (ws.group_by, [left, values], [how]),
        (ws.join, [left, right], ["left" if step == 1 else "inner"]),
        (lambda *both: [ws.isin(*both), ws.unique(both[1])], [left, right], []),
    ]:
        results = function(*(protocol(array, step) for array in arrays), *options)
        assert_all_same(map(protocol.to_host, results), function(*arrays, *options))
    assert not loans


@each_protocol
def test_a_table_follows_its_first_keys(protocol, design):
    table = ws.Table(design, capacity=1)
    table.upsert(protocol(KEYS), protocol(np.arange(6, dtype="u1"), 2), "add")
    table.upsert(protocol(KEYS[:1]), 10, "add")
    table.upsert([7], protocol(np.array([1])), "add")
    assert (table.device, table[5], as_dict(table)) == ("cuda:0", 12, {5: 12, -1: 6, 0: 3, 7: 5})
    values, found = map(protocol.to_host, table.query(protocol(np.array([7.0, 8.0]))))
    assert (values.tolist(), found.tolist()) == ([5, 0], [True, False])
    assert_same(protocol.to_host(table.erase(protocol(KEYS[3:5]))), np.array([True, True]))
    assert sorted(protocol.to_host(table.keys())) == [-1, 5]
    assert_same(table.contains([5, 7]), np.array([True, False]))


@each_protocol
def test_nothing_goes_through_the_host(protocol, simulator):
    keys = protocol(KEYS, 2)
    simulator.watch(keys.address, 2 * KEYS.nbytes)
    simulator.launches_and_watched_copies()
    read(keys.address, 1, "i4")
    assert simulator.launches_and_watched_copies()[1] == 1
    ws.Table().upsert(keys, keys)
    ws.factorize(keys), ws.group_by(keys, keys), ws.join(keys, keys), ws.isin(keys, keys)
    launches, copies = simulator.launches_and_watched_copies()
    simulator.watch(None, 0)
    assert (launches > 0, copies) == (True, 0)


def test_a_result_lives_as_long_as_its_last_user(simulator):
    keys = ByInterface(KEYS)
    ws.factorize(keys)
    gc.collect()
    before = simulator.now().resources
    codes, uniques = ws.factorize(keys)
    capsule = uniques.__dlpack__(copy=True)
    assert_same(ws.unique(codes).to_numpy(), np.arange(4))
    del codes, uniques
    assert simulator.now().resources == before + 1
    del capsule
    assert simulator.now().resources == before


def test_host_arrays_go_to_the_gpu_only_when_asked(simulator):
    simulator.launches_and_watched_copies()
    on_cpu = ws.factorize(KEYS)
    assert (ws.Table().device, simulator.launches_and_watched_copies()[0]) == ("cpu", 0)
    assert_all_same(ws.factorize(KEYS, device="cuda"), on_cpu)
    assert simulator.launches_and_watched_copies()[0] > 0
    times = KEYS.astype("M8[s]")
    for function in (ws.join, ws.group_by):
        arguments = (times, times.astype("M8[ms]" if function is ws.join else "f4"))
        assert_all_same(function(*arguments, device=0), function(*arguments))
    assert_same(ws.isin(KEYS[::2], [7], device="cuda"), np.array([False, False, True]))
    assert ws.isin(ByInterface(KEYS), [7]).to_numpy().tolist() == (KEYS == 7).tolist()


def test_snapshots_and_pickles(tmp_path):
    table = ws.Table(device="cuda")
    table.upsert(KEYS, 1, "add")
    table.save(tmp_path / "table.ws")
    for twin in (pickle.loads(pickle.dumps(table)), ws.Table.load(tmp_path / "table.ws", device=0)):
        assert (twin.device, as_dict(twin)) == ("cuda:0", {5: 2, -1: 2, 0: 1, 7: 1})


@pytest.mark.parametrize("stream", [1, 2], ids=["legacy", "per-thread"])
def test_an_array_that_names_no_stream_follows_the_default_ones(stream):
    keys = cuda_arrays.OnADefaultStream(KEYS, stream)
    assert_same(ws.unique(keys).to_numpy(), ws.unique(KEYS))


@each_protocol
def test_keys_that_the_other_side_cannot_hold_are_absent(protocol):
    floats, table = np.array([0.5, 7, np.nan, 0, 1e30]), ws.Table(device="cuda")
    table.upsert(KEYS, 1)
    expected = [False, True, False, True, False]
    assert protocol.to_host(ws.isin(protocol(floats), KEYS)).tolist() == expected
    assert protocol.to_host(table.erase(protocol(floats))).tolist() == expected
    left, right = map(protocol.to_host, ws.join(protocol(KEYS), [2**70, 7, 0.5]))
    assert (left.tolist(), right.tolist(), len(table)) == ([4], [1], 2)


def test_times_in_other_units_and_missing_ones():
    seconds, table = np.array([1, 2], "M8[s]"), ws.Table()
    finer = np.array([1500, 2000], "M8[ms]")
    for among in (finer, ByInterface(finer)):
        assert ws.isin(ByInterface(seconds), among).to_numpy().tolist() == [False, True]
    for keys in (seconds, finer):
        table.upsert(ByInterface(keys), 1, "add")
    assert table.query(table.keys())[0].to_numpy().sum() == 4
    assert table.query(finer)[0].tolist() == [1, 2]
    least = ws.group_by(ByInterface(KEYS[:3]), np.array(["NaT", "NaT", 4], "m8[s]"), "min")[1]
    assert_same(least.to_numpy(), np.array([4, "NaT"], "m8[s]"))


def test_a_stride_that_wrapped_is_a_negative_one():
    last = ByInterface(KEYS).__cuda_array_interface__
    reversed_ = last | {"data": (last["data"][0] + KEYS.nbytes - 4, True), "strides": (2**64 - 4,)}
    assert ws.unique(altered(**reversed_)).to_numpy().tolist() == [-1, 7, 0, 5]


@pytest.mark.parametrize(("copy", "flags"), [(None, 0), (False, 0), (True, 2)])
def test_dlpack_says_whether_it_copied(copy, flags):
    capsule = ws.unique(ByInterface(KEYS)).__dlpack__(max_version=(1, 0), copy=copy)
    address = cuda_arrays.open_capsule(capsule, cuda_arrays.Versioned.NAME)
    assert cuda_arrays.Versioned.from_address(address).flags == flags


def test_dropping_results_and_tables_leaves_a_capture_unharmed():
    table, stream = ws.Table(device="cuda"), cuda_arrays.make("cuStreamCreate", 1)
    table.upsert(KEYS, 1)
    keys = table.items(device="cuda")
    cuda_arrays.call("cuStreamBeginCapture_v2", stream, 0)
    del keys, table
    cuda_arrays.call("cuStreamEndCapture", stream, ctypes.byref(ctypes.c_void_p()))


def altered(**changes):
    interface = ByInterface(KEYS).__cuda_array_interface__ | changes
    return type("Array", (), {"__cuda_array_interface__": interface})()


def test_bad_arrays_name_their_cause():
    class Newer(ByDLPack):
        def __dlpack__(self, *, stream, max_version):
            return self.lend(stream, version=(2, 0))

    for call, error, cause in [
        (lambda: ws.Table(device="cpu").query(ByDLPack(KEYS)), ws.InvalidError, "on cuda:0"),
        (lambda: ws.Table(key_dtype="u4").upsert(ByDLPack(KEYS), 1), ws.ConversionError, "1 is -1"),
        (lambda: ws.unique(altered(shape=(1, 2, 3))), ws.InvalidError, "one dimension"),
        (lambda: ws.unique(altered(mask=object())), ws.InvalidError, "mask"),
        (lambda: ws.unique(altered(stream=0)), ws.InvalidError, "stream 0"),
        (lambda: ws.unique(altered(strides=(3,))), ws.InvalidError, "aligned"),
        (lambda: ws.unique(altered(typestr=">i4")), TypeError, ">i4"),
        (lambda: ws.unique(altered(data=(KEYS.ctypes.data, True))), ws.InvalidError, "device"),
        (lambda: ws.unique(Newer(KEYS)), BufferError, "DLPack 2"),
        (lambda: np.asarray(ws.unique(altered())), TypeError, "to_numpy"),
    ]:
        with pytest.raises(error, match=cause):
            call()
    gc.collect()
    assert not loans


@pytest.mark.usefixtures("simulator")
def test_a_second_device():
    code = """
        table = ws.Table(device="cuda:1")
        table.upsert([4, 5], 1)
        keys = table.items(device="cuda:1")[0]
        by_interface = type("A", (), {"__cuda_array_interface__": keys.__cuda_array_interface__})()
        print(ws.unique(keys).device, ws.unique(by_interface).device)
        try:
            ws.unique(keys, device=0)
        except ws.InvalidError as error:
            print(error)
    """
    printed = run_python(code, env=os.environ | {"GPUSIM_DEVICES": "2"})
    assert printed.startswith("cuda:1 cuda:1\nkeys are on cuda:1, but the work is on cuda:0")


@pytest.mark.usefixtures("simulator")
def test_cuda_is_the_current_device_and_an_array_is_exported_on_its_own():
    """The stand-in for PyTorch keeps its own note of the current device, as that does."""
    code = """
        import contextlib, ctypes, sys, types
        from cuda_arrays import call, make

        def drivers_device():
            device = ctypes.c_int()
            call("cuCtxGetDevice", ctypes.byref(device))
            return device.value

        call("cuCtxPushCurrent_v2", make("cuDevicePrimaryCtxRetain", 1))
        table = ws.Table(device="cuda")
        table.upsert([4, 5], 1)
        keys = table.items(device="cuda")[0]
        call("cuCtxPushCurrent_v2", make("cuDevicePrimaryCtxRetain", 0))
        print(table.device, ws.Table(device="cuda").device)
        noted = [2]

        @contextlib.contextmanager
        def device(index):
            noted.append(index)
            yield
            noted.pop()

        class Tensor:
            __dlpack_device__ = keys.__dlpack_device__

            def __dlpack__(self, **options):
                print(noted[-1], drivers_device())
                return keys.__dlpack__(**options)

        cuda = types.SimpleNamespace(
            device=device, current_device=lambda: noted[-1], is_initialized=lambda: True
        )
        sys.modules["torch"] = types.SimpleNamespace(Tensor=Tensor, cuda=cuda)
        print(len(ws.unique(Tensor())), drivers_device(), ws.Table(device="cuda").device)
    """
    env = os.environ | {"GPUSIM_DEVICES": "3"}
    printed = run_python(code, env=env, cwd=Path(__file__).parent)
    assert printed == "cuda:1 cuda:0\n1 1\n2 0 cuda:2"
