"""One number or time at a time, with no array made for it."""

from __future__ import annotations

import struct
from collections.abc import Callable
from typing import Any

import numpy as np

from warpspeed._times import TIME_TYPES, ticks_of
from warpspeed._types import DType

INTEGER_TYPES = (int, np.integer, np.bool_)
FLOAT_TYPES = (float, np.floating)

# By exact type, what turns a common scalar into Python's own with no loss.
PLAIN: dict[type, Callable[[Any], int | float]] = {
    **dict.fromkeys([int, bool, *(np.dtype(code).type for code in "?bBhHiIlLqQ")], int),
    **dict.fromkeys([float, np.float16, np.float32, np.float64], float),
}

_BOUNDS = {"i": (-(1 << 63), 1 << 63), "u": (0, 1 << 64)}
_THE_NAN = 0x7FF8 << 48  # as WS_TYPE_F64_KEY writes it
_AS_FLOAT, _AS_BITS = struct.Struct("d"), struct.Struct("Q")


def plain_number(number: Any) -> int | float | None:
    """Any integer or float as Python's own, or None for a long double that neither can hold."""
    if isinstance(number, INTEGER_TYPES):
        return int(number)
    real = float(number)
    if real == number or real != real:
        return real
    return int(number) if number == np.floor(number) else None


def number_bits(number: int | float, kind: str, *, as_key: bool = False) -> int | None:
    """As a 64-bit number of the `kind` "i", "u" or "f", or None if that cannot hold it."""
    if kind != "f":
        least, end = _BOUNDS[kind]
        return int(number) if least <= number < end and number % 1 == 0 else None
    try:
        real = float(number)
    except OverflowError:
        return None
    if real != number and real == real:
        return None
    if as_key and (real == 0 or real != real):
        return 0 if real == 0 else _THE_NAN
    bits: int = _AS_BITS.unpack(_AS_FLOAT.pack(real))[0]
    return bits


def number_from(bits: int, kind: str) -> Any:
    if kind == "f":
        return _AS_FLOAT.unpack(_AS_BITS.pack(bits))[0]
    return bits - (bits >> 63 << 64) if kind == "i" else bits


def key_bits(key: Any, form: DType, name: str) -> int | None:
    """Any number or time as a key of `form`, or None if that cannot hold it."""
    is_time = isinstance(key, TIME_TYPES)
    if is_time != (form.kind in "Mm"):
        raise TypeError(f"{name} of type {type(key).__name__} cannot be taken as {form}")
    if is_time:
        return ticks_of(key, form, name)
    number = plain_number(key)
    return None if number is None else number_bits(number, form.kind, as_key=True)
