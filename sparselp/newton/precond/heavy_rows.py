"""`block_chol` from a factor of the heavy rows alone, for an LP with many more rows than columns.

Write A = [E S], where each column of S has one entry at most, as a slack does. With those columns eliminated,

    -dx / theta + E'dy = g,        E dx + dy / w = b,

where the weight w of a row is large if it is nearly active, and infinite if it is an equation. Eliminating dy
too would leave the primal block of the stable Jacobian, 1 / theta + E'W E. Here only the light rows L are
eliminated, and of their term the factor holds only the diagonal. So it lacks

    C = E_L' W_L E_L - diag(E_L' W_L E_L),

which conjugate gradients make up for: that is LSQR on the primal block. The rows hold at every step, and the error
is left in the complementarity equation. Few rows are heavy, so their factor is far sparser than the whole.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from sparselp.context import Context
from sparselp.linalg.ldl import cost
from sparselp.linalg.ldl.analysis import Analysis, analyse
from sparselp.linalg.schur import SchurSystem
from sparselp.linalg.sparse import Sparse, multiply, multiply_transposed, take_columns, transpose
from sparselp.newton.allowance import Allowance
from sparselp.newton.direct.analysis import ORDERING_SECONDS, fits, joining_columns
from sparselp.newton.direct.factorised import Factorised
from sparselp.newton.interface import Accuracy
from sparselp.newton.stable.jacobian import row_squares
from sparselp.newton.stable.lsqr import GAIN_PER_RUN, MAX_STEPS
from sparselp.runtime.arrays import Floats, Ints, Longs, unsigned
from sparselp.runtime.jit import kernel

# The number of heavy rows rises by this factor when the steps cost more than the factor, and falls by it when they
# cost much less.
RESIZE = 1.4


class _Part(NamedTuple):
    rows: Longs
    slacks: Ints  # those among them that have one
    A: Sparse
    At: Sparse


class HeavyRowsLSQR(Factorised):
    """Regularised and refined like any factorised system."""

    errs_in_primal = False

    def __init__(self, A: Sparse, At: Sparse, context: Context, allowance: Allowance) -> None:
        self._rows = HeavyRows(A, At, context, allowance)
        super().__init__(A, self._rows, context)
        self.name, self.precond = "lsqr", "block_chol"

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy, warm: bool = False) -> bool:
        self._rows.allowed = required.complementarity
        return super().solve(g, rp, dx, dy, required)


class HeavyRows:
    """Stands in for a `SchurSystem` that keeps the columns of E.

    Attributes:
        allowed: The error that `solve` may leave in the complementarity equation.
    """

    factor_seconds = solve_seconds = 1.0  # only their ratio counts, and `count` is chosen to keep it near one
    factor_bytes = 0

    def __init__(self, A: Sparse, At: Sparse, context: Context, allowance: Allowance) -> None:
        joining = joining_columns(A)
        self.At, self.kept, self.allowed = At, np.flatnonzero(joining).astype(np.int32), inf
        self._context, self._allowance, self._single = context, allowance, np.flatnonzero(~joining)
        self._Et, self._S = transpose(take_columns(A, self.kept)), take_columns(A, self._single)
        self._has_slack = row_squares(self._S, np.ones(self._S.n)) > 0.0
        self._pass_seconds = cost.MATVEC_ENTRY * len(self._Et.val)
        self._count = len(self.kept) / 2  # of the heavy rows, the equations aside
        self._steps_seconds = allowance.seconds  # since the last `factor`

    def factor(self, theta: Floats, delta: Floats, share: float, big_pivots: bool, threshold: float) -> int:
        """As `SchurSystem.factor`. The heavy rows are those of the largest leverage, as the diagonal estimates it."""
        self._theta, self._theta_single, self._delta = theta[self.kept], theta[self._single], delta
        self._rule = share, big_pivots, threshold
        self._slack = row_squares(self._S, self._theta_single)
        self._w = self._has_slack / (self._slack + delta)
        self._leverage = np.empty(len(delta))
        _estimate_leverage(self._Et, self._w, self._theta_beside(row_squares(self._Et, self._w)), self._leverage)
        most_seconds, self._steps_seconds = self._steps_seconds, 0.0
        while True:
            part, analysis = self._heavy_part()
            if analysis.factor_seconds <= 2 * most_seconds or self._count < 1:
                return self._factorise(part, analysis)
            self._count /= RESIZE

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats) -> None:
        """As `SchurSystem.solve`. More rows become heavy whenever the steps have cost as much as a new factor.

        A caller who asks for no accuracy gets one run, which is not charged: it is no part of an iteration.
        """
        g_single, b, g_kept = g[self._single], np.empty(len(rp)), g[self.kept]
        multiply(self._S, self._theta_single * g_single, b)
        b += rp
        x, steps = np.zeros(len(g_kept)), 0
        while True:
            most_steps = int(min(self._set_up_seconds / self._step_seconds + 1, MAX_STEPS - steps))
            taken, converged = self._run(g_kept, b, x, dy, most_steps)
            steps += taken
            self._context.lsqr_steps += taken
            if self.allowed == inf:
                break
            self._steps_seconds += taken * self._step_seconds
            self._allowance.charge(taken * self._step_seconds)
            if converged or steps >= MAX_STEPS or not self._enlarge():
                break
        dx[self.kept] = x
        prices = np.empty(len(g_single))
        multiply_transposed(self._S, dy, prices)
        dx[self._single] = self._theta_single * (prices - g_single)

    def _run(self, g: Floats, b: Floats, x: Floats, dy: Floats, max_steps: int) -> tuple[int, bool]:
        """Conjugate gradients from x. Overwrites x and dy, and returns the steps and whether they were enough.

        Each vector is dx over the heavy rows' dy. With K = M - C for the factorised M, the recurrence gives M p.
        """
        n, weight = len(x), np.sqrt(self._theta)
        r = np.empty(n)
        multiply(self._Et, self._w_light * b, r)
        r = g - r
        before = self._off_diagonal(x)
        solution = self._precondition(r + before, b[self._heavy])
        allowed = self.allowed if self.allowed < inf else GAIN_PER_RUN * float(np.linalg.norm(weight * r))
        r = self._off_diagonal(solution[:n]) - before
        p, Mp, last_rz, steps = np.zeros_like(solution), np.zeros(n), inf, 1
        while (unfinished := np.linalg.norm(weight * r) > allowed) and steps < max_steps:
            z = self._precondition(r, self._zeros)
            rz = float(r @ z[:n])
            p, Mp, last_rz = z + rz / last_rz * p, r + rz / last_rz * Mp, rz
            Kp = Mp - self._off_diagonal(p[:n])
            steps += 1
            if not (curvature := p[:n] @ Kp) < 0.0 or not rz < 0.0:
                break  # rounding has spoilt the factor, and only more heavy rows can help
            solution += rz / curvature * p
            r -= rz / curvature * Kp
        x[:] = solution[:n]
        multiply_transposed(self._Et, x, dy)
        np.subtract(b, dy, out=dy)
        dy *= self._w_light
        dy[self._heavy] = solution[n:]
        return steps, not unfinished

    def _off_diagonal(self, x: Floats) -> Floats:
        """C x."""
        self._context.clock.check()
        out = -self._diagonal * x
        _add_light_rows(self._Et, self._w_light, x, out)
        return out

    def _precondition(self, g: Floats, b: Floats) -> Floats:
        """dx over dy, from the factor."""
        n, dx = len(g), np.empty(len(self._g))
        self._g[:n], solution = g, np.empty(n + len(b))
        self._schur.solve(self._g, b, dx, solution[n:])
        solution[:n] = dx[:n]
        return solution

    def _enlarge(self) -> bool:
        """Factorise again with more heavy rows, if there are more and they fit in memory."""
        if len(self._heavy) == len(self._w):
            return False
        self._count = RESIZE * max(self._count, 1.0)
        part, analysis = self._heavy_part()
        if fits(analysis):
            self._factorise(part, analysis)
        return True

    def _theta_beside(self, diagonal: Floats) -> Floats:
        """1 / (1 / theta + diagonal), which is 0 for an absent column."""
        return self._theta / (1 + self._theta * diagonal)

    def _heavy_part(self) -> tuple[_Part, Analysis]:
        """The `count` heaviest rows and the equations, with a unit column for each row that has a slack."""
        light = max(int(np.count_nonzero(self._has_slack) - self._count), 0)
        heavy = np.sort(np.argpartition(self._leverage, min(light, len(self._w) - 1))[light:])
        E, slacks = transpose(take_columns(self._Et, heavy)), np.flatnonzero(self._has_slack[heavy]).astype(np.int32)
        ptr = np.concatenate([E.ptr, E.ptr[-1] + np.arange(1, len(slacks) + 1, dtype=np.int32)])
        A = Sparse(E.m, len(ptr) - 1, ptr, np.append(E.idx, slacks), np.append(E.val, np.ones(len(slacks))))
        At = transpose(A)
        self._allowance.charge(ORDERING_SECONDS * len(A.val) + self._pass_seconds)
        return _Part(heavy, slacks, A, At), analyse(A, At, np.arange(A.n) < E.n, self._context.clock)

    def _factorise(self, part: _Part, analysis: Analysis) -> int:
        self._allowance.charge(analysis.factor_seconds)
        (self._heavy, slacks, A, At), context = part, self._context
        self._w_light = self._w.copy()
        self._w_light[self._heavy] = 0.0
        self._diagonal = row_squares(self._Et, self._w_light)
        self._g, self._zeros = np.zeros(A.n), np.zeros(A.m)
        self._step_seconds = self._pass_seconds + analysis.solve_seconds
        self._set_up_seconds = ORDERING_SECONDS * len(A.val) + analysis.iteration_seconds
        self._schur = SchurSystem(A, At, analysis, context.clock, context.team)
        self.factor_bytes = self._schur.factor_bytes
        theta = np.append(self._theta_beside(self._diagonal), self._slack[self._heavy[slacks]])
        return self._schur.factor(theta, self._delta[self._heavy], *self._rule)


@kernel(fixed=True)
def _estimate_leverage(Et: Sparse, w: Floats, inverse: Floats, out: Floats) -> None:
    """out (m) = w_i e_i' diag(inverse) e_i for each row e_i of E, and infinity for an equation, whose w is zero."""
    for i in range(Et.n):
        total = 0.0
        for p in range(unsigned(Et.ptr[i]), unsigned(Et.ptr[i + 1])):
            total += Et.val[p] * Et.val[p] * inverse[unsigned(Et.idx[p])]
        out[i] = w[i] * total if w[i] else np.inf


@kernel(fixed=True)
def _add_light_rows(Et: Sparse, w: Floats, x: Floats, out: Floats) -> None:
    """out += E' diag(w) E x, in one pass over E."""
    for i in range(Et.n):
        total = 0.0
        for p in range(unsigned(Et.ptr[i]), unsigned(Et.ptr[i + 1])):
            total += Et.val[p] * x[unsigned(Et.idx[p])]
        total *= w[i]
        for p in range(unsigned(Et.ptr[i]), unsigned(Et.ptr[i + 1])):
            out[unsigned(Et.idx[p])] += total * Et.val[p]
