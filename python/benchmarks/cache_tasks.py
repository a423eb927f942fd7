"""Inserts into a full cache, beside the same into a dictionary that evicts nothing."""

from __future__ import annotations

import time
from typing import Any, Literal

import numpy as np

import warpspeed as ws

POLICIES: tuple[Literal["fifo", "lru", "lfu"], ...] = ("fifo", "lru", "lfu")
BATCH = 1 << 16
_SPREAD = 0x9E3779B97F4A7C15 - (1 << 64)


class Traffic:
    """Batches in which one key in ten is new, and the rest are drawn evenly from the cache's."""

    def __init__(self, size: int, **options: Any) -> None:
        self.random, self.next_key = np.random.default_rng(1), size
        self.held = np.arange(size) * _SPREAD  # by row
        self.dictionary = ws.Dictionary(**options)
        self.dictionary.insert(self.held)

    def insert(self, new_share: float = 0.1) -> tuple[float, int]:
        """Gives the seconds that a batch took, and its length."""
        length = min(BATCH, len(self.held) // 2)
        keys = self.held[self.random.integers(0, len(self.held), length)]
        places = self.random.permutation(length)[: int(length * new_share)]
        keys[places] = np.arange(self.next_key, self.next_key + len(places)) * _SPREAD
        self.next_key += len(places)
        start = time.perf_counter()
        rows, is_new = self.dictionary.insert(keys)
        taken = time.perf_counter() - start
        if is_new.sum() != len(places):
            raise SystemExit("the cache has lost a key, or kept one that it evicted")
        if self.dictionary.max_size:
            self.held[rows[places]] = keys[places]
        return taken, length


def _nanoseconds(each: list[Traffic], batches: int) -> list[float]:
    """Means, so that rare slow calls count. They take turns, so a drift in speed falls on all."""
    totals = np.zeros((len(each), 2))
    for _ in range(batches):
        totals += [traffic.insert() for traffic in each]
    return [1e9 * float(taken / keys) for taken, keys in totals]


def print_caches(size: int) -> None:
    small = max(size // 10, 2)
    print("| Policy | Evicting nothing | A full cache | Ratio ", end="")
    print("| A tenth the size, after 1 turnover | after 100 | Ratio |")
    print("| --- " * 7 + "|")
    for policy in POLICIES:
        batches = 4 * size // BATCH + 1  # which is past a cache's longest cycle of upkeep
        plain = Traffic(size, capacity=size + batches * BATCH // 10)
        base, full = _nanoseconds([plain, Traffic(size, max_size=size, evict=policy)], batches)
        del plain
        caches = [Traffic(small, max_size=small, evict=policy) for _ in range(2)]
        for cache, turnovers in zip(caches, (1, 100), strict=True):
            while cache.next_key < (1 + turnovers) * small:
                cache.insert(0.1 if cache.next_key >= turnovers * small else 0.5)
        young, old = _nanoseconds(caches, batches)
        cells = (f"{a:.1f} | {b:.1f} | {b / a:.2f}" for a, b in ((base, full), (young, old)))
        print(f"| {policy} | {' | '.join(cells)} |", flush=True)
