"""Whole-array calls. One column of numbers goes into a table, and other keys into a dictionary."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from warpspeed import _core, _dense, _short
from warpspeed._column import (
    Column,
    column_of,
    converted,
    copy,
    is_ready_as,
    moved,
    require_same_length,
    to_numpy,
)
from warpspeed._errors import InvalidError
from warpspeed._groups import group_keys
from warpspeed._index import join_any_keys, join_numbers, parse_is_left
from warpspeed._intake import take, take_to_match
from warpspeed._job import Job
from warpspeed._key_columns import TUPLE, UNKNOWN, KeyColumn, Keys
from warpspeed._key_intake import is_plain, library_of, settled, take_keys, take_keys_to_group
from warpspeed._keyed import Keyed, number_keys, skips_nulls
from warpspeed._matching import common_form
from warpspeed._membership import member_test
from warpspeed._objects import Assorted
from warpspeed._place import CPU, parse_choice, parse_threads
from warpspeed._protocols import Strided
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


_Nulls = Literal["equal", "skip"] | None


def _need_dictionary(nulls: _Nulls, *sources: object) -> bool:
    """A table serves 128-bit integers too, if those of one side all fit 64 bits."""
    if nulls is not None or not all(map(is_plain, sources)):
        return True
    return all(_has_wide_integers(source) for source in sources)


def _has_wide_integers(source: Any) -> bool:
    if not str(getattr(source, "dtype", "") if library_of(source) == "polars" else "").endswith(
        "Int128"
    ):
        return False
    least, most = source.min() or 0, source.max() or 0
    return not (least >= -(1 << 63) and most < 1 << (63 if least < 0 else 64))


def _take_sides(
    sources: dict[str, object], nulls: _Nulls, handle: int
) -> tuple[list[Keys], list[Column | Assorted], bool]:
    """Gives each side's keys, the numbers among them, and whether nulls are skipped."""
    sides = [take_keys(source, name, handle) for name, source in sources.items()]
    if sides[1].length == 0:  # which matches nothing, whatever its columns are
        nothing = KeyColumn(UNKNOWN, 0, sides[1].origin)
        sides[1] = sides[1]._replace(columns=[nothing] * len(sides[0].columns), arrangement=TUPLE)
    return sides, [piece for keys in sides for piece in keys.numbers], skips_nulls(nulls, *sides)


def _factorize_any(job: Job, keys: Keys, *, skips: bool) -> tuple[Any, Any]:
    codes = job.output(keys.length, INT64)
    _, distinct = number_keys(job, keys, codes, skips_nulls=skips)
    return job.result(codes, keys.length, INT64), distinct


def _table_to_number(job: Job, rows: int) -> _core.Handle | None:
    """A short column needs none, if it is numbered in one call."""
    is_short = rows <= _short.MOST_KEYS and job.may_take_shortcut(_core.USE_FILL)
    return None if is_short else job.open()


def _number(table: _core.Handle | None, n: int, keys: int, codes: int, uniques: int) -> int:
    if table is None:
        return _core.number_once(n, keys, codes, uniques)
    return _core.number(table, n, keys, codes, uniques)


def _factorize(job: Job, given: Column) -> tuple[Any, Any]:
    n, form = given.length, form_of(given.dtype)
    codes = job.empty(n, INT64)
    if _dense.suit_numbering(job, given):
        distinct = _dense.number(job, given, codes)
        return job.result(codes, n, INT64), distinct
    uniques, wide = job.empty(n, form), job.keys(given, form, room=codes)
    count = _number(_table_to_number(job, n), n, wide.address, codes.address, uniques.address)
    return job.result(codes, n, INT64), job.result(uniques, count, given.given_dtype)


def factorize(
    keys: object,
    *,
    nulls: _Nulls = None,
    design: str | None = None,
    device: object = None,
    threads: int | None = None,
    stream: object = None,
) -> tuple[Any, Any]:
    """Numbers the keys from 0 in order of first appearance: `uniques[codes]` is `keys`."""
    is_usual = nulls is design is device is threads is stream is None
    if is_usual and (short := _short.short_integers(keys)) is not None:
        codes = np.empty(len(short), INT64)
        return codes, _short.number_integers(short, codes)
    threads, handle = parse_threads(threads), parse_stream(stream)
    keys = settled(keys, handle, "keys")
    if _need_dictionary(nulls, keys):
        taken = take_keys_to_group(keys, handle)
        numbers, skips = taken.numbers, skips_nulls(nulls, taken)
        job = Job(numbers, design, device, threads)
        return job.run(stream, lambda: _factorize_any(job, taken, skips=skips))
    given = take(keys, "keys", threads, handle)
    job = Job([given], design, device, threads)
    return job.run(stream, lambda: _factorize(job, given))


def _unique(job: Job, given: Column) -> Any:
    if _dense.suit_numbering(job, given):
        return _dense.number(job, given, None)
    form = form_of(given.dtype)
    table, uniques = _table_to_number(job, given.length), _PerKey(job, form, given.length)
    for first, n in _spans(given, not is_ready_as(given, form, as_keys=True), uniques):
        wide = job.keys(given.part(first, n), form)
        uniques.count += _number(table, n, wide.address, 0, uniques.next_address(n))
    return job.result(uniques.column, uniques.count, given.given_dtype)


def unique(
    keys: object,
    *,
    nulls: _Nulls = None,
    design: str | None = None,
    device: object = None,
    threads: int | None = None,
    stream: object = None,
) -> Any:
    """The distinct keys, in order of first appearance."""
    is_usual = nulls is design is device is threads is stream is None
    if is_usual and (short := _short.short_integers(keys)) is not None:
        return _short.number_integers(short, None)
    threads, handle = parse_threads(threads), parse_stream(stream)
    keys = settled(keys, handle, "keys")
    if _need_dictionary(nulls, keys):
        taken = take_keys_to_group(keys, handle)
        numbers, skips = taken.numbers, skips_nulls(nulls, taken)
        job = Job(numbers, design, device, threads)
        return job.run(stream, lambda: number_keys(job, taken, None, skips_nulls=skips)[1])
    given = take(keys, "keys", threads, handle)
    job = Job([given], design, device, threads)
    return job.run(stream, lambda: _unique(job, given))


def _isin(job: Job, sought: Column | Assorted, others: Column | Assorted, form: DType) -> Any:
    found = member_test(job, sought, others, form, _core.USE_SET)(sought)
    return to_numpy(found)[0] if sought.is_single else job.result(found, found.length, BOOL)


def _isin_any(job: Job, sought: Keys, others: Keys, *, skips: bool) -> Any:
    keyed, found = Keyed.for_one_call(job, others), job.output(sought.length, BOOL)
    keyed.insert(others, None)
    keyed.find(sought, None, is_found=found, skips_nulls=skips)
    return to_numpy(found)[0] if sought.is_single else job.result(found, found.length, BOOL)


def isin(
    keys: object,
    among: object,
    *,
    nulls: _Nulls = None,
    design: str | None = None,
    device: object = None,
    threads: int | None = None,
    stream: object = None,
) -> Any:
    """Whether each key is one of `among`."""
    is_usual = nulls is design is device is threads is stream is None
    if is_usual and (found := _short.isin(keys, among)) is not None:
        return found
    threads, handle = parse_threads(threads), parse_stream(stream)
    keys, among = settled(keys, handle, "keys"), settled(among, handle, "keys to look among")
    if _need_dictionary(nulls, keys, among):
        sides, numbers, skips = _take_sides(
            {"keys": keys, "keys to look among": among}, nulls, handle
        )
        job = Job(numbers, design, device, threads)
        return job.run(stream, lambda: _isin_any(job, *sides, skips=skips))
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
    nulls: _Nulls = None,
    design: str | None = None,
    device: object = None,
    threads: int | None = None,
    stream: object = None,
) -> tuple[Any, Any]:
    """The distinct keys, in order of first appearance, and an aggregate of each one's values.

    NaN and NaT values are skipped. A count needs no values.
    """
    parse_choice("how", how, _AGGREGATES)
    threads, handle = parse_threads(threads), parse_stream(stream)
    if values is None and how != "count":
        raise InvalidError(f"a {how} needs values; only 'count' does not")
    keys = settled(keys, handle, "keys")
    if _need_dictionary(nulls, keys):
        taken = take_keys_to_group(keys, handle)
        numbers, skips = taken.numbers, skips_nulls(nulls, taken)
        if values is not None:  # which may be what puts the work on a GPU
            values = settled(values, handle, "values")
            numbers += [values.first] if isinstance(values, Strided) else []
        grouped = group_keys(
            Job(numbers, design, device, threads), taken, stream, skips_nulls=skips
        )
        return grouped.keys, getattr(grouped, how)(values)
    given = take(keys, "keys", threads, handle)
    terms = None if values is None else take(values, "values", threads, handle)
    job = Job([given] if terms is None else [given, terms], design, device, threads)
    if terms is not None:
        require_same_length(given, terms)
    return job.run(stream, lambda: _group_by(job, given, terms, how))


def join(
    left_keys: object,
    right_keys: object,
    how: Literal["inner", "left"] = "inner",
    *,
    nulls: _Nulls = None,
    design: str | None = None,
    device: object = None,
    threads: int | None = None,
    stream: object = None,
) -> tuple[Any, Any]:
    """The rows of each pair of equal keys, by left row and then right row.

    A left join also gives each left row that has no match, with the right row -1. On a GPU the
    table is of all the right keys, so put the shorter side there.
    """
    is_left, threads, handle = parse_is_left(how), parse_threads(threads), parse_stream(stream)
    left, right = settled(left_keys, handle, "left keys"), settled(right_keys, handle, "right keys")
    if _need_dictionary(nulls, left, right):
        sides, numbers, skips = _take_sides({"left keys": left, "right keys": right}, nulls, handle)
        job = Job(numbers, design, device, threads)
        return job.run(
            stream, lambda: join_any_keys(job, *sides, is_left=is_left, skips_nulls=skips)
        )
    probed = take_to_match(left, "left keys", threads, handle)
    built = take_to_match(right, "right keys", threads, handle)
    job, form = Job([probed, built], design, device, threads), common_form(probed, built)
    return job.run(stream, lambda: join_numbers(job, probed, built, form, is_left=is_left))
