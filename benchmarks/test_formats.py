"""Reading the large public models, beside highspy. SPARSELP_DATA names their folder."""

import os
from pathlib import Path

import highspy
import pytest

import sparselp

LARGE = sorted(Path(os.environ.get("SPARSELP_DATA", ""), "large").glob("*.mps*"))
pytestmark = pytest.mark.filterwarnings("ignore::sparselp.FormatWarning")


def by_sparselp(path):
    return sparselp.read(path).A.shape[1]


def by_highspy(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    return highs.getNumCol()


@pytest.mark.parametrize("reader", [by_sparselp, by_highspy])
@pytest.mark.parametrize("format", ["mps", "lp"])
@pytest.mark.parametrize("path", LARGE, ids=lambda path: path.name.partition(".")[0])
def test_read(benchmark, path, format, reader, tmp_path):
    benchmark.group = f"read {path.name} as {format}"
    problem = sparselp.read(path)
    if format == "lp":
        sparselp.write(problem, path := tmp_path / "copy.lp")
    assert benchmark.pedantic(reader, (path,), rounds=3, warmup_rounds=1) == len(problem.c)
