"""From whatever holds a user's keys, of any shape, to their columns."""

from __future__ import annotations

import functools
import uuid
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from warpspeed import _arrow, _arrow_keys, _core, _protocols
from warpspeed._column import Column
from warpspeed._errors import InvalidError
from warpspeed._intake import by_protocol, from_host, is_array_like, plain_tensor
from warpspeed._key_columns import (
    BYTES,
    COLUMN,
    FRAME,
    MATRIX,
    NUMBERS,
    RECORDS,
    ROWS,
    TEXT,
    TUPLE,
    UNKNOWN,
    WIDE_INTEGERS,
    WIDE_UNSIGNED,
    KeyColumn,
    Keys,
    Origin,
    fixed_strings,
    if_any,
    offset_strings,
)
from warpspeed._objects import Assorted
from warpspeed._place import CPU
from warpspeed._types import BOOL, INT64, HostArray

_LIBRARIES = ("numpy", "pandas", "polars", "pyarrow", "torch")
_STRINGS = (str, bytes)
_LISTS = (list, tuple, np.ndarray)


def library_of(source: object) -> str:
    class_: type = type(source)
    return _library_of_class(class_)


@functools.lru_cache(maxsize=64)
def _library_of_class(class_: type) -> str:
    libraries = (owner.__module__.partition(".")[0] for owner in class_.__mro__)
    return next((library for library in libraries if library in _LIBRARIES), "python")


def _is_null(item: object) -> bool:
    return item is None or type(item).__name__ == "NAType"


def _first_known(items: Iterable[Any]) -> Any:
    """A NaN or a NaT does not say what the others are, since pandas puts them among strings."""
    is_vague = (float, np.floating)
    for item in items:
        is_missing = isinstance(item, is_vague) and item != item
        if not (_is_null(item) or is_missing or type(item).__name__ == "NaTType"):
            return item
    return None


def _is_one_key(item: object) -> bool:
    if isinstance(item, (*_STRINGS, np.generic)) or getattr(item, "shape", None) == ():
        return True
    is_on_gpu = hasattr(item, "__cuda_array_interface__") or hasattr(item, "__dlpack__")
    return not (isinstance(item, Iterable) or is_array_like(item) or is_on_gpu)


def _is_tuple_of_columns(source: object) -> bool:
    return isinstance(source, tuple) and len(source) > 0 and not _is_one_key(source[0])


def settled(source: Any, stream: int, name: str) -> Any:
    """The same keys, in something that can be looked at and then read."""
    if type(source) is np.ndarray or isinstance(source, (list, tuple, _protocols.Strided)):
        return source
    library = library_of(source)
    if library in ("pandas", "polars", "pyarrow", "numpy"):
        return source
    source = plain_tensor(source)
    if (strided := by_protocol(source, stream, name)) is not None:
        return strided
    if _arrow.is_offered_by(source):
        return source if isinstance(source, _arrow.Opened) else _arrow.Opened(source)
    is_one_thing = isinstance(source, Mapping) or _is_one_key(source) or is_array_like(source)
    return source if is_one_thing else list(source)


def _holds_objects(source: Any) -> bool:
    return type(getattr(source, "dtype", None)).__name__ == "Object"  # Polars' type for them


def _is_categorical(column: Any) -> bool:
    return type(getattr(column, "dtype", None)).__name__ in (
        "Categorical",
        "CategoricalDtype",
        "Enum",
    )


def _are_plain_objects(items: Iterable[Any]) -> bool:
    first = _first_known(items)
    return not isinstance(first, (*_STRINGS, uuid.UUID)) and _is_one_key(first)


def arrow_kind(source: Any) -> str | None:
    """None unless it is one column that is read through Arrow."""
    if library_of(source) == "pandas" or not _arrow.is_offered_by(source) or _holds_objects(source):
        return None
    type_ = _arrow.open_chunks(source)[0]
    return None if _arrow_keys.has_columns(type_) else _arrow_keys.kind_of(type_)


def is_plain(source: Any) -> bool:
    """Whether settled() keys are one column of numbers, which a table takes with no dictionary."""
    if type(source) is np.ndarray and source.dtype.kind in "biufMm":
        return source.ndim != 2
    if isinstance(source, _protocols.Strided):
        return source.dimensions != 2
    if isinstance(source, (list, tuple)):
        return _are_plain_objects(source)
    if len(getattr(source, "shape", ())) == 2 or hasattr(source, "levels"):
        return False
    if library_of(source) == "pandas" and not isinstance(source.dtype, np.dtype):
        if hasattr(source.dtype, "categories"):
            return is_plain(source.dtype.categories)
        if hasattr(source.dtype, "pyarrow_dtype"):
            return is_plain(_array_of_pandas(source).__arrow_array__())
        return source.dtype.type not in _STRINGS
    if isinstance(dtype := getattr(source, "dtype", None), np.dtype):
        is_of_objects = dtype.kind == "O" and _are_plain_objects(np.asarray(source).flat)
        return is_of_objects or dtype.kind not in "OSTUV"
    if library_of(source) == "polars" and _is_categorical(source):
        return False
    if _holds_objects(source):
        return _are_plain_objects(source)
    plain_kinds = (NUMBERS, UNKNOWN, WIDE_INTEGERS, WIDE_UNSIGNED)
    return not _arrow.is_offered_by(source) or arrow_kind(source) in plain_kinds


def _numbers(taken: Column | Assorted, nulls: HostArray | None, origin: Origin) -> KeyColumn:
    return KeyColumn(NUMBERS, taken.length, origin, (taken,), nulls=if_any(nulls))


def _from_strings(items: list[Any], origin: Origin, name: str) -> KeyColumn:
    offsets, nulls = np.empty(len(items) + 1, INT64), np.empty(len(items), BOOL)
    null_types: tuple[type, ...] = (type(None),)
    while True:
        data, count, has_text, has_bytes = _core.pack_strings(
            items, len(nulls), null_types, _core.address_of(offsets), _core.address_of(nulls)
        )
        if count == len(nulls):
            break
        if _first_known([odd := items[count]]) is not None or isinstance(odd, null_types):
            raise TypeError(f"{name} are strings, but row {count} is a {type(odd).__name__}")
        if isinstance(odd, np.floating):
            items = [None if isinstance(i, np.floating) and i != i else i for i in items]
        else:
            null_types += (type(odd),)
    if has_text and has_bytes:
        raise TypeError(f"{name} mix str and bytes; encode the one, or decode the other")
    return offset_strings(BYTES if has_bytes else TEXT, data, offsets, if_any(nulls), origin)


def _from_objects(items: list[Any], origin: Origin, name: str) -> KeyColumn:
    first = _first_known(items)
    if isinstance(first, uuid.UUID):
        items = [item.bytes if isinstance(item, uuid.UUID) else item for item in items]
        return _from_strings(items, origin._replace(type_name="UUID"), name)
    if isinstance(first, _STRINGS):
        return _from_strings(items, origin, name)
    nulls = None
    if any(t is type(None) or t.__name__ == "NAType" for t in set(map(type, items))):
        nulls = np.fromiter(map(_is_null, items), BOOL, len(items))
    if not items or (nulls is not None and nulls.all()):
        return KeyColumn(UNKNOWN, len(items), origin, nulls=nulls)
    if nulls is not None:
        filler = items[int(nulls.argmin())]
        items = [filler if is_null else item for item, is_null in zip(items, nulls, strict=True)]
    return _numbers(from_host(items, name), nulls, origin)


def _from_padded(array: HostArray, nulls: HostArray | None, origin: Origin) -> KeyColumn:
    array = np.require(array, array.dtype.newbyteorder("="), ["C", "A"])
    unit, size = 4 if array.dtype.kind == "U" else 1, array.dtype.itemsize
    data, offsets = np.empty(len(array) * size, np.uint8), np.empty(len(array) + 1, INT64)
    addresses = _core.address_of(data), _core.address_of(offsets)
    _core.unpad_strings(_core.address_of(array), len(array), size // unit, unit, *addresses)
    return offset_strings(TEXT if unit > 1 else BYTES, data[: offsets[-1]], offsets, nulls, origin)


def _from_numpy(array: Any, origin: Origin, name: str) -> KeyColumn:
    nulls = if_any(np.ma.getmaskarray(array)) if hasattr(array, "mask") else None
    array, kind = np.asarray(array), array.dtype.kind
    if kind in "OT":
        items = array.tolist()
        for row in () if nulls is None else np.flatnonzero(nulls):
            items[row] = None
        column = _from_objects(items, origin, name)
        return column._replace(kind=TEXT) if kind == "T" and not items else column
    if kind == "V":
        return fixed_strings(BYTES, array, nulls, origin)
    if kind in "SU":
        return _from_padded(array, nulls, origin)
    return _numbers(from_host(array, name), nulls, origin)


def _array_of_pandas(source: Any) -> Any:
    return getattr(source, "array", source)


def _from_categorical(values: Any, origin: Origin, name: str) -> KeyColumn:
    codes, words = values.codes, _from_pandas(values.categories, name)
    nulls = codes < 0 if len(codes) and codes.min() < 0 else None
    if words.length == 0:
        return KeyColumn(UNKNOWN, len(codes), origin, nulls=nulls)
    if len(words.strings) != 1 or words.strings[0].words:
        decoded = _from_pandas(values.categories.take(codes), name)  # a null takes the last
        return decoded._replace(origin=origin._replace(zone=decoded.origin.zone), nulls=nulls)
    piece, nulls = _arrow_keys.coded(codes, nulls, words.strings[0], None)
    return words._replace(length=len(codes), origin=origin, strings=(piece,), nulls=nulls)


def _plain_name(name: object) -> str | int | None:
    return name if name is None or isinstance(name, (str, int)) else str(name)


def _from_pandas(source: Any, name: str) -> KeyColumn:
    dtype, values = source.dtype, _array_of_pandas(source)
    zone = None if getattr(dtype, "tz", None) is None else str(dtype.tz)
    origin = Origin("pandas", str(dtype), zone, _plain_name(getattr(source, "name", None)), dtype)
    if isinstance(dtype, np.dtype):
        return _from_numpy(np.asarray(source), origin, name)
    if hasattr(dtype, "categories"):
        return _from_categorical(values, origin, name)
    if hasattr(dtype, "pyarrow_dtype") or getattr(dtype, "storage", "").startswith("pyarrow"):
        columns, _ = _arrow_keys.read_columns(values.__arrow_array__(), origin, name)
        return _only_one(columns, name)
    if dtype.type is str:
        return _from_strings(np.asarray(values, object).tolist(), origin, name)
    if hasattr(dtype, "numpy_dtype"):
        numbers = values.to_numpy(dtype.numpy_dtype, na_value=0)
        return _numbers(from_host(numbers, name), np.asarray(values.isna()), origin)
    return _numbers(from_host(source, name), None, origin)


def _only_one(columns: list[KeyColumn], name: str) -> KeyColumn:
    if len(columns) != 1:
        raise InvalidError(f"{name} have a column that itself has {len(columns)} columns")
    return columns[0]


def _origin_of(source: Any, type_: Any = None, name: object = None) -> Origin:
    type_ = getattr(source, "dtype", getattr(source, "type", None)) if type_ is None else type_
    name = getattr(source, "name", None) if name is None else name
    text = type_.str if isinstance(type_, np.dtype) else "" if type_ is None else str(type_)
    return Origin(library_of(source), text, None, _plain_name(name), type_)


def _from_arrow(source: Any, name: str) -> tuple[list[KeyColumn], str]:
    columns, code = _arrow_keys.read_columns(source, _origin_of(source), name)
    types = getattr(source, "dtypes", getattr(getattr(source, "schema", None), "types", ()))
    if len(types) == len(columns):
        origins = (
            _origin_of(source, type_, c.origin.name)._replace(zone=c.origin.zone)
            for c, type_ in zip(columns, types, strict=True)
        )
        columns = [c._replace(origin=o) for c, o in zip(columns, origins, strict=True)]
    return columns, {"+s": FRAME, "+w": MATRIX}.get(code, COLUMN)


def _from_rows(rows: Sequence[Any], name: str) -> list[KeyColumn]:
    width = len(_first_known(rows))
    for number, row in enumerate(rows):
        if not isinstance(row, _LISTS) or len(row) != width:
            raise InvalidError(f"{name}: row {number} is not, as the first is, {width} in a tuple")
    return [_from_objects([row[i] for row in rows], Origin("python"), name) for i in range(width)]


def _from_items(items: list[Any], origin: Origin, name: str) -> tuple[list[KeyColumn], str]:
    if isinstance(_first_known(items), _LISTS):
        return _from_rows(items, name), ROWS
    return [_from_objects(items, origin, name)], COLUMN


def _from_array(source: Any, name: str) -> tuple[list[KeyColumn], str]:
    array = np.asanyarray(source)
    origin = _origin_of(array)._replace(
        library="torch" if library_of(source) == "torch" else "numpy"
    )
    if array.ndim > 2 or (array.ndim == 2 and array.dtype.names):
        raise InvalidError(f"{name} must have one dimension or two, not {array.ndim}")
    if array.ndim == 2:
        return [_from_numpy(array[:, i], origin, name) for i in range(array.shape[1])], MATRIX
    array = array.reshape(-1)
    if array.dtype.names:
        fields = [(array[field], field) for field in array.dtype.names]
        if any(field.ndim > 1 or field.dtype.names for field, _ in fields):
            raise InvalidError(f"{name} have a field that itself has several")
        return [_from_numpy(f, _origin_of(f, name=n), name) for f, n in fields], RECORDS
    if array.dtype.kind == "O" and type(array) is np.ndarray:
        return _from_items(array.tolist(), origin, name)
    return [_from_numpy(array, origin, name)], COLUMN


def _from_any_pandas(source: Any, name: str) -> tuple[list[KeyColumn], str]:
    if hasattr(source, "levels"):
        levels = (source.get_level_values(i) for i in range(source.nlevels))
        return [_from_pandas(level, name) for level in levels], ROWS
    if source.ndim == 2:
        return [_from_pandas(column, name) for _, column in source.items()], FRAME
    if source.dtype == object and isinstance(_first_known(source), _LISTS):
        return _from_rows(source.tolist(), name), ROWS
    return [_from_pandas(source, name)], COLUMN


def _columns_of(source: Any, stream: int, name: str) -> tuple[list[KeyColumn], str]:
    if isinstance(source, _protocols.Strided):
        origin = Origin("numpy" if source.first.device == CPU else "cuda")
        columns = source.columns() if source.dimensions == 2 else [source.column()]
        arrangement = MATRIX if source.dimensions == 2 else COLUMN
        return [
            _numbers(column._replace(name=name), None, origin) for column in columns
        ], arrangement
    if _is_tuple_of_columns(source):
        taken = (_columns_of(settled(item, stream, name), stream, name)[0] for item in source)
        return [_only_one(columns, name) for columns in taken], TUPLE
    if isinstance(source, Mapping):
        raise TypeError(f"{name} cannot be a {type(source).__name__}; give a tuple of columns")
    if library_of(source) == "pandas" and hasattr(source, "ndim"):
        return _from_any_pandas(source, name)
    if _arrow.is_offered_by(source) and not _holds_objects(source):
        return _from_arrow(source, name)
    if is_array_like(source) and not _holds_objects(source):
        return _from_array(source, name)
    return _from_items([source] if _is_one_key(source) else list(source), _origin_of(source), name)


def take_keys(source: Any, name: str, stream: int) -> Keys:
    """Their columns are equally long. The caller must follow the fillers of those on a GPU."""
    source = settled(source, stream, name)
    columns, arrangement = _columns_of(source, stream, name)
    if not 0 < len(columns) <= _core.MAX_KEY_COLUMNS:
        raise InvalidError(
            f"{name} have {len(columns)} columns; they must have from 1 to {_core.MAX_KEY_COLUMNS}"
        )
    for number, column in enumerate(columns):
        if column.length != columns[0].length:
            raise InvalidError(
                f"lengths differ: column 0 of the {name} has {columns[0].length} rows, and column "
                f"{number} has {column.length}"
            )
    is_strided = isinstance(source, _protocols.Strided)
    library = columns[0].origin.library if is_strided else library_of(source)
    is_single = source.dimensions == 0 if is_strided else _is_one_key(source)
    return Keys(
        columns, arrangement, Origin(library, type(source).__name__), source, name, is_single
    )


def _codes_of(column: Any) -> Any:
    if not _is_categorical(column):
        return column
    if library_of(column) == "polars":
        return column.to_physical()
    codes = _array_of_pandas(column).codes
    return np.ma.masked_less(codes, 0, copy=False) if len(codes) and codes.min() < 0 else codes


def take_keys_to_group(source: Any, stream: int) -> Keys:
    """For keys that are compared only with each other, and that their own library will give back.

    The categories of pandas and Polars are distinct, so there the codes can stand for them.
    """
    columns: Sequence[Any] = ()
    if _is_tuple_of_columns(source):
        columns = source if {"numpy", "pandas", "polars"} >= set(map(library_of, source)) else ()
    elif library_of(source) in ("pandas", "polars"):
        is_frame = len(getattr(source, "shape", ())) == 2
        columns = (
            [source]
            if not is_frame
            else list(source)
            if hasattr(source, "get_columns")
            else [c for _, c in source.items()]
        )
    if not any(map(_is_categorical, columns)):
        return take_keys(source, "keys", stream)
    keys = take_keys(tuple(map(_codes_of, columns)), "keys", stream)
    return keys._replace(source=source, arrangement=TUPLE if columns is source else FRAME)
