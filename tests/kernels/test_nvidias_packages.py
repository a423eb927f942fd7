"""Kernels from Numba, a link and a launch that are the user's own, and what machine code holds."""

import ctypes
import pathlib
import re
import subprocess
import sys

import numpy as np
import pytest
from cuda import core
from cuda.bindings import nvjitlink, nvrtc
from numba import cuda, types

import warpspeed as ws
from cuda_arrays import ByInterface, call, make, read

VIEW, WORDS = types.CPointer(types.uint64), types.CPointer(types.uint64)
upsert = cuda.declare_device(
    "ws_thread_upsert", types.int32(VIEW, types.uint64, types.uint64, types.int32), abi="c"
)
MERGE_ADD = 2

QUERY = b"""
#include <warpspeed/device.h>
extern "C" __global__ void query(ws_view table, uint64_t *words)
{
    ws_thread_query(&table, words[ws_thread_index()], &words[ws_thread_index()]);
}
"""


def count(table, keys, n):
    i = cuda.grid(1)
    if i < n:
        upsert(table, keys[i], 1, MERGE_ADD)


def compiled_by_numba(output):
    signature = types.void(VIEW, WORDS, types.int64)
    return cuda.compile(count, signature, device=False, abi="numba", output=output, cc=(7, 5))[0]


@pytest.fixture(scope="module", params=["ltoir", "ptx"])
def image(request):
    return compiled_by_numba(request.param)


@pytest.mark.parametrize("design", [*ws.designs(), "flat", "flat32"])
def test_a_numba_kernel_counts(image, design):
    needs = dict.fromkeys(ws.all_designs()[design].needs_on_cuda, True)
    table = ws.Table(design, device="cuda", relaxed=True, **needs)
    keys = np.arange(500, dtype=np.uint64) % 7
    table.link(image)(len(keys), table, ByInterface(keys), np.int64(len(keys)))
    assert table.query(range(8))[0].tolist() == np.bincount(keys.view("i8"), minlength=8).tolist()


def compiled_by_hand():
    program = nvrtc.nvrtcCreateProgram(QUERY, b"query.cu", 0, [], [])[1]
    options = [b"-dlto", b"-rdc=true", b"-arch=compute_75", f"-I{ws.get_include()}".encode()]
    assert nvrtc.nvrtcCompileProgram(program, len(options), options)[0] == 0
    ltoir = b" " * nvrtc.nvrtcGetLTOIRSize(program)[1]
    nvrtc.nvrtcGetLTOIR(program, ltoir)
    return ltoir


def test_a_kernel_is_compiled_linked_and_launched_by_hand():
    table = ws.Table(device="cuda")
    table.upsert(range(32), range(100, 132))
    link = nvjitlink.create(3, ["-arch=sm_75", "-lto", "-ptx"])
    for image in (compiled_by_hand(), table.entry_points()):
        nvjitlink.add_data(link, nvjitlink.InputType.ANY, image, len(image), "input")
    nvjitlink.complete(link)
    ptx = bytearray(nvjitlink.get_linked_ptx_size(link))
    nvjitlink.get_linked_ptx(link, ptx)
    older = re.sub(rb"\.version \S+", b".version 8.3", bytes(ptx))  # than the simulated driver
    kernel = make("cuModuleGetFunction", make("cuModuleLoadData", older), b"query")
    words = ByInterface(np.arange(32, dtype=np.uint64))
    view, address = table.view(), ctypes.c_uint64(words.address)
    arguments = (ctypes.c_void_p * 2)(view.ctypes.data, ctypes.addressof(address))
    call("cuLaunchKernel", kernel, 1, 1, 1, 32, 1, 1, 0, words.stream, arguments, None)
    call("cuStreamSynchronize", words.stream)
    assert read(words.address, 32, "u8").tolist() == list(range(100, 132))


def launch_with_cuda_core(ltoir, table, threads, *arguments):
    """As PTX, since the simulator runs no machine code. cuda.core passes no struct by value."""
    device = core.Device()
    device.set_current()
    parts = core.ObjectCode.from_ltoir(ltoir), core.ObjectCode.from_fatbin(table.entry_points())
    options = core.LinkerOptions(arch=f"sm_{device.arch}", link_time_optimization=True, ptx=True)
    linked = core.Linker(*parts, options=options).link("ptx")
    kernel = linked.get_kernel(re.search(rb"\.entry (\w+)", linked.code)[1])
    view = ByInterface(table.view().view(np.uint64))
    device.sync()
    stream, shape = device.create_stream(), core.LaunchConfig(grid=threads // 32, block=32)
    core.launch(stream, shape, kernel, view.address, *arguments)
    stream.sync()


@pytest.fixture
def driver_as_new_as_the_linker(monkeypatch):
    major, minor = nvjitlink.version()
    monkeypatch.setenv("GPUSIM_DRIVER_VERSION", str(1000 * major + 10 * minor))


@pytest.mark.usefixtures("driver_as_new_as_the_linker")
def test_cuda_core_launches_a_numba_kernel():
    table = ws.Table(device="cuda", relaxed=True)
    keys = np.arange(500, dtype=np.uint64) % 7
    arguments = ByInterface(keys).address, np.int64(len(keys))
    launch_with_cuda_core(compiled_by_numba("ltoir"), table, 512, *arguments)
    assert table.query(range(8))[0].tolist() == np.bincount(keys.view("i8"), minlength=8).tolist()


@pytest.mark.usefixtures("driver_as_new_as_the_linker")
def test_cuda_core_compiles_and_launches_a_kernel():
    table = ws.Table(device="cuda")
    table.upsert(range(32), range(100, 132))
    options = core.ProgramOptions(
        arch="sm_75", link_time_optimization=True, include_path=ws.get_include()
    )
    source = (
        QUERY.decode().replace("ws_view table", "const ws_view *table").replace("&table", "table")
    )
    ltoir = core.Program(source, "c++", options).compile("ltoir").code
    words = ByInterface(np.arange(32, dtype=np.uint64))
    launch_with_cuda_core(ltoir, table, 32, words.address)
    assert read(words.address, 32, "u8").tolist() == list(range(100, 132))


@pytest.mark.parametrize("relaxed", [True, False])
def test_only_an_ordered_querys_machine_code_has_barriers(relaxed, tmp_path, monkeypatch):
    """The simulator's GPU is an sm_86, and what was linked for it is in the cache."""
    monkeypatch.delenv("CUDA_FORCE_PTX_JIT", raising=False)
    monkeypatch.setenv("WARPSPEED_CACHE_DIR", str(tmp_path))
    ws.Table("double_meta", device="cuda", relaxed=relaxed).compile(QUERY.decode(), "query")
    entries = [entry.read_bytes() for entry in tmp_path.iterdir()]
    (cubin,) = (entry[entry.index(b"\x7fELF") :] for entry in entries if b"\x7fELF" in entry)
    (tmp_path / "cubin").write_bytes(cubin)
    nvdisasm = next(pathlib.Path(sys.prefix).glob("lib/*/site-packages/nvidia/*/bin/nvdisasm"))
    code = subprocess.check_output([nvdisasm, tmp_path / "cubin"], text=True)
    assert "sm_86" in code
    assert "LDG" in code
    assert ("MEMBAR" in code, "CCTL" in code) == (not relaxed, not relaxed)
