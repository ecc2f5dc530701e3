"""Exact answers to the Netlib LPs, reading included, beside SoPlex's exact mode if `soplex` is on the path."""

import gzip
import os
import shutil
import subprocess
from contextlib import suppress

import numpy as np
import pytest

import sparselp

SHIFT = 0.01  # seconds, of the geometric mean


def by_sparselp(path, limit):
    return sparselp.solve(sparselp.read(path), exact=True, threads=1, time_limit=limit).status == "optimal"


def by_soplex(path, limit):
    with suppress(subprocess.TimeoutExpired):
        command = ["soplex", "--readmode=1", "--solvemode=2", "-f0", "-o0", path]
        return b"[optimal]" in subprocess.run(command, capture_output=True, timeout=limit).stdout
    return False


def cpu_seconds():
    import resource

    return sum(sum(resource.getrusage(who)[:2]) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))


@pytest.mark.filterwarnings("ignore::sparselp.FormatWarning")
@pytest.mark.parametrize("solve", [by_sparselp, by_soplex])
def test_netlib(benchmark, pytestconfig, data, tmp_path, solve):
    if os.name != "posix" or (solve is by_soplex and not shutil.which("soplex")):
        pytest.skip("needs soplex and a POSIX system")
    limit = pytestconfig.getoption("--limit")
    seconds = []
    for packed in (data / "netlib").glob("*.mps.gz"):
        (tmp_path / packed.stem).write_bytes(gzip.decompress(packed.read_bytes()))
    for name in ("afiro", "etamacro", "25fv47", "fit1p"):  # these load the kernels
        solve(tmp_path / f"{name}.mps", limit)

    def solve_all():
        for path in sorted(tmp_path.iterdir()):
            began = cpu_seconds()
            seconds.append(cpu_seconds() - began if solve(path, limit) else limit)

    benchmark.pedantic(solve_all)
    solved = sum(t < limit for t in seconds)
    mean = np.exp(np.log(np.add(seconds, SHIFT)).mean()) - SHIFT
    benchmark.extra_info.update(solved=solved, mean=float(mean))
    print(f"\n{solve.__name__}: {solved} of {len(seconds)} solved, in a mean of {mean:.3f} CPU seconds")
    assert solved
