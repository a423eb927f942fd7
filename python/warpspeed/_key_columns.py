"""Keys of any shape, as they have been taken from their containers."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from warpspeed import _core
from warpspeed._column import Column
from warpspeed._objects import Assorted
from warpspeed._types import BOOL, HostArray

# The kinds of column. Any other is of 128-bit numbers, and says how those are to be read.
NUMBERS, TEXT, BYTES = "numbers", "strings", "bytes"
UNKNOWN = "nulls"  # or nothing at all
WIDE_INTEGERS, WIDE_UNSIGNED, DECIMALS = "128-bit integers", "unsigned 128-bit integers", "decimals"
WIDE_BYTES = 16

# The ways in which a container holds keys.
COLUMN, TUPLE, ROWS, MATRIX, RECORDS, FRAME = (
    "column",
    "tuple",
    "rows",
    "matrix",
    "records",
    "frame",
)


class Piece(NamedTuple):
    """A ws_key_column, in the order that the compiled module reads."""

    format: int
    length: int
    data: int = 0
    stride: int = 0
    type: int = 0
    width: int = 0
    offsets: int = 0
    data_bytes: int = 0
    buffers: tuple[tuple[int, int], ...] = ()
    words: Piece | None = None
    validity: int = 0
    validity_offset: int = 0
    owner: object = None  # keeps all that memory


class Origin(NamedTuple):
    """What a column or a set of them came in, so that keys can go back in the same."""

    library: str  # "python", "numpy", "pandas", "polars", "pyarrow", "torch" or "cuda"
    type_name: str = ""
    zone: str | None = None
    name: str | int | None = None
    exact_type: Any = None  # the library's own object, which is not saved


class KeyColumn(NamedTuple):
    kind: str
    length: int
    origin: Origin
    numbers: tuple[Column | Assorted, ...] = ()  # in pieces, if those are its kind
    strings: tuple[Piece, ...] = ()  # which have their own validity
    nulls: HostArray | None = None  # None if there are none
    usual_bytes: int = 0


class Keys(NamedTuple):
    columns: list[KeyColumn]
    arrangement: str
    origin: Origin
    source: Any
    name: str
    is_single: bool = False

    @property
    def length(self) -> int:
        return self.columns[0].length

    @property
    def numbers(self) -> list[Column | Assorted]:
        return [piece for column in self.columns for piece in column.numbers]

    @property
    def null_count(self) -> int:
        return sum(int(c.nulls.sum()) for c in self.columns if c.nulls is not None)


def if_any(nulls: HostArray | None) -> HostArray | None:
    return nulls if nulls is not None and nulls.any() else None


def joined_nulls(parts: list[tuple[int, HostArray | None]]) -> HostArray | None:
    """Of each piece's length and nulls."""
    if all(nulls is None for _, nulls in parts):
        return None
    return if_any(np.concatenate([np.zeros(n, BOOL) if z is None else z for n, z in parts]))


def with_nulls(pieces: list[Piece], nulls: HostArray | None) -> list[Piece]:
    """The pieces of one column, with a bitmap that they share."""
    if nulls is None:
        return pieces
    bitmap, first, marked = np.packbits(~nulls, bitorder="little"), 0, []
    for piece in pieces:
        owner = piece.owner, bitmap
        marked.append(
            piece._replace(validity=_core.address_of(bitmap), validity_offset=first, owner=owner)
        )
        first += piece.length
    return marked


def usual_length(lengths: HostArray) -> int:
    """Of a sample of strings: the room to give each in a key, so that few need any elsewhere."""
    most_worth_having = 47
    usual = int(np.sort(lengths)[len(lengths) * 7 // 8]) if len(lengths) else 0
    return usual if 0 <= usual <= most_worth_having else 0


def sample_of(length: int) -> slice:
    return slice(0, length, length // 256 + 1)


def offset_strings(
    kind: str, data: Any, offsets: HostArray, nulls: HostArray | None, origin: Origin
) -> KeyColumn:
    """`data` has the buffer protocol, and the offsets are of 64 bits."""
    array, length = np.frombuffer(data, np.uint8), len(offsets) - 1
    piece = Piece(
        _core.KEY_LARGE_STRINGS,
        length,
        _core.address_of(array),
        offsets=_core.address_of(offsets),
        data_bytes=len(array),
        owner=(array, offsets),
    )
    usual = usual_length(offsets[1:][sample_of(length)] - offsets[sample_of(length)])
    pieces = tuple(with_nulls([piece], nulls))
    return KeyColumn(kind, length, origin, strings=pieces, nulls=nulls, usual_bytes=usual)


def fixed_strings(
    kind: str, array: HostArray, nulls: HostArray | None, origin: Origin
) -> KeyColumn:
    """Each item of the array is one string."""
    array, width = np.ascontiguousarray(array), array.dtype.itemsize
    piece = Piece(
        _core.KEY_FIXED_STRINGS, len(array), _core.address_of(array), width=width, owner=array
    )
    pieces, usual = tuple(with_nulls([piece], nulls)), usual_length(np.array([width]))
    return KeyColumn(kind, len(array), origin, strings=pieces, nulls=nulls, usual_bytes=usual)
