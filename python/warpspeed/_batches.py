"""Running columns through a table, a piece at a time. Their numbers are known to fit."""

from __future__ import annotations

from warpspeed import _core
from warpspeed._column import Column, bits_of, converted, turn_results_to_bools
from warpspeed._types import DType


def upsert(
    table: _core.Handle,
    keys: Column,
    form: DType,
    values: Column | None,
    value_dtype: DType,
    merge: int,
) -> None:
    value = bits_of(values, value_dtype) if values and values.is_single else 0
    for first, piece in keys.pieces():
        wide = converted(piece, form, as_keys=True)
        terms = None
        if values and not values.is_single:
            terms = converted(values.part(first, piece.length), value_dtype)
        _core.upsert(table, wide.length, wide.address, terms.address if terms else 0, value, merge)


def look_up(
    table: _core.Handle, op: int, keys: Column, form: DType, answers: Column | None, found: Column
) -> None:
    """Queries or erases."""
    for first, piece in keys.pieces():
        wide = converted(piece, form, as_keys=True)
        results = found.part(first, wide.length)
        address = answers.part(first, wide.length).address if answers else 0
        _core.look_up(table, op, wide.length, wide.address, address, results.address)
        turn_results_to_bools(results, keys.threads)
