"""From whatever holds a user's numbers to a column. No library but NumPy is imported for it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from warpspeed import _arrow, _core, _protocols
from warpspeed._column import Column, cast_exactly, column_of, refuse_nulls, require_one_dimension
from warpspeed._device_array import DeviceArray
from warpspeed._errors import ConversionError
from warpspeed._objects import Assorted, from_objects
from warpspeed._place import workspace
from warpspeed._streams import LEGACY_STREAM
from warpspeed._types import FLOAT64, HostArray, is_readable, readable_type, require_supported


def _from_pandas(source: Any, name: str) -> tuple[HostArray, bool]:
    """Its own export to Arrow needs pyarrow, and makes nulls of NaN and NaT, which are keys."""
    dtype = source.dtype
    if isinstance(dtype, np.dtype):
        return np.asarray(source), False
    if hasattr(dtype, "tz"):  # it would give objects, slowly
        return np.asarray(source, f"datetime64[{getattr(dtype, 'unit', 'ns')}]"), True
    values = getattr(source, "array", source)
    if hasattr(dtype, "pyarrow_dtype") and hasattr(values, "__arrow_array__"):
        return _from_array_like(values.__arrow_array__(), name)
    refuse_nulls(int(source.isna().sum()), name)
    if hasattr(dtype, "categories") and hasattr(values, "codes"):
        categories, has_zone = _from_pandas(dtype.categories, name)
        return categories[values.codes], has_zone
    if hasattr(dtype, "fill_value"):  # a sparse column, which it would promote with that value
        return np.asarray(source, dtype.subtype), False
    return np.asarray(source, getattr(dtype, "numpy_dtype", None)), False


def _count_nulls(source: Any) -> int:
    if hasattr(type(source), "null_count"):  # Arrow's and cuDF's attribute, and Polars' method
        count = source.null_count() if callable(source.null_count) else source.null_count
        return count if isinstance(count, int) else 0
    return int(np.sum(source.mask)) if hasattr(type(source), "filled") else 0


def _from_array_like(source: Any, name: str) -> tuple[HostArray, bool]:
    """Also gives whether they are times with a zone."""
    if isinstance(shape := getattr(source, "shape", None), tuple):
        require_one_dimension(len(shape), name)
    if hasattr(type(source), "isna") and hasattr(source, "dtype"):
        return _from_pandas(source, name)
    declared = getattr(source, "dtype", getattr(source, "type", None))
    holds_objects = type(declared).__name__ == "Object"  # of which Polars exports the addresses
    if _arrow.is_offered_by(source) and not holds_objects:
        return _arrow.read(source, name)
    refuse_nulls(_count_nulls(source), name)
    array = np.asarray(source)
    if array.dtype.kind == "f" and re.match(r"(\w+<values=)?u?int", str(declared).lower()):
        raise ConversionError(
            f"{name} are {declared}, but their library gives them as floats; convert them first"
        )
    return array, bool(getattr(declared, "tz", None) or getattr(declared, "time_zone", None))


def _readable(array: HostArray, name: str) -> Column | Assorted:
    given = array.dtype
    require_supported(given, name)
    if given.itemsize > FLOAT64.itemsize:
        try:
            array = cast_exactly(array, FLOAT64, name)
        except ConversionError as refusal:
            return Assorted(list(array), refusal, name, None)
    elif not is_readable(given) or not array.flags.aligned:
        array = array.astype(readable_type(given))
    if len(array) <= 1:  # whose stride may be anything
        array = array.copy()
    column = column_of(array)
    return column if array.dtype is given else column._replace(given_dtype=given)


def is_array_like(source: object) -> bool:
    ways = ("__array__", "__array_interface__", "typecode")
    has_way = any(hasattr(source, way) for way in ways)
    return has_way or isinstance(source, memoryview) or _arrow.is_offered_by(source)


def from_host(source: Any, name: str) -> Column | Assorted:
    if isinstance(source, (str, bytes, Mapping)):
        raise TypeError(
            f"{name} must be integers, floats or datetimes, not {type(source).__name__}"
        )
    is_typeless = not is_array_like(source)
    found: HostArray | Assorted
    has_zone: bool | None
    if is_typeless:
        is_single = not isinstance(source, Iterable)
        found, has_zone = from_objects([source] if is_single else list(source), name)
    else:
        is_numpys = type(source) is np.ndarray
        array, has_zone = (source, False) if is_numpys else _from_array_like(source, name)
        require_one_dimension(array.ndim, name)
        is_single, found = array.ndim == 0, array.reshape(-1)
        if array.dtype.kind == "O":
            found, has_zone = from_objects(array.reshape(-1).tolist(), name)
    column = found if isinstance(found, Assorted) else _readable(found, name)
    if isinstance(column, Assorted):
        return column._replace(is_single=is_single)
    has_zone = has_zone if column.dtype.kind == "M" and column.length else None
    return column._replace(is_single=is_single, is_typeless=is_typeless, has_zone=has_zone)


def plain_tensor(tensor: Any) -> Any:
    """PyTorch refuses to export some tensors, and exports a lazily negated one without its sign."""
    if not hasattr(type(tensor), "requires_grad"):
        return tensor
    tensor = tensor.detach() if tensor.requires_grad else tensor
    if hasattr(tensor, "resolve_neg"):
        tensor = tensor.resolve_neg()
    is_narrow_float = re.match(r"torch\.b?float(8|16)", str(getattr(tensor, "dtype", None)))
    return tensor.float() if is_narrow_float else tensor


def by_protocol(source: Any, stream: int, name: str) -> _protocols.Strided | None:
    """None unless it is a CUDA array, or offers nothing but DLPack."""
    if isinstance(source, DeviceArray):
        return source._strided
    device_type, device = _protocols.dlpack_device(source)
    if device_type is not None and device_type not in _protocols.DLPACK_HOSTS:
        refuse_nulls(_count_nulls(source), name)
        return _protocols.take_gpu_dlpack(source, device_type, device, stream, name)
    if device_type is None:
        if (interface := getattr(source, "__cuda_array_interface__", None)) is not None:
            refuse_nulls(_count_nulls(source), name)
            return _protocols.take_cuda_interface(source, interface, name)
    elif not hasattr(source, "__array__") and not _arrow.is_offered_by(source):
        return _protocols.take_host_dlpack(source, name)
    return None


def _from_anywhere(source: Any, stream: int, name: str) -> Column | Assorted:
    if type(source) is np.ndarray:
        is_usual = source.ndim == 1 and source.dtype.kind in "iuf"
        return _readable(source, name) if is_usual else from_host(source, name)
    source = plain_tensor(source)
    taken = source if isinstance(source, _protocols.Strided) else by_protocol(source, stream, name)
    return from_host(source, name) if taken is None else taken.column()


def take_to_match(source: object, name: str, threads: int, stream: int = 0) -> Column | Assorted:
    """For keys that are only compared with others. `name` is a plural, for errors.

    It waits until a CUDA array is filled. But a caller that names a `stream`, which it will follow
    or work on, must itself follow the column's fillers.
    """
    taken = _from_anywhere(source, stream or LEGACY_STREAM, name)
    if isinstance(taken, Assorted):
        return taken
    for filler in () if stream else taken.fillers:
        _core.wait(workspace(taken.device), filler)
    return taken._replace(name=name, threads=threads)


def take(source: object, name: str, threads: int, stream: int = 0) -> Column:
    """For numbers that are kept, and so must all fit one type."""
    taken = take_to_match(source, name, threads, stream)
    if isinstance(taken, Assorted):
        raise taken.refusal
    return taken
