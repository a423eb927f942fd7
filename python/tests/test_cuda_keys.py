"""Keys of several columns in CUDA arrays."""

import numpy as np
import pytest

import warpspeed as ws
from cuda_arrays import ByDLPack, ByInterface
from support import assert_same

pytestmark = pytest.mark.usefixtures("gpu")

VOXELS = np.array([[1, 2, 3], [1, 2, 4], [1, 2, 3], [-1, 0, 0]], "i4")


class Matrix(ByInterface):
    def __init__(self, array):
        super().__init__(array.reshape(-1))
        self.shape = array.shape

    @property
    def __cuda_array_interface__(self):
        return super().__cuda_array_interface__ | {"shape": self.shape}


class LentOn:
    """Another library's array, which has nothing but DLPack."""

    def __init__(self, array):
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__


def test_a_matrix_is_numbered_and_comes_back_as_one():
    codes, distinct = ws.factorize(Matrix(VOXELS))
    assert_same(codes.to_numpy(), np.array([0, 1, 0, 2]))
    assert_same(distinct.to_numpy(), VOXELS[[0, 1, 3]])
    assert distinct.__cuda_array_interface__["shape"] == (3, 3)
    left, right = ws.join(
        LentOn(distinct), tuple(ByDLPack(column.copy(), 2) for column in VOXELS.T)
    )
    assert (left.to_numpy().tolist(), right.to_numpy().tolist()) == ([0, 0, 1, 2], [0, 2, 1, 3])


def test_a_cache_and_groups_keep_their_arrays_on_the_device(simulator):
    keys, values = Matrix(VOXELS), ByInterface(np.array([1.5, 2, 3, 4]))
    simulator.watch(keys.address, VOXELS.nbytes)
    simulator.launches_and_watched_copies()
    cache, groups = ws.Dictionary(max_size=3), ws.groups(keys)
    rows, is_new = cache.insert(keys)
    _, _, (old_keys, old_rows) = cache.insert(Matrix(VOXELS[:1] + 5), return_evicted=True)
    results = [
        rows,
        is_new,
        old_keys,
        old_rows,
        cache.keys(rows),
        groups.mean(values),
        groups.codes,
    ]
    assert simulator.launches_and_watched_copies()[1] == 0
    simulator.watch(0, 0)
    expected = [[0, 1, 0, 2], [1, 1, 0, 1], [[1, 2, 4]], [1]]
    expected += [[[1, 2, 3], [6, 7, 8], [1, 2, 3], [-1, 0, 0]], [2.25, 2, 4], [0, 1, 0, 2]]
    assert [result.to_numpy().tolist() for result in results] == expected
    assert cache.device == "cuda:0"


@pytest.mark.long
def test_sums_of_floats_have_the_cpus_bits():
    random = np.random.default_rng(1)
    keys, values = (
        random.integers(0, 3, 3000),
        random.normal(size=3000) * 10.0 ** random.integers(0, 30, 3000),
    )
    on_gpu = ws.groups(ByInterface(keys)).sum(ByInterface(values))
    assert_same(on_gpu.to_numpy(), ws.groups(keys).sum(values))


def test_a_tables_fetching_upsert_and_default():
    table, keys = ws.Table(), ByInterface(np.array([4, 4, 9]))
    before, found = table.fetch_upsert(keys, 1, "add")
    assert sorted(before.to_numpy().tolist()) == [0, 0, 1] and found.to_numpy().sum() == 1
    assert table.query(ByInterface(np.array([9, 5])), default=-1)[0].to_numpy().tolist() == [1, -1]
