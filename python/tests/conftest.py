import os

import pytest
from hypothesis import HealthCheck, settings

import warpspeed as ws
from cuda_arrays import Simulator
from warpspeed import _keyed

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=ws.designs())
def design(request):
    return request.param


@pytest.fixture(scope="session")
def gpu():
    if ws.device_count() == 0:
        assert not os.environ.get("WS_TEST_NEEDS_GPU"), "the simulator was not found"
        pytest.skip("no CUDA device")


@pytest.fixture
def simulator(gpu):
    return Simulator.find() or pytest.skip("only the simulator counts")


@pytest.fixture(params=["cpu", pytest.param("cuda", marks=pytest.mark.long)])
def device(request):
    if request.param == "cuda":
        request.getfixturevalue("gpu")
    return request.param


@pytest.fixture(params=[pytest.param(0, marks=pytest.mark.long), 2], ids=["whole hash", "2 bits"])
def hash_bits(request, monkeypatch):
    monkeypatch.setattr(_keyed, "HASH_BITS", request.param)
