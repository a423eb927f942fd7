"""A run of numbers on the host or a device, and its conversion to other types and places."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from warpspeed import _core
from warpspeed._errors import ConversionError, InvalidError
from warpspeed._place import CPU, device_name, workspace
from warpspeed._streams import allocate
from warpspeed._times import in_unit
from warpspeed._types import (
    BOOL,
    FLOAT64,
    UINT64,
    DType,
    HostArray,
    always_fits,
    is_readable,
    is_time,
    library_type,
    readable_type,
)

# Between pieces Ctrl-C is heard, and a conversion needs memory for only one.
_PIECE_ON_CPU = 1 << 20
_PIECE_ON_GPU = 1 << 26

# Gives the bits that take the place of a number which a type cannot hold: see _matching.py.
StandIn: TypeAlias = Callable[[], int]


class Column(NamedTuple):
    owner: object  # keeps the memory; the array itself, if it is NumPy's
    address: int
    length: int
    stride: int
    dtype: DType  # which the library can read
    device: int
    given_dtype: DType
    name: str = "the result"
    threads: int = 0  # that may convert it
    is_single: bool = False  # one number, and not an array of one
    is_typeless: bool = False  # of Python's numbers
    has_zone: bool | None = None  # None unless they are datetimes, and say
    fillers: tuple[int, ...] = ()  # streams that may still be filling it

    def part(self, first: int, most: int) -> Column:
        length = min(most, self.length - first)
        return Column(self.owner, self.address + first * self.stride, length, *self[3:])

    @property
    def piece_length(self) -> int:
        return _PIECE_ON_CPU if self.device == CPU else _PIECE_ON_GPU

    def pieces(self) -> Iterator[tuple[int, Column]]:
        most = self.piece_length
        return ((first, self.part(first, most)) for first in range(0, self.length, most))


def column_of(array: HostArray) -> Column:
    address = _core.address_of(array)
    return Column(array, address, len(array), array.strides[0], array.dtype, CPU, array.dtype)


def empty(device: int, length: int, dtype: DType, *, is_result: bool = False) -> Column:
    if device == CPU:
        array = np.empty(length, dtype)
        return Column(array, _core.address_of(array), length, dtype.itemsize, dtype, CPU, dtype)
    size = length * dtype.itemsize
    owner, address = allocate(device, size, is_result=is_result) if size else (None, 0)
    return Column(owner, address, length, dtype.itemsize, dtype, device, dtype)


def copy(source: Column, target: Column) -> None:
    """Both are contiguous, and of one type."""
    table = workspace(max(source.device, target.device))
    _core.copy(table, target.address, source.address, source.length * source.dtype.itemsize)


def moved(column: Column, device: int) -> Column:
    if column.device == device:
        return column
    target = empty(device, column.length, column.dtype)
    copy(converted(column, column.dtype), target)
    return column._replace(
        owner=target.owner, address=target.address, stride=target.stride, device=device
    )


def to_numpy(column: Column) -> HostArray:
    """A copy."""
    target = empty(CPU, column.length, column.dtype)
    copy(converted(column, column.dtype), target)
    return cast("HostArray", target.owner)


def view_at(owner: object, address: int, length: int, dtype: DType, stride: int) -> HostArray:
    """Of host memory, for reading, with no copy. The view keeps `owner` alive."""
    interface = {
        "version": 3,
        "shape": (length,),
        "strides": (stride,),
        "typestr": dtype.str,
        "data": (address, True),
    }
    return np.asarray(SimpleNamespace(__array_interface__=interface, owner=owner))


def host_view(column: Column) -> HostArray:
    return view_at(column.owner, column.address, column.length, column.dtype, column.stride)


def refuse_loss(name: str, row: int, number: object, dtype: DType | str) -> ConversionError:
    return ConversionError(f"{name}: row {row} is {number}, which {dtype} cannot hold without loss")


def refuse_nulls(count: int, name: str, way_out: str = "drop or fill them first") -> None:
    if count:
        raise InvalidError(f"{name} have {count} null{'s' * (count > 1)}; {way_out}")


def require_one_dimension(dimensions: int, name: str) -> None:
    if dimensions > 1:
        raise InvalidError(f"{name} must have one dimension, not {dimensions}")


def cast_exactly(array: HostArray, dtype: DType, name: str) -> HostArray:
    """For floats of the sizes that the library cannot convert."""
    with np.errstate(all="ignore"):
        result = array.astype(dtype)
        is_changed = (result.astype(array.dtype) != array) & ~np.isnan(array)
    if is_changed.any():
        row = int(is_changed.argmax())
        raise refuse_loss(name, row, array[row], dtype)
    return result


def _in_unit_of(column: Column, dtype: DType, stand_in: StandIn | None = None) -> Column:
    """The column itself, unless it has times in another unit. Those are changed on the host."""
    if column.dtype == dtype or not (is_time(column.dtype) or is_time(dtype)):
        return column
    if is_time(column.dtype) != is_time(dtype):
        raise TypeError(f"{column.name} of type {column.given_dtype} cannot be taken as {dtype}")
    times = to_numpy(column)
    changed, misfits = in_unit(times, dtype, column.name)
    if misfits.any():
        if stand_in is None:
            row = int(misfits.argmax())
            raise refuse_loss(column.name, row, times[row], dtype)
        changed.view(UINT64)[misfits] = stand_in()
    return moved(column_of(changed), column.device)


def _convert(
    column: Column, address: int, dtype: DType, target_type: int, stand_in: StandIn | None = None
) -> None:
    source = (column.address, column.stride, library_type(column.dtype))
    target = (address, dtype.itemsize, target_type)
    table = workspace(column.device, column.threads)
    if address and dtype.itemsize == UINT64.itemsize and always_fits(column.dtype, dtype):
        _core.convert_or(table, column.length, source, target, 0)  # which has nothing to wait for
        return
    row = _core.convert(table, column.length, source, target)
    if row < column.length:
        if stand_in is None:
            raise refuse_loss(column.name, row, to_numpy(column.part(row, 1))[0], dtype)
        _core.convert_or(table, column.length, source, target, stand_in())


def require_fit(column: Column, dtype: DType) -> None:
    """Raises unless every number stays the same as a `dtype`."""
    readable = readable_type(dtype)
    if column.length == 0 or (always_fits(column.dtype, dtype) and dtype.itemsize <= 8):
        return
    if not is_readable(dtype.newbyteorder("=")):
        cast_exactly(to_numpy(converted(column, readable)), dtype, column.name)
    elif _in_unit_of(column, readable) is column:
        _convert(column, 0, readable, library_type(readable))


def fits(column: Column, dtype: DType) -> bool:
    try:
        require_fit(column, dtype)
    except ConversionError:
        return False
    return True


def is_ready_as(column: Column, dtype: DType, *, as_keys: bool = False) -> bool:
    """Whether converted() would give it as it is. Equal float keys may have different bits."""
    is_contiguous = column.dtype == dtype and column.stride == dtype.itemsize
    return is_contiguous and not (as_keys and dtype == FLOAT64)


def converted(
    column: Column,
    dtype: DType,
    *,
    as_keys: bool = False,
    room: Column | None = None,
    stand_in: StandIn | None = None,
) -> Column:
    """The numbers as contiguous `dtype`s: where they are, or else in `room` or new memory."""
    if column.length == 0:
        return column._replace(dtype=dtype, stride=dtype.itemsize)
    column = _in_unit_of(column, dtype, stand_in)
    if is_ready_as(column, dtype, as_keys=as_keys):
        return column
    target = room or empty(column.device, column.length, dtype)
    target_type = _core.TYPE_F64_KEY if as_keys and dtype == FLOAT64 else library_type(dtype)
    _convert(column, target.address, dtype, target_type, stand_in)
    return column._replace(
        owner=target.owner, address=target.address, stride=dtype.itemsize, dtype=dtype
    )


def bits_of(column: Column, form: DType, *, as_key: bool = False) -> int:
    """Of its first number."""
    return int(to_numpy(converted(column, form, as_keys=as_key)).view(UINT64)[0])


def turn_results_to_bools(results: Column, threads: int) -> None:
    """In place: a batch's results, to whether each key was there."""
    source, target = (
        (results.address, 1, type_) for type_ in (_core.TYPE_FOUND, library_type(BOOL))
    )
    _core.convert(workspace(results.device, threads), results.length, source, target)


def device_for(asked: int | None, *columns: Column) -> int:
    """Where to work on the columns. An empty CUDA array cannot say which device it is on."""
    on_gpu = [c for c in columns if c.device != CPU]
    on_gpu.sort(key=lambda c: c.length == 0)
    device = asked if asked is not None else on_gpu[0].device if on_gpu else CPU
    for column in on_gpu:
        if column.device != device and (column.length or device == CPU):
            raise InvalidError(
                f"{column.name} are on {device_name(column.device)}, but the work is on "
                f"{device_name(device)}; move them, or choose that device"
            )
    return device


def require_same_length(keys: Column, values: Column) -> None:
    if not values.is_single and values.length != keys.length:
        raise InvalidError(
            f"lengths differ: there are {keys.length} {keys.name} and {values.length} {values.name}"
        )
