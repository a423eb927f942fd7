"""The Table class."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal, TypeGuard, TypeVar

import numpy as np

from warpspeed import _batches, _core
from warpspeed._column import (
    Column,
    bits_of,
    device_for,
    empty,
    require_fit,
    require_same_length,
    to_numpy,
)
from warpspeed._device_array import result
from warpspeed._errors import (
    ClosedError,
    ConversionError,
    FileError,
    InvalidError,
    MissingFileError,
)
from warpspeed._intake import take
from warpspeed._key_type import KeyType
from warpspeed._place import (
    CPU,
    Config,
    device_name,
    parse_choice,
    parse_count,
    parse_design,
    parse_device,
)
from warpspeed._types import BOOL, FLOAT64, INT64, UINT64, DType, HostArray

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

_Self = TypeVar("_Self", bound="Table")

_FIRST_CAPACITY = 1 << 10
_PICKLE_VERSION = 1
_INT64_RANGE = range(-(1 << 63), 1 << 63)

_STORES = {"replace": _core.MERGE_REPLACE, "keep": _core.MERGE_KEEP}
_OF_INTEGERS = {**_STORES, "add": _core.MERGE_ADD, "and": _core.MERGE_AND, "or": _core.MERGE_OR}
_MERGES = {
    INT64: {**_OF_INTEGERS, "min": _core.MERGE_MIN_I64, "max": _core.MERGE_MAX_I64},
    UINT64: {**_OF_INTEGERS, "min": _core.MERGE_MIN, "max": _core.MERGE_MAX},
    FLOAT64: {
        **_STORES,
        "add": _core.MERGE_ADD_F64,
        "min": _core.MERGE_MIN_F64,
        "max": _core.MERGE_MAX_F64,
    },
}


def _is_int64(number: object) -> TypeGuard[int]:
    return type(number) is int and number in _INT64_RANGE


class Table:
    """A hash table that grows, and that any threads may use at once.

    Unless they are given, `key_dtype` and `device` follow the first keys to go in. `value_dtype` is
    int64, uint64 or float64. `capacity` is only where it starts.
    """

    def __init__(
        self,
        design: str | None = None,
        *,
        key_dtype: DTypeLike | None = None,
        value_dtype: DTypeLike = "int64",
        device: object = None,
        capacity: int | None = None,
        max_capacity: int | None = None,
        load_factor: float | None = None,
        seed: int | None = None,
        threads: int | None = None,
    ) -> None:
        self._value_dtype: DType = np.dtype(value_dtype)
        if self._value_dtype not in _MERGES:
            raise TypeError(
                f"value_dtype must be int64, uint64 or float64, not {self._value_dtype}"
            )
        self._key_type = KeyType(None if key_dtype is None else np.dtype(key_dtype))
        limit = parse_count("max_capacity", max_capacity)
        self._config = Config(
            parse_design(design),
            capacity=parse_count("capacity", capacity)
            or min(limit or _FIRST_CAPACITY, _FIRST_CAPACITY),
            max_capacity=limit,
            load_factor=float(load_factor or 0),
            seed=parse_count("seed", seed),
            threads=parse_count("threads", threads, bits=32),
        )
        asked = parse_device(device)
        self._devices: dict[None, int] = {} if asked is None else {None: asked}  # once settled
        self._was_given_gpu_keys = False
        self._is_closed = False
        # Each call holds its own reference, so dropping these never frees a table under one. Until
        # the device is settled there may be several, all empty.
        self._handles: dict[int, _core.Handle] = {}
        self._handle()

    @property
    def _device(self) -> int:
        return self._devices.get(None, CPU)

    def _handle(self, device: int | None = None) -> _core.Handle:
        device = self._device if device is None else device
        handle = self._handles.get(device)
        if handle is None and not self._is_closed:
            handle = _core.open(self._config._replace(device=device))
            handle = self._handles.setdefault(device, handle)
        if handle is None or self._is_closed:
            self._handles.clear()
            raise ClosedError("the table is closed")
        return handle

    def _take(self, source: object, name: str) -> Column:
        self._handle()
        return take(source, name, self._config.threads)

    def _prepare_upsert(self, keys: Column, values: Column) -> tuple[_core.Handle, DType]:
        """Whatever is refused, is refused before anything changes."""
        require_fit(values, self._value_dtype)
        device = device_for(self._devices.get(None), keys, values)
        self._handle(device)
        form = self._key_type.form_to_write(keys)
        device = device_for(self._devices.setdefault(None, device), keys, values)
        self._was_given_gpu_keys |= keys.device != CPU
        return self._handle(device), form

    def upsert(
        self,
        keys: object,
        values: object,
        merge: Literal["replace", "keep", "add", "min", "max", "and", "or"] = "replace",
    ) -> None:
        """Inserts each key with its value, or merges that with the one there.

        `values` may be one number. The rows run in no promised order.
        """
        code = parse_choice(f"a merge of {self._value_dtype}", merge, _MERGES[self._value_dtype])
        given, terms = self._take(keys, "keys"), self._take(values, "values")
        require_same_length(given, terms)
        if given.length:
            handle, form = self._prepare_upsert(given, terms)
            _batches.upsert(handle, given, form, terms, self._value_dtype, code)

    def _look_up(self, op: int, keys: object, *dtypes: DType) -> list[Any]:
        """Gives an array of each type: the values if there are two, and which keys were there."""
        given = self._take(keys, "keys")
        device = device_for(self._devices.get(None), given)
        handle, on_gpu = self._handle(device), given.device != CPU
        form = self._key_type.form_to_read(given)
        if self._key_type.form is None:  # then another thread's first keys may be of another form
            handle = _core.open(self._config._replace(device=device, capacity=1))
        elif self._key_type.form != form:
            form = self._key_type.form_to_read(given)
        outputs = [
            empty(device if on_gpu else CPU, given.length, t, is_result=True) for t in dtypes
        ]
        _batches.look_up(
            handle, op, given, form, outputs[0] if len(dtypes) > 1 else None, outputs[-1]
        )
        if given.is_single:
            return [to_numpy(output)[0] for output in outputs]
        return [result(output, output.length, output.dtype, on_gpu=on_gpu) for output in outputs]

    def query(self, keys: object) -> tuple[Any, Any]:
        """Each key's value, or 0, and whether it was found."""
        values, found = self._look_up(_core.OP_QUERY, keys, self._value_dtype, BOOL)
        return values, found

    def contains(self, keys: object) -> Any:
        """Whether each key is there."""
        return self._look_up(_core.OP_QUERY, keys, BOOL)[0]

    def erase(self, keys: object) -> Any:
        """Removes the keys, and gives whether each was there."""
        return self._look_up(_core.OP_ERASE, keys, BOOL)[0]

    def _take_single(self, source: object, name: str) -> Column:
        column = self._take(source, name)
        if not column.is_single:
            raise TypeError(
                f"expected one number; query(), upsert() and the like take arrays of {name}"
            )
        return column

    def _bits_to_find(self, key: object) -> int | None:
        """None for a number that the table cannot have."""
        form = self._key_type.form
        if type(key) is int and form is INT64:
            return key if key in _INT64_RANGE else None
        try:
            column = self._take_single(key, "keys")
            return None if form is None else bits_of(column, form, as_key=True)
        except ConversionError:
            return None

    def get(self, key: object, default: Any = None) -> Any:
        """The value of one key, or `default`."""
        key_bits, handle = self._bits_to_find(key), self._handle()
        bits = None if key_bits is None else _core.query_one(handle, key_bits)
        if bits is None:
            return default
        if self._value_dtype.kind == "f":
            return struct.unpack("d", struct.pack("Q", bits))[0]
        return bits - (bits >> 63 << 64) if self._value_dtype.kind == "i" else bits

    def __getitem__(self, key: object) -> Any:
        if (value := self.get(key)) is None:
            raise KeyError(key)
        return value

    def __contains__(self, key: object) -> bool:
        return self.get(key) is not None

    def __setitem__(self, key: object, value: object) -> None:
        is_ready = self._devices and self._key_type.takes_any_int64 and self._value_dtype == INT64
        if is_ready and _is_int64(key) and _is_int64(value):
            _core.replace_one(self._handle(), key, value)
            return
        given, term = self._take_single(key, "keys"), self._take_single(value, "values")
        handle, form = self._prepare_upsert(given, term)
        _core.replace_one(
            handle, bits_of(given, form, as_key=True), bits_of(term, self._value_dtype)
        )

    def __delitem__(self, key: object) -> None:
        bits, handle = self._bits_to_find(key), self._handle()
        if bits is None or not _core.erase_one(handle, bits):
            raise KeyError(key)

    def __len__(self) -> int:
        return _core.size(self._handle())

    def items(self, *, device: object = None) -> tuple[Any, Any]:
        """The keys and their values as they were at one moment, in no promised order.

        They are NumPy arrays, unless CUDA keys have gone in or `device` is the table's GPU.
        """
        asked, form, home = parse_device(device), self._key_type.form, self._device
        if asked not in (None, CPU, home):
            raise InvalidError(
                f"the table is on {device_name(home)}, not {device_name(asked or 0)}"
            )
        on_gpu = home != CPU and (self._was_given_gpu_keys if asked is None else asked != CPU)
        handle, room = self._handle(home), -1
        pairs = _core.size(handle) if form is not None else 0
        while pairs > room:  # which other threads may add to
            room = pairs + (1024 if room < 0 else pairs // 2)
            keys, values = (
                empty(home if on_gpu else CPU, room, dtype, is_result=True)
                for dtype in (INT64 if form is None else form, self._value_dtype)
            )
            if form is not None:
                pairs = _core.export(handle, room, keys.address, values.address)
        dtype = None if form is None else self.key_dtype
        return (
            result(keys, pairs, keys.dtype if dtype is None else dtype, on_gpu=on_gpu),
            result(values, pairs, values.dtype, on_gpu=on_gpu),
        )

    def keys(self) -> Any:
        return self.items()[0]

    def values(self) -> Any:
        return self.items()[1]

    def __iter__(self) -> Iterator[Any]:
        keys: HostArray = self.items(device="cpu")[0]
        return iter(keys)

    def reserve(self, capacity: int) -> None:
        """Grows at once to hold so many keys."""
        capacity = parse_count("capacity", capacity)
        _core.reserve(self._handle(), capacity)

    def clear(self) -> None:
        """Removes every key, and gives back the memory that it grew into."""
        self._handle()
        self._handles.clear()

    def save(self, path: str | bytes | os.PathLike[Any]) -> None:
        """Writes a snapshot, which replaces the file only when it is whole. Writers wait."""
        _core.save(self._handle(), os.fsencode(path))

    @classmethod
    def load(
        cls: type[_Self],
        path: str | bytes | os.PathLike[Any],
        design: str | None = None,
        *,
        key_dtype: DTypeLike = "int64",
        **options: Any,
    ) -> _Self:
        """Opens a snapshot, with the options of Table(). It holds no types, so give them again."""
        table = cls(
            design, key_dtype=np.dtype("int64" if key_dtype is None else key_dtype), **options
        )
        device = table._devices.setdefault(None, CPU)
        table._handles.clear()
        try:
            table._handles[device] = _core.open(
                table._config._replace(device=device), os.fsencode(path)
            )
        except FileError as error:
            if os.path.exists(path):
                raise
            raise MissingFileError(*error.args) from None
        if table.key_dtype != table._key_type.form:
            table.keys()  # which raises if one does not fit
        return table

    def __getstate__(self) -> dict[str, Any]:
        keys, values = self.items(device="cpu")
        config = self._config
        options = {
            "design": config.design,
            "key_dtype": self._key_type.declared,
            "value_dtype": self._value_dtype,
            "device": device_name(self._device) if self._devices else None,
            "max_capacity": config.max_capacity,
            "load_factor": config.load_factor,
            "seed": config.seed,
            "threads": config.threads,
        }
        keys = None if self.key_dtype is None else keys
        return {"version": _PICKLE_VERSION, "options": options, "keys": keys, "values": values}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise InvalidError("the table was pickled by a newer warpspeed; upgrade this one")
        Table.__init__(self, **state["options"])
        if state["keys"] is not None:
            self._key_type.adopt(state["keys"].dtype)
            self.reserve(len(state["keys"]))
            self.upsert(state["keys"], state["values"])

    def close(self) -> None:
        """Frees the table, once any calls that are under way have ended."""
        self._is_closed = True
        self._handles.clear()

    def __enter__(self: _Self) -> _Self:
        self._handle()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def closed(self) -> bool:
        return self._is_closed

    @property
    def key_dtype(self) -> DType | None:
        """None until it is known."""
        return self._key_type.dtype

    @property
    def value_dtype(self) -> DType:
        return self._value_dtype

    @property
    def device(self) -> str:
        return device_name(self._device)

    @property
    def design(self) -> str:
        return _core.describe(self._handle())[0]

    @property
    def capacity(self) -> int:
        """The keys that fit before it next grows."""
        return _core.describe(self._handle())[1]

    @property
    def nbytes(self) -> int:
        return _core.describe(self._handle())[2]

    def __repr__(self) -> str:
        try:
            design, size = self.design, len(self)
        except ClosedError:
            return "<warpspeed.Table, closed>"
        key_dtype = "any" if self.key_dtype is None else self.key_dtype
        return (
            f"<warpspeed.Table {design!r} on {self.device}: {size} key{'s' * (size != 1)}, "
            f"{key_dtype} to {self._value_dtype}>"
        )
