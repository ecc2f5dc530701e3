import os
import signal
from pathlib import Path

import pytest


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_works():
    """A shell starts background jobs with SIGINT ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    """The folder of public LPs. Tests that need it are skipped without it."""
    folder = os.environ.get("SPARSELP_DATA")
    if not folder:
        pytest.skip("SPARSELP_DATA is not set")
    return Path(folder)
