"""Key columns from Arrow's PyCapsule interface. Strings stay in their own buffers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from warpspeed import _arrow, _core
from warpspeed._arrow import Chunk, Layout, Type
from warpspeed._column import Column
from warpspeed._errors import InvalidError
from warpspeed._intake import from_host
from warpspeed._key_columns import (
    BYTES,
    DECIMALS,
    NUMBERS,
    TEXT,
    UNKNOWN,
    WIDE_BYTES,
    WIDE_INTEGERS,
    WIDE_UNSIGNED,
    KeyColumn,
    Origin,
    Piece,
    if_any,
    joined_nulls,
    sample_of,
    usual_length,
    with_nulls,
)
from warpspeed._objects import Assorted
from warpspeed._types import BOOL, INT64, UINT64, HostArray, library_type

_INT32 = np.dtype(np.int32)
_KINDS = {
    **dict.fromkeys(["u", "U", "vu"], TEXT),
    **dict.fromkeys(["z", "Z", "vz", "w"], BYTES),
    "_pli128": WIDE_INTEGERS,
    "_plu128": WIDE_UNSIGNED,
    "n": UNKNOWN,
}


class _Part(NamedTuple):
    """One column of one chunk."""

    chunk: Chunk
    layout: Layout
    outer_nulls: HostArray | None = None  # of a struct or a list that it is in
    step: slice = slice(None)  # for one column of a list of numbers


def kind_of(type_: Type) -> str:
    decoded = type_.decoded
    if decoded.code == "d" and decoded.format.split(",")[2:] in ([], ["128"]):
        return f"{DECIMALS} of scale {decoded.format.split(',')[1]}"
    return _KINDS.get(decoded.code, NUMBERS)


def has_columns(type_: Type) -> bool:
    return type_.code in ("+s", "+w")


def _either(first: HostArray | None, second: HostArray | None) -> HostArray | None:
    return first if second is None else second if first is None else first | second


def _plain_strings(chunk: Chunk, type_: Type, layout: Layout) -> tuple[Piece, int]:
    """Also gives their usual length."""
    first, length, (validity, data, *rest) = layout.offset, layout.length, layout.buffers
    validity = validity if layout.null_count else 0
    piece = Piece(0, length, validity=validity, validity_offset=first, owner=chunk.capsule)
    sample = sample_of(length)
    if type_.code in ("vu", "vz"):
        sizes = chunk.view(rest[-1], 0, len(rest) - 1, INT64).tolist() if rest else []
        buffers = tuple(zip(rest, sizes, strict=False))
        piece = piece._replace(
            format=_core.KEY_STRING_VIEWS, data=data + 16 * first, buffers=buffers
        )
        return piece, usual_length(chunk.view(data, 4 * first, 4 * length, _INT32)[::4][sample])
    if type_.code not in ("u", "U", "z", "Z"):
        width = int(type_.format[2:]) if type_.code == "w" else WIDE_BYTES
        piece = piece._replace(
            format=_core.KEY_FIXED_STRINGS, data=data + width * first, width=width
        )
        return piece, usual_length(np.array([width]))
    is_large = type_.code.isupper()
    offsets = chunk.view(data, first, length + 1 if length else 0, INT64 if is_large else _INT32)
    # The interface gives no size for the data, so the last offset has to stand for it.
    piece = piece._replace(
        format=_core.KEY_LARGE_STRINGS if is_large else _core.KEY_STRINGS,
        data=rest[0],
        offsets=_core.address_of(offsets),
        data_bytes=max(int(offsets[-1]), 0) if length else 0,
    )
    return piece, usual_length(offsets[1:][sample] - offsets[sample])


def coded(
    codes: HostArray, nulls: HostArray | None, words: Piece, null_words: HostArray | None
) -> tuple[Piece, HostArray | None]:
    """Also gives which are null, by their codes or by their words."""
    if null_words is not None and null_words.any():
        nulls = _either(nulls, null_words.take(codes, mode="clip"))
    codes = np.ascontiguousarray(codes)
    type_ = library_type(codes.dtype)
    piece = Piece(
        _core.KEY_CODES, len(codes), _core.address_of(codes), 0, type_, words=words, owner=codes
    )
    return with_nulls([piece], if_any(nulls))[0], nulls


def _strings(
    part: _Part, type_: Type, earlier: Piece | None
) -> tuple[Piece, HostArray | None, int]:
    chunk, layout = part.chunk, part.layout
    if not type_.dictionary and type_.format != "+r":
        piece, usual = _plain_strings(chunk, type_, layout)
        nulls = _either(chunk.nulls(layout), part.outer_nulls)
        return piece if part.outer_nulls is None else with_nulls([piece], nulls)[0], nulls, usual
    if type_.dictionary:
        inner, of_inner = Type(*type_.dictionary[0]), Layout(*layout.dictionary[0])
        codes, nulls = chunk.decode(type_._replace(dictionary=[]), layout)
    else:
        inner, of_inner = Type(*type_.children[1]), Layout(*layout.children[1])
        codes, nulls = chunk.runs(type_, layout), None
    if inner != inner.decoded:
        raise TypeError(f"{chunk.name} are strings under two encodings; decode one of them")
    words, usual = _plain_strings(chunk, inner, of_inner)
    if earlier and earlier.words and earlier.words[:-1] == words[:-1]:  # whatever their owners
        words = earlier.words
    return *coded(codes, _either(nulls, part.outer_nulls), words, chunk.nulls(of_inner)), usual


def _string_column(kind: str, parts: list[_Part], type_: Type, origin: Origin) -> KeyColumn:
    pieces: list[Piece] = []
    nulls, usual = [], 0
    for part in parts:
        piece, own_nulls, own_usual = _strings(part, type_, pieces[-1] if pieces else None)
        usual = usual if pieces else own_usual
        pieces.append(piece)
        nulls.append((piece.length, own_nulls))
    length = sum(piece.length for piece in pieces)
    return KeyColumn(kind, length, origin, (), tuple(pieces), joined_nulls(nulls), usual)


def _number_column(parts: list[_Part], type_: Type, origin: Origin, name: str) -> KeyColumn:
    decoded, nulls = type_.decoded, []
    if parts:
        _arrow.require_supported(decoded, name)
    numbers: list[Column | Assorted] = []
    for part in parts:
        values, own_nulls = part.chunk.decode(type_, part.layout)
        numbers.append(from_host(values[part.step], name))
        own_nulls = None if own_nulls is None else own_nulls[part.step]
        nulls.append((numbers[-1].length, _either(own_nulls, part.outer_nulls)))
    numbers = numbers or [from_host(_arrow.nothing_of(decoded), name)]
    if decoded.zone is not None:
        numbers = [piece._replace(has_zone=True) for piece in numbers]
    length, origin = sum(piece.length for piece in numbers), origin._replace(zone=decoded.zone)
    return KeyColumn(NUMBERS, length, origin, tuple(numbers), nulls=joined_nulls(nulls))


def _children(parts: list[_Part], type_: Type, name: str) -> list[tuple[Type, list[_Part]]]:
    is_list = type_.code == "+w"
    width = int(type_.format[3:]) if is_list else 1
    if is_list and kind_of(Type(*type_.children[0])) != NUMBERS:
        raise TypeError(f"{name} are lists, which must be of numbers")
    outer = [_either(part.chunk.nulls(part.layout), part.outer_nulls) for part in parts]
    children = []
    for number in range(width if is_list else len(type_.children)):
        child, own = 0 if is_list else number, []
        for part, nulls in zip(parts, outer, strict=True):
            layout = Layout(*part.layout.children[child])
            first, length = part.layout.offset * width, part.layout.length * width
            if layout.length < first + length:
                raise InvalidError(f"{name} have a column that is shorter than they are")
            layout = layout._replace(offset=layout.offset + first, length=length)
            own.append(_Part(part.chunk, layout, nulls, slice(number % width, None, width)))
        children.append((Type(*type_.children[child]), own))
    return children


def _columns(parts: list[_Part], type_: Type, origin: Origin, name: str) -> list[KeyColumn]:
    if has_columns(type_):
        return [
            column
            for child, own in _children(parts, type_, name)
            for column in _columns(own, child, _origin_of_child(origin, child, type_), name)
        ]
    kind = kind_of(type_)
    if kind == UNKNOWN:
        length = sum(part.layout.length for part in parts)
        return [KeyColumn(kind, length, origin, nulls=if_any(np.ones(length, BOOL)))]
    if kind == NUMBERS:
        return [_number_column(parts, type_, origin, name)]
    return [_string_column(kind, parts, type_, origin)]


def _origin_of_child(origin: Origin, child: Type, parent: Type) -> Origin:
    name = child.name.decode(errors="replace") if parent.code == "+s" else None
    return Origin(origin.library, name=name)


def read_columns(source: object, origin: Origin, name: str) -> tuple[list[KeyColumn], str]:
    """Also gives the code of the source's type. A struct or a list of a fixed size has several."""
    type_, capsules = _arrow.open_chunks(source)
    chunks = (Chunk(capsule, name) for capsule in capsules)
    parts = [_Part(chunk, chunk.layout) for chunk in chunks if chunk.layout.length]
    return _columns(parts, type_, origin, name), type_.code


def as_numbers(column: KeyColumn, name: str) -> KeyColumn:
    """A column of 128-bit integers, to be matched with narrower numbers."""
    dtype = np.dtype([("low", UINT64), ("high", INT64 if column.kind == WIDE_INTEGERS else UINT64)])
    wide = np.concatenate([_arrow.view(p.owner, p.data, p.length, dtype) for p in column.strings])
    if column.nulls is not None:
        wide[column.nulls] = 0
    numbers = from_host(_arrow.narrowed(wide), name)
    return column._replace(kind=NUMBERS, numbers=(numbers,), strings=())
