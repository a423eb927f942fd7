"""Giving keys back in the kind of container, and the type, that they came in."""

from __future__ import annotations

import contextlib
import datetime
import decimal
import importlib
import re
import uuid
from typing import Any, NamedTuple

import numpy as np

from warpspeed import _core
from warpspeed._column import Column, empty, to_numpy
from warpspeed._device_array import DeviceArray
from warpspeed._errors import InvalidError
from warpspeed._key_columns import (
    BYTES,
    COLUMN,
    DECIMALS,
    FRAME,
    MATRIX,
    NUMBERS,
    RECORDS,
    ROWS,
    TEXT,
    TUPLE,
    WIDE_UNSIGNED,
    Keys,
    if_any,
)
from warpspeed._key_intake import library_of
from warpspeed._place import CPU, workspace
from warpspeed._schema import Field, Schema
from warpspeed._types import BOOL, INT64, DType, HostArray, is_time, library_type, readable_type

_BYTE = np.dtype(np.uint8)


def _taken(source: Any, column_kinds: list[str], positions: HostArray, *, are_all: bool) -> Any:
    """None if its library cannot. The buffers of Polars and Arrow never change, so need no copy."""
    library = library_of(source)
    if are_all and library in ("polars", "pyarrow"):
        return source.clone() if library == "polars" else source
    if library == "pandas":
        taken = source.take(positions)
        return taken.reset_index(drop=True) if hasattr(taken, "reset_index") else taken
    if library in ("polars", "torch"):
        return source[positions]
    if library == "numpy":
        return np.take(source.reshape(-1) if source.ndim == 0 else source, positions, axis=0)
    if library == "pyarrow":
        with contextlib.suppress(NotImplementedError, ValueError, AttributeError):
            return source.take(positions)
    if type(source) in (list, tuple) and column_kinds != [NUMBERS]:
        return list(map(source.__getitem__, positions.tolist()))
    return None


def keys_at(keys: Keys, positions: HostArray, *, are_all: bool = False) -> Any:
    """The user's own keys, picked by their own library; or None if that cannot be done."""
    kinds = [column.kind for column in keys.columns]
    if keys.arrangement != TUPLE:
        return _taken(
            keys.source, [] if keys.arrangement == ROWS else kinds, positions, are_all=are_all
        )
    taken = [
        _taken(s, [kind], positions, are_all=are_all)
        for s, kind in zip(keys.source, kinds, strict=True)
    ]
    return None if any(column is None for column in taken) else tuple(taken)


class _Decoded(NamedTuple):
    """One column on the host."""

    field: Field
    values: Any  # an array of numbers, or a list
    nulls: HostArray | None

    @property
    def has_first_type(self) -> bool:
        return self.field.kind != NUMBERS or self.values.dtype == self.field.given_dtype

    def as_list(self) -> list[Any]:
        items = self.values
        if not isinstance(items, list):
            has_objects = not is_time(items.dtype) or np.can_cast(
                items.dtype, f"{items.dtype.kind}8[us]"
            )
            items = items.tolist() if has_objects else list(items)
        if self.field.has_zone and items and isinstance(items[0], datetime.datetime):
            items = [time and time.replace(tzinfo=datetime.timezone.utc) for time in items]
        for row in () if self.nulls is None else np.flatnonzero(self.nulls):
            items[row] = None
        return list(items)


def _wide_number(data: bytes, kind: str) -> int | decimal.Decimal:
    number = int.from_bytes(data, "little", signed=kind != WIDE_UNSIGNED)
    if not kind.startswith(DECIMALS):
        return number
    return decimal.Decimal(f"{number}e{-int(kind.rpartition(' ')[2])}")


class CopiedKeys:
    """A ws_key_copy."""

    def __init__(self, copy: _core.KeyCopy, device: int, schema: Schema) -> None:
        self._owner, self.length, self._rows, buffers = copy
        self._device, self._schema = device, schema
        self._buffers = [buffers[place] for place in schema.places()]

    def _column(self, address: int, length: int, dtype: DType) -> Column:
        return Column(self._owner, address, length, dtype.itemsize, dtype, self._device, dtype)

    @property
    def rows(self) -> Column:
        return self._column(self._rows, self.length, INT64)

    def _nulls(self, number: int) -> HostArray | None:
        if not (validity := self._buffers[number][3]):
            return None
        bitmap = to_numpy(self._column(validity, (self.length + 7) // 8, _BYTE))
        return if_any(~np.unpackbits(bitmap, count=self.length, bitorder="little").view(BOOL))

    def _numbers(self, number: int) -> tuple[Column, DType]:
        stored_dtype = self._schema.field(number).stored_dtype
        assert stored_dtype is not None
        stored = self._column(self._buffers[number][0], self.length, stored_dtype)
        return stored, self._schema.dtype_for(number, stored)

    def _decoded(self, number: int) -> _Decoded:
        field, (data, size, offsets, _) = self._schema.field(number), self._buffers[number]
        if field.kind == NUMBERS:
            stored, dtype = self._numbers(number)
            return _Decoded(field, to_numpy(stored).astype(dtype, copy=False), self._nulls(number))
        arrays = self._column(data, size, _BYTE), self._column(offsets, self.length + 1, INT64)
        text, ends = map(to_numpy, arrays)
        items = _core.unpack_strings(
            self.length, _core.address_of(text), _core.address_of(ends), field.kind == TEXT
        )
        if field.origin.type_name == "UUID":
            items = [uuid.UUID(bytes=item) if len(item) == 16 else item for item in items]
        elif field.kind not in (TEXT, BYTES):
            items = [_wide_number(item, field.kind) for item in items]
        return _Decoded(field, items, self._nulls(number))

    def _on_gpu(self, numbers: range) -> DeviceArray:
        """Those columns, side by side."""
        columns = [self._numbers(number) for number in numbers]
        dtype = readable_type(np.result_type(*(dtype for _, dtype in columns)))
        result = empty(self._device, self.length * len(columns), dtype, is_result=True)
        for i, (stored, _) in enumerate(columns if self.length else ()):
            source = stored.address, stored.stride, library_type(stored.dtype)
            to = (
                result.address + i * dtype.itemsize,
                len(columns) * dtype.itemsize,
                library_type(dtype),
            )
            _core.convert(workspace(self._device), self.length, source, to)
        return DeviceArray(result, len(columns) if self._schema.arrangement == MATRIX else None)

    def _is_for_gpu(self, number: int) -> bool:
        if self._schema.field(number).origin.library != "cuda" or self._device == CPU:
            return False
        if self._schema.has_had_nulls and self._nulls(number) is not None:
            raise InvalidError("the keys have nulls, which a CUDA array cannot hold")
        return True

    def keys(self) -> Any:
        schema, numbers = self._schema, range(len(self._schema.first))
        if schema.arrangement in (COLUMN, TUPLE):
            columns = tuple(
                self._on_gpu(range(i, i + 1))
                if self._is_for_gpu(i)
                else _container(self._decoded(i))
                for i in numbers
            )
            if schema.origin.type_name.endswith("Index") and (pandas := _imported("pandas")):
                return pandas.Index(columns[0])
            return columns if schema.arrangement == TUPLE else columns[0]
        if all(map(self._is_for_gpu, numbers)):
            return self._on_gpu(numbers)
        return _assembled(schema, [self._decoded(number) for number in numbers])


def _to_numpy(column: _Decoded) -> Any:
    type_name, values = column.field.origin.type_name, column.values
    if type_name == "|O" or (isinstance(values, list) and not re.match(r".?[SUV]", type_name)):
        return np.fromiter(column.as_list(), object, len(values))
    if type_name.startswith("String"):
        exact = column.field.origin.exact_type
        return np.array(
            column.as_list(), exact if exact is not None and column.nulls is None else object
        )
    if isinstance(values, list):  # which are made wider if later keys need it
        width = max(map(len, values), default=0)
        values = np.array(values, f"{type_name[:2]}{max(width, int(type_name[2:]))}")
    return values if column.nulls is None else np.ma.array(values, mask=column.nulls)


def _to_pandas(column: _Decoded, pandas: Any) -> Any:
    origin, values = column.field.origin, column.values
    dtype = origin.type_name if origin.exact_type is None else origin.exact_type
    if isinstance(values, list) or origin.type_name == "object":
        series = pandas.Series(column.as_list(), dtype=object)
    elif is_time(values.dtype) or column.nulls is None:
        series = pandas.Series(values)
        if origin.zone is not None:
            series = series.dt.tz_localize("UTC").dt.tz_convert(getattr(dtype, "tz", origin.zone))
        series = series if column.nulls is None else series.mask(column.nulls)
    else:
        masked = {"f": "Floating", "b": "Boolean"}.get(values.dtype.kind, "Integer")
        series = pandas.Series(getattr(pandas.arrays, f"{masked}Array")(values, column.nulls))
    if origin.type_name == "category":
        has_all = hasattr(dtype, "categories") and series.dropna().isin(dtype.categories).all()
        series = series.astype(dtype if has_all else "category")
    elif column.has_first_type and (column.nulls is None or not isinstance(dtype, np.dtype)):
        with contextlib.suppress(TypeError, ValueError, NotImplementedError):
            series = series.astype(dtype)
    return series.rename(origin.name)


def _to_polars(column: _Decoded, polars: Any) -> Any:
    origin, values = column.field.origin, column.values
    dtype = origin.exact_type
    if dtype is None:
        name = origin.type_name.partition("(")[0].replace("Enum", "Categorical")
        dtype = getattr(polars, name) if name in ("Categorical", "Int128", "UInt128") else None
    if isinstance(values, list):
        base = {TEXT: polars.String, BYTES: polars.Binary}.get(column.field.kind, dtype)
        series = polars.Series(
            origin.name, column.as_list(), dtype if dtype == polars.Object else base
        )
    else:
        series = polars.Series(origin.name, values)
        series = (
            series if column.nulls is None else series.scatter(np.flatnonzero(column.nulls), None)
        )
    if origin.zone is not None:
        return series.dt.replace_time_zone("UTC").dt.convert_time_zone(origin.zone)
    with contextlib.suppress(polars.exceptions.PolarsError):
        series = series.cast(dtype) if dtype is not None and column.has_first_type else series
    return series


def _to_pyarrow(column: _Decoded, arrow: Any) -> Any:
    origin, values = column.field.origin, column.values
    type_ = origin.exact_type
    if isinstance(values, list):
        base = {TEXT: arrow.string(), BYTES: arrow.binary()}.get(column.field.kind)
        array = arrow.array(column.as_list(), base)
    else:
        array = arrow.array(values, mask=column.nulls)
    if origin.zone is not None:
        array = array.cast(arrow.timestamp(array.type.unit, origin.zone))
    if origin.type_name.startswith("dictionary"):
        array = array.dictionary_encode()
    with contextlib.suppress(ValueError, NotImplementedError):
        if column.has_first_type:
            array = array.cast(arrow.type_for_alias(origin.type_name) if type_ is None else type_)
    return array


def _imported(library: str) -> Any:
    """None if it is missing, as it may be where a dictionary is loaded."""
    if library in ("pandas", "polars", "pyarrow", "torch"):
        with contextlib.suppress(ImportError):
            return importlib.import_module(library)
    return None


def _container(column: _Decoded) -> Any:
    library = column.field.origin.library
    if library in ("numpy", "cuda"):
        return _to_numpy(column)
    if (module := _imported(library)) is None or (library == "torch" and column.nulls is not None):
        is_array = column.field.kind == NUMBERS and column.nulls is None
        return column.values if is_array else column.as_list()
    if library == "torch":
        return module.from_numpy(column.values)
    return {"pandas": _to_pandas, "polars": _to_polars, "pyarrow": _to_pyarrow}[library](
        column, module
    )


def _frame(schema: Schema, columns: list[_Decoded], module: Any) -> Any:
    containers, names = list(map(_container, columns)), [c.field.origin.name for c in columns]
    library, type_name = schema.origin[:2]
    if library == "pandas":
        frame = module.concat(containers, axis=1)
        return (
            frame
            if schema.arrangement == FRAME
            else module.MultiIndex.from_frame(frame, names=names)
        )
    if library == "polars":
        frame = module.DataFrame(containers)
        return frame.to_struct() if type_name == "Series" else frame
    if type_name in ("Table", "RecordBatch"):
        return getattr(module, type_name).from_arrays(containers, names)
    return module.StructArray.from_arrays(containers, names)


def _assembled(schema: Schema, columns: list[_Decoded]) -> Any:
    module = _imported(schema.origin.library)
    if module and (schema.arrangement == FRAME or schema.origin.type_name == "MultiIndex"):
        return _frame(schema, columns, module)
    if schema.arrangement == ROWS:
        rows = list(zip(*(column.as_list() for column in columns), strict=True))
        if schema.origin.library == "numpy":
            return np.fromiter(rows, object, len(rows))
        return (
            module.Series(rows, dtype=object)
            if schema.origin.library == "pandas" and module
            else rows
        )
    arrays = list(map(_to_numpy, columns))
    if schema.arrangement == RECORDS:
        names = [str(column.field.origin.name) for column in columns]
        records = np.empty(
            len(arrays[0]), [(n, a.dtype) for n, a in zip(names, arrays, strict=True)]
        )
        for name, array in zip(names, arrays, strict=True):
            records[name] = array
        return records
    if schema.arrangement == FRAME:
        return tuple(map(_container, columns))
    has_nulls = any(column.nulls is not None for column in columns)
    matrix = (np.ma if has_nulls else np).stack(arrays, axis=1)
    return module.from_numpy(matrix) if module and schema.origin.library == "torch" else matrix
