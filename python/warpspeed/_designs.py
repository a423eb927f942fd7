"""The designs in the registry, and what each asks of its users."""

from __future__ import annotations

import functools
from typing import NamedTuple

from warpspeed import _core

OPTION_FLAGS = {
    "insert_only": _core.FLAG_INSERT_ONLY,
    "relaxed": _core.FLAG_RELAXED,
    "bulk": _core.FLAG_BULK,
}


class Limits(NamedTuple):
    """Keys and values are below 2**bits. `needs` are options of Table that must be true."""

    key_bits: int
    value_bits: int
    needs: tuple[str, ...]
    needs_on_cuda: tuple[str, ...]


def limits_from(raw: tuple[int, int, int, int]) -> Limits:
    def options_in(flags: int) -> tuple[str, ...]:
        return tuple(name for name, flag in OPTION_FLAGS.items() if flags & flag)

    cpu_flags, cuda_flags, key_bits, value_bits = raw
    return Limits(key_bits, value_bits, options_in(cpu_flags), options_in(cuda_flags))


def all_designs() -> dict[str, Limits]:
    """Every design that can be opened, the specialised ones too, and its limits."""
    return {name: limits_from(raw) for name, raw in _core.all_designs().items()}


def designs() -> list[str]:
    """The names of the general designs that can be opened. Each takes every call."""
    return [name for name, limits in all_designs().items() if not limits.needs]


@functools.lru_cache(maxsize=16)
def _has_wide_keys(design: str) -> bool:
    return limits_from(_core.limits_of(design)).key_bits == 64


def takes_any_key(use: int) -> bool:
    """Whether the registry's design for that use does."""
    return _has_wide_keys(_core.default_design(use))
