import importlib
import subprocess
import sys

import pytest

LIBRARIES = ["cvxpy", "linopy", "optlang", "pulp", "pyomo"]


def test_importing_sparselp_imports_no_optional_library():
    code = "import sys, sparselp; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "sparselp" in loaded
    assert not {*LIBRARIES, "scipy.optimize", "highspy", "distributed", "pandas"} & set(loaded)


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_missing_library_names_its_extra(library, monkeypatch):
    for module in [library, *(name for name in sys.modules if name.startswith(f"{library}."))]:
        monkeypatch.setitem(sys.modules, module, None)
    for module in [name for name in sys.modules if name.startswith(f"sparselp.interfaces.{library}")]:
        monkeypatch.delitem(sys.modules, module)
    with pytest.raises(ModuleNotFoundError, match=rf"pip install 'sparselp\[{library}\]'"):
        importlib.import_module(f"sparselp.interfaces.{library}")
