"""No key changes on its way in: whatever holds it, it comes back exactly, or is refused."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import warpspeed as ws
from containers import CONTAINERS, DATETIMES, NUMBERS, TIMEDELTAS, can_hold, exact, limits_of

FAMILIES = [NUMBERS, DATETIMES, TIMEDELTAS]
pytestmark = pytest.mark.filterwarnings("ignore::warpspeed.TimeZoneWarning")


def exacts(values):
    return [exact(value) for value in values]


def may_be_refused(name, keys):
    """Some libraries make a null of NaN or NaT, and no table holds all a long double's digits."""
    if keys.dtype.kind == "f" and keys.dtype.itemsize > 8:
        with np.errstate(over="ignore"):
            return exacts(keys.astype("f8")) != exacts(keys)
    if keys.dtype.kind not in "fMm" or not np.isnan(keys).any():
        return False
    makes_nulls = ("category", "sparse", "nullable") + ("arrow", "polars") * (
        keys.dtype.kind != "f"
    )
    return any(word in name for word in makes_nulls)


@pytest.mark.parametrize("name", CONTAINERS)
def test_every_type_comes_through_every_container_exactly(name):
    random, arrivals = np.random.default_rng(1), 0
    for dtype in (t for family in FAMILIES for t in family if can_hold(name, t)):
        limits = limits_of(dtype)
        numbers = limits[~np.isnan(limits)] if limits.dtype.kind in "fMm" else limits
        for keys in (limits, numbers, *(random.choice(limits, n) for n in (1, 2, 3, 9))):
            try:
                codes, uniques = ws.factorize(CONTAINERS[name](keys))
            except ws.InvalidError:
                # Python's datetimes are of microseconds, so a list may have no unit that holds all.
                is_mixed = "object" in name and keys.dtype.kind in "Mm"
                assert may_be_refused(name, keys) or is_mixed, (dtype, keys)
                continue
            assert exacts(uniques[codes]) == exacts(keys), dtype
            assert len(uniques) == len(set(exacts(keys))), dtype
            arrivals += 1
    assert arrivals >= 12


@st.composite
def columns(draw, family):
    """An array of limits, and a function that gives it in some container."""
    dtype = draw(st.sampled_from(family))
    limits = limits_of(dtype)
    keys = limits[draw(st.lists(st.integers(0, len(limits) - 1), min_size=1, max_size=25))]
    names = [n for n in CONTAINERS if can_hold(n, dtype) and "object" not in n]
    name = draw(st.sampled_from([n for n in names if not may_be_refused(n, keys)] or ["plain"]))
    return keys, lambda: CONTAINERS[name](keys)


def pairs_of_columns():
    """Only the second is sure to fit one type, as a table's keys must."""
    return st.sampled_from(FAMILIES).flatmap(
        lambda family: st.tuples(columns(family), columns([t for t in family if t != "g"]))
    )


@settings(max_examples=400)
@given(pairs_of_columns())
def test_keys_match_by_value_and_are_otherwise_absent(pair):
    (left, give_left), (right, give_right) = pair
    sought, held = exacts(left), exacts(right)
    expected = [key in held for key in sought]
    assert ws.isin(give_left(), give_right()).tolist() == expected
    assert ws.isin(give_right(), give_left()).tolist() == [key in sought for key in held]
    matches = [(i, j) for i, a in enumerate(sought) for j, b in enumerate(held) if a == b]
    assert list(zip(*ws.join(give_left(), give_right()), strict=True)) == matches
    assert sorted(zip(*ws.join(give_right(), give_left())[::-1], strict=True)) == matches
    table = ws.Table()
    table.upsert(give_right(), 7)
    assert table.query(give_left())[0].tolist() == [7 * is_there for is_there in expected]
    assert [key in table for key in left] == expected
    table.erase(give_left())
    assert set(exacts(table.keys())) == set(held) - set(sought)


@settings(max_examples=400)
@given(pairs_of_columns(), st.booleans(), st.booleans())
def test_a_table_takes_further_keys_exactly_or_not_at_all(pair, is_declared, is_one_by_one):
    (later, give_later), (first, give_first) = pair
    table = ws.Table(key_dtype=first.dtype if is_declared else None)
    table.upsert(give_first(), 1)
    expected = set(exacts(first))
    for keys, given_as in [([k], k) for k in later] if is_one_by_one else [(later, give_later())]:
        try:
            table.__setitem__(given_as, 1) if is_one_by_one else table.upsert(given_as, 1)
        except ws.ConversionError:
            continue
        expected |= set(exacts(keys))
    assert sorted(map(str, exacts(table.keys()))) == sorted(map(str, expected))


@pytest.mark.parametrize("value_dtype", ["int64", "uint64", "float64"])
def test_values_go_in_exactly_or_not_at_all(value_dtype):
    table = ws.Table(value_dtype=value_dtype, device="cpu", key_dtype="int64")
    held = set(exacts(limits_of(value_dtype)))
    for value in (value for dtype in NUMBERS for value in limits_of(dtype)):
        for store in (table.__setitem__, lambda key, value: table.upsert([key], np.array([value]))):
            try:
                store(0, value)
            except ws.ConversionError:
                assert exact(value) not in held or value.dtype.itemsize > 8
            else:
                assert exacts(table.values()) == [exact(value)]


def test_lists_that_no_one_type_holds_can_be_looked_for():
    assorted = [2**70, -1, 2**63 + 5, 0.5, 7, 10**400]
    for among, rows in [(np.array([7, 2**63 + 5], "u8"), [2, 4]), ([2.0**70, 0.5], [0, 3])]:
        table = ws.Table()
        table.upsert(among, 1)
        assert np.flatnonzero(table.contains(assorted)).tolist() == rows
        assert np.flatnonzero(ws.isin(assorted, among)).tolist() == rows
        assert sorted(ws.join(among, assorted)[1]) == rows
    assert (10**400 in table, table.contains(2**70), ws.isin(assorted, []).any()) == (
        False,
        True,
        False,
    )
    with pytest.raises(ws.ConversionError):
        ws.isin(assorted, assorted)


@pytest.mark.parametrize("other", ["m8[Y]", "m8", "M8[s]"])
def test_no_unit_of_time_is_guessed(other):
    seconds, others = np.array([1], "m8[s]"), np.array([1], "i8").view(other)
    for left, right in [(seconds, others), (others, seconds)]:
        with pytest.raises(TypeError, match="cannot be taken as"):
            ws.join(left, right)
