import runpy
from pathlib import Path

import numpy as np
import pytest

import sparselp

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_example_runs(example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setattr("sys.argv", [str(example)])
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out


def test_the_bundled_file_is_the_production_example():
    built, read = runpy.run_path(str(EXAMPLES / "production.py"))["build"](), sparselp.read(EXAMPLES / "production.lp")
    order = [read.col_names.index(name) for name in built.col_names]
    assert (read.row_names, read.A.shape, read.maximize) == (built.row_names, built.A.shape, built.maximize)
    np.testing.assert_array_equal(read.A.toarray()[:, order], built.A.toarray())
    for name in ("c", "col_lower", "col_upper"):
        np.testing.assert_array_equal(getattr(read, name)[order], getattr(built, name))
    np.testing.assert_array_equal([read.row_lower, read.row_upper], [built.row_lower, built.row_upper])
