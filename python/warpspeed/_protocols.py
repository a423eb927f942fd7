"""Taking arrays by DLPack and __cuda_array_interface__, with the streams that fill them."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from warpspeed import _core
from warpspeed._column import Column, require_one_dimension
from warpspeed._errors import InvalidError
from warpspeed._place import CPU, current_device, workspace
from warpspeed._streams import LEGACY_STREAM, PER_THREAD_STREAM
from warpspeed._types import DLPACK_CODES, DType, is_readable

DLPACK_CUDA = 2
_DLPACK_GPUS = (DLPACK_CUDA, 13)  # and managed memory
DLPACK_HOSTS = (1, 3)  # and pinned memory

_KINDS = {code: kind for kind, code in DLPACK_CODES.items()}


def _require_readable(dtype: DType, name: str) -> None:
    if not is_readable(dtype):
        raise TypeError(f"{name} of type {dtype} cannot be read where they are; convert them first")


class Strided(NamedTuple):
    """An array that was taken by a protocol. Only its first two dimensions are described."""

    first: Column
    dimensions: int
    width: int
    inner_stride: int

    def column(self) -> Column:
        require_one_dimension(self.dimensions, self.first.name)
        return self.first

    def columns(self) -> list[Column]:
        addresses = (self.first.address + i * self.inner_stride for i in range(self.width))
        return [self.first._replace(address=address) for address in addresses]


def _signed(stride: int) -> int:
    """CuPy gives a negative stride as the unsigned number that wraps to it."""
    return (int(stride) + (1 << 63)) % (1 << 64) - (1 << 63)


def _strided(
    first: Column, dimensions: int, shape: Sequence[int], strides: Sequence[int]
) -> Strided:
    """`first` lacks only its length and stride. The shape and the strides have two entries."""
    size = first.dtype.itemsize
    stride, inner = (_signed(s) if n > 1 else size for n, s in zip(shape, strides, strict=True))
    if shape[0] and (first.address | stride | inner) % size:
        raise InvalidError(f"{first.name} are not aligned to their {size} bytes")
    first = first._replace(length=int(shape[0]), stride=stride, is_single=not dimensions)
    return Strided(first, dimensions, int(shape[1]), inner)


def dlpack_device(source: Any) -> tuple[int | None, int]:
    """Its type, or None if it has no DLPack, and its number."""
    if not hasattr(source, "__dlpack_device__"):
        return None, 0
    try:
        device_type, device = source.__dlpack_device__()
    except (TypeError, BufferError):  # as Arrow does, of types that DLPack lacks
        return None, 0
    return int(device_type), int(device)


def _export(source: Any, stream: int | None) -> object:
    try:
        return source.__dlpack__(stream=stream, max_version=(1, 0))
    except TypeError:  # from before DLPack had versions
        return source.__dlpack__(stream=stream)


def _take_capsule(capsule: object, device: int, name: str) -> Strided:
    owner, address, where, type_, dimensions, shape, strides, _ = _core.take_dlpack(capsule)
    code, bits, lanes = type_
    if code not in _KINDS or bits not in (8, 16, 32, 64) or lanes != 1:
        raise TypeError(
            f"{name} must be integers or floats, not DLPack's type {code} of {lanes} x {bits} bits"
        )
    dtype = np.dtype(f"{_KINDS[code]}{bits // 8}")
    _require_readable(dtype, name)
    is_on_host = where[0] in DLPACK_HOSTS
    if not (is_on_host if device == CPU else where[0] in _DLPACK_GPUS and where[1] == device):
        raise BufferError(f"{name} are not on the device that __dlpack_device__ gave")
    first = Column(owner, address, 0, 0, dtype, device, dtype, name)
    return _strided(first, dimensions, shape, [stride * dtype.itemsize for stride in strides])


def take_host_dlpack(source: Any, name: str) -> Strided:
    return _take_capsule(_export(source, None), CPU, name)


def _export_from_gpu(source: Any, device_type: int, device: int, stream: int, name: str) -> object:
    """The producer makes `stream` follow its own current stream on the current device. So that
    must be the array's device, as PyTorch insists. PyTorch keeps its own note of which that is."""
    if device_type not in _DLPACK_GPUS:
        raise TypeError(f"{name} are on DLPack's device type {device_type}, not the CPU or CUDA")
    torch: Any = sys.modules.get("torch")
    is_tensor = isinstance(source, getattr(torch, "Tensor", ()))
    with torch.cuda.device(device) if is_tensor else contextlib.nullcontext():
        return _core.with_device(workspace(device), lambda: _export(source, stream))


def _stream_for_producer(stream: int) -> int:
    """PyTorch refuses the per-thread stream."""
    return LEGACY_STREAM if stream == PER_THREAD_STREAM else stream


def take_gpu_dlpack(source: Any, device_type: int, device: int, stream: int, name: str) -> Strided:
    follower = _stream_for_producer(stream)
    capsule = _export_from_gpu(source, device_type, device, follower, name)
    taken = _take_capsule(capsule, device, name)
    return taken._replace(first=taken.first._replace(fillers=(follower,)))


def _refuse_mask(interface: dict[str, Any], name: str) -> None:
    if interface.get("mask") is not None:
        raise InvalidError(f"{name} have a mask, so some may be null; drop or fill those first")


def _streams_that_fill(interface: dict[str, Any], name: str) -> tuple[int, ...]:
    """By the protocol, an array that names no stream is finished. But cuDF and Numba name none for
    work on a default stream, and nor did versions before 3."""
    stream = interface.get("stream")
    if stream == 0:
        raise InvalidError(f"{name} have the stream 0, which is ambiguous and so not allowed")
    return (LEGACY_STREAM, PER_THREAD_STREAM) if stream is None else (stream,)


def take_cuda_interface(source: object, interface: dict[str, Any], name: str) -> Strided:
    dtype, address = np.dtype(interface["typestr"]), int(interface["data"][0])
    _require_readable(dtype, name)
    _refuse_mask(interface, name)
    shape = (*interface["shape"], 1, 1)[:2]
    strides = (*(interface.get("strides") or (shape[1] * dtype.itemsize,)), dtype.itemsize)[:2]
    streams = _streams_that_fill(interface, name)
    device, fillers = (current_device(), ()) if 0 in shape else (_core.device_of(address), streams)
    first = Column(source, address, 0, 0, dtype, device, dtype, name, fillers=fillers)
    return _strided(first, len(interface["shape"]), shape, strides)


class Lent(NamedTuple):
    """A CUDA array of any shape and type."""

    owner: object
    address: int
    device: int | None  # None if it is empty, and so may be nowhere
    is_contiguous: bool


def _lend_by_interface(source: object, interface: dict[str, Any], stream: int, name: str) -> Lent:
    _refuse_mask(interface, name)
    shape, address = interface["shape"], int(interface["data"][0])
    if 0 in shape:
        return Lent(source, address, None, True)
    step, is_contiguous = np.dtype(interface["typestr"]).itemsize, True
    for length, stride in zip(shape[::-1], (interface.get("strides") or ())[::-1], strict=False):
        is_contiguous &= length == 1 or stride == step
        step *= length
    device = _core.device_of(address)
    for filling in _streams_that_fill(interface, name):
        if filling != stream:
            _core.wait(workspace(device), filling)
    return Lent(source, address, device, is_contiguous)


def lend_to_stream(source: Any, stream: int, name: str) -> Lent | None:
    """For work on `stream`, which will come after whatever fills it. None for no CUDA array."""
    device_type, device = dlpack_device(source)
    if device_type not in _DLPACK_GPUS:
        interface = getattr(source, "__cuda_array_interface__", None)
        return interface and _lend_by_interface(source, interface, stream, name)
    follower = _stream_for_producer(stream)
    capsule = _export_from_gpu(source, device_type, device, follower, name)
    owner, address, *_, is_contiguous = _core.take_dlpack(capsule)
    if follower != stream:
        _core.wait(workspace(device), follower)
    return Lent(owner, address, device, is_contiguous)
