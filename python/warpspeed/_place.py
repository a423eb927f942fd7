"""Where work is done, and the options that tables are opened with."""

from __future__ import annotations

import contextlib
import functools
import operator
import re
import sys
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from warpspeed import _core
from warpspeed._designs import designs
from warpspeed._errors import InvalidError, PluginError, UnsupportedError

CPU = -1

_T = TypeVar("_T")


class Config(NamedTuple):
    """A design and a ws_config, in the order that the compiled module reads. 0 is the default."""

    design: str | None = None
    device: int = CPU
    flags: int = _core.FLAG_GROW | _core.FLAG_OWN_WORK
    capacity: int = 0
    max_capacity: int = 0
    load_factor: float = 0
    seed: int = 0
    threads: int = 0


def device_count() -> int:
    """The number of CUDA devices that work. This starts CUDA, which a forked child cannot use."""
    return _core.device_count()


def device_name(device: int) -> str:
    return "cpu" if device == CPU else f"cuda:{device}"


def current_device() -> int:
    """PyTorch is asked first, since it does not tell the driver of a device until it uses it."""
    cuda = getattr(sys.modules.get("torch"), "cuda", None)
    if cuda is not None and getattr(cuda, "is_initialized", bool)():
        return int(cuda.current_device())
    return _core.current_device()


def parse_device(device: object) -> int | None:
    """Of "cpu", "cuda", "cuda:N", N, or anything that prints so, as PyTorch's devices do."""
    if device is None:
        return None
    text = str(device)
    if text in ("cpu", "cuda"):
        return CPU if text == "cpu" else current_device()
    if match := re.fullmatch(r"(?:cuda:)?([0-9]{1,6})", text):
        return int(match[1])
    raise InvalidError(f"device must be 'cpu', 'cuda' or 'cuda:N', not {device!r}")


def parse_design(design: object) -> str | None:
    if design is None or isinstance(design, str):
        return design
    raise TypeError(f"design must be a name, such as 'iceberg_meta', not {design!r}")


def parse_count(name: str, count: int | None, bits: int = 64) -> int:
    if count is None:
        return 0
    if not hasattr(count, "__index__"):
        raise TypeError(f"{name} must be an integer, not {count!r}")
    if not 0 <= operator.index(count) < 1 << bits:
        raise InvalidError(f"{name} must be from 0 to 2**{bits} - 1, not {count}")
    return operator.index(count)


def parse_threads(threads: int | None) -> int:
    return parse_count("threads", threads, bits=32)


def parse_choice(name: str, choice: str, choices: Mapping[str, _T]) -> _T:
    if not isinstance(choice, str) or choice not in choices:
        raise InvalidError(f"{name} must be one of {', '.join(map(repr, choices))}, not {choice!r}")
    return choices[choice]


@functools.lru_cache(maxsize=64)
def workspace(
    device: int, threads: int = 0, *, is_for_results: bool = False, thread: int = 0
) -> _core.Handle:
    """An empty table, to allocate, convert and copy beside. Each `thread` gets one of its own.

    One for results has ordinary memory, which other devices and processes can be given.
    """
    del thread
    flags = 0 if is_for_results else _core.FLAG_OWN_WORK
    config = Config(None, device, flags, capacity=1, threads=threads)
    try:
        return _core.open(config)
    except (PluginError, UnsupportedError):  # any design will do, if the default will not
        for design in designs():
            with contextlib.suppress(PluginError, UnsupportedError):
                return _core.open(config._replace(design=design))
        raise


def forget_workspaces() -> None:
    workspace.cache_clear()
