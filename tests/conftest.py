import os
import signal
from pathlib import Path

import pytest

from sparselp.runtime import threads
from sparselp.runtime.contention import Account

# A kernel with `fixed=True` raises if its arguments change type, in this process and in those that tests start.
os.environ["SPARSELP_CHECK_TYPES"] = "1"


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_works():
    """A shell starts background jobs with SIGINT ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def account(monkeypatch):
    """Helpers are invited however busy the machine is, so that every run tests the same code."""
    account = Account()
    account.workers_pay = lambda now: True
    monkeypatch.setattr(threads, "account", account)
    return account


@pytest.fixture(scope="session")
def data():
    """The folder of public LPs. Tests that need it are skipped without it."""
    folder = os.environ.get("SPARSELP_DATA")
    if not folder:
        pytest.skip("SPARSELP_DATA is not set")
    return Path(folder)
