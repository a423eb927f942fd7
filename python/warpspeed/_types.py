"""The types that keys and values may have, and the 64-bit forms that they are kept in."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from warpspeed import _core

DType: TypeAlias = "np.dtype[Any]"
HostArray: TypeAlias = "np.ndarray[Any, Any]"

BOOL: DType = np.dtype(np.bool_)
INT64: DType = np.dtype(np.int64)
UINT64: DType = np.dtype(np.uint64)
FLOAT64: DType = np.dtype(np.float64)

_LIBRARY_TYPES = {
    ("b", 1): _core.TYPE_BOOL,
    ("i", 1): _core.TYPE_I8,
    ("i", 2): _core.TYPE_I16,
    ("i", 4): _core.TYPE_I32,
    ("i", 8): _core.TYPE_I64,
    ("u", 1): _core.TYPE_U8,
    ("u", 2): _core.TYPE_U16,
    ("u", 4): _core.TYPE_U32,
    ("u", 8): _core.TYPE_U64,
    ("f", 4): _core.TYPE_F32,
    ("f", 8): _core.TYPE_F64,
    ("M", 8): _core.TYPE_I64,
    ("m", 8): _core.TYPE_I64,
}

DLPACK_CODES = {"i": 0, "u": 1, "f": 2, "b": 6}


def library_type(dtype: DType) -> int:
    return _LIBRARY_TYPES[dtype.kind, dtype.itemsize]


def dtype_of_library_type(type_: int) -> DType:
    return next(np.dtype(f"{k}{size}") for (k, size), t in _LIBRARY_TYPES.items() if t == type_)


def is_readable(dtype: DType) -> bool:
    """Whether the library reads it as it is."""
    return dtype.isnative and (dtype.kind, dtype.itemsize) in _LIBRARY_TYPES


def is_time(dtype: DType) -> bool:
    return dtype.kind in "Mm"


def require_supported(dtype: DType, name: str) -> None:
    if dtype.kind not in "biufMm":
        raise TypeError(f"{name} must be integers, floats or datetimes, not {dtype}")


def readable_type(dtype: DType) -> DType:
    """The nearest that the library reads."""
    native = dtype.newbyteorder("=")
    return native if is_readable(native) else FLOAT64


def form_of(dtype: DType) -> DType:
    if is_time(dtype):
        return dtype.newbyteorder("=")
    if dtype.kind == "f":
        return FLOAT64
    return UINT64 if (dtype.kind, dtype.itemsize) == ("u", 8) else INT64


def always_fits(source: DType, target: DType) -> bool:
    is_rounded = source.kind in "iu" and target.kind == "f" and source.itemsize >= target.itemsize
    return source == target or (
        not (is_time(source) or is_time(target) or is_rounded) and np.can_cast(source, target)
    )
