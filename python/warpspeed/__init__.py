"""Concurrent hash tables for arrays of keys, on the CPU or a CUDA device."""

from warpspeed import _core
from warpspeed._allocator import set_allocator, trim
from warpspeed._designs import Limits, all_designs, designs
from warpspeed._device_array import DeviceArray
from warpspeed._dictionary import Dictionary
from warpspeed._errors import (
    ClosedError,
    ConversionError,
    DeviceError,
    Error,
    FileError,
    FormatError,
    FullError,
    InvalidError,
    OutOfMemoryError,
    PluginError,
    TimeZoneWarning,
    UnsupportedError,
)
from warpspeed._functions import factorize, group_by, isin, join, unique
from warpspeed._groups import Groups, groups
from warpspeed._index import Index
from warpspeed._kernel import Kernel, get_include
from warpspeed._place import device_count
from warpspeed._table import Table

__version__: str = _core.VERSION

__all__ = [
    "ClosedError",
    "ConversionError",
    "DeviceArray",
    "DeviceError",
    "Dictionary",
    "Error",
    "FileError",
    "FormatError",
    "FullError",
    "Groups",
    "Index",
    "InvalidError",
    "Kernel",
    "Limits",
    "OutOfMemoryError",
    "PluginError",
    "Table",
    "TimeZoneWarning",
    "UnsupportedError",
    "all_designs",
    "designs",
    "device_count",
    "factorize",
    "get_include",
    "group_by",
    "groups",
    "isin",
    "join",
    "set_allocator",
    "trim",
    "unique",
]

# Pickles and tracebacks then name the package, and not a file that may move.
for _name in __all__:
    globals()[_name].__module__ = __name__
