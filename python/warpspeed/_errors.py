"""An exception for each of the library's statuses, and the package's warning."""

import inspect
import re
import threading
import warnings
from typing import ClassVar, NoReturn

from warpspeed import _core


class Error(Exception):
    """Any failure of the library. `status` is its WS_ERR_* value."""

    status: ClassVar[int]


class FullError(Error):
    """A table has reached its max_capacity, or one call has more keys than a cache holds."""

    status = _core.ERR_FULL


class InvalidError(Error, ValueError):
    """A bad argument."""

    status = _core.ERR_INVALID


class ConversionError(InvalidError):
    """A number would be changed by the type that it must have."""


class ClosedError(InvalidError):
    """The table has been closed."""


class OutOfMemoryError(Error, MemoryError):
    """Out of host or device memory."""

    status = _core.ERR_MEMORY


class UnsupportedError(Error, RuntimeError):
    """Not with this design, device or build."""

    status = _core.ERR_UNSUPPORTED


class PluginError(Error, ValueError):
    """No such design, or its plugin is unusable."""

    status = _core.ERR_PLUGIN


class DeviceError(Error, RuntimeError):
    """There is no such GPU, or its driver failed."""

    status = _core.ERR_DEVICE


class FileError(Error, OSError):
    """A file could not be read or written."""

    status = _core.ERR_IO


class MissingFileError(FileError, FileNotFoundError):
    """There is no such snapshot."""


class FormatError(Error, ValueError):
    """A file is no snapshot, or is cut off, corrupt or too new."""

    status = _core.ERR_FORMAT


class TimeZoneWarning(UserWarning):
    """Times that have a zone are being matched with times that have none."""


def warn_of_zones(difference: str) -> None:
    """It names the user's line, however deep in the package it is called."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    message = f"{difference}; those with none are taken as UTC"
    warnings.warn(message, TimeZoneWarning, stacklevel=level)


_BY_STATUS = {error.status: error for error in Error.__subclasses__()}
_refusal = threading.local()


def note_refusal(cause: str) -> None:
    """Why the program's allocator refused, which the library in between cannot pass on."""
    _refusal.cause = cause


def raise_for(status: int, message: str) -> NoReturn:
    """Called by the compiled module."""
    if "must be opened with" in message:  # a design's needs, which are options here
        message = re.sub(r"WS_FLAG_(INSERT_ONLY|BULK)", lambda m: f"{m[1].lower()}=True", message)
    cause = vars(_refusal).pop("cause", None)
    if cause and "allocator refused" in message:
        message = f"{message} ({cause})"
    is_loss = status == InvalidError.status and message.endswith("without loss")
    raise (ConversionError if is_loss else _BY_STATUS.get(status, Error))(message)
