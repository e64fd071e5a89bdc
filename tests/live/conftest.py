import signal

import pytest

from tests.live.rig import Box


@pytest.fixture
def box():
    box = Box()
    yield box
    box.close()


@pytest.fixture
def hangups():
    """SIGHUP does not end the tests."""
    if not hasattr(signal, "SIGHUP"):
        yield
        return
    before = signal.signal(signal.SIGHUP, lambda *_: None)
    yield
    signal.signal(signal.SIGHUP, before)
