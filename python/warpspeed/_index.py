"""Hash joins, and the Index class."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, TypeVar

import numpy as np

from warpspeed import _core
from warpspeed._column import Column, column_of, copy, host_view
from warpspeed._device_array import is_worth_keeping
from warpspeed._intake import take, take_to_match
from warpspeed._job import Job
from warpspeed._key_columns import Keys
from warpspeed._key_intake import is_plain, settled, take_keys
from warpspeed._keyed import Keyed, skips_nulls
from warpspeed._matching import as_column, common_form, stand_in_beside, stand_in_unless
from warpspeed._membership import member_test
from warpspeed._objects import Assorted
from warpspeed._place import CPU, parse_choice, parse_threads
from warpspeed._streams import parse_stream
from warpspeed._types import INT64, UINT64, DType, HostArray, form_of

_T = TypeVar("_T")

FEWEST_TO_FILTER = 1 << 14
_RIGHT_ROWS_FOR_A_LEFT = 4
_SAMPLES = 512


def parse_is_left(how: str) -> bool:
    return parse_choice("how", how, {"inner": False, "left": True})


def _has_key(index: _core.Index, bits: int) -> bool:
    key = column_of(np.array([bits], UINT64))
    return _core.count_matches(index, 1, key.address, 0) > 0


def _as_probe(job: Job, index: _core.Index, keys: Column | Assorted, form: DType) -> Column:
    not_right = stand_in_unless(lambda bits: _has_key(index, bits))
    return job.keys(as_column(keys, form, not_right), form, stand_in=not_right)


def _matches(
    job: Job, index: _core.Index, built_rows: int, left: Column, *, is_left: bool
) -> tuple[Any, Any]:
    rows = [job.empty(0, INT64), job.empty(0, INT64)]
    filled, cursor = 0, (0, 0)
    # Most joins have at most a match a row, and then need no pass to count them. On a GPU a second
    # page costs a wait, so there it is not risked.
    counts = job.device != CPU and _core.key_count(index) < built_rows
    while cursor[0] < left.length:
        rest = left.part(cursor[0], left.length)
        room = _core.count_matches(index, rest.length, rest.address, 0) if counts else rest.length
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


def _is_lopsided(job: Job, left_rows: int, right_rows: int) -> bool:
    """Whether it may pay to drop the right rows that match nothing, before they are indexed."""
    is_long = right_rows >= max(FEWEST_TO_FILTER, _RIGHT_ROWS_FOR_A_LEFT * left_rows)
    return is_long and left_rows > 0 and job.may_take_shortcut(_core.USE_ANY)


def _rows_worth_keeping(
    job: Job, probed: Column | Assorted, right: Column, form: DType
) -> HostArray | None:
    """None if a sample shows that too many match. A general design's misses are the fastest."""
    test, step = member_test(job, right, probed, form, _core.USE_ANY), right.length // _SAMPLES + 1
    sample = right._replace(length=right.length // step, stride=right.stride * step)
    if 2 * np.count_nonzero(host_view(test(sample))) > sample.length:
        return None
    return np.flatnonzero(host_view(test(right)))


def _join_kept(
    job: Job,
    right: Column,
    kept: HostArray | None,
    left_for: Callable[[_core.Index], Column],
    *,
    is_left: bool,
) -> tuple[Any, Any]:
    right = right if kept is None else column_of(host_view(right)[kept])
    index = _core.build_index(job.config, right.length, right.address)
    left_rows, right_rows = _matches(job, index, right.length, left_for(index), is_left=is_left)
    return left_rows, right_rows if kept is None else np.append(kept, -1)[right_rows]


def join_numbers(
    job: Job, probed: Column | Assorted, built: Column | Assorted, form: DType, *, is_left: bool
) -> tuple[Any, Any]:
    not_left = stand_in_beside(probed, form)
    right = job.keys(as_column(built, form, not_left), form, stand_in=not_left)
    filters = _is_lopsided(job, probed.length, right.length)
    kept = _rows_worth_keeping(job, probed, right, form) if filters else None
    return _join_kept(
        job, right, kept, lambda index: _as_probe(job, index, probed, form), is_left=is_left
    )


def _index_by_codes(job: Job, keys: Keys) -> tuple[Keyed, _core.Index]:
    """Nulls get codes too. If they are skipped, that is done on the other side."""
    keyed, codes = Keyed.for_one_call(job, keys), job.empty(keys.length, INT64)
    keyed.insert(keys, codes)
    return keyed, _core.build_index(job.config, codes.length, codes.address)


def _codes_in(job: Job, keyed: Keyed, keys: Keys, *, skips_nulls: bool) -> Column:
    codes = job.empty(keys.length, INT64)
    keyed.find(keys, codes, skips_nulls=skips_nulls)
    return codes


def _are_alike(left: Keys, right: Keys) -> bool:
    """So that it does not matter which side's types the dictionary has."""
    kinds = [[column.kind for column in keys.columns] for keys in (left, right)]
    return kinds[0] == kinds[1] and all(isinstance(piece, Column) for piece in left.numbers)


def join_any_keys(
    job: Job, probed: Keys, built: Keys, *, is_left: bool, skips_nulls: bool
) -> tuple[Any, Any]:
    if _is_lopsided(job, probed.length, built.length) and _are_alike(probed, built):
        keyed, left = Keyed.for_one_call(job, probed), job.empty(probed.length, INT64)
        keyed.insert(probed, left, skips_nulls=skips_nulls)
        right = _codes_in(job, keyed, built, skips_nulls=skips_nulls)
        kept = np.flatnonzero(host_view(right) >= 0)
        return _join_kept(job, right, kept, lambda _: left, is_left=is_left)
    keyed, index = _index_by_codes(job, built)
    codes = _codes_in(job, keyed, probed, skips_nulls=skips_nulls)
    return _matches(job, index, built.length, codes, is_left=is_left)


class Index:
    """The right side of a join, built once. It never changes, so any threads may probe it.

    It takes the keys and the options of join().
    """

    def __init__(
        self,
        keys: object,
        *,
        nulls: Literal["equal", "skip"] | None = None,
        design: str | None = None,
        device: object = None,
        threads: int | None = None,
        stream: object = None,
    ) -> None:
        threads, handle = parse_threads(threads), parse_stream(stream)
        self._nulls, source = nulls, settled(keys, handle, "keys")
        self._keyed: Keyed | None = None
        if nulls is None and is_plain(source) and not _is_empty_list(source):
            column = take(source, "right keys", threads, handle)
            job, self._length = Job([column], design, device, threads), column.length
            self._sample = column._replace(
                owner=None, address=0, fillers=()
            )  # only its type is read
            self._index = job.run(stream, lambda: _index_of_numbers(job, column))
        else:
            given = take_keys(source, "right keys", handle)
            skips_nulls(nulls, given)
            job, self._length = Job(given.numbers, design, device, threads), given.length
            self._keyed, self._index = job.run(stream, lambda: _index_by_codes(job, given))
        self._job = job.again([])
        self._job.gives_gpu_arrays = False

    def __len__(self) -> int:
        return self._length

    def __repr__(self) -> str:
        return f"<warpspeed.Index of {len(self)} rows, with {_core.key_count(self._index)} keys>"

    def _probe(self, keys: object, stream: object, work: Callable[[Job, Column], _T]) -> _T:
        handle, keyed = parse_stream(stream), self._keyed
        if keyed is None:
            column = take_to_match(keys, "left keys", self._job.config.threads, handle)
            job, any_form = self._job.again([column]), common_form(column, self._sample)
            form = form_of(self._sample.dtype) if self._length else any_form
            return job.run(stream, lambda: work(job, _as_probe(job, self._index, column, form)))
        given = take_keys(keys, "left keys", handle)
        job, skips = self._job.again(given.numbers), skips_nulls(self._nulls, given)
        return job.run(stream, lambda: work(job, _codes_in(job, keyed, given, skips_nulls=skips)))

    def join(
        self, keys: object, how: Literal["inner", "left"] = "inner", *, stream: object = None
    ) -> tuple[Any, Any]:
        """As join(), with `keys` on the left."""
        is_left = parse_is_left(how)
        return self._probe(
            keys,
            stream,
            lambda job, left: _matches(job, self._index, self._length, left, is_left=is_left),
        )

    def count(self, keys: object, *, stream: object = None) -> Any:
        """How many of the index's rows have each key."""

        def count_each(job: Job, left: Column) -> Any:
            counts = job.output(left.length, INT64)
            _core.count_matches(self._index, left.length, left.address, counts.address)
            return job.result(counts, left.length, INT64)

        return self._probe(keys, stream, count_each)


def _is_empty_list(source: object) -> bool:
    """It does not say what its keys would be."""
    return isinstance(source, (list, tuple)) and not source


def _index_of_numbers(job: Job, column: Column) -> _core.Index:
    wide = job.keys(column, form_of(column.dtype))
    return _core.build_index(job.config, wide.length, wide.address)
