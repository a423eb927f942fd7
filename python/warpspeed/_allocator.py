"""Device memory from the program's own pool, and giving back what is kept."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from warpspeed import _core
from warpspeed._errors import note_refusal
from warpspeed._place import forget_workspaces

_Allocate = Callable[[int, int, int], Any]
_Deallocate = Callable[[Any], object]


def _address_of(block: Any) -> int:
    if hasattr(block, "data_ptr"):
        return operator.index(block.data_ptr())
    return 0 if block is None else operator.index(getattr(block, "ptr", block))


class _Blocks:
    """What the compiled module calls. Each block goes back to the allocator that it came from."""

    def __init__(self) -> None:
        self.source: tuple[_Allocate, _Deallocate | None] | None = None
        self._taken: dict[int, tuple[object, _Deallocate | None]] = {}

    def take(self, size: int, device: int, stream: int) -> int:
        """Its address, or 0."""
        try:
            if (source := self.source) is None:
                raise MemoryError("it has just been removed")
            block = source[0](size, device, stream)
            address = _address_of(block)
        except Exception as error:
            note_refusal(f"{type(error).__name__}: {error}")
            return 0
        if address:
            self._taken[address] = block, source[1]
        return address

    def give_back(self, address: int) -> None:
        block, deallocate = self._taken.pop(address)
        if deallocate is not None:
            deallocate(block)


_blocks = _Blocks()


def has_allocator() -> bool:
    return _blocks.source is not None


def set_allocator(allocate: _Allocate | None, deallocate: _Deallocate | None = None) -> None:
    """Takes all device memory from `allocate(size, device, stream)`, or with None from the driver.

    It returns an address, or an object with `ptr` or `data_ptr()`, for use in the order of that
    stream. What it returned is later given to `deallocate`, if there is one, and dropped.
    """
    for name, function in (("allocate", allocate), ("deallocate", deallocate)):
        if function is not None and not callable(function):
            raise TypeError(f"{name} must be a function or None, not {function!r}")
    _blocks.source = None if allocate is None else (allocate, deallocate)
    _core.set_allocator(None if allocate is None else _blocks)
    forget_workspaces()


def trim() -> None:
    """Frees what is kept on each device for later calls. This may wait for the whole device."""
    forget_workspaces()
    _core.trim()
