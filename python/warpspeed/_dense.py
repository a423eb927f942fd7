"""Integers that lie close together, and numbers in runs: where a dictionary beats a table."""

from __future__ import annotations

from typing import Any

from warpspeed import _core
from warpspeed._column import Column, host_view
from warpspeed._job import Job
from warpspeed._key_columns import COLUMN, NUMBERS, KeyColumn, Keys, Origin
from warpspeed._keyed import Keyed
from warpspeed._objects import Assorted

FEWEST_KEYS = 1 << 17
_KEYS_A_PLACE = 32  # since each place is first learnt from the table
_KEYS_A_FILLED_PLACE = 5  # a lookup in a small dictionary fills them all beforehand
_SOUGHT_FOR_AN_OTHER = 8
_SHORTEST_MEAN_RUN = 32
_SAMPLES = 64


def as_keys(numbers: Column | Assorted) -> Keys:
    origin = Origin("numpy")
    column = KeyColumn(NUMBERS, numbers.length, origin, (numbers,))
    return Keys([column], COLUMN, origin, None, numbers.name, False)


def _has_integers(keys: Column | Assorted) -> bool:
    return isinstance(keys, Column) and keys.dtype.kind in "iu" and keys.length > 0


def _are_dense(keys: Column | Assorted, keys_a_place: int = _KEYS_A_PLACE) -> bool:
    if not (isinstance(keys, Column) and _has_integers(keys) and keys.length >= FEWEST_KEYS):
        return False
    sample = host_view(keys)[:: keys.length // _SAMPLES + 1]
    return (int(sample.max()) - int(sample.min())) * keys_a_place < keys.length


def suit_lookup(sought: Column | Assorted, others: Column | Assorted) -> bool:
    """A set takes many distinct keys in faster."""
    if _SOUGHT_FOR_AN_OTHER * others.length <= sought.length:
        return _has_integers(others) and _are_dense(sought, _KEYS_A_FILLED_PLACE)
    return _are_dense(sought) and _are_dense(others)


def _come_in_runs(keys: Column) -> bool:
    if keys.length < FEWEST_KEYS:
        return False
    numbers, step = host_view(keys), keys.length // _SAMPLES | 1
    return bool((numbers[:-1:step] != numbers[1::step]).sum() * _SHORTEST_MEAN_RUN <= _SAMPLES)


def suit_numbering(job: Job, keys: Column) -> bool:
    return job.may_take_shortcut(_core.USE_FILL) and (_are_dense(keys) or _come_in_runs(keys))


def number(job: Job, keys: Column, codes: Column | None) -> Any:
    """Gives the distinct keys."""
    taken = as_keys(keys)
    keyed = Keyed.for_one_call(job, taken)
    keyed.insert(taken, codes)
    return keyed.copy_keys().keys().astype(keys.given_dtype, copy=False)
