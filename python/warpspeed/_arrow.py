"""Reading a column through Arrow's PyCapsule interface, from its own buffers.

Each library's own way to NumPy turns integers into floats when it sees, or only fears, a null.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from warpspeed import _core
from warpspeed._column import refuse_nulls, require_one_dimension, view_at
from warpspeed._errors import ConversionError, InvalidError
from warpspeed._times import NAT
from warpspeed._types import BOOL, INT64, UINT64, DType, HostArray, is_time

# By Arrow's format strings, up to any colon.
_DTYPES: dict[str, DType] = {
    **{code: np.dtype(name) for code, name in zip("cCsSiIlLefg", "bBhHiIlLefd", strict=True)},
    "b": BOOL,
    "tdD": np.dtype("M8[D]"),
    "tdm": np.dtype("M8[ms]"),
    **{f"ts{unit[0]}": np.dtype(f"M8[{unit}]") for unit in ("s", "ms", "us", "ns")},
    **{f"tD{unit[0]}": np.dtype(f"m8[{unit}]") for unit in ("s", "ms", "us", "ns")},
    "_pli128": np.dtype([("low", UINT64), ("high", INT64)]),  # Polars' own
    "_plu128": np.dtype([("low", UINT64), ("high", UINT64)]),
}
_LISTS = ("+l", "+L", "+w", "+vl", "+vL")
_REFUSED = {
    **dict.fromkeys(["u", "U", "vu"], "strings"),
    **dict.fromkeys(["z", "Z", "vz", "w"], "bytes"),
    **dict.fromkeys(["tts", "ttm", "ttu", "ttn"], "times of day"),
    **dict.fromkeys(["tiM", "tiD", "tin"], "intervals"),
    "d": "decimals",
    "+s": "structs",
}


class Type(NamedTuple):
    format: str
    extension: str
    children: list[Any]
    dictionary: list[Any]  # of one type, or none
    name: bytes

    @property
    def code(self) -> str:
        return self.format.partition(":")[0]

    @property
    def zone(self) -> str | None:
        return self.format.partition(":")[2] or None if self.code.startswith("ts") else None

    @property
    def decoded(self) -> Type:
        """The type of its values, under any encodings."""
        inner = self.dictionary or (self.children[1:] if self.format == "+r" else [])
        return Type(*inner[0]).decoded if inner else self


class Layout(NamedTuple):
    length: int
    offset: int
    null_count: int  # -1 if it has not been counted
    buffers: list[int]
    children: list[Any]
    dictionary: list[Any]


def view(owner: object, address: int, length: int, dtype: DType) -> HostArray:
    if length == 0:
        return np.empty(0, dtype)
    return view_at(owner, address, length * dtype.itemsize, np.dtype(np.uint8), 1).view(dtype)


class Chunk:
    """Decodes one array. Each step gives the values, and which are null or else None."""

    def __init__(self, capsule: object, name: str) -> None:
        self.capsule, self.name = capsule, name
        self.layout = Layout(*_core.arrow_layout(capsule))

    def view(self, address: int, first: int, length: int, dtype: DType) -> HostArray:
        return view(self.capsule, address + first * dtype.itemsize, length, dtype)

    def _bits(self, address: int, layout: Layout) -> HostArray:
        skipped = layout.offset % 8
        end = skipped + layout.length
        packed = self.view(address, layout.offset // 8, (end + 7) // 8, np.dtype("u1"))
        return np.unpackbits(packed, bitorder="little")[skipped:end].view(BOOL)

    def nulls(self, layout: Layout) -> HostArray | None:
        validity = layout.buffers[0] if layout.buffers else 0
        return ~self._bits(validity, layout) if validity and layout.null_count else None

    def _plain(self, type_: Type, layout: Layout) -> tuple[HostArray, HostArray | None]:
        if type_.format == "n":
            return np.zeros(layout.length, INT64), np.ones(layout.length, BOOL)
        data, nulls = layout.buffers[1], self.nulls(layout)
        if type_.format == "b":
            return self._bits(data, layout), nulls
        dtype = _DTYPES[type_.code]
        if type_.format == "tdD":
            days = self.view(data, layout.offset, layout.length, np.dtype("i4"))
            return days.astype(INT64).view(dtype), nulls
        values = self.view(data, layout.offset, layout.length, dtype)
        return values != 0 if type_.extension == "arrow.bool8" else values, nulls

    def _by_dictionary(self, type_: Type, layout: Layout) -> tuple[HostArray, HostArray | None]:
        codes, nulls = self._plain(type_, layout)
        words, null_words = self.decode(Type(*type_.dictionary[0]), Layout(*layout.dictionary[0]))
        if nulls is not None:  # whose codes may be anything
            if nulls.all():
                return np.zeros(layout.length, words.dtype), nulls
            codes = np.where(nulls, 0, codes)
        if layout.length and not 0 <= codes.min() <= codes.max() < len(words):
            raise InvalidError(f"{self.name} have a code outside their dictionary of {len(words)}")
        if null_words is not None:
            nulls = null_words[codes] if nulls is None else null_words[codes] | nulls
        return words[codes], nulls

    def runs(self, type_: Type, layout: Layout) -> HostArray:
        """Each entry's place among the values of an array that is encoded in runs."""
        ends, _ = self.decode(Type(*type_.children[0]), Layout(*layout.children[0]))
        values = Layout(*layout.children[1]).length
        lengths = np.diff(np.clip(ends.astype(INT64) - layout.offset, 0, layout.length), prepend=0)
        if (lengths < 0).any() or lengths.sum() != layout.length or values < len(ends):
            raise InvalidError(f"{self.name} have runs that do not add up to their length")
        return np.repeat(np.arange(len(ends)), lengths)

    def _by_runs(self, type_: Type, layout: Layout) -> tuple[HostArray, HostArray | None]:
        values, nulls = self.decode(Type(*type_.children[1]), Layout(*layout.children[1]))
        runs = self.runs(type_, layout)
        return values[runs], None if nulls is None else nulls[runs]

    def decode(self, type_: Type, layout: Layout) -> tuple[HostArray, HostArray | None]:
        if type_.dictionary:
            return self._by_dictionary(type_, layout)
        return self._by_runs(type_, layout) if type_.format == "+r" else self._plain(type_, layout)


def require_supported(type_: Type, name: str) -> None:
    if type_.code in _LISTS:
        require_one_dimension(2, name)
    is_period = type_.extension == "pandas.period"  # whose unit is not in its numbers
    if is_period or (type_.code not in _DTYPES and type_.code != "n"):
        kind = "periods" if is_period else _REFUSED.get(type_.code, f"Arrow's {type_.format!r}")
        raise TypeError(f"{name} must be integers, floats or datetimes, not {kind}")


def narrowed(wide: HostArray) -> HostArray:
    """From 128 bits to 64 if they fit, and else to Python's integers."""
    low, high = wide["low"], wide["high"]
    signs = low.view(INT64) >> 63
    if high.dtype == INT64 and (high == signs).all():
        return low.view(INT64)
    if not high.any():
        return low if signs.any() else low.view(INT64)
    joined: HostArray = high.astype(object) << 64 | low.astype(object)
    return joined


def nothing_of(type_: Type) -> HostArray:
    return np.empty(0, _DTYPES.get(type_.code, INT64))


def is_offered_by(source: object) -> bool:
    return hasattr(source, "__arrow_c_array__") or hasattr(source, "__arrow_c_stream__")


def open_chunks(source: Any) -> tuple[Type, Iterator[object]]:
    if hasattr(source, "__arrow_c_array__"):
        schema, array = source.__arrow_c_array__()
        return Type(*_core.arrow_type(schema)), iter([array])
    stream = source.__arrow_c_stream__()
    return Type(*_core.arrow_type(stream)), iter(lambda: _core.arrow_next_chunk(stream), None)


class Opened:
    """A source whose type can be looked at first, though it may give its capsules only once."""

    def __init__(self, source: Any) -> None:
        if hasattr(source, "__arrow_c_array__"):
            capsules = source.__arrow_c_array__()
            self.__arrow_c_array__ = lambda: capsules
        else:
            stream = source.__arrow_c_stream__()
            self.__arrow_c_stream__ = lambda: stream


def read(source: object, name: str) -> tuple[HostArray, bool]:
    """Also gives whether they are times with a zone. One plain chunk is not copied."""
    type_, capsules = open_chunks(source)
    decoded, parts, null_count = type_.decoded, [], 0
    for chunk in (Chunk(capsule, name) for capsule in capsules):
        if chunk.layout.length:
            require_supported(decoded, name)
            values, nulls = chunk.decode(type_, chunk.layout)
            null_count += 0 if nulls is None else int(np.count_nonzero(nulls))
            parts.append(values)
    refuse_nulls(null_count, name)
    parts = parts or [nothing_of(decoded)]
    array = np.concatenate(parts) if len(parts) > 1 else parts[0]
    if is_time(array.dtype) and len(array) and array.view(INT64).min() == NAT:
        row = array.view(INT64).argmin()
        raise ConversionError(f"{name}: row {row} is the time -2**63, which NumPy takes for NaT")
    return narrowed(array) if array.dtype.names else array, decoded.zone is not None
