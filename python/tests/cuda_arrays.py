"""CUDA arrays as other libraries make them, through the driver, with one protocol each."""

import collections
import ctypes as c
import functools

import numpy as np

POINTER = c.c_void_p
NON_BLOCKING = 1


@functools.cache
def driver():
    cuda, context = c.CDLL("libcuda.so.1"), POINTER()
    assert cuda.cuInit(0) == cuda.cuDevicePrimaryCtxRetain(c.byref(context), 0) == 0
    assert cuda.cuCtxPushCurrent_v2(context) == 0
    return cuda


def call(name, *arguments):
    assert getattr(driver(), name)(*arguments) == 0, name


def make(name, *arguments):
    made = POINTER()
    call(name, c.byref(made), *arguments)
    return made


def read(address, length, dtype):
    array = np.empty(length, dtype)
    if length:
        call(
            "cuMemcpyDtoH_v2",
            POINTER(array.ctypes.data),
            POINTER(address),
            c.c_size_t(array.nbytes),
        )
    return array


_unused_pinned = range(0)


def take_pinned(size):
    """From a large block, since each pinning would wait for the arrays that are being filled."""
    global _unused_pinned
    if len(_unused_pinned) < size:
        block = max(size, 1 << 22)
        start = make("cuMemHostAlloc", c.c_size_t(block), 0).value
        _unused_pinned = range(start, start + block)
    address, _unused_pinned = _unused_pinned.start, _unused_pinned[size:]
    return POINTER(address)


class Filling:
    """Every `step`th item of memory that a stream of its own has yet to fill."""

    def __init__(self, array, step=1):
        self.length, self.dtype, self.step = len(array), array.dtype, step
        self.stream, self.address = make("cuStreamCreate", NON_BLOCKING), 0
        if data := array.repeat(step).tobytes():
            size = c.c_size_t(len(data))
            pinned, memory = take_pinned(len(data)), make("cuMemAlloc_v2", size)
            c.memmove(pinned, data, size)
            call("cuMemcpyAsync", memory, pinned, size, self.stream)
            self.address = memory.value


class ByInterface(Filling):
    @property
    def __cuda_array_interface__(self):
        return {
            "version": 3,
            "shape": (self.length,),
            "typestr": self.dtype.str,
            "data": (self.address, True),
            "strides": None if self.step == 1 else (self.step * self.dtype.itemsize,),
            "stream": self.stream.value,
        }

    @staticmethod
    def to_host(result):
        interface = result.__cuda_array_interface__
        assert (interface["strides"], interface["stream"]) == (None, None)
        assert bool(interface["data"][0]) == bool(interface["shape"][0])
        return read(interface["data"][0], *interface["shape"], interface["typestr"])


class OnADefaultStream(ByInterface):
    """As cuDF's and Numba's are, which name no stream though their work is queued."""

    def __init__(self, array, stream):
        super().__init__(np.zeros_like(array))
        call("cuStreamSynchronize", self.stream)
        source = ByInterface(array)
        call("cuStreamSynchronize", source.stream)
        size = c.c_size_t(array.nbytes)
        call("cuMemcpyAsync", POINTER(self.address), POINTER(source.address), size, POINTER(stream))
        self.stream = POINTER()


class Tensor(c.Structure):
    _fields_ = (
        ("data", POINTER),
        ("device", c.c_int32 * 2),
        ("ndim", c.c_int32),
        ("code", c.c_uint8),
        ("bits", c.c_uint8),
        ("lanes", c.c_uint16),
        ("shape", c.POINTER(c.c_int64)),
        ("strides", c.POINTER(c.c_int64)),
        ("byte_offset", c.c_uint64),
    )


DELETER = c.CFUNCTYPE(None, POINTER)
KINDS = {0: "i", 1: "u", 2: "f", 6: "b"}


class Legacy(c.Structure):
    NAME, USED = b"dltensor", b"used_dltensor"
    _fields_ = (("tensor", Tensor), ("context", POINTER), ("deleter", DELETER))


class Versioned(c.Structure):
    NAME, USED = b"dltensor_versioned", b"used_dltensor_versioned"
    _fields_ = (
        ("version", c.c_uint32 * 2),
        ("context", POINTER),
        ("deleter", DELETER),
        ("flags", c.c_uint64),
        ("tensor", Tensor),
    )


def capsule_call(name, result, *types):
    return c.PYFUNCTYPE(result, *types)((name, c.pythonapi))


new_capsule = capsule_call("PyCapsule_New", c.py_object, POINTER, c.c_char_p, POINTER)
open_capsule = capsule_call("PyCapsule_GetPointer", POINTER, c.py_object, c.c_char_p)
rename_capsule = capsule_call("PyCapsule_SetName", c.c_int, c.py_object, c.c_char_p)

loans = {}  # by address, until the deleter is called


@DELETER
def end_loan(address):
    del loans[address]


class ByDLPack(Filling):
    MANAGED = Versioned

    def __dlpack_device__(self):
        return (2, 0)

    def __dlpack__(self, *, stream, max_version):
        assert max_version[0] >= 1
        return self.lend(stream, version=(1, 1))

    def lend(self, stream, **fields):
        filled = make("cuEventCreate", 0)
        call("cuEventRecord", filled, self.stream)
        call("cuStreamWaitEvent", POINTER(stream), filled, 0)
        code = next(code for code, kind in KINDS.items() if kind == self.dtype.kind)
        shape, strides = (c.pointer(c.c_int64(n)) for n in (self.length, self.step))
        offset = 256 if self.address else 0
        tensor = Tensor(
            self.address - offset,
            (2, 0),
            1,
            code,
            8 * self.dtype.itemsize,
            1,
            shape,
            strides,
            offset,
        )
        managed = self.MANAGED(tensor=tensor, deleter=end_loan, **fields)
        loans[c.addressof(managed)] = managed
        return new_capsule(c.addressof(managed), self.MANAGED.NAME, None)

    @classmethod
    def to_host(cls, result):
        assert result.__dlpack_device__() == (2, 0)
        version = {"max_version": (1, 0)} if cls.MANAGED is Versioned else {}
        capsule = result.__dlpack__(stream=1, **version)
        address = open_capsule(capsule, cls.MANAGED.NAME)
        rename_capsule(capsule, cls.MANAGED.USED)
        del result, capsule
        managed = cls.MANAGED.from_address(address)
        t = managed.tensor
        assert (tuple(t.device), t.ndim, t.lanes, t.strides[0]) == ((2, 0), 1, 1, 1)
        array = read((t.data or 0) + t.byte_offset, t.shape[0], f"{KINDS[t.code]}{t.bits // 8}")
        managed.deleter(address)
        return array


class ByLegacyDLPack(ByDLPack):
    MANAGED = Legacy

    def __dlpack__(self, stream):
        return self.lend(stream)


def _words(count):
    return type("Words", (c.Structure,), {"_fields_": [("words", c.c_uint64 * count)]})


State = collections.namedtuple(
    "State",
    "calls waits allocations pending contexts resources device_waits module_loads pinnings"
    " device_allocations idle_pool_bytes",
)


class Simulator(c.Structure):
    """The start of gpusim_controls, in tests/gpusim/gpusim.h."""

    _fields_ = (
        ("seed", POINTER),
        ("watch", c.CFUNCTYPE(None, POINTER, c.c_size_t)),
        ("take_counts", POINTER),
        ("state", POINTER),
    )

    @staticmethod
    def find():
        return Simulator.in_dll(driver(), "gpusim") if hasattr(driver(), "gpusim") else None

    def launches_and_watched_copies(self):
        words = c.CFUNCTYPE(_words(15))(self.take_counts)().words
        return words[0], words[11]

    def now(self):
        """gpusim_state."""
        return State(*c.CFUNCTYPE(_words(len(State._fields)))(self.state)().words)
