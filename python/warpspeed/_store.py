"""A Table's state: its C table, where that is, and what its keys mean.

Threads share it with no lock of Python's, which a fork could inherit held. A store never changes.
To settle a device, widen a type or clear the table, a thread makes a new store and names it the old
one's successor, in one atomic step that only one thread can win. A write that finds a successor
does nothing, and is repeated on the newest store.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from warpspeed import _batches, _core
from warpspeed._column import Column, column_of, converted, device_for, empty, require_fit, to_numpy
from warpspeed._designs import Limits
from warpspeed._errors import ConversionError, UnsupportedError
from warpspeed._key_type import KeyType
from warpspeed._matching import as_column, compare_zones, stand_in_unless
from warpspeed._objects import Assorted
from warpspeed._place import CPU, Config, current_device
from warpspeed._types import BOOL, INT64, DType

_T = TypeVar("_T")

# An export's last steps are as long as the room that is left, so it is given some to spare.
_SPARE_ROWS = 1024
_UINT32 = np.dtype(np.uint32)


@dataclasses.dataclass(eq=False, slots=True)
class Store:
    config: Config
    limits: Limits
    key_type: KeyType
    value_dtype: DType
    is_placed: bool  # or else the first keys choose the device
    was_given_gpu_keys: bool = False
    # These two have one entry or none, because dict.setdefault() is atomic.
    opened: dict[None, _core.Handle] = dataclasses.field(default_factory=dict)
    successor: dict[None, Store] = dataclasses.field(default_factory=dict, init=False)
    form: DType | None = dataclasses.field(init=False)
    kernels: dict[object, Any] = dataclasses.field(default_factory=dict, init=False)  # _kernel.py's

    def __post_init__(self) -> None:
        self.form = self.key_type.form

    @property
    def handle(self) -> _core.Handle:
        """Each call holds its own reference, so dropping a store never frees a table under one."""
        return self.opened.get(None) or self.opened.setdefault(None, _core.open(self.config))

    @property
    def destination(self) -> _core.Destination:
        return self.handle, self.successor

    def changed(self, **changes: Any) -> Store:
        """A store of the same C table, unless it is given `opened={}`."""
        return dataclasses.replace(self, **changes)

    def newest(self) -> Store:
        store = self
        while store.successor:
            store = store.successor[None]
        return store

    def succeed_with(self, successor: Store) -> bool:
        return self.successor.setdefault(None, successor) is successor

    def device_for(self, *columns: Column) -> int:
        return device_for(self.config.device if self.is_placed else None, *columns)

    def export(self, device: int, *, is_result: bool = False) -> tuple[Column, Column, int]:
        """Its keys, its values, and how many rows of those are filled. No write may be running."""
        pairs = 0 if self.form is None else _core.size(self.handle)
        room = pairs + _SPARE_ROWS
        keys, values = (
            empty(device, room, dtype, is_result=is_result)
            for dtype in (INT64 if self.form is None else self.form, self.value_dtype)
        )
        _core.export(self.handle, pairs, room, keys.address, values.address)
        return keys, values, pairs

    def at_one_moment(self, read: Callable[[Store], _T]) -> tuple[Store, _T]:
        """Calls `read` on this C table's newest store while no write runs, and gives both."""

        def read_newest() -> tuple[Store, _T]:
            store = self
            while store.successor and store.successor[None].opened is self.opened:
                store = store.successor[None]
            return store, read(store)

        return _core.without_writers(self.handle, read_newest)

    def as_types(self, key_type: KeyType, value_dtype: DType) -> Store:
        """A store of the same pairs, in types that must hold them. No write may be running."""
        store = self.changed(key_type=key_type, value_dtype=value_dtype)
        if self.form is None or key_type.dtype is None:
            return store
        if (key_type.dtype, value_dtype) == (self.key_type.dtype, self.value_dtype):
            return store
        all_keys, all_values, pairs = self.export(CPU)
        keys = all_keys.part(0, pairs)._replace(name="the table's keys")
        values = all_values.part(0, pairs)._replace(name="the table's values")
        require_fit(keys, key_type.dtype)
        require_fit(values, value_dtype)
        if (store.form, value_dtype) != (self.form, self.value_dtype):
            store = store.changed(opened={})
            _core.reserve(store.handle, _core.describe(self.handle)[1])
            store._upsert_while_current(keys, values, _core.MERGE_REPLACE)
        return store

    def _change_unit(self, key_type: KeyType) -> None:
        """It does nothing if another thread gets in first."""

        def rewrite() -> None:
            if not self.successor:
                self.succeed_with(self.as_types(key_type, self.value_dtype))

        _core.without_writers(self.handle, rewrite)

    def _placed_on(self, device: int) -> Store:
        """Only a store that is not placed yet, and so is empty, may change its device."""
        if device == self.config.device:
            return self.changed(is_placed=True)
        config = self.config._replace(device=device)
        return self.changed(is_placed=True, config=config, opened={None: _core.open(config)})

    def ready_for_kernels(self) -> Store:
        """The newest store, on a GPU, and with a type that holds any key that a kernel inserts."""
        while True:
            store = self.newest()
            device = store.config.device if store.is_placed else current_device()
            if device == CPU:
                raise UnsupportedError(
                    "kernels need a CUDA table, and this one is on the CPU; give it device='cuda'"
                )
            key_type = store.key_type
            if not key_type.is_declared:
                key_type = key_type._replace(dtype=INT64 if store.form is None else store.form)
            if store.is_placed and key_type.is_same_as(store.key_type):
                return store
            store.succeed_with(store._placed_on(device).changed(key_type=key_type))

    def _require_within_limits(self, keys: Column, values: Column) -> None:
        """The library would refuse such rows too, but only after it had taken the others."""
        if self.limits.key_bits < 64:
            if keys.dtype.kind not in "iub":
                raise TypeError(f"this design's keys are of 32 bits, and cannot be {keys.dtype}")
            require_fit(keys, _UINT32)
        if self.limits.value_bits == 32:
            require_fit(values, _UINT32)
        elif self.limits.value_bits == 0 and to_numpy(converted(values, self.value_dtype)).any():
            raise ConversionError("this design is a set, so its values must be 0")

    def ready_for(self, keys: Column, values: Column) -> Store:
        """The newest store, made fit for them. Whatever is refused, is before anything changes."""
        require_fit(values, self.value_dtype)
        self._require_within_limits(keys, values)
        compare_zones(keys.name, keys.has_zone, "table's keys", self.key_type.has_zone)
        while True:
            store = self.newest()
            device, key_type = store.device_for(keys, values), store.key_type.holding(keys)
            on_gpu = store.was_given_gpu_keys or keys.device != CPU
            is_ready = store.is_placed and on_gpu == store.was_given_gpu_keys
            if is_ready and key_type.is_same_as(store.key_type):
                return store
            wanted = store._placed_on(device).changed(key_type=key_type, was_given_gpu_keys=on_gpu)
            if store.form is not None and wanted.form != store.form:
                store._change_unit(key_type)
            elif store.succeed_with(wanted):
                return wanted

    def _upsert_while_current(
        self, keys: Column, values: Column, merge: int, outputs: Sequence[Column] = ()
    ) -> int:
        """Gives how many rows went in before the store had a successor."""
        assert self.form is not None
        if outputs:
            return _batches.fetch_upsert(
                self.destination, keys, self.form, values, self.value_dtype, merge, *outputs
            )
        return _batches.upsert(self.destination, keys, self.form, values, self.value_dtype, merge)

    def upsert(
        self, keys: Column, values: Column, merge: int, outputs: Sequence[Column] = ()
    ) -> None:
        """With the outputs of a query, it is a fetching one."""
        store = self
        while keys.length:
            store = store.ready_for(keys, values)
            done = store._upsert_while_current(keys, values, merge, outputs)
            outputs = [output.part(done, keys.length) for output in outputs]
            keys = keys.part(done, keys.length)
            values = values if values.is_single else values.part(done, values.length)

    def _look_up_while_current(
        self, op: int, keys: Column | Assorted, outputs: list[Column]
    ) -> int:
        assert self.form is not None
        stand_in = stand_in_unless(lambda bits: _core.query_one(self.handle, bits) is not None)
        column, answers = as_column(keys, self.form, stand_in), outputs[1] if outputs[1:] else None
        return _batches.look_up(
            self.destination, op, column, self.form, stand_in, answers, outputs[0]
        )

    def outputs_for(self, keys: Column | Assorted, *, gives_values: bool) -> list[Column]:
        """For whether each key was there, and then perhaps its value. They are beside the keys."""
        device = self.device_for(keys) if isinstance(keys, Column) and keys.device != CPU else CPU
        dtypes = [BOOL, self.value_dtype] if gives_values else [BOOL]
        if self.form is None and device == CPU:
            return [column_of(np.zeros(keys.length, dtype)) for dtype in dtypes]
        return [empty(device, keys.length, dtype, is_result=True) for dtype in dtypes]

    def look_up(self, op: int, keys: Column | Assorted, *, gives_values: bool) -> list[Column]:
        """Queries or erases. Gives whether each key was there, and then perhaps its value."""
        compare_zones(keys.name, keys.has_zone, "table's keys", self.key_type.has_zone)
        outputs = self.outputs_for(keys, gives_values=gives_values)
        store, done = self, 0
        while store.form is not None and done < keys.length:  # a GPU's memory starts as zeros
            rest = [output.part(done, keys.length) for output in outputs]
            done += store._look_up_while_current(op, keys.part(done, keys.length), rest)
            store = store.newest()
        return outputs
