"""The command that makes the README's table, and the other benchmarks' imports."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import sparselp
from tests.interfaces.suite import MODELS

pytest.importorskip("highspy")

from benchmarks import headline


def test_a_folder_becomes_a_row_and_a_wrong_optimum_does_not_count(tmp_path, capsys):
    for name in "maximise", "minimise", "constant", "infeasible":
        sparselp.write(MODELS[name], tmp_path / f"{name}.mps")
    (tmp_path / "expected.csv").write_text("name,status,objective\nmaximise,optimal,-36\nminimise,optimal,1000\n")
    headline.main([str(tmp_path), "--no-warmup", "--limit", "600"])
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("| LPs | Solved | Time over the peer's | The peer |")
    assert lines[2].split(" | ")[1] == "3 of 4"
    assert [cell.split(",")[0] for cell in lines[-1].split(" | ")[1:]] == ["3", "3", "3"]


def test_a_known_infeasibility_outweighs_a_peers_point():
    proof = headline.Outcome("infeasible", np.nan, 0.1)
    assert headline.is_right(proof, {"status": "infeasible"}, has_optimum=True)
    assert not headline.is_right(proof, {}, has_optimum=True)


def test_a_peer_that_did_not_run_on_a_set_leaves_a_blank():
    one = np.array([0.09])
    first = ("A", ["a"], {"sparselp": one, "simplex": one, "piqp": one})
    second = ("B", ["b"], {"sparselp": one, "simplex": one})
    assert headline.tables([first, second], 30).splitlines()[-1] == "| B | 1, 0.09 | 1, 0.09 |  |"


def test_a_failure_is_charged_the_limit_and_the_worst_loss_is_not_shifted():
    seconds = {"sparselp": [0.09, 0.09], "simplex": [0.003, np.inf], "ipx": [0.19, 0.79]}
    cells = headline.summary(["tiny", "large"], {name: np.array(times) for name, times in seconds.items()}, 30)
    assert cells == ["2 of 2", f"{0.09 / 0.39:.2f}", "HiGHS, IPX", "30 on tiny"]


@pytest.mark.parametrize("name", sorted(file.stem for file in Path(headline.__file__).parent.glob("*.py")))
def test_every_benchmark_imports(name):
    """Nothing else runs them here, so a module that has moved would go unnoticed."""
    import_module(f"benchmarks.{name}")
