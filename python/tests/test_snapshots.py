"""A table's types go to disk with it."""

import struct
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import warpspeed as ws
from support import KEY_TYPES, as_dict, assert_same

FROZEN = Path(__file__).parents[2] / "tests/frozen"


def saved(path, keys, values, **options):
    table = ws.Table(**options)
    table.upsert(keys, values)
    table.save(path)
    return path


@pytest.mark.parametrize("key_dtype", [*KEY_TYPES, "g", ">i2", "M8[3M]"])
@pytest.mark.parametrize(("value_dtype", "value"), [("i8", -3), ("u8", 2**64 - 1), ("f8", 1.5)])
def test_a_table_loads_with_its_own_types(tmp_path, key_dtype, value_dtype, value):
    keys = np.ones(1, "i8").astype(key_dtype)
    loaded = ws.Table.load(saved(tmp_path / "t", keys, value, value_dtype=value_dtype))
    assert_same(loaded.keys(), keys)
    assert_same(loaded.values(), np.array([value], value_dtype))


def test_what_was_open_stays_open_and_what_was_declared_stays_so(tmp_path):
    path, small = tmp_path / "t", np.array([1], "i1")
    ws.Table().save(path)
    assert ws.Table.load(path).key_dtype is None
    ws.Table.load(saved(path, small, 1))[1000] = 1
    with pytest.raises(ws.ConversionError):
        ws.Table.load(saved(path, small, 1, key_dtype="i1"))[1000] = 1
    loaded = ws.Table.load(saved(path, [pd.Timestamp(0, tz="UTC")], 1))
    with pytest.warns(ws.TimeZoneWarning):
        assert np.datetime64(0, "s") in loaded


def test_other_types_convert_it_exactly_or_are_refused(tmp_path):
    path = saved(tmp_path / "t", np.array([2, 3], "M8[us]"), [4.0, -1.0], value_dtype="f8")
    loaded = ws.Table.load(path, key_dtype="M8[ns]", value_dtype="i8")
    assert as_dict(loaded) == {2000: 4, 3000: -1}
    for options in ({"key_dtype": "M8[s]"}, {"key_dtype": "i8"}, {"value_dtype": "u8"}):
        with pytest.raises(ws.ConversionError):
            ws.Table.load(path, **options)
    assert as_dict(ws.Table.load(saved(path, [2, -0.0], 1), key_dtype="u1")) == {2: 1, 0: 1}


@pytest.mark.parametrize("sample", ["v1/table.ws", "snapshot-v2/table.ws"])
def test_a_snapshot_with_no_types_has_those_that_are_given(sample):
    loaded = ws.Table.load(FROZEN / sample)
    assert (len(loaded), loaded[81], loaded.key_dtype) == (100, ~9, "i8")
    assert ws.Table.load(FROZEN / sample, key_dtype="u8", value_dtype="u8")[81] == 2**64 + ~9
    assert ws.Table.load(FROZEN / sample, key_dtype="m8[s]")[np.timedelta64(81, "s")] == ~9
    with pytest.raises(ws.ConversionError):
        ws.Table.load(FROZEN / sample, key_dtype="i1")


def test_the_frozen_sample_with_types_opens_whole():
    loaded = ws.Table.load(FROZEN / "snapshot-v2/typed.ws")
    keys = np.array(["2024-05-01T12:00:00.250", "NaT", "1969-12-31"], "M8[ms]")
    assert_same(loaded.query(keys)[0], np.array([1.5, -2, np.inf]))
    assert (len(loaded), loaded.key_dtype) == (3, "M8[ms]")


def with_metadata(metadata):
    """The frozen sample, by the format in docs/snapshots.md."""
    sample = (FROZEN / "snapshot-v2/typed.ws").read_bytes()
    padded = metadata + bytes(-len(metadata) % 8)
    checksum = zlib.crc32(struct.pack("<Q", len(metadata)) + padded)
    return (
        sample[:24] + struct.pack("<II", len(metadata), checksum) + padded + sample[-3 * 16 - 4 :]
    )


TYPES = ['"<i8"', '"<f8"', '"<M8[s]"', '"<M8[0s]"', '"<m8"', '"|O"', '"<i3"', '"<c8"', '"i8,i8"']
FIELDS = st.sampled_from([*TYPES, "null", "true", "1", "[]", "{}", "[" * 9999])


@settings(max_examples=300)
@given(st.tuples(FIELDS, FIELDS, FIELDS, FIELDS), st.integers(0, 400), st.binary(max_size=3))
def test_any_types_in_a_file_are_loaded_or_refused(tmp_path_factory, fields, place, noise):
    names = ("key_dtype", "is_key_dtype_declared", "has_zone", "value_dtype")
    text = ", ".join(f'"{name}": {field}' for name, field in zip(names, fields, strict=True))
    metadata = f"warpspeed.Table {{{text}}}".encode()
    path = tmp_path_factory.getbasetemp() / "fuzzed.ws"
    path.write_bytes(with_metadata(metadata[:place] + noise * (place < 120) + metadata[place:]))
    try:
        loaded = ws.Table.load(path)
    except ws.FormatError as error:
        assert "types cannot be read" in str(error)
    else:
        assert len(loaded.keys()) == 3
