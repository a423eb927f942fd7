"""The compiled module. Arrays are addresses, and 0 is none."""

from collections.abc import Callable
from typing import Any, NewType, TypeAlias, TypeVar

from warpspeed._place import Config

Handle = NewType("Handle", object)
Index = NewType("Index", object)

# A table, and a dict. If that has an entry, a write does nothing and gives None.
Destination: TypeAlias = tuple[Handle, dict[None, Any]]

_T = TypeVar("_T")

VERSION: str
FLAG_INSERT_ONLY: int
FLAG_PHASED: int
FLAG_GROW: int
FLAG_OWN_WORK: int
FLAG_RELAXED: int
FLAG_BULK: int
USE_FILL: int
USE_SET: int
OP_QUERY: int
OP_ERASE: int
ERR_FULL: int
ERR_INVALID: int
ERR_MEMORY: int
ERR_UNSUPPORTED: int
ERR_PLUGIN: int
ERR_DEVICE: int
ERR_IO: int
ERR_FORMAT: int
MERGE_REPLACE: int
MERGE_KEEP: int
MERGE_ADD: int
MERGE_MIN: int
MERGE_MAX: int
MERGE_AND: int
MERGE_OR: int
MERGE_ADD_F64: int
MERGE_MIN_I64: int
MERGE_MAX_I64: int
MERGE_MIN_F64: int
MERGE_MAX_F64: int
TYPE_U64: int
TYPE_I64: int
TYPE_F64: int
TYPE_F64_KEY: int
TYPE_U32: int
TYPE_I32: int
TYPE_F32: int
TYPE_U16: int
TYPE_I16: int
TYPE_U8: int
TYPE_I8: int
TYPE_BOOL: int
TYPE_FOUND: int
AGGREGATE_SUM: int
AGGREGATE_MIN: int
AGGREGATE_MAX: int
AGGREGATE_COUNT: int

def all_designs() -> dict[str, tuple[int, int, int, int]]:
    """Each one's ws_limits."""

def default_design(use: int, /) -> str: ...
def device_count() -> int: ...
def current_device() -> int: ...
def device_of(address: int, /) -> int: ...
def open(config: Config, snapshot: bytes = ..., /) -> Handle: ...
def describe(table: Handle, /) -> tuple[str, int, int, tuple[int, int, int, int]]:
    """Its design, capacity, bytes and ws_limits."""

def size(table: Handle, /) -> int: ...
def reserve(table: Handle, capacity: int, /) -> None: ...
def without_writers(table: Handle, function: Callable[[], _T], /) -> _T:
    """Calls `function` while no write runs. Saving and exporting need that."""

def save(table: Handle, path: bytes, metadata: bytes, /) -> None: ...
def metadata(table: Handle, /) -> bytes: ...
def export(table: Handle, pairs: int, room: int, keys: int, values: int, /) -> None: ...
def upsert(
    to: Destination, n: int, keys: int, values: int, value: int, merge: int, /
) -> int | None: ...
def look_up(
    to: Destination, op: int, n: int, keys: int, answers: int, results: int, /
) -> int | None: ...
def query_one(table: Handle, key: int, /) -> int | None: ...
def replace_one(to: Destination, key: int, value: int, /) -> int | None: ...
def erase_one(to: Destination, key: int, /) -> int | None: ...
def number(table: Handle, n: int, keys: int, numbers: int, new_keys: int, /) -> int: ...
def group(
    table: Handle,
    n: int,
    keys: int,
    values: int,
    type: int,
    aggregate: int,
    totals: int,
    new_keys: int,
    /,
) -> int: ...
def build_index(config: Config, n: int, keys: int, /) -> Index: ...
def key_count(index: Index, /) -> int: ...
def count_matches(index: Index, n: int, keys: int, /) -> int: ...
def join(
    index: Index,
    n: int,
    keys: int,
    is_left: bool,
    cursor: tuple[int, int],
    room: int,
    probe_rows: int,
    build_rows: int,
    /,
) -> tuple[int, tuple[int, int]]: ...
def allocate(
    table: Handle, size: int, if_unlent: int, if_lent: int, stream_owner: object, /
) -> tuple[object, int]:
    """What keeps the memory, and its address. It is given the streams to free it on, or 0s."""

def mark_as_lent(owner: object, /) -> None: ...
def set_allocator(blocks: object, /) -> None: ...
def trim() -> None: ...
def copy(table: Handle, to: int, source: int, size: int, /) -> None: ...
def convert(
    table: Handle, n: int, source: tuple[int, int, int], to: tuple[int, int, int], /
) -> int:
    """The first row that would change, or n. A column is an address, a stride and a type."""

def convert_or(
    table: Handle, n: int, source: tuple[int, int, int], to: tuple[int, int, int], stand_in: int, /
) -> None: ...
def with_device(table: Handle, function: Callable[[], _T], /) -> _T: ...
def set_stream(stream: int, /) -> int: ...
def get_stream(table: Handle, /) -> int: ...
def wait(table: Handle, stream: int, /) -> None: ...
def follow(table: Handle, stream: int, /) -> None: ...
def take_dlpack(
    capsule: object, /
) -> tuple[object, int, tuple[int, int], tuple[int, int, int], int, int, int, bool]:
    """Its owner, address, device, type, dimensions, length, stride in items and contiguity."""

def lend_dlpack(
    owner: object,
    address: int,
    n: int,
    device: int,
    code: int,
    bits: int,
    is_versioned: bool,
    is_copied: bool,
    /,
) -> object: ...
def compile(table: Handle, source: str, name: str, options: tuple[bytes, ...], /) -> int: ...
def link(table: Handle, image: bytes, name: str, /) -> int: ...
def parameter_size(kernel: int, index: int, /) -> int: ...
def launch(kernel: int, threads: int, arguments: tuple[bytes, ...], stream: int, /) -> None: ...
def view(table: Handle, /) -> bytes: ...
def entry_points(table: Handle, /) -> bytes: ...
def arrow_type(schema_or_stream: object, /) -> tuple[Any, ...]:
    """The fields of _arrow._Type."""

def arrow_layout(array: object, /) -> tuple[Any, ...]:
    """The fields of _arrow._Layout."""

def arrow_next_chunk(stream: object, /) -> object | None: ...
