"""What each interface adds to the solve of a model with 100,000 nonzeros.

A call's processor time is split in three: `sparselp.solve`; the modeller's own compilation of the model and
storing of the answer, which any solver pays; and the rest, which is the interface's. `-s` prints the shares.
"""

import pkgutil
from collections import Counter
from contextlib import ExitStack
from time import process_time
from unittest.mock import patch

import pytest

import sparselp
from tests.interfaces.suite import random_problem

PROBLEM = random_problem(0, m=8000, n=21_400, per_column=5)
ROUNDS = 3


def linprog():
    from tests.interfaces.test_linprog import arguments

    given = arguments(PROBLEM)
    return lambda: sparselp.linprog(**given), "sparselp.interfaces.linprog.solve", []


def cvxpy():
    from tests.interfaces.test_cvxpy import SPARSELP, build

    model = build(PROBLEM)
    theirs = ["cvxpy.Problem.get_problem_data"]
    return lambda: model.solve(solver=SPARSELP(), warm_start=False), "sparselp.follower.solve", theirs


def pyomo():
    from tests.interfaces.test_pyomo import build, pyo

    model = build(PROBLEM)
    theirs = [
        "sparselp.interfaces.pyomo.direct.linear_forms",
        "pyomo.contrib.solver.common.solution_loader.SolutionLoader.load_vars",
        "pyomo.core.base.suffix.Suffix.update",
    ]
    return lambda: pyo.SolverFactory("sparselp").solve(model), "sparselp.solve", theirs


def pulp():
    from tests.interfaces.test_pulp import SPARSELP, build

    model, _ = build(PROBLEM)
    return lambda: model.solve(SPARSELP(msg=False)), "sparselp.follower.solve", ["pulp.LpProblem.variables"]


def linopy():
    from tests.interfaces.test_linopy import build, solve

    model = build(PROBLEM)
    return (
        lambda: solve(model),
        "sparselp.solve",
        [
            "linopy.matrices.MatrixAccessor.__init__",
            "linopy.Constraints.sanitize_zeros",
            "linopy.Constraints.sanitize_infinities",
            "linopy.Model.assign_result",
        ],
    )


def timed(target, seconds, account):
    """Patch the named function so that its time goes to `seconds[account]`."""
    owner, name = target.rsplit(".", 1)
    function = getattr(pkgutil.resolve_name(owner), name)

    def wrapper(*arguments, **keywords):
        start = process_time()
        value = function(*arguments, **keywords)
        seconds[account] += process_time() - start
        assert account != "solve" or value.status == "optimal"
        return value

    return patch(target, wrapper)


@pytest.mark.benchmark(group="100,000 nonzeros", timer=process_time)
@pytest.mark.parametrize("interface", [linprog, cvxpy, pyomo, pulp, linopy])
def test_overhead(benchmark, interface):
    call, solver, modellers = interface()
    call()
    seconds = Counter()
    with ExitStack() as stack:
        for target in solver, "sparselp.interfaces.vertices.solve":  # the second chooses among tied optima
            stack.enter_context(timed(target, seconds, "solve"))
        for target in modellers:
            stack.enter_context(timed(target, seconds, "modeller"))
        start = process_time()
        benchmark.pedantic(call, rounds=ROUNDS)
        seconds["interface"] = process_time() - start - seconds.total()
    benchmark.extra_info.update(seconds, overhead=seconds["interface"] / seconds["solve"])
    shares = ", ".join(f"{account} {1e3 * total / ROUNDS:.0f} ms" for account, total in seconds.items())
    print(f"\n{interface.__name__}: {shares}; overhead {benchmark.extra_info['overhead']:.1%}")
