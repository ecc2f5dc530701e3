"""The simplex method in integers. It decides what a vertex proves, and pivots where doubles cannot.

The dual method makes the vertex feasible, on costs shifted so that it starts dual feasible. The primal method then
makes it optimal. Each takes the largest violation. After a step of length zero it takes the first violation instead,
which is Bland's rule, so it cannot cycle.
"""

from typing import NamedTuple

import numpy as np

from sparselp.exact.form import Integers
from sparselp.exact.vertex import ExactVertex
from sparselp.result import Status
from sparselp.runtime.arrays import Bytes, Longs
from sparselp.simplex.basis_status import BASIC, LOWER, UPPER


class Conclusion(NamedTuple):
    status: Status
    vertex: ExactVertex
    certificate: Integers | None = None


class Pivot(NamedTuple):
    statuses: Bytes
    is_degenerate: bool


def step_from(vertex: ExactVertex, costs: Integers, by_bland: bool = False, suspect: int = -1) -> Conclusion | Pivot:
    """The next pivot, or what the vertex proves.

    The dual method uses these `costs`. A `suspect`, for which floating point found no step, is tried first.
    """
    errors = vertex.primal_errors() if vertex.excess.any() else vertex.dual_errors()
    violated = np.flatnonzero(errors > -np.inf)
    if not len(violated):
        return Conclusion(Status.optimal, vertex)
    if suspect in violated:
        j = suspect
    else:
        j = int(violated[0] if by_bland else errors.argmax())
    return _dual_step(vertex, j, costs) if vertex.statuses[j] == BASIC else _primal_step(vertex, j)


def _dual_step(vertex: ExactVertex, j: int, costs: Integers) -> Conclusion | Pivot:
    """v_j leaves for the bound that it violates. If the others cannot bring it there, its row is a Farkas vector."""
    form = vertex.form
    pull = np.zeros(len(vertex.statuses), object)  # the cost that pulls v_j towards its bounds
    pull[j] = 1 if vertex.excess[j] > 0 else -1
    rates = vertex.reduced_costs(pull)
    row = rates.numerators - pull * rates.denominator
    candidates = np.flatnonzero(vertex.gains(rates.numerators))  # the variables that can move v_j that way
    if (form.has_lower & form.has_upper)[candidates].all():
        reach = abs(row[candidates]) @ (vertex.up[candidates] - vertex.down[candidates])
        if reach < abs(row[j] * vertex.excess[j]):
            return Conclusion(Status.infeasible, vertex, row[form.n :])
    z = vertex.reduced_costs(costs).numerators
    entering = _least_ratio(z, row, candidates)
    statuses = vertex.statuses.copy()
    statuses[entering] = BASIC
    statuses[j] = UPPER if pull[j] > 0 else LOWER
    return Pivot(statuses, z[entering] == 0)


def _primal_step(vertex: ExactVertex, j: int) -> Conclusion | Pivot:
    """v_j moves against its reduced cost until some variable, or itself, meets a bound. If none does, that is a ray."""
    form = vertex.form
    move = np.zeros(len(vertex.statuses), object)
    move[j] = 1 if vertex.z.numerators[j] < 0 else -1
    edge = vertex.completed(move)[0]
    blockers = np.flatnonzero((edge != 0) & np.where(edge > 0, form.has_upper, form.has_lower))
    if not len(blockers):
        return Conclusion(Status.unbounded, vertex, edge[: form.n])
    room = np.where(edge > 0, vertex.up, vertex.down)
    leaving = _least_ratio(room, edge, blockers)
    statuses = vertex.statuses.copy()
    statuses[j] = BASIC
    statuses[leaving] = UPPER if edge[leaving] > 0 else LOWER  # if that is j itself, it only changes its bound
    return Pivot(statuses, room[leaving] == 0)


def _least_ratio(above: Integers, below: Integers, candidates: Longs) -> int:
    """The first of the candidates with the least |above / below|."""
    least, *others = candidates.tolist()
    for j in others:
        if abs(above[j] * below[least]) < abs(above[least] * below[j]):
            least = j
    return least
