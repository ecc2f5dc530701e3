"""PuLP's solver: `problem.solve(SPARSELP())`, for PuLP 3 and 4."""

from __future__ import annotations

import sys
from operator import attrgetter
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse as sp

from sparselp.follower import Follower, positions
from sparselp.interfaces.shared import has_feasible_point, importing, integer_refusal, refusal, undecided_integers
from sparselp.interfaces.vertices import expected_vertex, preferring_a_vertex
from sparselp.options import Options
from sparselp.problem import Problem
from sparselp.result import Result, Status
from sparselp.runtime.arrays import Floats

with importing("pulp"):
    import pulp

__all__ = ["SPARSELP"]

# PuLP 4 keeps the model in Rust, makes a variable's Python object afresh each time, and returns statistics.
PULP_4 = hasattr(pulp, "LpSolveStatus")
STATUS_NAMES = {  # in PuLP 4's LpSolveStatus; PuLP 3 has only the first three, and "not solved"
    Status.optimal: "Optimal",
    Status.infeasible: "Infeasible",
    Status.unbounded: "Unbounded",
    Status.iteration_limit: "IterationLimit",
    Status.time_limit: "TimeLimit",
    Status.interrupted: "Interrupted",
    Status.numerical_error: "NumericalError",
}
FOR_INTEGERS = ("gapRel", "gapAbs", "maxNodes")  # PuLP's options that mean nothing to a linear program

_followers: WeakKeyDictionary[pulp.LpProblem, Follower] = WeakKeyDictionary()


class SPARSELP(pulp.LpSolver):
    """The solver for `pulp.LpProblem.solve`. It sets `varValue`, `dj`, `pi` and `slack` as `pulp.HiGHS` does.

    The answer is a vertex, unless `vertex=False`.
    Afterwards `problem.solverModel` is sparselp's `Result`, and `problem.resolve()` starts from it.

    Args:
        mip: If false, integer variables are relaxed. Otherwise they are refused.
        msg: Print the log.
        timeLimit: In seconds.
        warmStart: Start from the variables' values and the constraints' `pi`.
        **options: PuLP's `logPath` and `threads`, and keywords of `sparselp.solve`. `gapRel`, `gapAbs` and
            `maxNodes` have no effect.
    """

    name = "SPARSELP"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        warmStart: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, **options)
        self.warmStart = warmStart
        Options.from_keywords(self._options())

    def available(self) -> bool:
        return True

    def copy(self) -> SPARSELP:
        return SPARSELP(self.mip, self.msg, self.timeLimit, **{"warmStart": self.warmStart} | self.optionsDict)

    def toDict(self) -> dict[str, Any]:
        return super().toDict() | ({"warmStart": True} if self.warmStart else {})

    to_dict = toDict

    def actualSolve(self, lp: pulp.LpProblem) -> Any:
        return self._solve(lp, again=_called_by_pulp_3("resolve"))

    def actualResolve(self, lp: pulp.LpProblem) -> Any:
        lp.solver = self
        return self._solve(lp, again=True)

    def _solve(self, lp: pulp.LpProblem, again: bool) -> Any:
        """With `again`, start from the last solve of this problem, if there was one."""
        start = pulp.apis.core.clocks() if PULP_4 else None
        variables = lp.variables()
        constraints = lp.constraints() if PULP_4 else list(lp._constraints.values())
        problem = _problem(lp, variables, constraints)
        options = preferring_a_vertex(self._options())
        if problem.integrality is not None and not options["relax_integrality"]:
            name = variables[problem.integrality.argmax()].name
            raise ValueError(integer_refusal(name, "mip=False"))
        if log := self.optionsDict.get("logPath"):
            Path(log).write_text("")  # as with PuLP's other solvers, it holds the last solve

        again = again and lp in _followers
        follower = _followers.setdefault(lp, Follower())
        keys = (None, None) if PULP_4 else (list(map(id, constraints)), list(map(id, variables)))
        if again:
            result = follower.solve(problem, options, keys)
        else:
            warm = self.optionsDict.get("warmStart", self.warmStart)  # PuLP's own solvers keep it there
            if warm and any(variable.varValue is not None for variable in variables):
                x = _read(variables, "varValue", 0.0)
                y = _dual_sign(problem) * _read(constraints, "pi", 0.0)
                options["warm_start"] = x, y
            result = follower.solve_once(problem, options, keys)
        result = expected_vertex(problem, result, options)
        follower.go_on_from(problem, result)
        lp.solverModel = result

        feasible = has_feasible_point(result, options)
        if feasible or _called_by_pulp_3("sequentialSolve"):  # which computes with the values, whatever the status
            _store(variables, constraints, problem, result)
        else:
            _clear(variables, constraints)
        if PULP_4:
            return self.buildStats(lp, pulp.LpSolveStatus[STATUS_NAMES[result.status]], feasible, start=start)
        return _assign_pulp_3_status(lp, result.status, feasible)

    def _options(self) -> dict[str, Any]:
        options = {"verbose": bool(self.msg), "time_limit": self.timeLimit, "relax_integrality": not self.mip}
        options |= {name: value for name, value in self.optionsDict.items() if name not in (*FOR_INTEGERS, "warmStart")}
        if options.get("threads") == 0:  # PuLP's word for the solver's choice
            del options["threads"]
        if log := options.pop("logPath", None):
            if "log" in options:
                raise ValueError("logPath and log both say where the log goes; give one of them")
            options["log"] = log
        return options


def _dual_sign(problem: Problem) -> float:
    """PuLP 3's HiGHS maximises by negating the costs, and reports the duals of that minimisation."""
    return -1.0 if problem.maximize and not PULP_4 else 1.0


def _assign_pulp_3_status(lp: pulp.LpProblem, status: Status, feasible: bool) -> int:
    """Set and return PuLP 3's code. A solve that stopped early is "not solved", with or without a solution."""
    code = getattr(pulp, f"LpStatus{STATUS_NAMES[status]}", pulp.LpStatusNotSolved)
    if code == pulp.LpStatusNotSolved:
        lp.assignStatus(code, pulp.LpSolutionIntegerFeasible if feasible else pulp.LpSolutionNoSolutionFound)
    else:
        lp.assignStatus(code)
    return code


def _called_by_pulp_3(method: str) -> bool:
    """Whether this method of PuLP 3's led to the solve. PuLP 4 calls `actualResolve`, but PuLP 3 does not tell.

    PuLP 3's own way to announce `resolve`, the flag `resolveOK`, makes it ignore the solver that the user
    passes, and outlives a change to a solver that then refuses to resolve.
    """
    if PULP_4:
        return False
    frame = sys._getframe(1)
    while frame.f_back is not None and frame.f_globals.get("__name__", "").partition(".")[0] in ("pulp", "sparselp"):
        if frame.f_code.co_name == method:
            return True
        frame = frame.f_back
    return False


def _problem(lp: pulp.LpProblem, variables: list[Any], constraints: list[Any]) -> Problem:
    has_sos = lp.has_sos() if PULP_4 else (lp.sos1 or lp.sos2)
    if has_sos:
        raise ValueError(refusal("the model has SOS constraints"))
    sense = _read(constraints, "sense")
    rhs = -_read(constraints, "constant")
    lower = _read(variables, "lowBound", -np.inf)
    upper = _read(variables, "upBound", np.inf)
    coefficients = _coefficients([lp.objective, *constraints], variables)
    return Problem(
        coefficients[1:],
        coefficients[:1].toarray(),
        row_lower=np.where(sense == pulp.LpConstraintLE, -np.inf, rhs),
        row_upper=np.where(sense == pulp.LpConstraintGE, np.inf, rhs),
        col_lower=lower,
        col_upper=upper,
        offset=lp.objective.constant,
        maximize=lp.sense == pulp.LpMaximize,
        integrality=undecided_integers([variable.cat != pulp.LpContinuous for variable in variables], lower, upper),
    )


def _coefficients(expressions: list[Any], variables: list[Any]) -> sp.csr_array:
    """A row per expression. The terms are not kept as objects, which would set off the garbage collector."""
    keys: list[int] = []
    values: list[float] = []
    ends = [0]
    for expression in expressions:
        if PULP_4:
            for variable, value in expression.items():
                keys.append(variable.id)
                values.append(value)
        else:
            keys.extend(map(id, expression.keys()))
            values.extend(expression.values())
        ends.append(len(values))
    known = np.array([variable.id if PULP_4 else id(variable) for variable in variables], dtype=np.int64)
    columns = positions(np.fromiter(keys, np.int64), known)
    if (columns < 0).any():
        terms = [variable for expression in expressions for variable, _ in expression.items()]
        columns[columns < 0] = _originals([terms[k] for k in np.flatnonzero(columns < 0)], variables)
    return sp.csr_array((np.fromiter(values, float), columns, ends), shape=(len(expressions), len(variables)))


def _originals(copies: list[Any], variables: list[Any]) -> list[int]:
    """The columns of variables that the problem does not own. PuLP 3 takes a deep copy for its original."""
    columns = {} if PULP_4 else {(variable.hash, variable.name): j for j, variable in enumerate(variables)}
    for variable in copies:
        if PULP_4 or (variable.hash, variable.name) not in columns:
            raise ValueError(f"the variable {variable.name} belongs to another problem")
    return [columns[variable.hash, variable.name] for variable in copies]


def _read(items: list[Any], attribute: str, absent: float = np.nan) -> Floats:
    return np.array([absent if value is None else value for value in map(attrgetter(attribute), items)], dtype=float)


def _store(variables: list[Any], constraints: list[Any], problem: Problem, result: Result) -> None:
    dual_sign = _dual_sign(problem)
    for variable, x, z in zip(variables, result.x.tolist(), (dual_sign * result.z).tolist(), strict=True):
        variable.varValue = x
        variable.dj = z
    activity = problem.A @ result.x
    slacks = np.where(np.isinf(problem.row_lower), problem.row_upper - activity, activity - problem.row_lower)
    for constraint, y, slack in zip(constraints, (dual_sign * result.y).tolist(), slacks.tolist(), strict=True):
        constraint.pi = y
        constraint.slack = slack


def _clear(variables: list[Any], constraints: list[Any]) -> None:
    """Remove the values, so that an earlier solution is not taken for this one."""
    for variable in variables:
        variable.varValue = variable.dj = None
    for constraint in constraints:
        constraint.pi = constraint.slack = None


# For `pulp.getSolver("SPARSELP")` and `getSolverFromDict`. PuLP 3 has the list, but no function that adds to it.
if hasattr(pulp.apis, "addSolver"):
    pulp.apis.addSolver(SPARSELP)
else:
    pulp.apis._all_solvers.append(SPARSELP)
