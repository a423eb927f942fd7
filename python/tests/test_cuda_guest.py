"""The functions beside a program's own streams and memory pool."""

import ctypes
import gc
import threading
import types

import numpy as np
import pytest

import warpspeed as ws
from cuda_arrays import NON_BLOCKING, POINTER, ByDLPack, ByInterface, call, make
from support import assert_all_same, run_python

pytestmark = pytest.mark.usefixtures("gpu")

CALLS = {
    "factorize": lambda keys, **options: ws.factorize(keys, **options),
    "group_by": lambda keys, **options: ws.group_by(keys, keys, "max", **options),
    "join": lambda keys, **options: ws.join(keys, keys, **options),
    "left join": lambda keys, **options: ws.join(keys, keys, "left", **options),
}
EVERY_CALL = CALLS | {
    "unique": lambda keys, **options: [ws.unique(keys, **options)],
    "isin": lambda keys, **options: [ws.isin(keys, [3, 4], **options)],
}
KEYS = np.arange(120) % 50


def on_host(results):
    return [result.to_numpy() for result in results]


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("protocol", [ByDLPack, ByInterface])
@pytest.mark.parametrize(
    "keys", [np.arange(100), KEYS, KEYS.astype("i4"), KEYS / 2], ids=["distinct", "i8", "i4", "f8"]
)
def test_a_warm_call_makes_nothing_and_waits_seldom(name, protocol, keys, simulator):
    CALLS[name](protocol(keys))
    gc.collect()
    given, theirs = protocol(keys), ByInterface(keys)
    before = simulator.now()
    results = CALLS[name](given)
    after = simulator.now()
    assert (after.module_loads, after.pinnings) == (before.module_loads, before.pinnings)
    assert after.device_waits == before.device_waits
    assert after.waits - before.waits <= 6
    call("cuStreamSynchronize", theirs.stream)
    assert simulator.now().pending < after.pending
    assert_all_same(on_host(results), CALLS[name](keys))


@pytest.mark.parametrize("name", CALLS)
def test_nor_does_it_wait_more_for_a_table_that_must_grow(name, simulator):
    CALLS[name](ByInterface(KEYS))
    keys = np.arange(6000) % 5000
    given = ByInterface(keys)
    before = simulator.now()
    results = CALLS[name](given)
    after = simulator.now()
    assert (after.device_waits, after.waits - before.waits <= 6) == (before.device_waits, True)
    assert_all_same(on_host(results), CALLS[name](keys))


def test_nor_does_a_left_join_that_must_also_check_a_conversion(simulator):
    ws.join(ByInterface(KEYS / 1), ByInterface(KEYS), "left")
    left, right = np.arange(4990.0, 5010), np.arange(6000) % 5000
    given = ByInterface(left), ByInterface(right)
    before = simulator.now().waits
    results = ws.join(*given, "left")
    assert simulator.now().waits - before <= 6
    assert_all_same(on_host(results), ws.join(left, right, "left"))


def test_dropping_a_result_waits_only_if_it_was_lent(simulator):
    codes, uniques = ws.factorize(ByInterface(KEYS))
    ByInterface.to_host(uniques)
    before = simulator.now().device_waits
    del codes
    assert simulator.now().device_waits == before
    del uniques
    assert simulator.now().device_waits == before + 1


@pytest.mark.parametrize("name", EVERY_CALL)
@pytest.mark.parametrize(
    "wrap",
    [
        int,
        lambda handle: types.SimpleNamespace(cuda_stream=handle),
        lambda handle: types.SimpleNamespace(__cuda_stream__=lambda: (0, handle)),
    ],
    ids=["handle", "pytorch", "protocol"],
)
def test_a_call_comes_after_the_work_on_its_stream(name, wrap):
    EVERY_CALL[name](ByInterface(KEYS))  # since a first use waits for the whole device
    keys = ByInterface(KEYS)
    stream, keys.stream = keys.stream.value, POINTER()  # so only the argument names it
    results = EVERY_CALL[name](keys, stream=wrap(stream))
    assert_all_same(on_host(results), EVERY_CALL[name](KEYS))


def test_bad_streams_name_their_cause():
    keys, stream = ByInterface(KEYS), make("cuStreamCreate", NON_BLOCKING)
    with pytest.raises(TypeError, match="stream must be"):
        ws.unique(keys, stream="mine")
    assert len(ws.unique(keys, stream=stream)) == 50
    call("cuStreamBeginCapture_v2", stream, 0)
    with pytest.raises(ws.InvalidError, match="capturing"):
        ws.unique(keys, stream=stream)
    call("cuStreamEndCapture", stream, ctypes.byref(POINTER()))
    assert len(ws.unique(keys)) == 50


def test_threads_call_side_by_side():
    inputs, results = [ByInterface(KEYS + i) for i in range(3)], {}

    def work(i):
        results[i] = on_host(ws.join(inputs[i], inputs[i]))

    threads = [threading.Thread(target=work, args=(i,)) for i in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    for i in range(3):
        assert_all_same(results[i], ws.join(KEYS, KEYS))


class Pool:
    """As PyTorch's does, it takes a block back on the stream that it gave it on."""

    def __init__(self):
        self.streams, self.asked, self.given, self.refuses_at = {}, 0, 0, None

    def allocate(self, size, device, stream):
        self.asked += 1
        if self.asked == self.refuses_at:
            raise RuntimeError("the pool is dry")
        assert device == 0
        address = make("cuMemAllocAsync", ctypes.c_size_t(size), POINTER(stream)).value
        self.streams[address], self.given = stream, self.given + 1
        return address

    def deallocate(self, address):
        call("cuMemFreeAsync", POINTER(address), POINTER(self.streams.pop(address)))


@pytest.fixture
def pool():
    made = Pool()
    ws.set_allocator(made.allocate, made.deallocate)
    yield made
    ws.set_allocator(None)
    gc.collect()
    assert not made.streams


def test_all_device_memory_comes_from_the_allocator(pool, simulator):
    keys = ByInterface(KEYS)
    before = simulator.now().device_allocations
    for function in EVERY_CALL.values():
        assert_all_same(map(ByInterface.to_host, function(keys)), function(KEYS))
    table = ws.Table(capacity=1)
    table.upsert(keys, 1, "add")
    assert table[3] == 3
    assert simulator.now().device_allocations - before == pool.given > 0


@pytest.mark.parametrize("name", CALLS)
def test_with_an_allocator_a_warm_call_waits_as_seldom(name, pool, simulator):
    CALLS[name](ByInterface(KEYS))
    keys = ByInterface(KEYS)
    before = simulator.now()
    results = CALLS[name](keys)
    assert simulator.now().waits - before.waits <= 6
    list(map(ByDLPack.to_host, results))
    del results
    assert simulator.now().device_waits == before.device_waits


@pytest.mark.parametrize("name", ["group_by", "join"])
def test_a_refusal_is_an_error_that_names_its_cause(name, pool):
    keys, expected, errors = ByInterface(KEYS), CALLS[name](KEYS), []
    for nth in range(1, 100):
        pool.refuses_at = pool.asked + nth
        try:
            assert_all_same(on_host(CALLS[name](keys)), expected)
        except ws.OutOfMemoryError as error:
            errors.append(str(error))
        if pool.asked < pool.refuses_at:
            break
    assert len(errors) > 3
    assert all("RuntimeError: the pool is dry" in error for error in errors)


def test_a_table_keeps_its_keys_through_a_refusal(pool):
    table = ws.Table(device="cuda", capacity=50)
    table.upsert(KEYS, 1, "add")
    pool.refuses_at = pool.asked + 1
    with pytest.raises(MemoryError):
        table.reserve(5000)
    assert (len(table), table[3]) == (50, 3)


def test_an_allocator_may_give_objects_that_free_themselves(pool):
    class Buffer:
        def __init__(self, *request):
            self.ptr = pool.allocate(*request)

        def __del__(self):
            pool.deallocate(self.ptr)

    ws.set_allocator(Buffer)
    assert_all_same(on_host(ws.factorize(ByInterface(KEYS))), ws.factorize(KEYS))
    assert pool.given > 0
    with pytest.raises(TypeError, match="allocate must be a function"):
        ws.set_allocator(5)


@pytest.mark.usefixtures("simulator")
def test_a_trim_frees_all_that_was_kept(request):
    code = """
        from cuda_arrays import Simulator
        simulator = Simulator.find()
        before = simulator.now().resources
        ws.factorize([1, 2, 1], device="cuda")
        print(simulator.now().resources > before, simulator.now().idle_pool_bytes > 0)
        ws.trim()
        print(simulator.now().resources - before, simulator.now().idle_pool_bytes)
    """
    # The library keeps one hold on the context, beside this test's own.
    assert run_python(code, cwd=request.path.parent) == "True True\n1 0"
