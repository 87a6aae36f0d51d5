"""Settings shared by all tests. `--hypothesis-profile thorough` searches longer, from a fresh seed."""

import os
import signal
from contextlib import closing

import pytest
from hypothesis import HealthCheck, settings

# Test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A shell starts a background job with Ctrl-C ignored, which commands that tests interrupt would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

_UNTIMED = {"deadline": None, "suppress_health_check": [HealthCheck.too_slow]}
settings.register_profile("thorough", max_examples=2000, derandomize=False, **_UNTIMED)
settings.register_profile("quick", max_examples=50, derandomize=True, database=None, **_UNTIMED)
settings.load_profile("quick")


def pytest_configure(config):
    config.addinivalue_line("markers", "board: runs on an emulated Pico or Pico 2, which is slow")


def pytest_itemcollected(item):
    if {"image", "pico2_image"} & set(item.fixturenames):
        item.add_marker("board")


@pytest.fixture
def image():
    from faultloc_hil.targets.rp2040.image import Rp2040Missing, find_image

    try:
        return find_image()
    except Rp2040Missing as missing:
        pytest.skip(" ".join(str(missing).split()))


@pytest.fixture(scope="session")
def pico2_image():
    from faultloc_hil.targets.rp2040.image import EmulatorMissing
    from faultloc_hil.targets.rp2350.package import find_pico2_image

    try:
        return find_pico2_image()
    except EmulatorMissing as missing:
        pytest.skip(" ".join(str(missing).split()))


@pytest.fixture
def yard():

    from firmware.yard import open_yard

    with open_yard() as yard:
        yield yard


@pytest.fixture
def scada(yard):
    from pymodbus.client import ModbusSerialClient

    with closing(ModbusSerialClient(yard.scada_port, baudrate=19200, timeout=5, retries=0)) as client:
        assert client.connect()
        yield client
