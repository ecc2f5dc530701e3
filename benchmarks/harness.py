"""Time a solver on one problem or several, check each answer, and keep the figures in the benchmark's `extra_info`."""

from functools import cache, partial
from statistics import fmean
from time import process_time

import pytest

import sparselp
from benchmarks.peers import PEERS, kkt_error
from sparselp.study import Instance, Run, dense_lp, method, sparse_lp

RIGHT = 1e-6  # the KKT error, and the error in a known optimum, up to which an answer counts
CLAIMS = ("optimal", "infeasible", "unbounded")


def large(*values):
    """A parameter set that runs only with --large."""
    return pytest.param(*values, marks=pytest.mark.large)


def measure(benchmark, config, table, row, problems, solver, **settings):
    """Return the answers. `solver` is a peer's name, a method's name or a `study.method`, which gets the settings.

    Counts and seconds are means over the problems, and the error is their largest.
    """
    problems = problems if isinstance(problems, list) else [problems]
    plain = [minimisation(lp.problem if isinstance(lp, Instance) else lp) for lp in problems]
    name = solver if isinstance(solver, str) else solver.label
    prepare = _loaded_peer(name) if name in PEERS else _loaded_method(solver, settings)
    calls = [prepare(problem, config.getoption("--limit")) for problem in plain]
    cpu = []

    def solve_all():
        began = process_time()
        answers = [_uninterrupted(call()) for call in calls]
        cpu.append(process_time() - began)
        return answers

    benchmark.group = f"{table}: {row}"
    answers = benchmark.pedantic(solve_all, rounds=config.getoption("--rounds"))
    errors = [_error(*case) for case in zip(problems, plain, answers, strict=True)]
    allowed = max(RIGHT, 10 * settings.get("tol", 0))
    verdicts = {_verdict(answer, error, allowed) for answer, error in zip(answers, errors, strict=True)}
    if name not in (*PEERS, "default") and "inaccurate" not in verdicts:
        verdicts, errors = _without_rescue(answers, errors)
    info = benchmark.extra_info
    info.update(table=table, problem=row, solver=name, status="/".join(sorted(verdicts)), count=len(problems))
    info.update(error=min(max(errors), 1e300), its=fmean(a.iterations for a in answers), cpu=min(cpu) / len(problems))
    if name not in PEERS:
        runs = [Run(row, name, answer) for answer in answers]
        for heading, column in {"D_time": "direction_time", "L_its": "lsqr_steps", "Pre_time": "precond_time"}.items():
            info[heading] = fmean(getattr(run, column) for run in runs)
        assert "inaccurate" not in verdicts
        assert verdicts.isdisjoint(CLAIMS[1:]) or not isinstance(problems[0], Instance)
    return answers


def _without_rescue(results, errors):
    """The outcomes and errors of a method under study. It gets no credit for pivots that finish after a stall."""
    outcomes = [Run("", "", result).outcome for result in results]
    own_errors = []
    for result, outcome, error in zip(results, outcomes, errors, strict=True):
        if outcome == "stalled" and result.history:
            error = min(max(row.primal_residual, row.dual_residual, row.gap) for row in result.history)
        own_errors.append(error)
    return set(outcomes), own_errors


def _uninterrupted(answer):
    """`solve` turns Ctrl-C into a status, but here it is to end the run."""
    if answer.status == "interrupted":
        pytest.exit("interrupted")
    return answer


def minimisation(problem):
    """The relaxation, with the objective negated if it was to be maximised."""
    if problem.maximize:
        return problem.replace(c=-problem.c, offset=-problem.offset, maximize=False, integrality=None)
    return problem if problem.integrality is None else problem.replace(integrality=None)


@cache
def _loaded_peer(name):
    PEERS[name](sparse_lp(5, 10).problem, 60)()  # the first call loads its libraries
    return PEERS[name]


def _loaded_method(solver, settings):
    """One of ours, in the form of a peer."""
    configured = method(solver) if isinstance(solver, str) else solver
    _load_kernels_of_large_problems()
    for lp in (sparse_lp(80, 160, dense_columns=1), dense_lp(20, 50)):
        configured(lp.problem, max_iter=20)
    return lambda problem, limit: partial(configured, problem, time_limit=limit, **settings)


@cache
def _load_kernels_of_large_problems():
    for lp in (dense_lp(200, 400), sparse_lp(600, 1200), sparse_lp(3000, 6000, dense_columns=2)):
        sparselp.solve(lp.problem)


def _error(given, problem, answer):
    error = kkt_error(problem, answer.x, answer.y)
    if isinstance(given, Instance) and error < float("inf"):
        error = max(error, abs(problem.c @ answer.x - given.objective) / (1 + 2 * abs(given.objective)))
    return float(error)


def _verdict(answer, error, allowed):
    if answer.status == "optimal" and error > allowed:
        return "inaccurate"
    return "stalled" if answer.status == "numerical_error" else str(answer.status)
