"""groups(): keys that are hashed once, for any number of aggregates."""

from __future__ import annotations

import contextlib
import functools
from typing import Any

import numpy as np

from warpspeed import _core
from warpspeed._column import Column, column_of, empty, to_numpy
from warpspeed._containers import keys_at
from warpspeed._errors import FullError, InvalidError
from warpspeed._job import Job
from warpspeed._key_columns import COLUMN, NUMBERS, UNKNOWN, Keys, Piece, if_any, with_nulls
from warpspeed._key_intake import take_keys, take_keys_to_group
from warpspeed._keyed import number_keys, skips_nulls
from warpspeed._objects import Assorted
from warpspeed._place import CPU, parse_count, parse_threads, workspace
from warpspeed._schema import number_piece
from warpspeed._streams import parse_stream
from warpspeed._times import NAT
from warpspeed._types import (
    BOOL,
    FLOAT64,
    INT64,
    UINT64,
    DType,
    HostArray,
    form_of,
    is_time,
    library_type,
)

_INT32 = np.dtype(np.int32)
_FEWEST_FOR_NARROW_CODES = 1 << 21
_AGGREGATES = {
    "sum": _core.AGGREGATE_SUM,
    "mean": _core.AGGREGATE_MEAN,
    "min": _core.AGGREGATE_MIN,
    "max": _core.AGGREGATE_MAX,
    "var": _core.AGGREGATE_VARIANCE,
    "first": _core.AGGREGATE_FIRST,
    "last": _core.AGGREGATE_LAST,
    "count": _core.AGGREGATE_COUNT,
}
_PICKS = ("min", "max", "first", "last")


def _numbers_of(values: Keys, length: int, how: str) -> tuple[list[Column], HostArray | None]:
    """Their pieces, and which are to be skipped."""
    column, pieces = values.columns[0], []
    if column.kind == UNKNOWN:
        return [column_of(np.full(length, np.nan))], None
    for piece in column.numbers:
        if isinstance(piece, Assorted):
            raise piece.refusal
        pieces.append(piece._replace(length=length, stride=0) if values.is_single else piece)
    if column.kind != NUMBERS:
        raise TypeError(f"cannot take the {how} of {column.kind}")
    dtype = pieces[0].dtype
    if not is_time(dtype):
        return pieces, column.nulls
    if pieces[0].device != CPU or how == "var" or (how, dtype.kind) == ("sum", "M"):
        raise TypeError(
            f"cannot take the {how} of {dtype}" + " on a GPU" * (pieces[0].device != CPU)
        )
    is_nat = np.concatenate([to_numpy(piece).view(INT64) == NAT for piece in pieces])
    return pieces, if_any(is_nat if column.nulls is None else is_nat | column.nulls)


def _result_types(how: str, values: Column) -> tuple[DType, DType]:
    """What the library writes, and what the user gets."""
    if how in ("count", "mean", "var"):
        dtype = INT64 if how == "count" else FLOAT64
        return dtype, dtype
    form = UINT64 if how == "sum" and values.dtype.kind == "u" else form_of(values.dtype)
    return form, form if how == "sum" else values.given_dtype


class Groups:
    """Each row's group, and aggregates with an entry for each group, in the order of `keys`.

    Nulls, NaNs and NaTs among the values are skipped. A group with no other values has a sum and a
    count of 0, and for the rest a NaN, a NaT, or if it is of integers a masked entry.
    """

    def __init__(self, job: Job, stream: object, codes: Column, count: int, keys: Any) -> None:
        if not isinstance(job, Job):
            raise TypeError("Groups are made by warpspeed.groups()")
        self._job, self._stream, self._codes, self._count = job, stream, codes, count
        self.keys = keys

    def __len__(self) -> int:
        return self._count

    def __repr__(self) -> str:
        return f"<warpspeed.Groups: {self._codes.length} rows in {self._count} groups>"

    @functools.cached_property
    def codes(self) -> Any:
        """Each row's place in `keys`, as an int64."""
        job, length = self._job.again([]), self._codes.length

        def widen() -> Any:
            wide = job.empty(length, INT64)
            source = self._codes.address, self._codes.stride, library_type(self._codes.dtype)
            table = workspace(job.device, job.config.threads)
            _core.convert_or(table, length, source, (wide.address, 8, _core.TYPE_I64), 0)
            return job.result(wide, length, INT64)

        return job.run(self._stream, widen)

    def _run(
        self,
        job: Job,
        how: str,
        pieces: list[Piece],
        results: Column,
        is_empty: int = 0,
        ddof: int = 0,
    ) -> None:
        codes = self._codes
        _core.aggregate(
            workspace(job.device, job.config.threads),
            _AGGREGATES[how],
            ddof,
            (codes.length, self._count, codes.address, library_type(codes.dtype)),
            ([pieces] if pieces else [], 0, False),
            results.address,
            is_empty,
        )

    def _of_numbers(
        self, job: Job, how: str, numbers: list[Column], nulls: HostArray | None, ddof: int = 0
    ) -> Any:
        written, given = _result_types(how, numbers[0])
        pieces, count = with_nulls(list(map(number_piece, numbers)), nulls), self._count
        results = job.output(count, written)
        if nulls is None or how not in _PICKS or written == FLOAT64:
            self._run(job, how, pieces, results, ddof=ddof)
            result = job.result(results, count, given)
            return _times_from(result, numbers[0].given_dtype) if how == "mean" else result
        results, is_empty = empty(CPU, count, written), empty(CPU, count, BOOL)
        self._run(job, how, pieces, results, is_empty.address)
        array, mask = to_numpy(results), to_numpy(is_empty)
        array.view(INT64)[mask] = NAT if is_time(written) else 0
        array = array.astype(given)
        return np.ma.array(array, mask=mask) if mask.any() and not is_time(written) else array

    def _of_others(self, job: Job, how: str, values: Keys) -> Any:
        """Values that are no numbers can still be counted and picked, by their positions."""
        positions, nulls = [column_of(np.arange(values.length))], values.columns[0].nulls
        job.gives_gpu_arrays = False
        result = self._of_numbers(job, how, positions, nulls)
        if how == "count":
            return result
        if hasattr(result, "mask"):  # any row of such a group is a null
            result = np.where(result.mask, self._of_numbers(job, how, positions, None), result.data)
        if (picked := keys_at(values, result)) is None:
            raise TypeError(f"cannot take the {how} of these values; make them a list first")
        return picked

    def _aggregate(self, how: str, source: object, ddof: int = 0) -> Any:
        values, length = take_keys(source, "values", parse_stream(self._stream)), self._codes.length
        if values.arrangement != COLUMN:
            raise InvalidError("values must have one dimension")
        if values.length != length and not (values.is_single and values.numbers):
            raise InvalidError(
                f"lengths differ: there are {length} keys and {values.length} values"
            )
        job = self._job.again(values.numbers)

        def work() -> Any:
            if values.columns[0].strings and how in ("count", "first", "last"):
                return self._of_others(job, how, values)
            return self._of_numbers(job, how, *_numbers_of(values, length, how), ddof)

        return job.run(self._stream, work)

    def count(self, values: object = None) -> Any:
        """How many rows each group has, or how many values."""
        if values is not None:
            return self._aggregate("count", values)
        job = self._job.again([])

        def count_rows() -> Any:
            results = job.output(self._count, INT64)
            self._run(job, "count", [], results)
            return job.result(results, self._count, INT64)

        return job.run(self._stream, count_rows)

    def sum(self, values: object) -> Any:
        """Of 64 bits. Integers wrap, and floats give the same sum in any order."""
        return self._aggregate("sum", values)

    def mean(self, values: object) -> Any:
        return self._aggregate("mean", values)

    def var(self, values: object, ddof: int = 1) -> Any:
        """The variance, divided by the count less `ddof`, as pandas' and Polars' is."""
        return self._aggregate("var", values, parse_count("ddof", ddof, bits=32))

    def min(self, values: object) -> Any:
        return self._aggregate("min", values)

    def max(self, values: object) -> Any:
        return self._aggregate("max", values)

    def first(self, values: object) -> Any:
        return self._aggregate("first", values)

    def last(self, values: object) -> Any:
        return self._aggregate("last", values)


def _times_from(means: Any, dtype: DType) -> Any:
    if not is_time(dtype):
        return means
    ticks = np.clip(
        np.nan_to_num(means.round()), -np.nextafter(2.0**63, 0), np.nextafter(2.0**63, 0)
    )
    return np.where(np.isnan(means), NAT, ticks.astype(INT64)).view(form_of(dtype))


def _code_types(job: Job, length: int) -> list[DType]:
    """Narrow codes save every aggregate memory traffic, and too many groups usually show early."""
    tries_narrow = job.device == CPU and length >= _FEWEST_FOR_NARROW_CODES
    return [*map(np.dtype, ["i1", "i2"] * tries_narrow), _INT32 if length < 1 << 31 else INT64]


def group_keys(job: Job, keys: Keys, stream: object, *, skips_nulls: bool) -> Groups:
    def with_codes_of(dtype: DType) -> Groups:
        codes = empty(job.device, keys.length, dtype, is_result=True)
        return Groups(job, stream, codes, *number_keys(job, keys, codes, skips_nulls=skips_nulls))

    *narrow, wide = _code_types(job, keys.length)
    for dtype in narrow:
        with contextlib.suppress(FullError):
            return with_codes_of(dtype)
    return job.run(stream, lambda: with_codes_of(wide))


def groups(
    keys: object,
    *,
    nulls: str = "equal",
    design: str | None = None,
    device: object = None,
    threads: int | None = None,
    stream: object = None,
) -> Groups:
    """Groups the rows by their keys, in order of first appearance.

    With `nulls="skip"`, a row whose key has a null is in no group, and has the code -1.
    """
    threads, given = parse_threads(threads), take_keys_to_group(keys, parse_stream(stream))
    job = Job(given.numbers, design, device, threads)
    return group_keys(job, given, stream, skips_nulls=skips_nulls(nulls, given))
