"""Taking arrays by DLPack and __cuda_array_interface__, once their producers have filled them."""

from __future__ import annotations

from typing import Any

import numpy as np

from warpspeed import _core
from warpspeed._column import Column
from warpspeed._errors import InvalidError
from warpspeed._place import CPU, workspace
from warpspeed._types import DLPACK_CODES, DType, is_readable

DLPACK_CUDA = 2
DLPACK_GPUS = (DLPACK_CUDA, 13)  # and managed memory
DLPACK_HOSTS = (1, 3)  # and pinned memory

_LEGACY_STREAM = 1
_KINDS = {code: kind for kind, code in DLPACK_CODES.items()}


def require_one_dimension(dimensions: int, name: str) -> None:
    if dimensions > 1:
        raise InvalidError(f"{name} must have one dimension, not {dimensions}")


def _require_readable(dtype: DType, name: str) -> None:
    if not is_readable(dtype):
        raise TypeError(f"{name} of type {dtype} cannot be read where they are; convert them first")


def _aligned(column: Column, name: str) -> Column:
    if (column.address | column.stride) % column.dtype.itemsize:
        raise InvalidError(f"{name} are not aligned to their {column.dtype.itemsize} bytes")
    return column


def dlpack_device_type(source: Any) -> int | None:
    if not hasattr(source, "__dlpack_device__"):
        return None
    try:
        return int(source.__dlpack_device__()[0])
    except (TypeError, BufferError):  # as Arrow does, of types that DLPack lacks
        return None


def take_dlpack(source: Any, device_type: int, name: str) -> Column:
    # The producer has this stream follow its own. PyTorch refuses the per-thread one.
    stream = _LEGACY_STREAM if device_type in DLPACK_GPUS else None
    try:
        capsule = source.__dlpack__(stream=stream, max_version=(1, 0))
    except TypeError:  # from before DLPack had versions
        capsule = source.__dlpack__(stream=stream)
    owner, address, where, type_, dimensions, length, stride = _core.take_dlpack(capsule)
    code, bits, lanes = type_
    require_one_dimension(dimensions, name)
    if code not in _KINDS or bits not in (8, 16, 32, 64) or lanes != 1:
        raise TypeError(
            f"{name} must be integers or floats, not DLPack's type {code} of {lanes} x {bits} bits"
        )
    dtype = np.dtype(f"{_KINDS[code]}{bits // 8}")
    _require_readable(dtype, name)
    if where[0] not in (DLPACK_HOSTS if stream is None else DLPACK_GPUS):
        raise BufferError(f"{name} are not on the device that __dlpack_device__ gave")
    device = CPU if stream is None else where[1]
    if stream is not None:
        _core.wait(workspace(device), stream)
    stride *= dtype.itemsize
    column = Column(owner, address, length, stride, dtype, device, dtype, is_single=not dimensions)
    return _aligned(column, name)


def take_cuda_interface(source: object, interface: dict[str, Any], name: str) -> Column:
    shape, dtype = interface["shape"], np.dtype(interface["typestr"])
    require_one_dimension(len(shape), name)
    _require_readable(dtype, name)
    if interface.get("mask") is not None:
        raise InvalidError(f"{name} have a mask, so some may be null; drop or fill those first")
    length, address = int(shape[0]) if shape else 1, int(interface["data"][0])
    (stride,) = interface.get("strides") or (dtype.itemsize,)
    # Earlier versions name no stream, and their producers mostly use the default one.
    stream = interface.get("stream", _LEGACY_STREAM if interface.get("version", 0) < 3 else None)
    if stream == 0:
        raise InvalidError(f"{name} have the stream 0, which is ambiguous and so not allowed")
    device = _core.device_of(address) if length else 0
    if stream is not None and length:
        _core.wait(workspace(device), stream)
    column = Column(source, address, length, int(stride), dtype, device, dtype, is_single=not shape)
    return _aligned(column, name)
