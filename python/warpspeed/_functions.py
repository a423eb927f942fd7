"""Whole-array calls, each on a table of its own."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from warpspeed import _core
from warpspeed._batches import look_up, upsert
from warpspeed._column import (
    Column,
    column_of,
    converted,
    copy,
    empty,
    is_ready_as,
    moved,
    require_same_length,
    to_numpy,
)
from warpspeed._device_array import is_worth_keeping
from warpspeed._errors import InvalidError
from warpspeed._intake import take, take_to_match
from warpspeed._job import Job
from warpspeed._matching import as_column, common_form, stand_in_beside, stand_in_unless
from warpspeed._objects import Assorted
from warpspeed._place import CPU, parse_choice, parse_count
from warpspeed._streams import parse_stream
from warpspeed._times import NAT
from warpspeed._types import BOOL, INT64, UINT64, DType, form_of, is_time, library_type

_AGGREGATES = {
    "sum": _core.AGGREGATE_SUM,
    "min": _core.AGGREGATE_MIN,
    "max": _core.AGGREGATE_MAX,
    "count": _core.AGGREGATE_COUNT,
}

# A piece has so many rows for each distinct key so far. So its memory follows the result's, and
# keys that mostly differ soon go in one call, which sizes its table ahead.
_ROWS_FOR_A_KEY = 32


class _PerKey:
    """A result with a row for each distinct key, of which there may be one for each row to come."""

    def __init__(self, job: Job, dtype: DType, most: int) -> None:
        self._job, self._most = job, most
        self.column, self.count = job.empty(0, dtype), 0

    def with_room_for(self, rows: int) -> Column:
        if self.count + rows > self.column.length:
            earlier = self.column.part(0, self.count)
            self.column = self._job.empty(min(2 * self.count + rows, self._most), earlier.dtype)
            if earlier.length:
                copy(earlier, self.column)
        return self.column

    def next_address(self, rows: int) -> int:
        return self.with_room_for(rows).part(self.count, rows).address


def _spans(keys: Column, is_widened: bool, uniques: _PerKey) -> Iterator[tuple[int, int]]:
    """Each piece's first row and length. Rows that need no widening go all at once."""
    first = 0
    while first < keys.length:
        most = max(keys.piece_length, _ROWS_FOR_A_KEY * uniques.count)
        length = min(most, keys.length - first) if is_widened else keys.length
        yield first, length
        first += length


def _parse_threads(threads: int | None) -> int:
    return parse_count("threads", threads, bits=32)


def _factorize(job: Job, given: Column) -> tuple[Any, Any]:
    n, form = given.length, form_of(given.dtype)
    codes, uniques = job.empty(n, INT64), job.empty(n, form)
    wide = job.keys(given, form, room=codes)
    count = _core.number(job.open(), n, wide.address, codes.address, uniques.address)
    return job.result(codes, n, INT64), job.result(uniques, count, given.given_dtype)


def factorize(
    keys: object,
    *,
    design: str | None = None,
    device: object = None,
    threads: int | None = None,
    stream: object = None,
) -> tuple[Any, Any]:
    """Numbers the keys from 0 in order of first appearance: `uniques[codes]` is `keys`."""
    given = take(keys, "keys", _parse_threads(threads), parse_stream(stream))
    job = Job([given], design, device, given.threads)
    return job.run(stream, lambda: _factorize(job, given))


def _unique(job: Job, given: Column) -> Any:
    form = form_of(given.dtype)
    table, uniques = job.open(), _PerKey(job, form, given.length)
    for first, n in _spans(given, not is_ready_as(given, form, as_keys=True), uniques):
        wide = job.keys(given.part(first, n), form)
        uniques.count += _core.number(table, n, wide.address, 0, uniques.next_address(n))
    return job.result(uniques.column, uniques.count, given.given_dtype)


def unique(
    keys: object,
    *,
    design: str | None = None,
    device: object = None,
    threads: int | None = None,
    stream: object = None,
) -> Any:
    """The distinct keys, in order of first appearance."""
    given = take(keys, "keys", _parse_threads(threads), parse_stream(stream))
    job = Job([given], design, device, given.threads)
    return job.run(stream, lambda: _unique(job, given))


def _isin(job: Job, sought: Column | Assorted, others: Column | Assorted, form: DType) -> Any:
    table, not_sought = job.open(_core.USE_SET), stand_in_beside(sought, form)
    built = as_column(others, form, not_sought)
    upsert((table, {}), built, form, None, INT64, _core.MERGE_KEEP, not_sought)
    not_built = stand_in_unless(lambda bits: _core.query_one(table, bits) is not None)
    probed = as_column(sought, form, not_built)
    found = empty(job.device if job.gives_gpu_arrays else CPU, probed.length, BOOL, is_result=True)
    look_up((table, {}), _core.OP_QUERY, probed, form, not_built, None, found)
    return to_numpy(found)[0] if probed.is_single else job.result(found, found.length, BOOL)


def isin(
    keys: object,
    among: object,
    *,
    design: str | None = None,
    device: object = None,
    threads: int | None = None,
    stream: object = None,
) -> Any:
    """Whether each key is one of `among`."""
    threads, handle = _parse_threads(threads), parse_stream(stream)
    sought = take_to_match(keys, "keys", threads, handle)
    others = take_to_match(among, "keys to look among", threads, handle)
    job, form = Job([sought, others], design, device, threads), common_form(sought, others)
    return job.run(stream, lambda: _isin(job, sought, others, form))


def _skipping_nats(times: Column, how: str) -> tuple[Column, bool]:
    """Values on which the aggregate skips each NaT, and whether they are negated.

    NaT is the least int64, so it loses every "max". Negating keeps it so, which makes a "min" one.
    """
    if times.device != CPU or (how, times.dtype.kind) == ("sum", "M"):
        raise TypeError(
            f"cannot take the {how} of {times.dtype}" + " on a GPU" * (times.device != CPU)
        )
    ticks = to_numpy(times).view(INT64)
    is_nat = ticks == NAT
    if how == "max" or not is_nat.any():
        return times, False
    if how == "count":
        array = np.where(is_nat, np.nan, 0.0)
    else:
        array = (-ticks if how == "min" else np.where(is_nat, 0, ticks)).view(times.dtype)
    column = column_of(array)._replace(given_dtype=times.given_dtype, is_single=times.is_single)
    return column, how == "min"


def _negated(job: Job, totals: Column) -> Column:
    target = job.empty(totals.length, totals.dtype)
    copy(column_of(-to_numpy(totals).view(INT64)), target)
    return target


def _group_by(job: Job, given: Column, values: Column | None, how: str) -> tuple[Any, Any]:
    form = form_of(given.dtype)
    terms = take((), "values", given.threads) if values is None else values
    terms, is_negated = _skipping_nats(terms, how) if is_time(terms.dtype) else (terms, False)
    term_form = UINT64 if terms.dtype.kind == "u" else form_of(terms.dtype)
    is_widened = not (is_ready_as(given, form, as_keys=True) and is_ready_as(terms, term_form))
    table, uniques = job.open(), _PerKey(job, form, given.length)
    totals = _PerKey(job, INT64 if how == "count" else term_form, given.length)
    for first, n in _spans(given, is_widened or terms.is_single, uniques):
        wide = job.keys(given.part(first, n), form)
        piece = terms if terms.is_single or values is None else terms.part(first, n)
        piece = moved(piece, job.device)
        piece = converted(
            piece._replace(length=n, stride=0) if terms.is_single else piece, term_form
        )
        uniques.count += _core.group(
            table,
            n,
            wide.address,
            piece.address if piece.length else 0,
            library_type(term_form),
            _core.AGGREGATE_MAX if is_negated else _AGGREGATES[how],
            totals.with_room_for(n).address,
            uniques.next_address(n),
        )
        totals.count = uniques.count
    column = _negated(job, totals.column.part(0, totals.count)) if is_negated else totals.column
    dtype = terms.given_dtype if how in ("min", "max") else column.dtype
    distinct = job.result(uniques.column, uniques.count, given.given_dtype)
    return distinct, job.result(column, totals.count, dtype)


def group_by(
    keys: object,
    values: object = None,
    how: Literal["sum", "min", "max", "count"] = "sum",
    *,
    design: str | None = None,
    device: object = None,
    threads: int | None = None,
    stream: object = None,
) -> tuple[Any, Any]:
    """The distinct keys, in order of first appearance, and an aggregate of each one's values.

    NaN and NaT values are skipped. A count needs no values.
    """
    parse_choice("how", how, _AGGREGATES)
    threads, handle = _parse_threads(threads), parse_stream(stream)
    if values is None and how != "count":
        raise InvalidError(f"a {how} needs values; only 'count' does not")
    given = take(keys, "keys", threads, handle)
    terms = None if values is None else take(values, "values", threads, handle)
    job = Job([given] if terms is None else [given, terms], design, device, threads)
    if terms is not None:
        require_same_length(given, terms)
    return job.run(stream, lambda: _group_by(job, given, terms, how))


def _has_key(index: _core.Index, bits: int) -> bool:
    key = column_of(np.array([bits], UINT64))
    return _core.count_matches(index, 1, key.address) > 0


def _join(
    job: Job, probed: Column | Assorted, built: Column | Assorted, form: DType, *, is_left: bool
) -> tuple[Any, Any]:
    not_left = stand_in_beside(probed, form)
    right = job.keys(as_column(built, form, not_left), form, stand_in=not_left)
    index = _core.build_index(job.config, right.length, right.address)
    not_right = stand_in_unless(lambda bits: _has_key(index, bits))
    left = job.keys(as_column(probed, form, not_right), form, stand_in=not_right)
    rows = [job.empty(0, INT64), job.empty(0, INT64)]
    filled, cursor = 0, (0, 0)
    # Most joins have at most a match a row, and then need no pass to count them. On a GPU a second
    # page costs a wait, so there it is not risked.
    counts = job.device != CPU and _core.key_count(index) < right.length
    while cursor[0] < left.length:
        rest = left.part(cursor[0], left.length)
        room = _core.count_matches(index, rest.length, rest.address) if counts else rest.length
        room += rest.length if counts and is_left else 0
        if room == 0:
            break
        earlier, rows = rows, [job.empty(filled + room, INT64) for _ in rows]
        for source, target in zip(earlier, rows, strict=True):
            copy(source.part(0, filled), target)
        pages = (column.part(filled, room).address for column in rows)
        count, cursor = _core.join(index, left.length, left.address, is_left, cursor, room, *pages)
        filled, counts = filled + count, True
    results = job.result(rows[0], filled, INT64), job.result(rows[1], filled, INT64)
    # The last page has waited, unless it had to be copied afterwards.
    job.is_finished = filled > 0 and is_worth_keeping(rows[0], filled)
    return results


def join(
    left_keys: object,
    right_keys: object,
    how: Literal["inner", "left"] = "inner",
    *,
    design: str | None = None,
    device: object = None,
    threads: int | None = None,
    stream: object = None,
) -> tuple[Any, Any]:
    """The rows of each pair of equal keys, by left row and then right row.

    A left join also gives each left row that has no match, with the right row -1. The table is of
    the right keys, so put the shorter side there.
    """
    is_left = parse_choice("how", how, {"inner": False, "left": True})
    threads, handle = _parse_threads(threads), parse_stream(stream)
    probed = take_to_match(left_keys, "left keys", threads, handle)
    built = take_to_match(right_keys, "right keys", threads, handle)
    job, form = Job([probed, built], design, device, threads), common_form(probed, built)
    return job.run(stream, lambda: _join(job, probed, built, form, is_left=is_left))
