"""A C dictionary with its schema, for a Dictionary or for the length of one call."""

from __future__ import annotations

from typing import Any, NamedTuple

from warpspeed import _core
from warpspeed._column import Column, refuse_nulls
from warpspeed._containers import CopiedKeys, keys_at
from warpspeed._job import Job
from warpspeed._key_columns import MATRIX, UNKNOWN, Keys
from warpspeed._place import Config, parse_choice
from warpspeed._schema import Schema
from warpspeed._types import INT64, library_type

# Tests lower it, so that hashes collide. 0 keeps all 64.
HASH_BITS = 0


class Eviction(NamedTuple):
    max_size: int = 0
    policy: int = _core.EVICT_NOTHING


def skips_nulls(nulls: str | None, *sides: Keys) -> bool:
    """What the `nulls=` of a function asks for. Without it, nulls are refused."""
    if nulls is not None:
        return parse_choice("nulls", nulls, {"equal": False, "skip": True})
    for keys in sides:
        refuse_nulls(
            keys.null_count, keys.name, 'drop or fill them, or give nulls="equal" or "skip"'
        )
    return False


def _address(column: Column | None) -> int:
    return column.address if column is not None and column.length else 0


class Keyed(NamedTuple):
    handle: _core.Dictionary
    schema: Schema
    device: int

    @classmethod
    def open(cls, config: Config, keys: Keys, eviction: Eviction | None = None) -> Keyed:
        """For keys like these. It is a lasting one if it has an `eviction`, even of nothing."""
        schema = Schema.of(keys, is_lasting=eviction is not None)
        has_nulls = any(c.nulls is not None or c.kind == UNKNOWN for c in keys.columns)
        takes_nulls = has_nulls or (schema.is_lasting and keys.arrangement != MATRIX)
        usual_bytes = max(column.usual_bytes for column in keys.columns)
        shape = (
            schema.library_types,
            *(eviction or Eviction()),
            usual_bytes,
            HASH_BITS,
            not takes_nulls,
        )
        return cls(_core.open_dictionary(config, shape), schema, config.device)

    @classmethod
    def for_one_call(cls, job: Job, keys: Keys) -> Keyed:
        return cls.open(job.config._replace(flags=job.config.flags | _core.FLAG_INSERT_ONLY), keys)

    def insert(
        self,
        keys: Keys,
        rows: Column | None,
        *,
        is_new: Column | None = None,
        first_positions: Column | None = None,
        skips_nulls: bool = False,
        gives_evicted: bool = False,
    ) -> tuple[int, CopiedKeys | None]:
        """Gives how many were new, and the keys that left."""
        matched = self.schema.match(keys, are_stored=True, skips_nulls=skips_nulls)
        row_type = library_type(INT64 if rows is None else rows.dtype)
        outputs = _address(rows), _address(is_new), _address(first_positions)
        given = (*matched.for_library, not self.schema.is_lasting)
        count, evicted = _core.insert_keys(self.handle, given, row_type, *outputs, gives_evicted)
        self.schema.note_inserted(keys)
        return count, evicted and CopiedKeys(evicted, self.device, self.schema)

    def find(
        self,
        keys: Keys,
        rows: Column | None,
        *,
        is_found: Column | None = None,
        skips_nulls: bool = False,
        erases: bool = False,
    ) -> None:
        matched = self.schema.match(keys, are_stored=False, skips_nulls=skips_nulls)
        given = (*matched.for_library, not erases)
        _core.find_keys(self.handle, given, _address(rows), _address(is_found), erases)

    def copy_keys(self, count: int = 0, rows: int = 0) -> CopiedKeys:
        """Those of the rows at an address, or else all."""
        return CopiedKeys(_core.dictionary_keys(self.handle, count, rows), self.device, self.schema)


def number_keys(
    job: Job, keys: Keys, codes: Column | None, *, skips_nulls: bool
) -> tuple[int, Any]:
    """Gives how many distinct keys there are, and those keys."""
    keyed = Keyed.for_one_call(job, keys)
    positions = None if job.gives_gpu_arrays else job.output(keys.length, INT64)
    count, _ = keyed.insert(keys, codes, first_positions=positions, skips_nulls=skips_nulls)
    distinct = None
    if positions is not None:
        distinct = keys_at(keys, job.result(positions, count, INT64), are_all=count == keys.length)
    return count, keyed.copy_keys().keys() if distinct is None else distinct
