"""Which of one column's numbers are among another's."""

from __future__ import annotations

from collections.abc import Callable

from warpspeed import _core
from warpspeed._batches import look_up, upsert
from warpspeed._column import Column, host_view
from warpspeed._job import Job
from warpspeed._key_columns import COLUMN, NUMBERS, KeyColumn, Keys, Origin
from warpspeed._keyed import Keyed
from warpspeed._matching import as_column, stand_in_beside, stand_in_unless
from warpspeed._objects import Assorted
from warpspeed._types import BOOL, INT64, DType

# A dictionary looks integers up by index if they lie close together, and are many for their range.
FEWEST_DENSE_KEYS = 1 << 17
_KEYS_A_PLACE = 32
_SOUGHT_FOR_AN_OTHER = 8
_SAMPLES = 64

MemberTest = Callable[[Column | Assorted], Column]


def _has_integers(keys: Column | Assorted) -> bool:
    return isinstance(keys, Column) and keys.dtype.kind in "iu" and keys.length > 0


def _are_dense(keys: Column | Assorted) -> bool:
    if not (isinstance(keys, Column) and _has_integers(keys) and keys.length >= FEWEST_DENSE_KEYS):
        return False
    sample = host_view(keys)[:: keys.length // _SAMPLES + 1]
    return (int(sample.max()) - int(sample.min())) * _KEYS_A_PLACE < keys.length


def _suit_dictionary(sought: Column | Assorted, others: Column | Assorted) -> bool:
    """A set takes many distinct keys in faster."""
    are_few = _SOUGHT_FOR_AN_OTHER * others.length <= sought.length
    return _has_integers(others) and _are_dense(sought) and (are_few or _are_dense(others))


def _as_keys(numbers: Column | Assorted) -> Keys:
    origin = Origin("numpy")
    column = KeyColumn(NUMBERS, numbers.length, origin, (numbers,))
    return Keys([column], COLUMN, origin, None, numbers.name, False)


def _test_by_dictionary(job: Job, others: Keys) -> MemberTest:
    keyed = Keyed.for_one_call(job, others)
    keyed.insert(others, None)

    def test(keys: Column | Assorted) -> Column:
        found = job.output(keys.length, BOOL)
        keyed.find(_as_keys(keys), None, is_found=found)
        return found

    return test


def member_test(
    job: Job, sought: Column | Assorted, others: Column | Assorted, form: DType, use: int
) -> MemberTest:
    """Gives a function that marks the keys which are among `others`: of `sought`, or some of it."""
    if _suit_dictionary(sought, others) and job.may_take_shortcut(use):
        return _test_by_dictionary(job, _as_keys(others))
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
