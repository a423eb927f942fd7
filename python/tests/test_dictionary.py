import collections
import concurrent.futures
import pickle
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import warpspeed as ws
from any_keys import as_list, batches
from support import assert_same, run_python

FROZEN = Path(__file__).parents[2] / "tests/frozen/dictionary-v1"


class Model:
    """Keys by their rows, from the least recently used."""

    def __init__(self, max_size):
        self.max_size, self.rows, self.row_end = max_size, collections.OrderedDict(), 0

    def insert(self, keys, rows, is_new, evicted):
        own = dict.fromkeys(keys)
        excess = len(self.rows | own) - (self.max_size or np.inf)
        leaving = [key for key in self.rows if key not in own][: max(0, excess)]
        assert as_list(evicted[0]) == leaving
        assert evicted[1].tolist() == [self.rows.pop(key) for key in leaving]
        for key, row, new in zip(keys, rows.tolist(), is_new.tolist(), strict=True):
            assert new == (key not in self.rows)
            if new:  # it takes a free row if there is one
                assert row not in self.rows.values()
                assert row < self.row_end if len(self.rows) < self.row_end else row == self.row_end
                self.rows[key], self.row_end = row, max(self.row_end, row + 1)
            assert self.rows[key] == row
            self.rows.move_to_end(key)


def test_a_dictionary_agrees_with_a_model(device, hash_bits):
    @settings(max_examples=50 if device == "cpu" else 12)
    @given(batches(5), st.sampled_from([None, 2, 5, 12]), st.integers(0, 4), st.integers(1, 6))
    def check(calls, max_size, erasing, pickling):
        dictionary, model = ws.Dictionary(device=device, max_size=max_size), Model(max_size)
        for number, (keys, container) in enumerate(calls):
            if number == pickling:
                dictionary = pickle.loads(pickle.dumps(dictionary))
            before = [model.rows.get(key, -1) for key in keys]
            assert dictionary.find(container).tolist() == before
            if number == erasing:
                assert dictionary.erase(container).tolist() == before
                for key in keys:
                    model.rows.pop(key, None)
            elif max_size and len(set(keys)) > max_size:
                with pytest.raises(ws.FullError, match=f"{len(set(keys))} distinct keys"):
                    dictionary.insert(container)
            else:
                model.insert(keys, *dictionary.insert(container, return_evicted=True))
            assert as_list(dictionary.keys()) == sorted(model.rows, key=model.rows.get)
        assert as_list(dictionary.keys(list(model.rows.values()))) == list(model.rows)
        assert len(dictionary) == len(model.rows)

    check()


@pytest.mark.parametrize("design", [name for name in ws.all_designs() if name != "flat_set"])
def test_every_design_with_values_serves(design):
    dictionary = ws.Dictionary(design)
    assert dictionary.insert(["b", "a", "b"])[0].tolist() == [0, 1, 0]
    assert (dictionary.design, "a" in dictionary, dictionary.find("c")) == (design, True, -1)


def test_threads_lose_no_key_and_share_no_row():
    dictionary, start = ws.Dictionary(), threading.Barrier(4)
    words = np.array([f"word {i}" for i in range(3000)])

    def work(seed):
        order = np.random.default_rng(seed).permutation(len(words))
        start.wait()
        answers = [dictionary.insert(words[part]) for part in np.split(order, 30)]
        assert_same(dictionary.keys(np.concatenate([rows for rows, _ in answers])), words[order])
        return sum(is_new.sum() for _, is_new in answers)

    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(work, range(4))) == len(dictionary) == len(words)


def test_numbers_widen_and_are_never_rounded():
    dictionary = ws.Dictionary()
    dictionary.insert(np.array([1, 2], "i1"))
    dictionary.insert([3, 2.0])
    assert_same(dictionary.keys(), np.array([1, 2, 3], "i1"))
    dictionary.insert(np.array([300], "i2"))
    assert_same(dictionary.keys([3, 0]), np.array([300, 1], "i2"))
    with pytest.raises(ws.ConversionError, match="entry 1"):
        dictionary.insert([9, 2.5])
    assert dictionary.find([9, 2.5, 2**70, 300]).tolist() == [-1, -1, -1, 3]


def test_a_column_that_began_with_nulls_takes_the_type_of_its_first_key(tmp_path):
    dictionary = ws.Dictionary()
    dictionary.insert(([None], [None]))
    dictionary.insert(([0.5, None], [None, None]))
    dictionary.save(tmp_path / "saved")
    dictionary = ws.Dictionary.load(tmp_path / "saved")
    assert dictionary.insert(([0.5, 0.5], ["a", None]))[0].tolist() == [2, 1]
    assert as_list(dictionary.keys()) == [(None, None), (0.5, None), (0.5, "a")]


def strings_with(offsets):
    """Arrow would refuse to make these, so the offsets are changed afterwards."""
    own = np.zeros(len(offsets), "i4")
    buffers = [None, pa.py_buffer(own), pa.py_buffer(b"abcd")]
    array = pa.Array.from_buffers(pa.string(), len(own) - 1, buffers)
    own[:] = offsets
    return array


@pytest.mark.parametrize(
    ("keys", "error", "cause"),
    [
        (
            (strings_with([0, 3, 2, 4]), [1, 2, 3]),
            ws.InvalidError,
            "entry 1 has offsets that go backwards",
        ),
        ((strings_with([0, 9, 4]), [1, 2]), ws.InvalidError, "entry 0 lies outside"),
        (
            (pa.DictionaryArray.from_arrays([1], ["a"], safe=False), [1]),
            ws.InvalidError,
            "code outside",
        ),
        ((["a", "b"], [1]), ws.InvalidError, "has 2 rows, and column 1 has 1"),
        ([("a", 1), ("b",)], ws.InvalidError, "row 1 is not"),
        (["a"], ws.InvalidError, "1 column, where the others have 2"),
        (([1], [1]), TypeError, "numbers where the others have strings"),
        (([b"a"], [1]), TypeError, "bytes where the others have strings"),
        ((["a", 1], [1, 2]), TypeError, "row 1 is a int"),
        ((["a", b"b"], [1, 2]), TypeError, "mix str and bytes"),
        ((["a"], np.array([1], "M8[s]")), TypeError, "cannot be matched"),
        (
            pd.DataFrame({"s": ["a"], "m": [1]}),
            ws.InvalidError,
            r"\['s', 'm'\], and the dictionary's",
        ),
        (np.ones((1, 1025)), ws.InvalidError, "from 1 to 1024"),
        (np.ones((1, 1, 1)), ws.InvalidError, "one dimension or two"),
        ({"s": ["a"]}, TypeError, "tuple of columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_keys_are_refused_and_change_nothing(keys, error, cause):
    dictionary = ws.Dictionary()
    dictionary.insert(pl.DataFrame({"s": ["x"], "n": [7]}))
    with pytest.raises(error, match=cause):
        dictionary.insert(keys)
    assert as_list(dictionary.keys()) == [("x", 7)]


def test_first_keys_that_are_refused_do_not_set_the_columns():
    dictionary = ws.Dictionary()
    with pytest.raises(ws.InvalidError, match=r"limit of 2\^26"):
        dictionary.insert([b"a", bytes(2**26 + 1)])
    assert dictionary.insert([])[0].tolist() == [] == dictionary.keys()
    assert dictionary.insert([[1, 2]])[0].tolist() == [0]


def test_bad_options_and_rows_are_refused():
    for options, cause in [
        ({"evict": "lru"}, "needs a max_size"),
        ({"max_size": 0}, "at least 1"),
        ({"max_size": 1, "evict": "mru"}, "'fifo', 'lru', 'lfu'"),
    ]:
        with pytest.raises(ws.InvalidError, match=cause):
            ws.Dictionary(**options)
    with pytest.raises(ws.UnsupportedError, match="flat_set is a set"):
        ws.Dictionary("flat_set")
    with ws.Dictionary() as dictionary:
        dictionary.insert(["a", "b"])
        dictionary.erase("a")
        for row in (0, 2, -1):
            with pytest.raises(ws.InvalidError, match=f"no key has the row {row}, which is at 1"):
                dictionary.keys([1, row])
    with pytest.raises(ws.ClosedError):
        len(dictionary)


def test_the_frozen_samples_open_whole():
    loaded = ws.Dictionary.load(FROZEN / "frame.wsd", "p2")
    for dictionary in (loaded, pickle.loads((FROZEN / "frame.pickle").read_bytes())):
        keys = dictionary.keys()
        assert as_list(keys) == [("the fourth, which is a long one", 4), (None, 2), ("c", None)]
        assert isinstance(keys, pa.Table) and keys.schema.types == [pa.string(), pa.int16()]
        assert (dictionary.max_size, dictionary.evict) == (3, "lru")
        assert dictionary.insert((["y", "z"], [0, 0]))[0].tolist() == [2, 1]
    from_c = ws.Dictionary.load(FROZEN / "cache.wsd")
    assert (len(from_c), from_c.find(([0], [b""], [0.5])).tolist()) == (6, [0])


def test_files_that_are_no_dictionaries_are_refused(tmp_path):
    with pytest.raises(FileNotFoundError):
        ws.Dictionary.load(tmp_path / "none")
    ws.Table().save(tmp_path / "table")
    with pytest.raises(ws.FormatError, match="not a WarpSpeed dictionary"):
        ws.Dictionary.load(tmp_path / "table")
    ws.Dictionary(max_size=4, evict="lfu").save(tmp_path / "empty")
    empty = ws.Dictionary.load(tmp_path / "empty")
    assert (empty.insert(["a"])[0].tolist(), empty.evict) == ([0], "lfu")


@pytest.mark.long
@pytest.mark.parametrize("evict", ["fifo", "lru", "lfu", None])
def test_memory_stays_bounded_under_churn_of_long_strings(evict):
    """Four hundred megabytes of keys go through."""
    grown = run_python(f"""
        import resource
        d = ws.Dictionary(max_size=2000, evict={evict!r}) if {evict!r} else ws.Dictionary()
        keys = np.zeros((1000, 50), "i8")
        for turn in range(1000):
            keys[:, 0] = np.arange(1000) + 1000 * turn
            assert d.insert(keys.view("V400")[:, 0])[1].all()
            if d.max_size is None:
                d.erase(keys.view("V400")[:, 0])
            if turn == 50:
                before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
    """)
    assert int(grown) < 8000


def test_a_child_forked_beside_a_writer_has_a_whole_dictionary():
    run_python("""
        import os, threading, warnings
        warnings.simplefilter("ignore")
        d, done = ws.Dictionary(max_size=30_000), threading.Event()
        d.insert([-1])

        def churn():
            first = 0
            while not done.is_set():
                d.insert(np.arange(first, (first := first + 20_000)))

        writer = threading.Thread(target=churn)
        writer.start()
        try:
            for _ in range(10):
                if (child := os.fork()) == 0:
                    d.insert([-2])
                    os._exit(int((d.find(d.keys()) != np.arange(len(d))).any()))
                assert os.waitpid(child, 0)[1] == 0
        finally:
            done.set()
    """)


def test_long_strings_that_differ_in_one_byte_in_runs(device, hash_bits):
    """With few bits of hash, a run of one key goes on into a run of another with the same hash."""
    lengths = (49, 56, 64, 65) if device == "cpu" else (49,)
    words = [b"x" * at + b"y" + b"x" * (n - at - 1) for n in lengths for at in range(n)]
    dictionary = ws.Dictionary(device=device)
    rows, is_new = dictionary.insert([word for word in words for _ in range(3)])
    assert rows.tolist() == np.repeat(np.arange(len(words)), 3).tolist()
    assert is_new.tolist() == [True, False, False] * len(words)
    assert dictionary.find([*words, b"x" * 49]).tolist() == [*range(len(words)), -1]
