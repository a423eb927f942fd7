"""From a list of Python's objects to an array, where NumPy would round integers to floats, wrap
times, and make strings of whatever is beside one."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from warpspeed import _times
from warpspeed._column import refuse_loss, require_one_dimension
from warpspeed._errors import ConversionError, InvalidError, warn_of_zones
from warpspeed._scalars import FLOAT_TYPES, INTEGER_TYPES, number_bits, plain_number
from warpspeed._types import FLOAT64, INT64, UINT64, HostArray


class Assorted(NamedTuple):
    """Numbers, or times, that no one type can hold. They can only be looked for."""

    items: Sequence[Any]
    refusal: ConversionError
    name: str
    has_zone: bool | None
    is_single: bool = False

    @property
    def length(self) -> int:
        return len(self.items)

    def part(self, first: int, most: int) -> Assorted:
        return self._replace(items=self.items[first : first + most])


def _from_times(items: Sequence[Any], name: str) -> HostArray:
    rows_by_type: dict[np.dtype[Any], list[int]] = {}
    times = [_times.numpy_time(item) for item in items]
    for row, time in enumerate(times):
        if time is None:
            raise ConversionError(f"{name}: row {row} is {items[row]}, which no unit holds")
        if not _times.is_pandas_nat(items[row]):
            rows_by_type.setdefault(time.dtype, []).append(row)
    if len({dtype.kind for dtype in rows_by_type}) > 1:
        raise TypeError(f"{name} mix datetimes and timedeltas")
    unit = functools.reduce(_times.common_unit, rows_by_type or [times[0].dtype])
    array = np.full(len(items), _times.NAT).view(unit)
    for dtype, rows in rows_by_type.items():
        array[rows], misfits = _times.in_unit(np.array([times[i] for i in rows], dtype), unit, name)
        if misfits.any():
            row = rows[misfits.argmax()]
            raise refuse_loss(name, row, items[row], unit)
    return array


def _from_integers(items: Sequence[Any], name: str) -> HostArray:
    integers = [int(item) for item in items]
    least, most = min(integers), max(integers)
    for dtype in (INT64, UINT64):
        if np.iinfo(dtype).min <= least and most <= np.iinfo(dtype).max:
            return np.array(integers, dtype)
    raise ConversionError(f"{name}: no 64-bit integer type can hold them all without loss")


def _from_mixed_numbers(items: Sequence[Any], name: str) -> HostArray:
    bits = [None if n is None else number_bits(n, "f") for n in map(plain_number, items)]
    if None in bits:
        raise ConversionError(
            f"{name}: row {bits.index(None)} is a number that float64 cannot hold without loss"
        )
    return np.array(bits, UINT64).view(FLOAT64)


def _from_numbers(items: Sequence[Any], types: set[type], name: str) -> HostArray:
    for type_ in types:
        if type_ is type(None) or type_.__name__ == "NAType":
            raise InvalidError(f"{name} have a null; drop or fill it first")
        if issubclass(type_, (list, tuple, np.ndarray)):
            require_one_dimension(2, name)
        is_number = issubclass(type_, INTEGER_TYPES + FLOAT_TYPES)
        if issubclass(type_, _times.TIME_TYPES) or not is_number:
            raise TypeError(
                f"{name} must be all numbers or all datetimes, but have a {type_.__name__}"
            )
    are_integers = all(issubclass(type_, INTEGER_TYPES) for type_ in types)
    if len(types) == 1:
        array = np.array(items)
        if array.dtype.kind in ("biu" if are_integers else "f"):
            return array
    return _from_integers(items, name) if are_integers else _from_mixed_numbers(items, name)


def from_objects(items: Sequence[Any], name: str) -> tuple[HostArray | Assorted, bool | None]:
    """Also gives whether they have a zone, as Column.has_zone does."""
    types = set(map(type, items))
    if not types:
        return np.empty(0, INT64), None
    are_times = all(issubclass(type_, _times.TIME_TYPES) for type_ in types)
    zones = set(map(_times.has_zone, items)) - {None} if are_times else set()
    if len(zones) > 1:
        warn_of_zones(f"some {name} have a time zone, and others have none")
    has_zone = zones.pop() if len(zones) == 1 else None
    try:
        array = _from_times(items, name) if are_times else _from_numbers(items, types, name)
    except ConversionError as refusal:
        return Assorted(items, refusal, name, has_zone), has_zone
    return array, has_zone
