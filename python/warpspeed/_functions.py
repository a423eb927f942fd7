"""Whole-array calls, each on a table of its own."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from warpspeed import _core
from warpspeed._batches import look_up, upsert
from warpspeed._column import (
    Column,
    converted,
    copy,
    device_for,
    empty,
    moved,
    require_fit,
    require_same_length,
    to_numpy,
)
from warpspeed._device_array import result
from warpspeed._errors import ConversionError, InvalidError
from warpspeed._intake import take
from warpspeed._place import CPU, Config, parse_choice, parse_count, parse_design, parse_device
from warpspeed._types import BOOL, FLOAT64, INT64, UINT64, DType, form_of, is_time, library_type

_AGGREGATES = {
    "sum": _core.AGGREGATE_SUM,
    "min": _core.AGGREGATE_MIN,
    "max": _core.AGGREGATE_MAX,
    "count": _core.AGGREGATE_COUNT,
}

_FIRST_CAPACITY = 1 << 12
_LOAD_FACTOR = 0.7  # these tables are soon gone, so speed counts for more than size


class _Job:
    """A call's columns, and where it works."""

    def __init__(
        self, sources: dict[str, object], design: str | None, device: object, threads: int | None
    ) -> None:
        threads = parse_count("threads", threads, bits=32)
        self.columns = [take(source, name, threads) for name, source in sources.items()]
        self.device = device_for(parse_device(device), *self.columns)
        self.gives_gpu_arrays = any(column.device != CPU for column in self.columns)
        self.config = Config(
            parse_design(design),
            self.device,
            capacity=_FIRST_CAPACITY,
            load_factor=_LOAD_FACTOR,
            threads=threads,
        )

    def open(self, flags: int = _core.FLAG_INSERT_ONLY | _core.FLAG_PHASED) -> _core.Handle:
        return _core.open(self.config._replace(flags=self.config.flags | flags))

    def empty(self, length: int, dtype: DType) -> Column:
        return empty(self.device, length, dtype, is_result=self.gives_gpu_arrays)

    def keys(self, column: Column, form: DType, room: Column | None = None) -> Column:
        if is_time(form):  # whose units are changed on the host
            column = converted(column, form)
        return converted(moved(column, self.device), form, as_keys=True, room=room)

    def result(self, column: Column, length: int, dtype: DType) -> Any:
        return result(column, length, dtype, on_gpu=self.gives_gpu_arrays)


def _common_form(first: Column, second: Column) -> DType:
    """One that holds every key of both."""
    forms = [form_of(c.dtype) for c in (first, second) if c.length] or [INT64]
    if any(map(is_time, forms)):
        if forms[0].kind != forms[-1].kind:
            raise TypeError(
                f"{first.name} of type {first.given_dtype} cannot be matched with "
                f"{second.name} of type {second.given_dtype}"
            )
        forms.insert(0, np.promote_types(forms[0], forms[-1]))
    elif FLOAT64 in forms:
        forms.insert(0, FLOAT64)
    refusals = []
    for form in dict.fromkeys(forms):
        try:
            require_fit(first, form)
            require_fit(second, form)
        except ConversionError as refusal:
            refusals.append(str(refusal))
        else:
            return form
    raise ConversionError(f"no type holds both sides' keys; {'; '.join(refusals)}")


def factorize(
    keys: object, *, design: str | None = None, device: object = None, threads: int | None = None
) -> tuple[Any, Any]:
    """Numbers the keys from 0 in order of first appearance: `uniques[codes]` is `keys`."""
    job = _Job({"keys": keys}, design, device, threads)
    (given,) = job.columns
    n, form = given.length, form_of(given.dtype)
    codes, uniques = job.empty(n, INT64), job.empty(n, form)
    wide = job.keys(given, form, room=codes)
    count = _core.number(job.open(), n, wide.address, codes.address, uniques.address)
    return job.result(codes, n, INT64), job.result(uniques, count, given.given_dtype)


def unique(
    keys: object, *, design: str | None = None, device: object = None, threads: int | None = None
) -> Any:
    """The distinct keys, in order of first appearance."""
    job = _Job({"keys": keys}, design, device, threads)
    (given,) = job.columns
    wide = job.keys(given, form_of(given.dtype))
    uniques = job.empty(wide.length, wide.dtype)
    count = _core.number(job.open(), wide.length, wide.address, 0, uniques.address)
    return job.result(uniques, count, given.given_dtype)


def isin(
    keys: object,
    among: object,
    *,
    design: str | None = None,
    device: object = None,
    threads: int | None = None,
) -> Any:
    """Whether each key is one of `among`."""
    job = _Job({"keys": keys, "keys to look among": among}, design, device, threads)
    probed, built = job.columns
    form = _common_form(probed, built)
    table = job.open(_core.FLAG_INSERT_ONLY)
    upsert(table, built, form, None, INT64, _core.MERGE_KEEP)
    found = empty(job.device if job.gives_gpu_arrays else CPU, probed.length, BOOL, is_result=True)
    look_up(table, _core.OP_QUERY, probed, form, None, found)
    return to_numpy(found)[0] if probed.is_single else job.result(found, found.length, BOOL)


def _values_to_group(job: _Job, values: Column, rows: int, how: str) -> Column:
    if is_time(values.dtype):
        if values.device != CPU or (how, values.dtype.kind) == ("sum", "M"):
            where = " on a GPU" * (values.device != CPU)
            raise TypeError(f"cannot take the {how} of {values.dtype}{where}")
        if np.isnat(to_numpy(values)).any():
            raise InvalidError("values have a null, NaT; drop or fill it first")
    form = UINT64 if values.dtype.kind == "u" else form_of(values.dtype)
    values = moved(values, job.device)
    return converted(values._replace(length=rows, stride=0) if values.is_single else values, form)


def group_by(
    keys: object,
    values: object = None,
    how: Literal["sum", "min", "max", "count"] = "sum",
    *,
    design: str | None = None,
    device: object = None,
    threads: int | None = None,
) -> tuple[Any, Any]:
    """The distinct keys, in order of first appearance, and an aggregate of each one's values.

    NaN values are skipped. A count needs no values.
    """
    aggregate = parse_choice("how", how, _AGGREGATES)
    if values is None and how != "count":
        raise InvalidError(f"a {how} needs values; only 'count' does not")
    job = _Job({"keys": keys, "values": () if values is None else values}, design, device, threads)
    given, terms = job.columns
    n = given.length
    if values is not None:
        require_same_length(given, terms)
    terms = _values_to_group(job, terms, n, how)
    wide = job.keys(given, form_of(given.dtype))
    uniques = job.empty(n, wide.dtype)
    totals = job.empty(n, INT64 if how == "count" else terms.dtype)
    count = _core.group(
        job.open(),
        n,
        wide.address,
        terms.address if terms.length else 0,
        library_type(terms.dtype),
        aggregate,
        totals.address,
        uniques.address,
    )
    dtype = terms.given_dtype if how in ("min", "max") else totals.dtype
    return job.result(uniques, count, given.given_dtype), job.result(totals, count, dtype)


def join(
    left_keys: object,
    right_keys: object,
    how: Literal["inner", "left"] = "inner",
    *,
    design: str | None = None,
    device: object = None,
    threads: int | None = None,
) -> tuple[Any, Any]:
    """The rows of each pair of equal keys, by left row and then right row.

    A left join also gives each left row that has no match, with the right row -1. The table is of
    the right keys, so put the shorter side there.
    """
    is_left = parse_choice("how", how, {"inner": False, "left": True})
    job = _Job({"left keys": left_keys, "right keys": right_keys}, design, device, threads)
    form = _common_form(*job.columns)
    left, right = (job.keys(column, form) for column in job.columns)
    index = _core.build_index(job.config, right.length, right.address)
    rows = [job.empty(0, INT64), job.empty(0, INT64)]
    filled, cursor = 0, (0, 0)
    while cursor[0] < left.length:
        # Most joins have at most a match a row, and then need no pass to count them.
        rest = left.part(cursor[0], left.length)
        room = _core.count_matches(index, rest.length, rest.address) if filled else rest.length
        room += rest.length if filled and is_left else 0
        if room == 0:
            break
        earlier, rows = rows, [job.empty(filled + room, INT64) for _ in rows]
        for source, target in zip(earlier, rows, strict=True):
            copy(source.part(0, filled), target)
        pages = (column.part(filled, room).address for column in rows)
        count, cursor = _core.join(index, left.length, left.address, is_left, cursor, room, *pages)
        filled += count
    return job.result(rows[0], filled, INT64), job.result(rows[1], filled, INT64)
