"""Which of one column's numbers are among another's."""

from __future__ import annotations

from collections.abc import Callable

from warpspeed import _core, _dense
from warpspeed._batches import look_up, upsert
from warpspeed._column import Column
from warpspeed._job import Job
from warpspeed._key_columns import Keys
from warpspeed._keyed import Keyed
from warpspeed._matching import as_column, stand_in_beside, stand_in_unless
from warpspeed._objects import Assorted
from warpspeed._types import BOOL, INT64, DType

MemberTest = Callable[[Column | Assorted], Column]


def _test_by_dictionary(job: Job, others: Keys) -> MemberTest:
    keyed = Keyed.for_one_call(job, others)
    keyed.insert(others, None)

    def test(keys: Column | Assorted) -> Column:
        found = job.output(keys.length, BOOL)
        keyed.find(_dense.as_keys(keys), None, is_found=found)
        return found

    return test


def member_test(
    job: Job, sought: Column | Assorted, others: Column | Assorted, form: DType, use: int
) -> MemberTest:
    """Gives a function that marks the keys which are among `others`: of `sought`, or some of it."""
    if job.may_take_shortcut(use) and _dense.suit_lookup(sought, others):
        return _test_by_dictionary(job, _dense.as_keys(others))
    table, not_sought = job.open(use), stand_in_beside(sought, form)
    built = as_column(others, form, not_sought)
    upsert((table, {}), built, form, None, INT64, _core.MERGE_KEEP, not_sought)
    not_built = stand_in_unless(lambda bits: _core.query_one(table, bits) is not None)

    def test(keys: Column | Assorted) -> Column:
        probed = as_column(keys, form, not_built)
        found = job.output(probed.length, BOOL)
        look_up((table, {}), _core.OP_QUERY, probed, form, not_built, None, found)
        return found

    return test
