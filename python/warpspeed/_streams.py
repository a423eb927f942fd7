"""The stream that a call runs on, and device memory in its order."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

from warpspeed import _core
from warpspeed._allocator import has_allocator
from warpspeed._place import parse_count, workspace

LEGACY_STREAM, PER_THREAD_STREAM = 1, 2


def parse_stream(stream: Any) -> int:
    """Of a handle, or of the stream of PyTorch, CuPy, Numba or cuda.core."""
    if stream is None:
        return LEGACY_STREAM
    if hasattr(stream, "__cuda_stream__"):
        stream = stream.__cuda_stream__()[1]
    for attribute in ("cuda_stream", "ptr", "handle", "value"):
        stream = getattr(stream, attribute, stream)
    return parse_count("stream", stream) or LEGACY_STREAM


class _Running(threading.local):
    stream = 0
    owner: object = None  # the user's object, which keeps the stream


_running = _Running()


@contextlib.contextmanager
def running_on(device: int, stream: object) -> Iterator[int]:
    """This thread's calls then wait only for what they must learn. It gives the stream's handle.

    With no stream it is one of this thread's own. But an allocator's memory belongs to a stream,
    and the program would expect its results on the default one.
    """
    earlier = _core.set_stream(0), _running.stream, _running.owner
    try:
        if stream is None and not has_allocator():
            stream = workspace(device, thread=threading.get_ident())
            handle = _core.get_stream(stream)
        else:
            handle = parse_stream(stream)
        _running.stream, _running.owner = handle, stream
        _core.set_stream(handle)
        yield handle
    finally:
        _core.set_stream(earlier[0])
        _, _running.stream, _running.owner = earlier


def allocate(device: int, size: int, *, is_result: bool) -> tuple[object, int]:
    """What keeps the memory, and its address.

    Others' kernels may be reading a result that was lent to them when it is dropped. The driver's
    memory is then freed after all work on the device, and an allocator's by that one's own rule: in
    the order of the stream that it was taken on.
    """
    table = workspace(device, is_for_results=is_result)
    if is_result and has_allocator():
        stream = _running.stream or LEGACY_STREAM
        return _core.allocate(table, size, stream, stream, _running.owner)
    return _core.allocate(table, size, PER_THREAD_STREAM if is_result else 0, 0, None)
