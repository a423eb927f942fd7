"""The Table class."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np

from warpspeed import _core, _kernel, _saved_types
from warpspeed._attributes import attributes_of
from warpspeed._column import Column, bits_of, require_fit, require_same_length, to_numpy
from warpspeed._designs import OPTION_FLAGS, limits_from
from warpspeed._device_array import result
from warpspeed._errors import (
    ClosedError,
    ConversionError,
    FileError,
    InvalidError,
    MissingFileError,
)
from warpspeed._intake import take, take_to_match
from warpspeed._key_type import KeyType, declare
from warpspeed._place import (
    CPU,
    Config,
    device_name,
    parse_choice,
    parse_count,
    parse_design,
    parse_device,
    parse_threads,
    workspace,
)
from warpspeed._scalars import number_from
from warpspeed._single_calls import erase_one, query_one, replace_one
from warpspeed._store import Store
from warpspeed._types import FLOAT64, INT64, UINT64, DType, HostArray

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

_Self = TypeVar("_Self", bound="Table")
_Merge = Literal["replace", "keep", "add", "min", "max", "and", "or"]

_FIRST_CAPACITY = 1 << 10
_PICKLE_VERSION = 1
# Python puts this before names that begin with two underscores, so no subclass's can clash.
_OWN_ATTRIBUTES = "_Table__"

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


def _with_saved_types(loaded: Store, path: str, has_value_dtype: bool) -> Store:
    """`loaded` has the types that the caller asked for, if any."""
    asked = loaded.key_type
    saved = _saved_types.parse(_core.metadata(loaded.handle), path)
    key_type, value_dtype = saved or (KeyType(), loaded.value_dtype)
    if key_type.dtype is None and (saved is None or _core.size(loaded.handle)):
        key_type = declare(asked.form if asked.form is not None else INT64)
    store = loaded.changed(key_type=key_type, value_dtype=value_dtype)
    if asked.dtype is not None:
        key_type = asked._replace(has_zone=key_type.has_zone)
    try:
        return store.as_types(key_type, loaded.value_dtype if has_value_dtype else value_dtype)
    except TypeError as error:
        raise ConversionError(f"{path}: {error}") from error


def _bits_of_default(default: object, dtype: DType) -> int:
    if type(default) is int and default == 0:
        return 0
    given = take(default, "defaults", 0)
    if not given.is_single:
        raise InvalidError("default must be one number")
    require_fit(given, dtype)
    return bits_of(given, dtype)


def _for_user(outputs: list[Column], *, is_single: bool) -> list[Any]:
    if is_single:
        return [to_numpy(output)[0] for output in outputs]
    return [result(o, o.length, o.dtype, on_gpu=o.device != CPU) for o in outputs]


class Table:
    """A hash table that grows, and that any threads may use at once.

    Unless they are given, `key_dtype` and `device` follow the first keys to go in. `value_dtype` is
    int64, uint64 or float64. `capacity` is only where it starts. `insert_only` refuses erases,
    `relaxed` lets kernels' calls order no other memory, and `bulk` promises that no read overlaps a
    write, and that writes which overlap have one merge. Each makes kernels cheaper.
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
        insert_only: bool = False,
        relaxed: bool = False,
        bulk: bool = False,
    ) -> None:
        dtype: DType = np.dtype(value_dtype)
        if dtype not in _MERGES:
            raise TypeError(f"value_dtype must be int64, uint64 or float64, not {dtype}")
        key_type = KeyType() if key_dtype is None else declare(np.dtype(key_dtype))
        limit, asked = parse_count("max_capacity", max_capacity), parse_device(device)
        config = Config(
            parse_design(design),
            CPU if asked is None else asked,
            capacity=parse_count("capacity", capacity)
            or min(limit or _FIRST_CAPACITY, _FIRST_CAPACITY),
            max_capacity=limit,
            load_factor=float(load_factor or 0),
            seed=parse_count("seed", seed),
            threads=parse_threads(threads),
        )
        promises = {"insert_only": insert_only, "relaxed": relaxed, "bulk": bulk}
        flags = sum(OPTION_FLAGS[name] for name, is_made in promises.items() if is_made)
        config = config._replace(flags=config.flags | flags)
        handle = _core.open(config)
        name, _, _, raw_limits = _core.describe(handle)
        limits = limits_from(raw_limits)
        if dtype == FLOAT64 and limits.value_bits < 64:
            raise TypeError(f"{name} has no room for values of float64")
        self.__is_closed = False
        # It may have successors by now. Keeping the newest only lets the older ones be freed.
        self.__store = Store(
            config, limits, key_type, dtype, asked is not None, opened={None: handle}
        )

    def __open_store(self) -> Store:
        store = self.__store
        if store.successor:
            self.__store = store = store.newest()
        if self.__is_closed:
            self.close()  # again, in case the line above has just undone it
            raise ClosedError("the table is closed")
        return store

    def upsert(
        self,
        keys: object,
        values: object,
        merge: _Merge = "replace",
    ) -> None:
        """Inserts each key with its value, or merges that with the one there.

        `values` may be one number. The rows run in no promised order.
        """
        self.__upsert(keys, values, merge, fetches=False)

    def fetch_upsert(
        self, keys: object, values: object, merge: _Merge = "replace"
    ) -> tuple[Any, Any]:
        """As upsert(), and gives the value that each key had just before, or 0, and if it had one.

        So adding 1 hands out consecutive tickets, to any number of threads.
        """
        found, before = self.__upsert(keys, values, merge, fetches=True)
        return before, found

    def __upsert(self, keys: object, values: object, merge: str, *, fetches: bool) -> list[Any]:
        store = self.__open_store()
        code = parse_choice(f"a merge of {store.value_dtype}", merge, _MERGES[store.value_dtype])
        given = take(keys, "keys", store.config.threads)
        terms = take(values, "values", store.config.threads)
        require_same_length(given, terms)
        outputs = store.outputs_for(given, gives_values=True) if fetches else []
        store.upsert(given, terms, code, outputs)
        with contextlib.suppress(ClosedError):
            self.__open_store()  # which frees the old table, if this call has rewritten it
        return _for_user(outputs, is_single=given.is_single)

    def __look_up(
        self, op: int, keys: object, *, gives_values: bool, default: object = 0
    ) -> list[Any]:
        store = self.__open_store()
        given = take_to_match(keys, "keys", store.config.threads)
        bits = _bits_of_default(default, store.value_dtype)
        outputs = store.look_up(op, given, gives_values=gives_values)
        if bits:
            found, values = outputs
            table = workspace(values.device, store.config.threads)
            _core.fill_unless(table, values.length, values.address, found.address, bits)
        return _for_user(outputs, is_single=given.is_single)

    def query(self, keys: object, default: object = 0) -> tuple[Any, Any]:
        """Each key's value, or `default`, and whether it was found."""
        found, values = self.__look_up(_core.OP_QUERY, keys, gives_values=True, default=default)
        return values, found

    def contains(self, keys: object) -> Any:
        """Whether each key is there."""
        return self.__look_up(_core.OP_QUERY, keys, gives_values=False)[0]

    def erase(self, keys: object) -> Any:
        """Removes the keys, and gives whether each was there."""
        return self.__look_up(_core.OP_ERASE, keys, gives_values=False)[0]

    def get(self, key: object, default: Any = None) -> Any:
        """The value of one key, or `default`."""
        store = self.__open_store()
        bits = query_one(store, key)
        return default if bits is None else number_from(bits, store.value_dtype.kind)

    def __getitem__(self, key: object) -> Any:
        if (value := self.get(key)) is None:
            raise KeyError(key)
        return value

    def __contains__(self, key: object) -> bool:
        return self.get(key) is not None

    def __setitem__(self, key: object, value: object) -> None:
        replace_one(self.__open_store(), key, value)

    def __delitem__(self, key: object) -> None:
        if not erase_one(self.__open_store(), key):
            raise KeyError(key)

    def __len__(self) -> int:
        return _core.size(self.__open_store().handle)

    def items(self, *, device: object = None) -> tuple[Any, Any]:
        """The keys and their values as they were at one moment, in no promised order.

        They are NumPy arrays, unless CUDA keys have gone in or `device` is the table's GPU.
        """
        store = self.__open_store()
        home = store.config.device
        asked = home if home != CPU and str(device) == "cuda" else parse_device(device)
        if asked not in (None, CPU, home):
            raise InvalidError(
                f"the table is on {device_name(home)}, not {device_name(asked or 0)}"
            )
        on_gpu = home != CPU and (store.was_given_gpu_keys if asked is None else asked != CPU)
        store, (keys, values, pairs) = store.at_one_moment(
            lambda newest: newest.export(home if on_gpu else CPU, is_result=True)
        )
        dtype = store.key_type.dtype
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
        _core.reserve(self.__open_store().handle, capacity)

    def clear(self) -> None:
        """Removes every key, and gives back the memory that it grew into."""
        store = self.__open_store()
        while not store.succeed_with(store.changed(opened={})):
            store = store.newest()
        self.__open_store()

    @staticmethod
    def __store_for_kernels(table: object) -> Store | None:
        return table.__open_store().ready_for_kernels() if isinstance(table, Table) else None

    def compile(self, source: str, name: str, options: Iterable[str] = ()) -> _kernel.Kernel:
        """The kernel `name` of CUDA C++ that includes <warpspeed/device.h>, for this design.

        `name` may be a template's instance, such as "count<int>". `options` are NVRTC's.
        """
        if isinstance(options, (str, bytes)):
            raise TypeError(f"options must be a list of strings, such as [{options!r}]")
        code = _kernel.Source(source, name, tuple(map(os.fsencode, options)))
        return _kernel.Kernel(self, self.__store_for_kernels, code)

    def link(self, image: bytes | str, name: str = "") -> _kernel.Kernel:
        """As compile(), from a relocatable fatbin, LTO-IR or PTX. Its only kernel needs no name."""
        code = image.encode() if isinstance(image, str) else bytes(memoryview(image))
        return _kernel.Kernel(self, self.__store_for_kernels, _kernel.Image(code, name))

    def view(self) -> HostArray:
        """Its ws_view, as an array of one struct, for a kernel that you launch yourself.

        It is stale after any write from Python. Wait for the kernel before using the table again.
        """
        return _kernel.view_of(self.__open_store().ready_for_kernels())

    def entry_points(self) -> bytes:
        """The fatbin that defines the calls of device.h, for a kernel that you link yourself."""
        return _core.entry_points(self.__open_store().ready_for_kernels().handle)

    def save(self, path: str | bytes | os.PathLike[Any]) -> None:
        """Writes a snapshot, which replaces the file only when it is whole. Writers wait."""
        name = os.fsencode(path)
        self.__open_store().at_one_moment(
            lambda store: _core.save(
                store.handle, name, _saved_types.describe(store.key_type, store.value_dtype)
            )
        )

    @classmethod
    def load(
        cls: type[_Self],
        path: str | bytes | os.PathLike[Any],
        design: str | None = None,
        *,
        key_dtype: DTypeLike | None = None,
        **options: Any,
    ) -> _Self:
        """Opens a snapshot, with the options of Table() and the types that it was saved with.

        Other types convert it, if they hold every pair. A snapshot with no types, as C saves it, is
        taken to be of the types that are given, or else of int64.
        """
        table = cls(design, key_dtype=key_dtype, **options)
        table.__store = store = table.__open_store().changed(is_placed=True, opened={})
        try:
            store.opened[None] = _core.open(store.config, os.fsencode(path))
        except FileError as error:
            if os.path.exists(path):
                raise
            raise MissingFileError(*error.args) from None
        has_value_dtype = "value_dtype" in options or store.value_dtype != INT64
        table.__store = _with_saved_types(store, os.fsdecode(path), has_value_dtype)
        return table

    def __getstate__(self) -> dict[str, Any]:
        keys, values = self.items(device="cpu")
        store = self.__open_store()
        config, key_type = store.config, store.key_type
        options = {
            "design": config.design,
            "key_dtype": key_type.dtype if key_type.is_declared else None,
            "value_dtype": store.value_dtype,
            "device": device_name(config.device) if store.is_placed else None,
            "max_capacity": config.max_capacity,
            "load_factor": config.load_factor,
            "seed": config.seed,
            "threads": config.threads,
        }
        options |= {name: True for name, flag in OPTION_FLAGS.items() if config.flags & flag}
        return {
            "version": _PICKLE_VERSION,
            "options": options,
            "keys": None if key_type.dtype is None else keys,
            "values": values,
            "has_zone": key_type.has_zone,
            "attributes": attributes_of(self, _OWN_ATTRIBUTES),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise InvalidError("the table was pickled by a newer warpspeed; upgrade this one")
        Table.__init__(self, **state["options"])
        if (keys := state["keys"]) is not None:
            store = self.__store
            key_type = KeyType(keys.dtype, store.key_type.is_declared, state.get("has_zone"))
            self.__store = store = store.changed(key_type=key_type)
            _core.reserve(store.handle, len(keys))
            given = take(keys, "keys", 0)._replace(has_zone=None)
            store.upsert(given, take(state["values"], "values", 0), _core.MERGE_REPLACE)
        for name, attribute in state.get("attributes", {}).items():
            object.__setattr__(self, name, attribute)

    def close(self) -> None:
        """Frees the table, once any calls that are under way have ended."""
        self.__is_closed = True
        self.__store = self.__store.newest().changed(opened={})

    def __enter__(self: _Self) -> _Self:
        self.__open_store()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def closed(self) -> bool:
        return self.__is_closed

    @property
    def key_dtype(self) -> DType | None:
        """None until it is known."""
        return self.__store.newest().key_type.dtype

    @property
    def value_dtype(self) -> DType:
        return self.__store.value_dtype

    @property
    def device(self) -> str:
        return device_name(self.__store.newest().config.device)

    @property
    def design(self) -> str:
        return _core.describe(self.__open_store().handle)[0]

    @property
    def capacity(self) -> int:
        """The keys that fit before it next grows."""
        return _core.describe(self.__open_store().handle)[1]

    @property
    def nbytes(self) -> int:
        return _core.describe(self.__open_store().handle)[2]

    def __repr__(self) -> str:
        try:
            design, size = self.design, len(self)
        except ClosedError:
            return "<warpspeed.Table, closed>"
        key_dtype = "any" if self.key_dtype is None else self.key_dtype
        return (
            f"<warpspeed.Table {design!r} on {self.device}: {size} key{'s' * (size != 1)}, "
            f"{key_dtype} to {self.value_dtype}>"
        )
