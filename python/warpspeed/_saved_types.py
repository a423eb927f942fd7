"""A table's types, as the metadata of its snapshot. docs/snapshots.md describes the text."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from warpspeed._errors import FormatError
from warpspeed._key_type import KeyType
from warpspeed._types import FLOAT64, INT64, UINT64, DType

_MARK = b"warpspeed.Table "
_DTYPE = re.compile(r"[<>|][biufMm][0-9]{1,2}(\[([1-9][0-9]{0,8})?[A-Za-z]{1,2}\])?")


def describe(key_type: KeyType, value_dtype: DType) -> bytes:
    fields = {
        "key_dtype": None if key_type.dtype is None else key_type.dtype.str,
        "is_key_dtype_declared": key_type.is_declared,
        "has_zone": key_type.has_zone,
        "value_dtype": value_dtype.str,
    }
    return _MARK + json.dumps(fields).encode()


def dtype_from(text: Any) -> DType:
    if not _DTYPE.fullmatch(text):
        raise ValueError(f"{text!r} is no type of a table's")
    dtype: DType = np.dtype(text)
    return dtype


def parse(metadata: bytes, path: str) -> tuple[KeyType, DType] | None:
    """None if it is somebody else's metadata, or there is none."""
    if not metadata.startswith(_MARK):
        return None
    try:
        fields = json.loads(metadata[len(_MARK) :])
        key_dtype = None if fields["key_dtype"] is None else dtype_from(fields["key_dtype"])
        value_dtype = dtype_from(fields["value_dtype"])
        if value_dtype not in (INT64, UINT64, FLOAT64):
            raise ValueError(f"values cannot be {value_dtype}")
        is_declared = key_dtype is not None and bool(fields["is_key_dtype_declared"])
        has_zone = None if fields["has_zone"] is None else bool(fields["has_zone"])
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise FormatError(f"{path}: the snapshot's types cannot be read: {error!r}") from error
    return KeyType(key_dtype, is_declared, has_zone), value_dtype
