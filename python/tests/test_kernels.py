"""Users' kernels, compiled at run time."""

import ctypes
import os
import pickle

import numpy as np
import pytest

import warpspeed as ws
from cuda_arrays import NON_BLOCKING, ByDLPack, ByInterface, make, read
from support import as_dict

pytestmark = pytest.mark.usefixtures("gpu")

SOURCE = """
#include <warpspeed/device.h>

template <typename Key>
__global__ void count(ws_view table, const Key *keys, uint64_t n)
{
    if (ws_thread_index() < n)
        ws_thread_upsert(&table, (int64_t)keys[ws_thread_index()], 1, WS_MERGE_ADD);
}

__global__ void copy_key(const ws_view *from, ws_view to, uint64_t key, uint64_t *copied)
{
    uint64_t value;
    if (ws_thread_index() == 0 && ws_thread_query(from, key, &value) == WS_OK) {
        ws_thread_upsert(&to, key, value, WS_MERGE_REPLACE);
        if (copied)
            *copied = value;
    }
}
"""
KEYS = np.array([5, -3, 5, 0, 5, -3] * 20, np.int32)
COUNTS = {5: 60, -3: 40, 0: 20}
ROWS = np.uint64(len(KEYS))


def counting(**options):
    table = ws.Table(device="cuda", relaxed=True, insert_only=True, **options)
    return table, table.compile(SOURCE, "count<int>")


def test_one_source_counts_in_every_design(design):
    table, count = counting(design=design)
    count(len(KEYS), table, ByInterface(KEYS), ROWS)
    assert as_dict(table) == COUNTS


@pytest.mark.parametrize("container", [ByInterface, ByDLPack])
@pytest.mark.parametrize("stream", [None, 0, 2, "own"])
def test_a_kernel_follows_whatever_fills_its_arrays(container, stream):
    table, count = counting()
    keys = container(KEYS)
    stream = make("cuStreamCreate", NON_BLOCKING) if stream == "own" else stream
    count(len(KEYS), table, keys, ROWS, stream=stream)
    assert as_dict(table) == COUNTS


def test_a_kernel_outlasts_growth_and_clearing():
    table, count = counting(capacity=4)
    table.upsert(np.arange(100, 400, dtype=np.int16), 1)
    count(len(KEYS), table, ByInterface(KEYS), ROWS)
    assert (len(table), table[5]) == (303, 60)
    table.clear()
    count(len(KEYS), table, ByInterface(KEYS), ctypes.c_uint64(len(KEYS)))
    assert as_dict(table) == COUNTS
    table.close()
    with pytest.raises(ws.ClosedError):
        count(1, table, None, ROWS)


def test_a_kernel_settles_the_device_and_widens_the_keys():
    table = ws.Table(relaxed=True, insert_only=True)
    table.upsert(ByInterface(np.array([1], np.int8)), 1)
    table.compile(SOURCE, "count<int>")(1, table, ByInterface(np.int32([1000])), np.uint64(1))
    assert as_dict(table) == {1: 1, 1000: 1}
    fresh = ws.Table()
    assert fresh.view()["tile"][0] in (1, 2, 4, 8)
    assert (fresh.device, fresh.key_dtype) == ("cuda:0", np.int64)
    with pytest.raises(ws.UnsupportedError, match="need a CUDA table"):
        ws.Table(device="cpu").compile(SOURCE, "count<int>")


def test_several_tables_by_value_and_by_pointer():
    (first, _), (second, _) = counting(), counting()
    first[7] = 49
    copy_key, copied = first.compile(SOURCE, "copy_key"), ByInterface(np.zeros(1, np.uint64))
    copy_key(1, first, second, np.uint64(7), copied)
    copy_key(1, first, second.view(), np.uint64(8), None)
    assert as_dict(second) == {7: 49}
    assert read(copied.address, 1, "u8") == 49
    with pytest.raises(ws.PluginError, match="given a table of p2"):
        copy_key(1, first, ws.Table("p2", device="cuda"), np.uint64(7), None)
    with pytest.raises(ws.PluginError, match="only tables with its relaxed"):
        copy_key(1, first, ws.Table(device="cuda"), np.uint64(7), None)


def test_wrong_arguments_are_refused_before_the_launch():
    table, count = counting()
    keys = ByInterface(KEYS)
    for arguments, error, words in [
        ((table, keys), TypeError, "takes 3 arguments, not 2"),
        ((table, keys, 120), TypeError, r"argument 3 is int; .* np.uint64\(n\)"),
        ((table, keys, np.uint32(120)), TypeError, "argument 3 has 4 bytes, and its parameter 8"),
        ((table, KEYS, ROWS), TypeError, "argument 2 is ndarray"),
        ((keys, keys, ROWS), TypeError, "argument 1 has 8 bytes, and its parameter 128"),
        ((table, ByInterface(KEYS, step=2), ROWS), ws.InvalidError, "not contiguous"),
        ((table, ByDLPack(KEYS, step=2), ROWS), ws.InvalidError, "not contiguous"),
    ]:
        with pytest.raises(error, match=words):
            count(len(KEYS), *arguments)
    assert len(table) == 0


def test_errors_carry_the_compilers_log():
    table = ws.Table(device="cuda")
    with pytest.raises(ws.InvalidError, match=r'kernel.cu\(2\): error: identifier "nope"'):
        table.compile("__global__ void k()\n{ nope(); }", "k")
    with pytest.raises(TypeError, match="a list of strings"):
        table.compile(SOURCE, "copy_key", "-DA")
    with pytest.raises(ws.InvalidError, match="not a fatbin, LTO-IR or PTX"):
        table.link(SOURCE, "copy_key")


def test_ptx_is_linked_from_text():
    table = ws.Table(device="cuda")
    ptx = """.version 8.0
    .target sm_75
    .address_size 64
    .extern .func (.param .b32 status) ws_thread_erase(.param .b64 view, .param .b64 key);
    .visible .entry erase_9(.param .u64 table) {
        .reg .b64 %view; .param .b64 view; .param .b64 key; .param .b32 status;
        ld.param.u64 %view, [table]; st.param.b64 [view], %view; st.param.b64 [key], 9;
        call.uni (status), ws_thread_erase, (view, key);
        ret;
    }"""
    table.upsert([8, 9], 1)
    table.link(ptx, "erase_9")(1, table)
    assert as_dict(table) == {8: 1}


def test_the_parts_for_launching_it_yourself():
    table = pickle.loads(pickle.dumps(counting()[0]))
    assert table.view().nbytes == 128
    assert table.view()["flags"][0] & 17 == 17
    assert table.entry_points().startswith(b"\x50\xed\x55\xba")
    assert os.path.isfile(f"{ws.get_include()}/warpspeed/device.h")
    table[1] = 1
    with pytest.raises(ws.UnsupportedError, match="INSERT_ONLY"):
        table.erase([1])
