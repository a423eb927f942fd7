"""A dictionary's columns: what the first keys made them, and how later keys are matched to them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from warpspeed import _core
from warpspeed._arrow_keys import as_numbers
from warpspeed._column import Column, column_of, converted, fits, moved, refuse_loss, to_numpy
from warpspeed._errors import InvalidError
from warpspeed._key_columns import (
    BYTES,
    FRAME,
    MATRIX,
    NUMBERS,
    RECORDS,
    TEXT,
    UNKNOWN,
    WIDE_INTEGERS,
    WIDE_UNSIGNED,
    KeyColumn,
    Keys,
    Origin,
    Piece,
    fixed_strings,
    with_nulls,
)
from warpspeed._matching import compare_zones
from warpspeed._objects import Assorted
from warpspeed._scalars import key_bits
from warpspeed._times import in_unit
from warpspeed._types import (
    BOOL,
    FLOAT64,
    UINT64,
    DType,
    HostArray,
    form_of,
    is_time,
    library_type,
)

# A column whose first keys were all nulls gets one of each of these, of which it will use one.
_TYPES_OF_UNKNOWN = bytes([_core.TYPE_STRING, _core.TYPE_I64, _core.TYPE_U64, _core.TYPE_F64])


class Field(NamedTuple):
    """One column of a dictionary. The types are None unless it has numbers."""

    kind: str
    origin: Origin
    stored_dtype: DType | None = None
    given_dtype: DType | None = None
    has_zone: bool | None = None

    @property
    def library_type(self) -> int:
        return _core.TYPE_STRING if self.stored_dtype is None else library_type(self.stored_dtype)


def field_of(column: KeyColumn, *, is_widened: bool) -> Field:
    if column.kind != NUMBERS:
        return Field(column.kind, column.origin)
    first = column.numbers[0]
    if isinstance(first, Assorted):
        raise first.refusal
    stored = form_of(first.dtype) if is_widened else first.dtype
    return Field(NUMBERS, column.origin, stored, first.given_dtype, first.has_zone)


def number_piece(column: Column) -> Piece:
    column = converted(column, column.dtype) if column.stride == 0 else column
    type_ = library_type(column.dtype)
    return Piece(
        _core.KEY_NUMBERS, column.length, column.address, column.stride, type_, owner=column
    )


def _in_type(
    numbers: Column | Assorted, dtype: DType, name: str
) -> tuple[Column, HostArray | None]:
    """Numbers that the library can match with `dtype`s, and which of them certainly match none."""
    if isinstance(numbers, Assorted):
        form = form_of(dtype)
        bits = [key_bits(key, form, name) for key in numbers.items]
        array = np.array([(b or 0) % (1 << 64) for b in bits], UINT64).view(form)
        return column_of(array), np.array([b is None for b in bits], BOOL)
    if (
        numbers.length == 0
        or numbers.dtype == dtype
        or not (is_time(numbers.dtype) or is_time(dtype))
    ):
        return numbers, None
    if is_time(numbers.dtype) != is_time(dtype):
        raise TypeError(f"{name} of type {numbers.given_dtype} cannot be matched with {dtype}")
    changed, misfits = in_unit(to_numpy(numbers), dtype, name)
    return moved(column_of(changed), numbers.device), misfits


def _as_wide(column: KeyColumn, kind: str) -> tuple[KeyColumn, HostArray]:
    """Integers, to be matched with those of 128 bits. Also gives which cannot be."""
    parts = [to_numpy(n) if isinstance(n, Column) else np.array(n.items) for n in column.numbers]
    integers = np.concatenate(parts)
    if integers.dtype.kind not in "biuO":
        raise TypeError(f"{integers.dtype} cannot be matched with {kind}")
    least = 0 if kind == WIDE_UNSIGNED else -(1 << 127)
    items = [int(item) for item in integers.tolist()]
    data = b"".join((item % (1 << 128)).to_bytes(16, "little") for item in items)
    misfits = np.array([not least <= item < least + (1 << 128) for item in items], BOOL)
    return fixed_strings(kind, np.frombuffer(data, "V16"), column.nulls, column.origin), misfits


def _pieces_for(
    column: KeyColumn, field: Field, name: str, *, are_stored: bool
) -> tuple[list[Piece], HostArray | None]:
    """Also gives the rows that can match nothing, though the library would not see that."""
    misfits = None
    if column.kind == UNKNOWN or column.length == 0:
        return [Piece(_core.KEY_NULLS, column.length)], None
    if column.kind == NUMBERS and field.kind in (WIDE_INTEGERS, WIDE_UNSIGNED):
        column, misfits = _as_wide(column, field.kind)
    elif field.kind == NUMBERS and column.kind in (WIDE_INTEGERS, WIDE_UNSIGNED):
        column = as_numbers(column, name)
    is_text_for_bytes = (column.kind, field.kind) == (TEXT, BYTES)
    is_sought_as_text = (column.kind, field.kind) == (BYTES, TEXT) and not are_stored
    if column.kind != field.kind and not is_text_for_bytes and not is_sought_as_text:
        raise TypeError(f"{name} have {column.kind} where the others have {field.kind}")
    if field.stored_dtype is None:
        return list(column.strings), misfits
    compare_zones(
        name, column.numbers[0].has_zone, "keys that they are matched with", field.has_zone
    )
    typed = [_in_type(numbers, field.stored_dtype, name) for numbers in column.numbers]
    if typed[0][1] is not None:
        misfits = np.concatenate([part for _, part in typed if part is not None])
    return with_nulls([number_piece(numbers) for numbers, _ in typed], column.nulls), misfits


def _with_nans_as_nulls(column: KeyColumn, field: Field) -> KeyColumn:
    """Objects that are all NaNs were taken for numbers, but among strings they are missing ones."""
    first = column.numbers[0] if field.kind in (TEXT, BYTES) and column.numbers else None
    if isinstance(first, Column) and first.is_typeless and np.isnan(to_numpy(first)).all():
        return KeyColumn(UNKNOWN, column.length, column.origin, nulls=np.ones(column.length, BOOL))
    return column


class Matched(NamedTuple):
    for_library: _core.Keys
    owner: object


class Schema:
    """Threads share it with no lock. Its entries are only ever added, each in one atomic step."""

    def __init__(
        self, arrangement: str, origin: Origin, first: list[Field], *, is_lasting: bool
    ) -> None:
        self.arrangement, self.origin, self.first = arrangement, origin, first
        self.is_lasting = is_lasting
        self.fields = {i: field for i, field in enumerate(first) if field.kind != UNKNOWN}
        self.has_had_nulls = False
        self.later_dtypes: list[set[DType]] = [set() for _ in first]

    @classmethod
    def of(cls, keys: Keys, *, is_lasting: bool) -> Schema:
        """One that lasts keeps numbers at 64 bits, since later ones may be larger."""
        is_widened = is_lasting and keys.arrangement != MATRIX
        fields = [field_of(column, is_widened=is_widened) for column in keys.columns]
        return cls(keys.arrangement, keys.origin, fields, is_lasting=is_lasting)

    @property
    def library_types(self) -> bytes:
        own = (
            _TYPES_OF_UNKNOWN if f.kind == UNKNOWN else bytes([f.library_type]) for f in self.first
        )
        return b"".join(own)

    def field(self, number: int) -> Field:
        return self.fields.get(number, self.first[number])

    def places(self) -> list[int]:
        """Of each column among the library's."""
        places, start = [], 0
        for number, first in enumerate(self.first):
            type_ = self.field(number).library_type
            types = _TYPES_OF_UNKNOWN if first.kind == UNKNOWN else bytes([type_])
            places.append(start + types.index(type_))
            start += len(types)
        return places

    def _in_own_order(self, keys: Keys) -> list[KeyColumn]:
        """Columns that have names on both sides go by those."""
        if len(keys.columns) != len(self.first):
            if keys.length == 0 and keys.columns[0].kind == UNKNOWN:
                return keys.columns[:1] * len(self.first)
            raise InvalidError(
                f"{keys.name} have {len(keys.columns)} column{'s' * (len(keys.columns) > 1)}, "
                f"where the others have {len(self.first)}"
            )
        if not {self.arrangement, keys.arrangement} <= {FRAME, RECORDS}:
            return keys.columns
        ours, theirs = [f.origin.name for f in self.first], [c.origin.name for c in keys.columns]
        if set(ours) == set(theirs) and len(set(ours)) == len(ours):
            return [keys.columns[theirs.index(name)] for name in ours]
        if self.is_lasting and ours != theirs:
            raise InvalidError(
                f"{keys.name} have the columns {theirs}, and the dictionary's {ours}"
            )
        return keys.columns

    def _field_for(self, number: int, column: KeyColumn, *, are_stored: bool) -> Field:
        if number in self.fields or column.kind == UNKNOWN or column.length == 0:
            return self.field(number)
        if not are_stored and column.numbers and isinstance(column.numbers[0], Assorted):
            return Field(NUMBERS, column.origin, FLOAT64)
        field = field_of(column, is_widened=True)
        return self.fields.setdefault(number, field) if are_stored else field

    def match(self, keys: Keys, *, are_stored: bool, skips_nulls: bool = False) -> Matched:
        columns: list[list[Piece]] = []
        skipped: HostArray | None = None
        for number, given in enumerate(self._in_own_order(keys)):
            field = self._field_for(number, given, are_stored=are_stored)
            column = _with_nans_as_nulls(given, field)
            pieces, misfits = _pieces_for(column, field, keys.name, are_stored=are_stored)
            if misfits is not None and column.nulls is not None:
                misfits &= ~column.nulls
            if misfits is not None and are_stored and misfits.any():
                dtype = field.kind if field.stored_dtype is None else field.stored_dtype
                raise refuse_loss(keys.name, int(misfits.argmax()), "a key", dtype)
            for own in (misfits, column.nulls if skips_nulls else None):
                skipped = own if skipped is None else skipped if own is None else skipped | own
            if self.first[number].kind == UNKNOWN:
                nulls = [Piece(_core.KEY_NULLS, column.length)]
                columns += [pieces if t == field.library_type else nulls for t in _TYPES_OF_UNKNOWN]
            else:
                columns.append(pieces)
        address = 0 if skipped is None or not skipped.any() else _core.address_of(skipped)
        return Matched((columns, address, False), skipped)

    def note_inserted(self, keys: Keys) -> None:
        if any(column.nulls is not None for column in keys.columns):
            self.has_had_nulls = True
        for number, column in enumerate(self._in_own_order(keys)):
            first = column.numbers[0] if column.numbers and column.length else None
            if isinstance(first, Column) and not first.is_typeless:
                self.later_dtypes[number].add(first.given_dtype)

    def dtype_for(self, number: int, stored: Column) -> DType:
        """The type that the first keys had, widened as later ones need."""
        dtype = self.field(number).given_dtype
        assert dtype is not None
        if is_time(dtype) or dtype.itemsize == stored.dtype.itemsize:
            return dtype
        dtype = np.result_type(dtype, *self.later_dtypes[number].copy())
        is_of_its_form = form_of(dtype) == form_of(stored.dtype)
        return dtype if is_of_its_form and fits(stored, dtype) else stored.dtype
