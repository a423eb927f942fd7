"""A table's calls on one key. Common scalars make no array, which would cost far more."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np

from warpspeed import _core
from warpspeed._column import Column, bits_of
from warpspeed._errors import ConversionError
from warpspeed._intake import take, take_to_match
from warpspeed._matching import compare_zones
from warpspeed._objects import Assorted
from warpspeed._scalars import PLAIN, key_bits, number_bits
from warpspeed._store import Store
from warpspeed._times import TIME_TYPES, has_zone

_Taken = TypeVar("_Taken", bound="Column | Assorted")


def _single(taken: _Taken) -> _Taken:
    if not taken.is_single:
        raise TypeError(
            f"expected one number; query(), upsert() and the like take arrays of {taken.name}"
        )
    return taken


def _bits_to_find(store: Store, key: Any) -> int | None:
    """None for a key that the table cannot have."""
    form, to_plain = store.form, PLAIN.get(type(key))
    if form is not None and to_plain and form.kind in "iuf":
        return number_bits(to_plain(key), form.kind, as_key=True)
    if form is not None and isinstance(key, TIME_TYPES):
        compare_zones("keys", has_zone(key), "table's keys", store.key_type.has_zone)
        return key_bits(key, form, "keys")
    taken = _single(take_to_match(key, "keys", 1))
    compare_zones("keys", taken.has_zone, "table's keys", store.key_type.has_zone)
    if form is None:
        return None
    if isinstance(taken, Assorted):
        return key_bits(taken.items[0], form, "keys")
    try:
        return bits_of(taken, form, as_key=True)
    except ConversionError:
        return None


def query_one(store: Store, key: object) -> int | None:
    bits = _bits_to_find(store, key)
    return None if bits is None else _core.query_one(store.handle, bits)


def erase_one(store: Store, key: object) -> bool:
    while (bits := _bits_to_find(store, key)) is not None:
        if (was_there := _core.erase_one(store.destination, bits)) is not None:
            return bool(was_there)
        store = store.newest()
    return False


def _needs_no_widening(store: Store, key: Any) -> bool:
    """For a common scalar that the store's form holds."""
    dtype = store.key_type.dtype
    assert dtype is not None
    if dtype.kind in "Mm":
        return has_zone(key) == store.key_type.has_zone
    if dtype == store.form or type(key) is dtype.type or type(key) is bool:
        return True
    if dtype.kind not in "iu" or (isinstance(key, np.generic) and not store.key_type.is_declared):
        return False
    count = 1 << 8 * dtype.itemsize
    least = -count // 2 if dtype.kind == "i" else 0
    return least <= int(key) < least + count


def _replace_if_common(store: Store, key: Any, value: Any) -> bool:
    """Fast path, for scalars that change nothing about the store. False if it did nothing."""
    form, to_plain, value_to_plain = store.form, PLAIN.get(type(key)), PLAIN.get(type(value))
    if form is None or not store.is_placed or not value_to_plain:
        return False
    if form.kind in "Mm":
        bits = key_bits(key, form, "keys") if isinstance(key, TIME_TYPES) else None
    else:
        bits = number_bits(to_plain(key), form.kind, as_key=True) if to_plain else None
    value_bits = number_bits(value_to_plain(value), store.value_dtype.kind)
    if bits is None or value_bits is None or not _needs_no_widening(store, key):
        return False
    return _core.replace_one(store.destination, bits, value_bits) is not None


def replace_one(store: Store, key: object, value: object) -> None:
    if not _replace_if_common(store, key, value):
        given, term = _single(take(key, "keys", 1)), _single(take(value, "values", 1))
        store.upsert(given, term, _core.MERGE_REPLACE)
