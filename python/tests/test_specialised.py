"""The flat designs."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import warpspeed as ws
from support import as_dict, assert_all_same, assert_same

FLAT = ["flat", "flat32", "flat_set"]


@pytest.fixture(params=["cpu", "cuda"])
def device(request):
    if request.param == "cuda":
        request.getfixturevalue("gpu")
    return request.param


def test_only_the_new_call_lists_them():
    limits = ws.all_designs()
    assert sorted(set(limits) - set(ws.designs())) == FLAT
    assert limits["flat"] == ws.Limits(64, 64, ("insert_only",), ("insert_only", "bulk"))
    assert limits["flat32"] == ws.Limits(32, 32, ("insert_only",), ("insert_only",))
    assert (limits["flat_set"].value_bits, limits["p2"]) == (0, ws.Limits(64, 64, (), ()))


@pytest.mark.parametrize("name", FLAT)
def test_a_table_grows_and_is_stored(name, device, tmp_path):
    limits, options = ws.all_designs()[name], {"insert_only": True, "bulk": True, "device": device}
    keys = np.arange(300, dtype=np.uint64) * (2**limits.key_bits // 300)
    step = min(limits.value_bits, 1)
    table = ws.Table(name, capacity=1, **options)
    table.upsert(np.tile(keys, 3), step, "add")
    table.save(tmp_path / "t.ws")
    copies = [pickle.loads(pickle.dumps(table)), ws.Table.load(tmp_path / "t.ws", name, **options)]
    for each in [table, *copies]:
        assert (each.design, as_dict(each)) == (name, dict.fromkeys(keys.tolist(), 3 * step))
        assert each.contains([0, 1, -1, 2**32]).tolist() == [True, False, False, False]
    with pytest.raises(ws.UnsupportedError, match=f"{name} cannot erase"):
        del table[0]


def test_a_missing_option_is_named():
    with pytest.raises(ws.UnsupportedError, match="flat32 must be opened with insert_only=True"):
        ws.Table("flat32")
    with pytest.raises(TypeError, match="flat32 has no room for values of float64"):
        ws.Table("flat32", insert_only=True, value_dtype="f8")


def test_an_option_that_only_cuda_needs_is_named(gpu):
    with pytest.raises(ws.UnsupportedError, match="must be opened with bulk=True on CUDA"):
        ws.Table("flat", insert_only=True, device="cuda")


@pytest.mark.parametrize(
    ("name", "keys", "values", "error"),
    [
        ("flat32", [1, 2**32], 1, ws.ConversionError),
        ("flat32", [1, -1], 1, ws.ConversionError),
        ("flat32", [1, 2], [1, 2**32], ws.ConversionError),
        ("flat32", [1, 2], [1, -1], ws.ConversionError),
        ("flat32", [0.0, 2.0], 1, TypeError),
        ("flat_set", [1, 2], [0, 1], ws.ConversionError),
    ],
)
def test_rows_that_do_not_fit_change_nothing(name, keys, values, error):
    table = ws.Table(name, insert_only=True)
    with pytest.raises(error):
        table.upsert(keys, values)
    assert (len(table), table.key_dtype) == (0, None)


def test_one_pair_that_does_not_fit_is_refused():
    table = ws.Table("flat32", insert_only=True)
    table[1] = 1
    for key, value in [(2**32 + 1, 2), (-1, 2), (1, 2**32 + 2), (1, -2)]:
        with pytest.raises(ws.InvalidError):
            table[key] = value
    assert (as_dict(table), table.get(2**32 + 1)) == ({1: 1}, None)


@pytest.mark.parametrize("name", FLAT)
def test_functions_agree_with_a_general_design(name, device):
    keys = np.random.default_rng(1).integers(0, 90, 400) ** 4
    sought = np.concatenate([keys[:50] + 1, keys[50:99], keys[:9] + 2**32])
    calls = [(ws.factorize, [keys]), (ws.group_by, [keys, keys]), (ws.join, [sought, keys])]
    assert_same(ws.isin(sought, keys, design=name, device=device), np.isin(sought, keys))
    for function, columns in calls:
        if name == "flat_set":
            with pytest.raises(ws.UnsupportedError, match="flat_set is a set"):
                function(*columns, design=name, device=device)
        else:
            expected = function(*columns, design="p2")
            assert_all_same(function(*columns, design=name, device=device), expected)


def test_functions_take_the_registrys_choice(tmp_path):
    (tmp_path / "mine.ini").write_text("[warpspeed]\ndefault_fill = flat32\n")
    code = "import warpspeed as ws; print(ws.isin([-1], [-1])); ws.unique([-1])"
    environment = {**os.environ, "WARPSPEED_PLUGIN_PATH": str(tmp_path)}
    run = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=False
    )
    assert run.stdout == "[ True]\n"
    assert "a key does not fit flat32" in run.stderr
