"""The compiled module. Arrays are addresses, and 0 is none."""

from collections.abc import Callable
from typing import Any, NewType, TypeAlias, TypeVar

from warpspeed._key_columns import Piece
from warpspeed._place import Config

Handle = NewType("Handle", object)
Index = NewType("Index", object)
Dictionary = NewType("Dictionary", object)

# Each column's pieces, the address of the bytes that skip keys, and whether nulls are skipped.
Keys: TypeAlias = tuple[list[list[Piece]], int, bool]
KeysToCheck: TypeAlias = tuple[list[list[Piece]], int, bool, bool]  # with may_stop_partway
# A ws_dictionary_config: its types, max_size, evict, usual_string_bytes, hash_bits, refuses_nulls.
Shape: TypeAlias = tuple[bytes, int, int, int, int, bool]
# Its owner, length and rows, and each column's data, data_bytes, offsets and validity.
KeyCopy: TypeAlias = tuple[object, int, int, list[tuple[int, int, int, int]]]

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
USE_ANY: int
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
AGGREGATE_MEAN: int
AGGREGATE_VARIANCE: int
AGGREGATE_FIRST: int
AGGREGATE_LAST: int
TYPE_STRING: int
KEY_NUMBERS: int
KEY_FIXED_STRINGS: int
KEY_STRINGS: int
KEY_LARGE_STRINGS: int
KEY_STRING_VIEWS: int
KEY_CODES: int
KEY_NULLS: int
EVICT_NOTHING: int
EVICT_FIFO: int
EVICT_LRU: int
EVICT_LFU: int
MAX_KEY_COLUMNS: int

def all_designs() -> dict[str, tuple[int, int, int, int]]:
    """Each one's ws_limits."""

def limits_of(design: str, /) -> tuple[int, int, int, int]: ...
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
def number_once(n: int, keys: int, numbers: int, new_keys: int, /) -> int: ...
def address_of(array: object, /) -> int: ...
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
def count_matches(index: Index, n: int, keys: int, counts: int, /) -> int: ...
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
) -> tuple[
    object, int, tuple[int, int], tuple[int, int, int], int, tuple[int, int], tuple[int, int], bool
]:
    """Its owner, address, device, type, dimensions, first two sizes and strides, and contiguity."""

def lend_dlpack(
    owner: object,
    address: int,
    n: int,
    width: int,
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
    """The fields of _arrow.Type."""

def arrow_layout(array: object, /) -> tuple[Any, ...]:
    """The fields of _arrow.Layout."""

def arrow_next_chunk(stream: object, /) -> object | None: ...
def fetch_upsert(
    to: Destination, n: int, keys: int, values: int, merge: int, before: int, results: int, /
) -> int | None: ...
def fill_unless(table: Handle, n: int, words: int, is_kept: int, bits: int, /) -> None: ...
def open_dictionary(config: Config, shape: Shape, /) -> Dictionary: ...
def load_dictionary(config: Config, path: bytes, /) -> Dictionary: ...
def describe_dictionary(dictionary: Dictionary, /) -> tuple[str, bytes, Shape]:
    """Its design, its metadata and its shape."""

def save_dictionary(dictionary: Dictionary, path: bytes, metadata: bytes, /) -> None: ...
def dictionary_size(dictionary: Dictionary, /) -> int: ...
def dictionary_keys(dictionary: Dictionary, n: int, rows: int, /) -> KeyCopy: ...
def insert_keys(
    dictionary: Dictionary,
    keys: KeysToCheck,
    row_type: int,
    rows: int,
    is_new: int,
    first_positions: int,
    gives_evicted: bool,
    /,
) -> tuple[int, KeyCopy | None]:
    """How many keys were new, and those that left."""

def find_keys(
    dictionary: Dictionary, keys: KeysToCheck, rows: int, is_found: int, erases: bool, /
) -> None: ...
def aggregate(
    table: Handle,
    aggregate: int,
    ddof: int,
    codes: tuple[int, int, int, int],
    values: Keys,
    results: int,
    is_empty: int,
    /,
) -> None:
    """The codes are their length, the number of groups, their address and their type."""

def pack_strings(
    items: list[Any], n: int, null_types: tuple[type, ...], offsets: int, nulls: int, /
) -> tuple[bytearray, int, bool, bool]:
    """The bytes, how many items came before one of another type, and if any is text, or bytes."""

def unpad_strings(
    address: int, n: int, width: int, unit: int, data: int, offsets: int, /
) -> None: ...
def unpack_strings(n: int, data: int, offsets: int, as_text: bool, /) -> list[Any]: ...
