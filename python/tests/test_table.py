import copy
import operator
import pickle
import sys
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import warpspeed as ws
from support import as_dict, assert_same, codes_of, first_rows, key_arrays

MERGES = {
    "replace": lambda old, new: new,
    "keep": lambda old, new: old,
    "add": operator.add,
    "min": min,
    "max": max,
    "and": operator.and_,
    "or": operator.or_,
}
KEYS = st.sampled_from([0, 1, -1, 2, 3, 2**63 - 1, -(2**63)])
VALUES = {
    "int64": st.integers(-(2**50), 2**50),
    "uint64": st.integers(0, 2**50),
    "float64": st.integers(-99, 99).map(lambda n: n / 8),
}


@given(st.sampled_from(list(VALUES)), st.sampled_from(ws.designs()), st.data())
def test_it_behaves_as_a_dict(value_dtype, design, data):
    table, model = ws.Table(design, value_dtype=value_dtype, capacity=1), {}
    merges = list(MERGES)[: 5 if value_dtype == "float64" else None]
    for action in data.draw(st.lists(st.sampled_from([*merges, "erase", "set", "del"]))):
        keys = data.draw(st.lists(KEYS, unique=True))
        pairs = {key: data.draw(VALUES[value_dtype]) for key in keys}
        if action in merges:
            table.upsert(keys, list(pairs.values()), action)
            model |= {k: MERGES[action](model[k], v) if k in model else v for k, v in pairs.items()}
        elif action == "erase":
            assert table.erase(keys).tolist() == [model.pop(k, None) is not None for k in keys]
        for key, value in pairs.items():
            if action == "set":
                table[key] = model[key] = value
            elif action == "del" and key in model:
                del table[key], model[key]
            assert (key in table, table.get(key)) == (key in model, model.get(key))
        values, found = table.query(keys)
        assert_same(values, np.array([model.get(k, 0) for k in keys], value_dtype))
        assert_same(found, np.array([k in model for k in keys], bool))
        assert as_dict(table) == model


@given(key_arrays(2))
def test_keys_come_back_in_the_type_that_went_in(columns):
    keys, others = columns
    table = ws.Table(key_dtype=None if len(keys) else keys.dtype)
    table.upsert(keys, 1, "add")
    assert_same(table.contains(others), np.isin(*codes_of(others, keys)))
    assert table.keys().dtype == keys.dtype
    for twin in (table, pickle.loads(pickle.dumps(table))):
        kept, counts = twin.items()
        assert kept.dtype.name == keys.dtype.name
        codes, kept_codes = codes_of(keys, kept)
        assert len(kept) == len(first_rows(keys))
        assert_same(counts, np.bincount(codes)[kept_codes])


def test_it_grows_through_several_pieces():
    keys = np.arange(2_500_000, dtype="i4")[::-1] % 1_200_000
    table = ws.Table()
    table.upsert(keys, np.ones(len(keys), "u1"), "add")
    assert_same(table.query(keys)[0], np.bincount(keys)[keys])
    assert table.capacity >= len(table) == 1_200_000
    assert table.erase(keys).sum() == 1_200_000
    grown = table.nbytes
    table.clear()
    assert table.nbytes < grown / 100


def test_single_keys():
    table = ws.Table()
    table[5] = -7
    assert (table[5], table[5.0], table[np.uint8(5)], table.query(5)) == (-7, -7, -7, (-7, True))
    assert not any(key in table for key in (6, 5.5, 2**64 + 5, 10**400, float("nan")))
    assert (list(table), table.get(6, "none"), bool(table)) == ([5], "none", True)
    for call in (table.__getitem__, table.__delitem__):
        with pytest.raises(KeyError, match="6"):
            call(6)
    with pytest.raises(TypeError, match="one number"):
        table[[5]]


def test_what_would_be_lost_is_refused_and_nothing_changes():
    table = ws.Table(key_dtype="int16")
    late = np.append(np.zeros(1_500_000), 0.5)
    for keys, values, cause in [
        ([1, 40000], 1, "keys: row 1 is 40000, which int16"),
        ([1, 2], [1, 0.5], "values: row 1 is 0.5"),
        ([1], np.array([2**63], "u8"), "values: row 0"),
        ([1], np.nan, "nan"),
        (late, 1, "row 1500000"),
    ]:
        with pytest.raises(ws.ConversionError, match=cause):
            table.upsert(keys, values)
    with pytest.raises(ws.InvalidError, match="2 keys and 3 values"):
        table.upsert([1, 2], [1, 2, 3])
    assert len(table) == 0


def test_a_negative_key_is_never_taken_for_a_large_one():
    table = ws.Table()
    table.upsert(np.array([2**64 - 1], "u8"), 1)
    assert 2**64 - 1 in table
    assert -1 not in table
    assert table.erase([-1]).tolist() == [False]
    with pytest.raises(ws.ConversionError, match="-1"):
        table[-1] = 2
    assert as_dict(table) == {2**64 - 1: 1}


def test_the_key_type_widens_to_hold_all():
    table = ws.Table()
    table.upsert(np.array([1], "u1"), 1)
    table[2] = 1
    assert table.key_dtype == "u1"
    table.upsert(np.array([-1], "i1"), 1)
    assert_same(np.sort(table.keys()), np.array([-1, 1, 2], "i2"))


def test_times_in_other_units():
    table = ws.Table(key_dtype="M8[s]")
    table.upsert(np.array([1, 2], "M8[s]"), [10, 20])
    assert table[np.datetime64(2000, "ms")] == 20
    assert np.datetime64(2001, "ms") not in table
    with pytest.raises(ws.ConversionError, match="without loss"):
        table.upsert(np.array([2001], "M8[ms]"), 1)
    with pytest.raises(TypeError, match="int64 cannot be taken as datetime64"):
        table.query([1])


def test_an_undeclared_unit_of_time_widens_only_when_it_must_and_can():
    table = ws.Table()
    table.upsert(np.array(["2020-02", "NaT"], "M8[M]"), [1, 2])
    table.upsert(np.array(["2020-03-01T00:00"], "M8[ns]"), 3)
    assert table.key_dtype == "M8[M]"
    table[np.datetime64("9999-01-01T00:00:00.500")] = 4
    assert table.key_dtype == "M8[ms]"
    with pytest.raises(ws.ConversionError, match="9999-01-01"):
        table.upsert(np.array([1], "M8[ns]"), 5)
    keys = np.array(["2020-02", "NaT", "2020-03", "9999-01-01T00:00:00.500"], "M8[ms]")
    assert (table.query(keys)[0].tolist(), len(table)) == ([1, 2, 3, 4], 4)


def test_a_cache_that_evicts_its_first_keys_is_never_full(design):
    table, random = ws.Table(design), np.random.default_rng(1)
    table.upsert(random.integers(0, 2**62, 10_000), 1)
    for _ in range(150):
        table.erase(table.keys()[:1000])
        table.upsert(random.integers(0, 2**62, 1000), 1)
    assert (len(table), table.capacity <= 65_536) == (10_000, True)


@pytest.mark.parametrize(
    "key",
    [5, 5.0, True, np.int64(5), np.uint8(5), np.float32(5), np.datetime64(5, "s"), timedelta(5)],
    ids=repr,
)
def test_a_common_scalar_makes_no_array(key):
    table, called = ws.Table(value_dtype="float64"), set()
    table[key] = 1
    sys.setprofile(lambda frame, *_: called.add(frame.f_code.co_name))
    try:
        table[key] = np.int32(2)
        value = table[key]
        del table[key]
    finally:
        sys.setprofile(None)
    assert (value, len(table), "column_of" in called, "get" in called) == (2, 0, False, True)


class Orders(ws.Table):
    __slots__ = ("region", "unset")


def test_a_subclass_keeps_its_attributes():
    table = Orders()
    table[1], table.region, table.itself, table._store = 2, "north", table, "mine"
    twin = pickle.loads(pickle.dumps(table))
    assert (type(twin), twin[1], twin.region, twin._store) == (Orders, 2, "north", "mine")
    assert twin.itself is twin
    assert not hasattr(twin, "unset")


def test_a_full_table_keeps_what_fitted():
    table = ws.Table(max_capacity=100)
    with pytest.raises(ws.FullError, match="max_capacity") as raised:
        table.upsert(range(200), 1)
    assert (raised.value.status, len(table)) == (-1, 100)
    assert type(pickle.loads(pickle.dumps(raised.value))) is ws.FullError


def test_snapshots(tmp_path):
    table = ws.Table("p2", value_dtype="float64")
    table.upsert(np.array([-3, 4], "i2"), [0.5, -1])
    path = tmp_path / "caf\xe9 \udcff.ws"
    table.save(path)
    loaded = ws.Table.load(path, "cuckoo", key_dtype="i2", value_dtype="float64")
    assert (as_dict(loaded), loaded.design) == ({-3: 0.5, 4: -1}, "cuckoo")
    loaded.upsert(range(5000), 1)
    assert len(loaded) == 5001
    with pytest.raises(ws.ConversionError, match="-3"):
        ws.Table.load(path, key_dtype="u1")
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(ws.FormatError):
        ws.Table.load(path)
    with pytest.raises(FileNotFoundError, match="absent"):
        ws.Table.load(tmp_path / "absent")
    with pytest.raises(ws.FileError, match="absent"):
        table.save(tmp_path / "absent" / "table.ws")


def test_copies_keep_the_options_and_are_apart():
    table = ws.Table("iceberg", value_dtype="uint64", max_capacity=2)
    assert copy.copy(table).key_dtype is None
    table[1] = 2**64 - 1
    twin = copy.deepcopy(table)
    twin[2] = 2
    assert (as_dict(table), as_dict(twin)) == ({1: 2**64 - 1}, {1: 2**64 - 1, 2: 2})
    assert repr(twin) == "<warpspeed.Table 'iceberg' on cpu: 2 keys, int64 to uint64>"
    with pytest.raises(ws.FullError):
        twin[3] = 3


def test_the_pickled_state_of_version_1_opens():
    options = {"design": "p2", "key_dtype": None, "value_dtype": np.dtype("f8"), "device": "cpu"}
    options |= {"max_capacity": 0, "load_factor": 0.0, "seed": 0, "threads": 0}
    state = {"version": 1, "options": options, "keys": np.array([7], "u2"), "values": np.ones(1)}
    table = ws.Table.__new__(ws.Table)
    table.__setstate__(state)
    assert (as_dict(table), table.key_dtype) == ({7: 1.0}, "u2")
    with pytest.raises(ws.InvalidError, match="newer"):
        table.__setstate__({"version": 2})


@pytest.mark.parametrize(
    "call",
    [
        "len(t)",
        "t[1]",
        "1 in t",
        "t.upsert([], [])",
        "t.query([1])",
        "t.items()",
        "t.clear()",
        "t.reserve(1)",
        "t.save('x')",
        "t.design",
        "pickle.dumps(t)",
        "t.__setitem__(1, 1)",
    ],
)
def test_a_closed_table_says_so(call):
    with ws.Table() as t:
        t[1] = 1
    t.close()
    assert (t.closed, repr(t)) == (True, "<warpspeed.Table, closed>")
    with pytest.raises(ws.ClosedError):
        eval(call)


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"design": "nope"}, ws.PluginError, "nope"),
        ({"design": 5}, TypeError, "design"),
        ({"value_dtype": "int32"}, TypeError, "value_dtype"),
        ({"key_dtype": str}, TypeError, "key_dtype"),
        ({"key_dtype": "M8"}, TypeError, "unit"),
        ({"capacity": -1}, ws.InvalidError, "capacity"),
        ({"capacity": 1.5}, TypeError, "capacity"),
        ({"capacity": 2**62}, ws.Error, "capacity"),
        ({"load_factor": 2}, ws.InvalidError, "load"),
        ({"device": "cuda:99"}, ws.Error, "99|CUDA"),
    ],
)
def test_bad_options_name_their_cause(options, error, cause):
    with pytest.raises(error, match=cause):
        ws.Table(**options)


def test_a_fetching_add_hands_out_each_ticket_once(design):
    table, keys = ws.Table(design), np.arange(3000, dtype="i4") % 3
    tickets, found = table.fetch_upsert(keys, 1, "add")
    assert all(sorted(tickets[keys == key]) == list(range(1000)) for key in range(3))
    assert_same(found, tickets > 0)
    assert table.fetch_upsert(2, 5) == (1000, True) and table[2] == 5


def test_a_query_gives_its_default_for_absent_keys():
    table = ws.Table(value_dtype="float64")
    assert table.query([1], default=-1)[0].tolist() == [-1]
    table.upsert([1], 0.0)
    assert_same(table.query([1, 2, 2**70], default=np.nan)[0], np.array([0, np.nan, np.nan]))
    assert table.query(2, default=0.5) == (0.5, False)
    with pytest.raises(ws.ConversionError, match="int64 cannot hold"):
        ws.Table().query([1], default=0.5)
