"""Running columns through a table, a piece at a time.

Each gives how many rows it ran, which is fewer than all only if its destination got a successor.
"""

from __future__ import annotations

from warpspeed import _core
from warpspeed._column import Column, StandIn, bits_of, converted, turn_results_to_bools
from warpspeed._types import DType


def upsert(
    to: _core.Destination,
    keys: Column,
    form: DType,
    values: Column | None,
    value_dtype: DType,
    merge: int,
    stand_in: StandIn | None = None,
) -> int:
    value = bits_of(values, value_dtype) if values and values.is_single else 0
    for first, piece in keys.pieces():
        wide = converted(piece, form, as_keys=True, stand_in=stand_in)
        terms = None
        if values and not values.is_single:
            terms = converted(values.part(first, piece.length), value_dtype)
        address = terms.address if terms else 0
        if _core.upsert(to, wide.length, wide.address, address, value, merge) is None:
            return first
    return keys.length


def fetch_upsert(
    to: _core.Destination,
    keys: Column,
    form: DType,
    values: Column,
    value_dtype: DType,
    merge: int,
    found: Column,
    before: Column,
) -> int:
    values = values._replace(length=keys.length, stride=0) if values.is_single else values
    for first, piece in keys.pieces():
        wide = converted(piece, form, as_keys=True)
        terms = converted(values.part(first, piece.length), value_dtype)
        results, answers = found.part(first, wide.length), before.part(first, wide.length)
        if (
            _core.fetch_upsert(
                to,
                wide.length,
                wide.address,
                terms.address,
                merge,
                answers.address,
                results.address,
            )
            is None
        ):
            return first
        turn_results_to_bools(results, keys.threads)
    return keys.length


def look_up(
    to: _core.Destination,
    op: int,
    keys: Column,
    form: DType,
    stand_in: StandIn,
    answers: Column | None,
    found: Column,
) -> int:
    """Queries or erases."""
    for first, piece in keys.pieces():
        wide = converted(piece, form, as_keys=True, stand_in=stand_in)
        results = found.part(first, wide.length)
        address = answers.part(first, wide.length).address if answers else 0
        if _core.look_up(to, op, wide.length, wide.address, address, results.address) is None:
            return first
        turn_results_to_bools(results, keys.threads)
    return keys.length
