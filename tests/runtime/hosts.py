"""Host programs in processes of their own, for which no kernel has been compiled."""

import os
import subprocess
import sys
from textwrap import dedent

from sparselp.runtime.digest import PACKAGE

# A setting that changes every digest, so that no cache but the test's own is of any use.
UNCACHED = {"NUMBA_OPT": "1"}

# `use()` calls one small kernel, and `compiled` names those that this process has compiled.
PRELUDE = """
import os, signal, sys, time
from numba.core import event
from sparselp.linalg.sparse import from_scipy, transpose

compiled = []

class Listener(event.Listener):
    def on_start(self, event): compiled.append(event.data["dispatcher"].__name__)
    def on_end(self, event): pass

event.register("numba:compile", Listener())
signal.signal(signal.SIGINT, signal.default_int_handler)

def use():
    assert list(transpose(from_scipy([[1.0, 2.0]])).ptr) == [0, 2]
"""


def start(folder, code, stderr=subprocess.PIPE, **variables):
    """The script has no `__main__` guard. Unless the variables say otherwise, it has no pool."""
    script = folder / "host.py"
    script.write_text(PRELUDE + dedent(code))
    usual = {"NUMBA_CACHE_DIR": folder / "cache", "NUMBA_NUM_THREADS": 1, "PYTHONPATH": PACKAGE.parent}
    environment = os.environ | UNCACHED | {name: str(value) for name, value in (usual | variables).items()}
    return subprocess.Popen([sys.executable, script], env=environment, stdout=subprocess.PIPE, stderr=stderr, text=True)


def run(folder, code, **variables):
    """What the script prints. It must end well, and say nothing on standard error."""
    host = start(folder, code, **variables)
    out, err = host.communicate(timeout=600)
    assert (host.returncode, err) == (0, "")
    return out.strip()
