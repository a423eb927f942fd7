"""Exact changes of a time's unit, and times from Python's objects.

NumPy's own casts wrap, round, and take a year for 365.2425 days, all without a word.
"""

from __future__ import annotations

import datetime
import functools
import math
from fractions import Fraction
from typing import Any

import numpy as np

from warpspeed._types import INT64, DType, HostArray

NAT = -(1 << 63)
TIME_TYPES = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)

_MOST = (1 << 63) - 1
_SECOND = 10**18
_MONTHS = {"Y": 12, "M": 1}
_ATTOSECONDS = {
    "W": 7 * 86400 * _SECOND,
    "D": 86400 * _SECOND,
    "h": 3600 * _SECOND,
    "m": 60 * _SECOND,
    "s": _SECOND,
    **{unit: 1000**power for power, unit in enumerate(["as", "fs", "ps", "ns", "us", "ms"])},
}
_IN_MONTHS, _IN_DAYS = np.dtype("M8[M]"), np.dtype("M8[D]")
# NumPy's calendar is right for so many days, and overflows not far beyond.
_MOST_DAYS = 1 << 62


def has_no_unit(dtype: DType) -> bool:
    return dtype.kind in "Mm" and np.datetime_data(dtype)[0] == "generic"


def _is_by_calendar(dtype: DType) -> bool:
    return np.datetime_data(dtype)[0] in _MONTHS


def _tick(dtype: DType) -> int:
    """In months if it goes by the calendar, and else in attoseconds."""
    unit, multiple = np.datetime_data(dtype)
    return (_MONTHS[unit] if unit in _MONTHS else _ATTOSECONDS[unit]) * multiple


@functools.lru_cache(maxsize=256)
def _ratio(source: DType, target: DType) -> Fraction | None:
    """How many ticks of `target` make one of `source`, if that is a fixed number."""
    if has_no_unit(source) or has_no_unit(target):
        return None
    is_fixed = _is_by_calendar(source) == _is_by_calendar(target)
    return Fraction(_tick(source), _tick(target)) if is_fixed else None


def common_unit(first: DType, second: DType) -> DType:
    """The coarsest that divides both, which are of one kind."""
    if first == second or has_no_unit(first) or has_no_unit(second):
        return second if has_no_unit(first) else first
    if _is_by_calendar(first) != _is_by_calendar(second):
        first, second = (_IN_DAYS if _is_by_calendar(t) else t for t in (first, second))
    tick = math.gcd(_tick(first), _tick(second))
    units = _MONTHS if _is_by_calendar(first) else _ATTOSECONDS
    unit = max((unit for unit in units if tick % units[unit] == 0), key=units.__getitem__)
    return np.dtype(f"{second.kind}8[{unit}]")


def _scaled(counts: HostArray, ratio: Fraction) -> tuple[HostArray, HostArray]:
    if max(ratio.numerator, ratio.denominator) > _MOST:
        return np.zeros_like(counts), counts != 0
    whole, rest = np.divmod(counts, ratio.denominator) if ratio.denominator > 1 else (counts, 0)
    return whole * ratio.numerator, (rest != 0) | (np.abs(whole) > _MOST // ratio.numerator)


def _through_calendar(
    counts: HostArray, source: DType, target: DType
) -> tuple[HostArray, HostArray]:
    near, far = (_IN_MONTHS, _IN_DAYS) if _is_by_calendar(source) else (_IN_DAYS, _IN_MONTHS)
    counts, misfits = _scaled(counts, Fraction(_tick(source), _tick(near)))
    misfits |= np.abs(counts) > (_MOST_DAYS if near == _IN_DAYS else _MOST_DAYS // 31)
    before = np.where(misfits, 0, counts).view(near)
    after = before.astype(far)
    counts, later_misfits = _scaled(after.view(INT64), Fraction(_tick(far), _tick(target)))
    return counts, misfits | later_misfits | (after.astype(near) != before)


def in_unit(times: HostArray, dtype: DType, name: str) -> tuple[HostArray, HostArray]:
    """A copy as `dtype`s, and which of its rows are wrong because `dtype` cannot hold them."""
    source, counts = times.dtype, times.view(INT64)
    is_nat = counts == NAT
    if source == dtype or is_nat.all():
        return counts.copy().view(dtype), np.zeros_like(is_nat)
    if (ratio := _ratio(source, dtype)) is not None and source.kind == dtype.kind:
        counts, misfits = _scaled(counts, ratio)
    elif source.kind == dtype.kind and has_no_unit(dtype):
        counts, misfits = counts.copy(), np.ones_like(is_nat)
    elif source.kind == dtype.kind == "M" and not has_no_unit(source):
        counts, misfits = _through_calendar(counts, source, dtype)
    else:
        raise TypeError(f"{name} of type {source} cannot be taken as {dtype}")
    counts[is_nat] = NAT
    return counts.view(dtype), misfits & ~is_nat


def is_pandas_nat(time: object) -> bool:
    """It is a datetime to Python, but stands for a missing timedelta too."""
    return type(time).__name__ == "NaTType"


def has_zone(time: object) -> bool | None:
    """None for what is no moment in time."""
    if isinstance(time, datetime.datetime):
        return None if is_pandas_nat(time) else time.utcoffset() is not None
    return False if isinstance(time, (datetime.date, np.datetime64)) else None


def _span(span: datetime.timedelta) -> Any:
    """Python's go further than NumPy's microseconds do."""
    microseconds = span // datetime.timedelta(microseconds=1)
    if abs(microseconds) <= _MOST:
        return np.timedelta64(microseconds, "us")
    return None if microseconds % 1000 else np.timedelta64(microseconds // 1000, "ms")


def numpy_time(time: Any) -> Any:
    """One of TIME_TYPES as NumPy's scalar, in UTC if it has a zone; or None if no unit holds it."""
    if isinstance(time, np.generic):
        return time
    if hasattr(time, "to_numpy"):  # pandas', which has nanoseconds
        return time.to_numpy()
    if isinstance(time, datetime.timedelta):
        return _span(time)
    if not isinstance(time, datetime.datetime):
        return np.datetime64(time)
    # astimezone() would fail in the first and the last year.
    local, offset = np.datetime64(time.replace(tzinfo=None)), time.utcoffset()
    return local - np.timedelta64(offset) if offset else local


def ticks_of(time: Any, dtype: DType, name: str) -> int | None:
    """One of TIME_TYPES in the unit of `dtype`, or None if that cannot hold it."""
    scalar = numpy_time(time)
    if scalar is None:
        return None
    ticks, source = int(scalar.view(INT64)), scalar.dtype
    if source == dtype or ticks == NAT:
        return ticks
    if source.kind == dtype.kind and (ratio := _ratio(source, dtype)) is not None:
        whole, rest = divmod(ticks * ratio.numerator, ratio.denominator)
        return None if rest or abs(whole) > _MOST else whole
    converted, misfits = in_unit(np.array([scalar]), dtype, name)
    return None if misfits[0] else int(converted.view(INT64)[0])
