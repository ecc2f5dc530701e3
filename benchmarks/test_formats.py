"""Reading: the large public models beside highspy, and how time and memory grow. SPARSELP_DATA names their folder."""

import os
import subprocess
import sys
from pathlib import Path

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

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
    constant = format == "lp" and reader is by_highspy and problem.offset != 0  # it is written as a fixed column
    assert benchmark.pedantic(reader, (path,), rounds=3, warmup_rounds=1) == len(problem.c) + constant


_MEASURE = """
import sys, time, sparselp
def peak():
    return 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
sparselp.read(sys.argv[1])  # loads the kernels
before, start = peak(), time.process_time()
sparselp.read(sys.argv[2])
print(time.process_time() - start, peak() - before)
"""


def generated(nonzeros, per_column):
    """Random, with bounded columns. Five entries per column have 17 digits each; two are ones, as in a network."""
    rng = np.random.default_rng(0)
    n = nonzeros // per_column
    m, values = (n // 2, rng.normal(size=nonzeros)) if per_column > 2 else (n // 100, np.ones(nonzeros))
    A = sp.csc_array((values, rng.integers(m, size=nonzeros), per_column * np.arange(n + 1)), shape=(m, n))
    return sparselp.Problem(A, rng.random(n), row_upper=rng.random(m), col_upper=10)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("format", ["mps", "lp"])
@pytest.mark.parametrize("per_column", [5, 2])
def test_growth(per_column, format, tmp_path):
    paths = {nonzeros: tmp_path / f"{nonzeros}.{format}" for nonzeros in (1000, 500_000, 5_000_000)}
    for nonzeros, path in paths.items():
        sparselp.write(generated(nonzeros, per_column), path)
    sparselp.read(paths[1000])  # compiles them

    def measured(nonzeros):
        """The median seconds and bytes of three fresh processes."""
        command = [sys.executable, "-c", _MEASURE, paths[1000], paths[nonzeros]]
        return np.median([list(map(float, subprocess.check_output(command).split())) for _ in range(3)], axis=0)

    (short, _), (long, memory) = measured(500_000), measured(5_000_000)
    print(f"{long:.2f} s, {long / short:.1f} times that of a tenth; {memory / 5e6:.0f} bytes per nonzero")
    assert memory <= 150 * 5e6
    assert long <= 13 * short
