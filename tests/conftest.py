import signal

import pytest


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_works():
    """A process that a shell starts in the background ignores SIGINT, and so would its children."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)
