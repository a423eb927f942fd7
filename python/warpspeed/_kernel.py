"""Users' CUDA kernels, which call a table through device.h."""

from __future__ import annotations

import ctypes
import functools
import itertools
import operator
import pathlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from warpspeed import _core
from warpspeed._column import column_of, moved
from warpspeed._errors import InvalidError, PluginError, UnsupportedError
from warpspeed._place import device_name, parse_count
from warpspeed._protocols import lend_to_stream
from warpspeed._store import Store
from warpspeed._streams import parse_stream
from warpspeed._types import HostArray

_POINTER_BYTES = 8
_VIEW = np.dtype(
    [
        ("memory", "u8"),
        ("ledger", "u8"),
        ("seed", "u8"),
        ("flags", "u4"),
        ("tile", "u4"),
        ("observer", "u8"),
        ("observer_context", "u8"),
        ("shape", "u8", 10),
    ]
)


def get_include() -> str:
    """The folder that holds warpspeed/device.h, for compiling a kernel yourself."""
    return str(pathlib.Path(__file__).with_name("include"))


def view_of(store: Store) -> HostArray:
    return np.frombuffer(_core.view(store.handle), _VIEW).copy()


class Source(NamedTuple):
    text: str
    name: str
    options: tuple[bytes, ...]

    def link_with(self, table: _core.Handle) -> int:
        return _core.compile(table, *self)


class Image(NamedTuple):
    code: bytes
    name: str

    def link_with(self, table: _core.Handle) -> int:
        return _core.link(table, *self)


class _Linked(NamedTuple):
    address: int
    parameter_sizes: tuple[int, ...] | None  # None if the driver cannot say


def _link(store: Store, code: Source | Image) -> _Linked:
    """A store has its own links, since clearing a table gives it a new C table."""
    if (linked := store.kernels.get(code)) is None:
        address = code.link_with(store.handle)
        each = (_core.parameter_size(address, index) for index in itertools.count())
        try:
            sizes = tuple(itertools.takewhile(bool, each))
        except UnsupportedError:
            sizes = None
        linked = store.kernels[code] = _Linked(address, sizes)
    assert isinstance(linked, _Linked)
    return linked


def _pointer(address: int) -> bytes:
    return np.uint64(address).tobytes()


def _by_value(argument: object) -> bytes | None:
    if argument is None:
        return _pointer(0)
    if isinstance(argument, (ctypes.Structure, ctypes.Union, ctypes._SimpleCData)):
        return bytes(argument)
    if isinstance(argument, (np.generic, bool)):
        return np.asarray(argument).tobytes()
    is_one_struct = isinstance(argument, np.ndarray) and argument.dtype.names and argument.size == 1
    return np.asarray(argument).tobytes() if is_one_struct else None


class _Launch:
    """One call's arguments. Tables are held apart, since their views must be taken last."""

    def __init__(self, linked: _Linked, device: int, stream: int) -> None:
        self.linked, self.device, self.stream = linked, device, stream
        self.arguments: list[bytes | Store] = []
        self.owners: list[object] = []
        self.must_wait = False  # before the owners are dropped

    def _require_device(self, device: int | None, name: str) -> None:
        if device not in (None, self.device):
            raise InvalidError(
                f"{name} is on {device_name(device or 0)}, and the kernel on "
                f"{device_name(self.device)}"
            )

    def _address_of(self, array: Any, name: str) -> bytes:
        if getattr(array, "requires_grad", False):
            array = array.detach()
        lent = lend_to_stream(array, self.stream, f"the items of {name}")
        if lent is None:
            raise TypeError(
                f"{name} is {type(array).__name__}; give a Table, a CUDA array, or a number of the "
                "parameter's own type, such as np.uint64(n)"
            )
        self._require_device(lent.device, name)
        if not lent.is_contiguous:
            raise InvalidError(f"{name} is not contiguous, and a kernel gets only its address")
        self.owners.append(lent.owner)
        return _pointer(lent.address)

    def add(self, argument: object) -> None:
        name = f"argument {len(self.arguments) + 1}"
        if isinstance(argument, Store):
            self._require_device(argument.config.device, name)
            self.arguments.append(argument)
        else:
            self.arguments.append(_by_value(argument) or self._address_of(argument, name))

    def _bytes_of(self, index: int) -> bytes:
        argument, sizes = self.arguments[index], self.linked.parameter_sizes
        given = _core.view(argument.handle) if isinstance(argument, Store) else argument
        if isinstance(argument, Store) and sizes and sizes[index] == _POINTER_BYTES:
            copy = moved(column_of(np.frombuffer(given, np.uint64)), self.device)
            self.owners.append(copy.owner)
            given, self.must_wait = _pointer(copy.address), True
        if sizes and len(given) != sizes[index]:
            raise TypeError(
                f"argument {index + 1} has {len(given)} bytes, and its parameter {sizes[index]}"
            )
        return given

    def enqueue(self, threads: int) -> None:
        arguments = tuple(map(self._bytes_of, range(len(self.arguments))))
        _core.launch(self.linked.address, threads, arguments, self.stream)


def _while_none_grows(stores: Sequence[Store], function: Callable[[], bool]) -> bool:
    """Every thread locks them in one order, so that none waits for another in a circle."""
    handles = {id(store.handle): store.handle for store in stores}
    for _, handle in sorted(handles.items(), key=operator.itemgetter(0)):
        function = functools.partial(_core.without_writers, handle, function)
    return function()


class Kernel:
    """What `Table.compile` and `Table.link` give. Calling it launches it."""

    def __init__(
        self, table: object, store_of: Callable[[object], Store | None], code: Source | Image
    ) -> None:
        if not isinstance(code, (Source, Image)):
            raise TypeError("a Kernel is made only by Table.compile and Table.link")
        self._table, self._store_of, self._code = table, store_of, code
        _link(self._own_store(), code)

    def _own_store(self) -> Store:
        store = self._store_of(self._table)
        assert store is not None
        return store

    def __repr__(self) -> str:
        return f"<warpspeed.Kernel {self._code.name!r}>"

    def __call__(self, threads: int, *arguments: object, stream: object = None) -> None:
        """Runs at least `threads` threads, in one-dimensional blocks, and waits for them.

        A Table goes as its view, and a CUDA array as its address. Given a `stream`, it only
        enqueues them there; the table's later calls come after them.
        """
        threads = parse_count("threads", threads)
        while not self._try_to_launch(threads, arguments, stream):
            pass

    def _prepare(self, own: Store, arguments: Sequence[object], stream: object) -> _Launch:
        launch = _Launch(_link(own, self._code), own.config.device, parse_stream(stream))
        sizes = launch.linked.parameter_sizes
        if sizes is not None and len(sizes) != len(arguments):
            raise TypeError(f"the kernel takes {len(sizes)} arguments, not {len(arguments)}")
        for argument in arguments:
            launch.add(self._store_of(argument) or argument)
        return launch

    def _try_to_launch(self, threads: int, arguments: Sequence[object], stream: object) -> bool:
        """False if another thread gave one of the tables a successor first."""
        own = self._own_store()
        launch = self._prepare(own, arguments, stream)
        tables = [argument for argument in launch.arguments if isinstance(argument, Store)]
        _require_alike(own, tables)

        def enqueue() -> bool:
            if any(store.successor for store in (own, *tables)):
                return False
            launch.enqueue(threads)
            # Only the kernel's own table knows of the launch, and would wait for it to grow.
            if any(store.handle is not own.handle for store in tables):
                _core.wait(own.handle, launch.stream)
            return True

        is_launched = _while_none_grows([own, *tables], enqueue)
        if is_launched and (stream is None or launch.must_wait):
            _core.wait(own.handle, launch.stream)
        return is_launched


def _require_alike(own: Store, tables: Sequence[Store]) -> None:
    """The kernel's calls would refuse such a view, but few kernels look at what they return."""
    for table in tables:
        if table.handle is own.handle:
            continue
        (ours, *_), (theirs, *_) = _core.describe(own.handle), _core.describe(table.handle)
        if ours != theirs:
            raise PluginError(
                f"the kernel was linked with {ours}, and is given a table of {theirs}"
            )
        if own.config.flags & _core.FLAG_RELAXED and own.config.flags != table.config.flags:
            raise PluginError(
                "a kernel of a relaxed table takes only tables with its relaxed, insert_only "
                "and bulk"
            )
