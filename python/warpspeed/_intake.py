"""From whatever holds a user's numbers to a column. No library but NumPy is imported for it."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from warpspeed import _protocols
from warpspeed._column import Column, cast_exactly, column_of
from warpspeed._errors import ConversionError, InvalidError
from warpspeed._types import (
    FLOAT64,
    INT64,
    UINT64,
    HostArray,
    is_readable,
    readable_type,
    require_supported,
)

_INTEGERS = (int, np.integer, np.bool_)
_FLOATS = (float, np.floating)
_TIMES = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)


def _may_have_nulls(encoded: Any) -> bool:
    values = encoded.dictionary if hasattr(encoded, "dictionary") else encoded.values
    return bool(encoded.null_count or values.null_count)


def _count_nulls(source: Any) -> int:
    if any(hasattr(getattr(source, "type", None), part) for part in ("index_type", "run_end_type")):
        # Arrow does not count the nulls among an encoded column's values.
        chunks = getattr(source, "chunks", [source])
        return sum(chunk.to_pylist().count(None) for chunk in chunks if _may_have_nulls(chunk))
    if hasattr(type(source), "null_count"):  # Arrow's and cuDF's attribute, and Polars' method
        count = source.null_count() if callable(source.null_count) else source.null_count
        return count if isinstance(count, int) else 0  # a whole frame is refused for its shape
    if hasattr(type(source), "isna") and hasattr(source, "dtype"):
        # In NumPy's types, with or without a time zone, NaN and NaT are numbers like any other.
        is_plain = isinstance(source.dtype, np.dtype) or hasattr(source.dtype, "tz")
        return 0 if is_plain else int(source.isna().sum())
    return int(np.sum(source.mask)) if hasattr(type(source), "filled") else 0


def _as_numpy_time(time: Any) -> Any:
    if hasattr(time, "to_numpy"):  # pandas', which has nanoseconds
        return time.to_numpy()
    if isinstance(time, datetime.datetime) and time.tzinfo:
        time = time.astimezone(datetime.timezone.utc).replace(tzinfo=None)
    is_span = isinstance(time, (datetime.timedelta, np.timedelta64))
    return np.timedelta64(time) if is_span else np.datetime64(time)


def _from_times(items: Sequence[Any], name: str) -> HostArray:
    times = [_as_numpy_time(item) for item in items]
    if len({time.dtype.kind for time in times}) > 1:
        raise TypeError(f"{name} mix datetimes and timedeltas")
    array = np.array(times)
    for dtype in {time.dtype for time in times} - {array.dtype}:
        cast_exactly(np.array([t for t in times if t.dtype == dtype]), array.dtype, name)
    return array


def _from_integers(items: Sequence[Any], name: str) -> HostArray:
    integers = [int(item) for item in items]
    least, most = min(integers), max(integers)
    for dtype in (INT64, UINT64):
        if np.iinfo(dtype).min <= least and most <= np.iinfo(dtype).max:
            return np.array(integers, dtype)
    raise ConversionError(f"{name}: no 64-bit integer type can hold them all without loss")


def _from_mixed_numbers(items: Sequence[Any], name: str) -> HostArray:
    for row, item in enumerate(items):
        exact = int(item) if isinstance(item, _INTEGERS) else item
        is_too_large = isinstance(exact, int) and exact.bit_length() > 1023
        if is_too_large or (float(exact) != exact and exact == exact):
            raise ConversionError(
                f"{name}: row {row} is a number that float64 cannot hold without loss"
            )
    return np.array(items, FLOAT64)


def _from_objects(items: Sequence[Any], name: str) -> HostArray:
    """NumPy would round integers to floats, and make strings of whatever is beside one."""
    types = set(map(type, items))
    if not types:
        return np.empty(0, INT64)
    if all(issubclass(type_, _TIMES) for type_ in types):
        return _from_times(items, name)
    for type_ in types:
        if type_ is type(None) or type_.__name__ == "NAType":
            raise InvalidError(f"{name} have a null; drop or fill it first")
        if issubclass(type_, (list, tuple, np.ndarray)):
            _protocols.require_one_dimension(2, name)
        if issubclass(type_, _TIMES) or not issubclass(type_, _INTEGERS + _FLOATS):
            raise TypeError(
                f"{name} must be all numbers or all datetimes, but have a {type_.__name__}"
            )
    are_integers = all(issubclass(type_, _INTEGERS) for type_ in types)
    if len(types) == 1:
        array = np.array(items)
        if array.dtype.kind in ("biu" if are_integers else "f"):
            return array
    return _from_integers(items, name) if are_integers else _from_mixed_numbers(items, name)


def _from_array_like(source: Any, name: str) -> HostArray:
    dtype = getattr(source, "dtype", None)
    if hasattr(dtype, "tz"):  # pandas would give objects, slowly
        return np.asarray(source, f"datetime64[{getattr(dtype, 'unit', 'ns')}]")
    if str(dtype) in ("Int128", "UInt128"):  # Polars would round them
        return _from_objects(source.to_list(), name)
    return np.asarray(source)


def _from_host(source: Any, name: str) -> Column:
    is_typeless = not any(hasattr(source, way) for way in ("__array__", "__array_interface__"))
    if isinstance(source, (str, bytes, Mapping)):
        raise TypeError(
            f"{name} must be integers, floats or datetimes, not {type(source).__name__}"
        )
    if not is_typeless or isinstance(source, memoryview) or hasattr(source, "typecode"):
        array, is_typeless = _from_array_like(source, name), False
    elif isinstance(source, Iterable):
        array = _from_objects(list(source), name)
    else:
        array = _from_objects([source], name).reshape(())
    _protocols.require_one_dimension(array.ndim, name)
    is_single, array = array.ndim == 0, array.reshape(-1)
    if array.dtype.kind == "O":
        array = _from_objects(array.tolist(), name)
    given = array.dtype
    require_supported(given, name)
    if given.itemsize > FLOAT64.itemsize:
        array = cast_exactly(array, FLOAT64, name)
    elif not is_readable(given) or not array.flags.aligned:
        array = array.astype(readable_type(given))
    if len(array) <= 1:  # whose stride may be anything
        array = array.copy()
    return column_of(array)._replace(
        given_dtype=given, is_single=is_single, is_typeless=is_typeless
    )


def _from_anywhere(source: Any, name: str) -> Column:
    if type(source) is np.ndarray:
        return _from_host(source, name)
    if nulls := _count_nulls(source):
        raise InvalidError(f"{name} have {nulls} null{'s' * (nulls > 1)}; drop or fill them first")
    if hasattr(type(source), "requires_grad") and source.requires_grad:
        source = source.detach()
    if str(getattr(source, "dtype", None)) in ("torch.bfloat16", "torch.float16"):
        source = source.float()
    device_type = _protocols.dlpack_device_type(source)
    if device_type in _protocols.DLPACK_GPUS:
        return _protocols.take_dlpack(source, device_type, name)
    if device_type is None:
        if (interface := getattr(source, "__cuda_array_interface__", None)) is not None:
            return _protocols.take_cuda_interface(source, interface, name)
    elif device_type not in _protocols.DLPACK_HOSTS:
        raise TypeError(f"{name} are on DLPack's device type {device_type}, not the CPU or CUDA")
    elif not hasattr(source, "__array__"):
        return _protocols.take_dlpack(source, device_type, name)
    return _from_host(source, name)


def take(source: object, name: str, threads: int) -> Column:
    """`name` is a plural, for errors."""
    return _from_anywhere(source, name)._replace(name=name, threads=threads)
