"""What a vertex and its ranges cost beside the default solve, and the LU of a basis against SciPy's SuperLU."""

from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import sparselp
from sparselp.linalg.lu.basis import BasisLU
from sparselp.linalg.sparse import from_scipy
from sparselp.runtime.clock import Clock

NAMES = ["afiro", "scfxm1", "25fv47", "degen3", "greenbea", "stocfor3"]


@pytest.fixture(params=NAMES)
def solved(request, data):
    problem = sparselp.read(data / "netlib" / f"{request.param}.mps.gz")
    return request.param, problem, sparselp.solve(problem, vertex=True)


@pytest.mark.parametrize("task", ["default", "vertex", "sensitivity"])
def test_vertex(benchmark, solved, task):
    name, problem, result = solved
    benchmark.group = f"vertex: {name}"
    solve = partial(sparselp.solve, problem, vertex=task == "vertex")
    call = partial(sparselp.sensitivity, problem, result) if task == "sensitivity" else solve
    assert benchmark.pedantic(call, rounds=3, warmup_rounds=1).objective == pytest.approx(result.objective)


@pytest.mark.parametrize("code", ["sparselp", "SuperLU"])
def test_lu_of_the_optimal_basis(benchmark, solved, code):
    name, problem, result = solved
    benchmark.group = f"LU: {name}"
    columns = np.flatnonzero(np.concatenate([result.basis.cols, result.basis.rows]) == "basic")
    B = sp.hstack([problem.A, sp.eye_array(len(columns))], format="csc")[:, columns]
    factor = partial(splu, B) if code == "SuperLU" else partial(BasisLU, from_scipy(problem.A), columns, Clock())
    lu = benchmark.pedantic(factor, rounds=5, warmup_rounds=1)
    x = B @ np.ones(len(columns))
    if code == "SuperLU":
        x = lu.solve(x)
    else:
        lu.solve(x)
    assert x == pytest.approx(1.0, abs=1e-5)
