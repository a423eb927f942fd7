"""Matching keys of different types by value.

One side's type is taken as the form, and the other side is converted to it. A key that the form
cannot hold is equal to no key of that side, so a stand-in takes its place: a key that the side is
known to lack. The lookup then runs as any other, on the CPU or a GPU, and does not find it.
"""

from __future__ import annotations

import datetime
import functools
import os
from collections.abc import Callable

import numpy as np

from warpspeed._column import Column, StandIn, column_of, converted, to_numpy
from warpspeed._errors import warn_of_zones
from warpspeed._objects import Assorted
from warpspeed._place import CPU
from warpspeed._scalars import key_bits
from warpspeed._times import TIME_TYPES, has_no_unit
from warpspeed._types import INT64, UINT64, DType, form_of, is_time


def stand_in_unless(has: Callable[[int], object]) -> StandIn:
    """For keys of which `has` tells whether they include one. It is chosen only when first needed.

    It is random, so that another thread cannot be about to insert it. As a float it is neither a
    zero nor a NaN, and so is not rewritten as a key.
    """

    @functools.cache
    def choose() -> int:
        while has(bits := int.from_bytes(os.urandom(8), "little") & ~(1 << 62) | 1):
            pass
        return bits

    return choose


def stand_in_beside(keys: Column | Assorted, form: DType) -> StandIn:
    """For a column that `form` holds. It is read on the host, which is rarely needed."""

    def has(bits: int) -> bool:
        assert isinstance(keys, Column)
        return bool((to_numpy(converted(keys, form, as_keys=True)).view(UINT64) == bits).any())

    return stand_in_unless(has)


def as_column(keys: Column | Assorted, form: DType, stand_in: StandIn) -> Column:
    if isinstance(keys, Column):
        return keys
    found = (key_bits(key, form, keys.name) for key in keys.items)
    bits = np.array([stand_in() if b is None else b % (1 << 64) for b in found], UINT64)
    return column_of(bits.view(form))._replace(name=keys.name, is_single=keys.is_single)


def compare_zones(keys: str, has_zone: bool | None, others: str, others_have: bool | None) -> None:
    if has_zone is not None and others_have is not None and has_zone != others_have:
        zoned, naive = (keys, others) if has_zone else (others, keys)
        warn_of_zones(f"the {zoned} have a time zone, and the {naive} have none")


def _form_beside_nothing(assorted: list[Assorted]) -> DType:
    """Any of the right kind will do for keys that are matched with an empty column."""
    if len(assorted) > 1:
        raise assorted[0].refusal
    first = assorted[0].items[0] if assorted else 0
    if not isinstance(first, TIME_TYPES):
        return INT64
    is_span = any(isinstance(t, (datetime.timedelta, np.timedelta64)) for t in assorted[0].items)
    return np.dtype("m8[us]" if is_span else "M8[us]")


def common_form(probed: Column | Assorted, built: Column | Assorted) -> DType:
    """That of the side which goes into the table, unless there is a reason to take the other's."""
    compare_zones(probed.name, probed.has_zone, built.name, built.has_zone)
    columns = [side for side in (built, probed) if isinstance(side, Column) and side.length]
    if not columns:
        return _form_beside_nothing([s for s in (probed, built) if isinstance(s, Assorted)])
    first, second = columns[0], columns[-1]
    if is_time(first.dtype) != is_time(second.dtype):
        raise TypeError(
            f"{second.name} of type {second.given_dtype} cannot be matched with "
            f"{first.name} of type {first.given_dtype}"
        )
    # A unit is changed on the host, and a lone NaT has none worth keeping.
    spares_copy = is_time(first.dtype) and first.device == CPU and second.device != CPU
    is_lone_nat = first.is_typeless and first.dtype.kind == "M" and first.has_zone is None
    takes_second = (
        spares_copy or has_no_unit(first.dtype) or (is_lone_nat and is_time(second.dtype))
    )
    return form_of((second if takes_second else first).dtype)
