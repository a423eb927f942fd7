"""A dictionary's schema, as the metadata of its file. docs/saved-dictionaries.md describes it."""

from __future__ import annotations

import json
import re
import zlib
from typing import Any

from warpspeed import _core
from warpspeed import _key_columns as columns
from warpspeed._errors import FormatError
from warpspeed._key_columns import Origin
from warpspeed._saved_types import dtype_from
from warpspeed._schema import Field, Schema
from warpspeed._types import DType, dtype_of_library_type

_MARK = b"warpspeed.Dictionary "
_MOST_TEXT = 1 << 24
_LONGEST_TYPE_NAME = 100  # an enum's goes on to list its members
_KINDS = re.compile(
    "|".join([columns.NUMBERS, columns.TEXT, columns.BYTES, columns.UNKNOWN, columns.WIDE_INTEGERS])
    + f"|{columns.WIDE_UNSIGNED}|{columns.DECIMALS} of scale -?[0-9]{{1,4}}"
)
_ARRANGEMENTS = (
    columns.COLUMN,
    columns.TUPLE,
    columns.ROWS,
    columns.MATRIX,
    columns.RECORDS,
    columns.FRAME,
)


def _describe_origin(origin: Origin) -> list[Any]:
    return [origin.library, origin.type_name[:_LONGEST_TYPE_NAME], origin.zone, origin.name]


def _describe_column(schema: Schema, number: int) -> dict[str, Any]:
    field = schema.field(number)
    dtypes = [field.stored_dtype, field.given_dtype, *schema.later_dtypes[number].copy()]
    return {
        "kind": field.kind,
        "began_as_nulls": schema.first[number].kind == columns.UNKNOWN,
        "origin": _describe_origin(field.origin),
        "dtypes": [dtype.str for dtype in dtypes if dtype is not None],
        "has_zone": field.has_zone,
    }


def describe(schema: Schema | None) -> bytes:
    """None is for a dictionary that has had no keys."""
    fields = schema and {
        "arrangement": schema.arrangement,
        "origin": _describe_origin(schema.origin),
        "columns": [_describe_column(schema, number) for number in range(len(schema.first))],
    }
    return _MARK + zlib.compress(json.dumps(fields).encode())


def _origin_from(fields: list[Any]) -> Origin:
    library, type_name, zone, name = fields
    name = name if name is None or isinstance(name, int) else str(name)
    return Origin(str(library), str(type_name), None if zone is None else str(zone), name)


def _field_from(fields: dict[str, Any]) -> tuple[Field, list[DType]]:
    kind, dtypes = fields["kind"], [dtype_from(text) for text in fields["dtypes"]]
    if not _KINDS.fullmatch(kind) or (len(dtypes) < 2 if kind == columns.NUMBERS else dtypes):
        raise ValueError(f"{kind!r} is no kind of column, or has the wrong types")
    has_zone = None if fields["has_zone"] is None else bool(fields["has_zone"])
    stored, given = dtypes[:2] if dtypes else (None, None)
    return Field(kind, _origin_from(fields["origin"]), stored, given, has_zone), dtypes[2:]


def _schema_from(fields: dict[str, Any]) -> Schema:
    arrangement, described = fields["arrangement"], [_field_from(c) for c in fields["columns"]]
    if arrangement not in _ARRANGEMENTS or (arrangement == columns.COLUMN and len(described) > 1):
        raise ValueError(f"{arrangement!r} is no arrangement of these columns")
    first = [
        Field(columns.UNKNOWN, field.origin) if column["began_as_nulls"] else field
        for (field, _), column in zip(described, fields["columns"], strict=True)
    ]
    schema = Schema(arrangement, _origin_from(fields["origin"]), first, is_lasting=True)
    for number, (field, later_dtypes) in enumerate(described):
        schema.later_dtypes[number].update(later_dtypes)
        if field.kind != columns.UNKNOWN:
            schema.fields[number] = field
    schema.places()  # which raises if a column that began as nulls has a type that it cannot
    return schema


def _schema_of_types(types: bytes) -> Schema:
    """For a file that C saved."""
    dtypes = [None if t == _core.TYPE_STRING else dtype_of_library_type(t) for t in types]
    fields = [
        Field(columns.BYTES, Origin("python"))
        if dtype is None
        else Field(columns.NUMBERS, Origin("numpy"), dtype, dtype)
        for dtype in dtypes
    ]
    arrangement = columns.TUPLE if len(fields) > 1 else columns.COLUMN
    return Schema(arrangement, Origin("python"), fields, is_lasting=True)


def parse(metadata: bytes, types: bytes, size: int, path: str) -> Schema | None:
    types = types.replace(bytes([_core.TYPE_F64_KEY]), bytes([_core.TYPE_F64]))
    if not metadata.startswith(_MARK):
        return _schema_of_types(types)
    try:
        fields = json.loads(zlib.decompressobj().decompress(metadata[len(_MARK) :], _MOST_TEXT))
        if fields is None and size == 0:
            return None
        schema = _schema_from(fields)
        if schema.library_types != types:
            raise ValueError("they are not those of its keys")
    except (ValueError, TypeError, KeyError, RecursionError, zlib.error) as error:
        raise FormatError(f"{path}: the dictionary's types cannot be read: {error!r}") from error
    schema.has_had_nulls = True
    return schema
