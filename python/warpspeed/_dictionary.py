"""The Dictionary class."""

from __future__ import annotations

import functools
import os
import pathlib
import tempfile
from typing import Any, Literal, TypeVar

import numpy as np

from warpspeed import _core, _saved_schema
from warpspeed._attributes import attributes_of
from warpspeed._column import Column, column_of, converted, copy, to_numpy
from warpspeed._containers import CopiedKeys
from warpspeed._errors import ClosedError, FileError, InvalidError, MissingFileError
from warpspeed._intake import take
from warpspeed._job import Job
from warpspeed._key_columns import Keys
from warpspeed._key_intake import take_keys
from warpspeed._keyed import Eviction, Keyed
from warpspeed._objects import Assorted
from warpspeed._place import (
    CPU,
    Config,
    device_name,
    parse_choice,
    parse_count,
    parse_design,
    parse_device,
    parse_threads,
)
from warpspeed._streams import LEGACY_STREAM
from warpspeed._types import BOOL, INT64, DType

_Self = TypeVar("_Self", bound="Dictionary")

_PICKLE_VERSION = 1
_OWN_ATTRIBUTES = "_Dictionary__"
_POLICIES = {"fifo": _core.EVICT_FIFO, "lru": _core.EVICT_LRU, "lfu": _core.EVICT_LFU}


def _parse_eviction(max_size: int | None, evict: str | None) -> Eviction:
    if max_size is None:
        if evict is not None:
            raise InvalidError("evict needs a max_size")
        return Eviction()
    if parse_count("max_size", max_size) == 0:
        raise InvalidError("max_size must be at least 1")
    policy = parse_choice("evict", "lru" if evict is None else evict, _POLICIES)
    return Eviction(parse_count("max_size", max_size), policy)


def _for_user(job: Job, column: Column, keys: Keys) -> Any:
    return (
        to_numpy(column)[0] if keys.is_single else job.result(column, column.length, column.dtype)
    )


def _filled(job: Job, length: int, value: int, dtype: DType) -> Column:
    target = job.output(length, dtype)
    copy(column_of(np.full(length, value, dtype)), target)
    return target


class Dictionary:
    """Gives each distinct key, of any shape, a row number. Any threads may use it at once.

    The first keys set its columns, and its device unless that is given. With a `max_size` it is a
    cache, whose rows are all below that, and which makes room by `evict`: "lru", "lfu" or "fifo".
    """

    def __init__(
        self,
        design: str | None = None,
        *,
        device: object = None,
        threads: int | None = None,
        capacity: int | None = None,
        max_size: int | None = None,
        evict: Literal["lru", "lfu", "fifo"] | None = None,
        seed: int | None = None,
    ) -> None:
        self.__asked_device = parse_device(device)
        self.__eviction = _parse_eviction(max_size, evict)
        self.__config = Config(
            parse_design(design),
            CPU if self.__asked_device is None else self.__asked_device,
            capacity=parse_count("capacity", capacity),
            seed=parse_count("seed", seed),
            threads=parse_threads(threads),
        )
        self.__design = _core.describe_dictionary(self.__stand_in())[0]
        # It has one entry or none, because dict.setdefault() is atomic. It is None once closed.
        self.__opened: dict[None, Keyed] | None = {}

    def __stand_in(self) -> _core.Dictionary:
        """An empty one, for while the columns are unknown."""
        shape = (bytes([_core.TYPE_I64]), *self.__eviction, 0, 0, False)
        return _core.open_dictionary(self.__config._replace(capacity=1), shape)

    def __entry(self) -> dict[None, Keyed]:
        if (opened := self.__opened) is None:
            raise ClosedError("the dictionary is closed")
        return opened

    def __job(self, keyed: Keyed | None, inputs: list[Column | Assorted]) -> Job:
        device = keyed.device if keyed else self.__asked_device
        name = None if device is None else device_name(device)
        return Job(inputs, self.__config.design, name, self.__config.threads)

    def __evicted(self, job: Job, keyed: Keyed | None, keys: CopiedKeys | None) -> tuple[Any, Any]:
        if keyed is None:
            return [], job.result(job.output(0, INT64), 0, INT64)
        keys = keys or self.__copy_keys(keyed, column_of(np.empty(0, INT64)))
        rows = job.output(keys.length, INT64)
        copy(keys.rows, rows)
        return keys.keys(), job.result(rows, rows.length, INT64)

    def __insert(self, job: Job, keyed: Keyed | None, keys: Keys, return_evicted: bool) -> Any:
        """The first keys go into a dictionary that nobody else has, so a refusal leaves no trace.

        It gives None if another thread's first keys came before.
        """
        rows, is_new = job.output(keys.length, INT64), job.output(keys.length, BOOL)
        is_first, evicted = keyed is None, None
        if is_first and keys.length:
            keyed = Keyed.open(self.__config._replace(device=job.device), keys, self.__eviction)
        if keyed is not None:
            _, evicted = keyed.insert(keys, rows, is_new=is_new, gives_evicted=return_evicted)
            if is_first and self.__entry().setdefault(None, keyed) is not keyed:
                return None
        answers = _for_user(job, rows, keys), _for_user(job, is_new, keys)
        return (*answers, self.__evicted(job, keyed, evicted)) if return_evicted else answers

    def insert(self, keys: object, *, return_evicted: bool = False) -> Any:
        """Each key's row, and whether this is the first appearance of a new key.

        With `return_evicted` it also gives a pair of the keys that left, and their old rows.
        """
        given = take_keys(keys, "keys", LEGACY_STREAM)
        while True:
            keyed = self.__entry().get(None)
            job = self.__job(keyed, given.numbers)
            work = functools.partial(self.__insert, job, keyed, given, return_evicted)
            if (answers := job.run(None, work)) is not None:
                return answers

    def __look_up(self, keys: object, *, erases: bool) -> Any:
        given, keyed = take_keys(keys, "keys", LEGACY_STREAM), self.__entry().get(None)
        job = self.__job(keyed, given.numbers)

        def work() -> Any:
            if keyed is None:
                return _for_user(job, _filled(job, given.length, -1, INT64), given)
            keyed.find(given, rows := job.output(given.length, INT64), erases=erases)
            return _for_user(job, rows, given)

        return job.run(None, work)

    def find(self, keys: object) -> Any:
        """Each key's row, or -1. To a cache this is not a use."""
        return self.__look_up(keys, erases=False)

    def erase(self, keys: object) -> Any:
        """Removes the keys, and gives the row that each had, or -1. New keys will take those."""
        return self.__look_up(keys, erases=True)

    def __contains__(self, key: object) -> bool:
        rows = self.find([key])
        return bool(rows[0] >= 0)

    def __len__(self) -> int:
        keyed = self.__entry().get(None)
        return _core.dictionary_size(keyed.handle) if keyed else 0

    @staticmethod
    def __copy_keys(keyed: Keyed, rows: Column) -> CopiedKeys:
        """Even no rows need an address, since none would mean all the keys."""
        rows = converted(rows, INT64) if rows.length else column_of(np.zeros(1, INT64)).part(0, 0)
        return keyed.copy_keys(rows.length, rows.address)

    def keys(self, rows: object = None) -> Any:
        """The keys that have these rows, or else all in the order of their rows.

        They come in the kind of container and the type that the first keys came in.
        """
        keyed = self.__entry().get(None)
        wanted = None if rows is None else take(rows, "rows", self.__config.threads, LEGACY_STREAM)
        if wanted is not None and wanted.length and wanted.dtype.kind not in "iu":
            raise TypeError(f"rows must be integers, not {wanted.given_dtype}")
        if keyed is None:
            if wanted is not None and wanted.length:
                raise InvalidError("no key has any of those rows, since the dictionary is empty")
            return []
        job = self.__job(keyed, [] if wanted is None else [wanted])
        return job.run(
            None,
            lambda: (
                keyed.copy_keys() if wanted is None else self.__copy_keys(keyed, wanted)
            ).keys(),
        )

    def save(self, path: str | bytes | os.PathLike[Any]) -> None:
        """Writes the keys, their rows and their order of eviction. It replaces the file at once."""
        keyed = self.__entry().get(None)
        handle = keyed.handle if keyed else self.__stand_in()
        while True:
            known = len(keyed.schema.fields) if keyed else 0
            _core.save_dictionary(
                handle, os.fsencode(path), _saved_schema.describe(keyed and keyed.schema)
            )
            if (
                keyed is None or len(keyed.schema.fields) == known
            ):  # or a column of nulls got a type
                return

    def __load(self, path: str | bytes | os.PathLike[Any]) -> None:
        try:
            handle = _core.load_dictionary(self.__config, os.fsencode(path))
        except FileError as error:
            if os.path.exists(path):
                raise
            raise MissingFileError(*error.args) from None
        _, metadata, (types, max_size, policy, *_) = _core.describe_dictionary(handle)
        size = _core.dictionary_size(handle)
        schema = _saved_schema.parse(metadata, types, size, os.fsdecode(path))
        self.__eviction = Eviction(max_size, policy)
        if schema is not None:
            self.__entry()[None] = Keyed(handle, schema, self.__config.device)

    @classmethod
    def load(
        cls: type[_Self],
        path: str | bytes | os.PathLike[Any],
        design: str | None = None,
        *,
        device: object = None,
        threads: int | None = None,
        capacity: int | None = None,
        seed: int | None = None,
    ) -> _Self:
        """Opens a saved dictionary, with any design. It is on the CPU unless `device` is given."""
        dictionary = cls.__new__(cls)
        Dictionary.__init__(
            dictionary, design, device=device, threads=threads, capacity=capacity, seed=seed
        )
        dictionary.__load(path)
        return dictionary

    def __getstate__(self) -> dict[str, Any]:
        with tempfile.TemporaryDirectory() as folder:
            self.save(path := pathlib.Path(folder, "pickled.wsd"))
            saved = path.read_bytes()
        config, keyed = self.__config, self.__entry().get(None)
        device = keyed.device if keyed else self.__asked_device
        fields = keyed.schema.fields.copy() if keyed else {}
        return {
            "version": _PICKLE_VERSION,
            "options": {
                "design": config.design,
                "device": None if device is None else device_name(device),
                "threads": config.threads,
                "seed": config.seed,
            },
            "file": saved,
            "exact_types": {number: field.origin.exact_type for number, field in fields.items()},
            "attributes": attributes_of(self, _OWN_ATTRIBUTES),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise InvalidError("the dictionary was pickled by a newer warpspeed; upgrade this one")
        Dictionary.__init__(self, **state["options"])
        with tempfile.TemporaryDirectory() as folder:
            (path := pathlib.Path(folder, "pickled.wsd")).write_bytes(state["file"])
            self.__load(path)
        fields = keyed.schema.fields if (keyed := self.__entry().get(None)) else {}
        for number, field in fields.items():
            origin = field.origin._replace(exact_type=state["exact_types"].get(number))
            fields[number] = field._replace(origin=origin)
        for name, attribute in state["attributes"].items():
            object.__setattr__(self, name, attribute)

    def close(self) -> None:
        """Frees the dictionary, once any calls that are under way have ended."""
        self.__opened = None

    def __enter__(self: _Self) -> _Self:
        self.__entry()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def design(self) -> str:
        return self.__design

    @property
    def device(self) -> str:
        keyed = self.__entry().get(None)
        return device_name(keyed.device if keyed else self.__config.device)

    @property
    def max_size(self) -> int | None:
        return self.__eviction.max_size or None

    @property
    def evict(self) -> str | None:
        return next(
            (n for n, policy in _POLICIES.items() if policy == self.__eviction.policy), None
        )

    def __repr__(self) -> str:
        try:
            size, device = len(self), self.device
        except ClosedError:
            return "<warpspeed.Dictionary, closed>"
        limit = f" of at most {self.max_size}, by {self.evict}" if self.max_size else ""
        keys = f"{size} key{'s' * (size != 1)}{limit}"
        return f"<warpspeed.Dictionary {self.design!r} on {device}: {keys}>"
