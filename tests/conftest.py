import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public LPs. Tests that need it are skipped without it."""
    folder = os.environ.get("SPARSELP_DATA")
    if not folder:
        pytest.skip("SPARSELP_DATA is not set")
    return Path(folder)
