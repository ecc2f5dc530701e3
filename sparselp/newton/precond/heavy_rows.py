"""`block_chol` from a factor of the heavy rows alone, for an LP with many more rows than columns.

Write A = [E S], where each column of S has one entry at most, as a slack does. Let theta be the regularised D^2.
Eliminating the columns of S from the Newton system leaves

    -dx / theta + E'dy = g,        E dx + dy / w = b,

with b = rp + S theta_S g_S and 1 / w = diag(S theta_S S') + delta. So a row's weight w is large if it is nearly active,
and larger still if it is an equation. Such rows are called heavy, and the rest, L, light.

Eliminating all of dy too would leave the matrix -(1 / theta + E'W E), where W = diag(w). Up to its sign, that is the
primal block of J'J for the stable Jacobian J. Here only the light rows are eliminated, and the factor holds only the
diagonal of their term. So it lacks

    C = E_L' W_L E_L - diag(E_L' W_L E_L),

which conjugate gradients make up for. That is equivalent to LSQR on the primal block. The second equation holds at
every step, so the error is left in the first, the complementarity equation. Few rows are heavy, so their factor is far
sparser than that of all rows.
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
from sparselp.newton.interface import RUN_REDUCTION, Accuracy
from sparselp.newton.stable.jacobian import row_squares
from sparselp.newton.stable.lsqr import MAX_DIRECTION_STEPS
from sparselp.runtime.arrays import Floats, Ints, Longs, unsigned
from sparselp.runtime.jit import kernel

# The number of heavy rows is multiplied by this when the steps cost more than the factor. It is divided by this when
# the factor would cost more than twice the steps that were taken with the last one.
HEAVY_COUNT_RATIO = 1.4


class _Part(NamedTuple):
    """The heavy rows, the positions among them of those with a slack, and their matrix [E_heavy  I_slacks]."""

    rows: Longs
    slacks: Ints
    A: Sparse
    At: Sparse


class HeavyRowsLSQR(Factorised):
    """`Factorised` with `HeavyRows` for its system, so that it is regularised and refined in the same way."""

    errs_in_primal = False

    def __init__(self, A: Sparse, At: Sparse, context: Context, allowance: Allowance) -> None:
        self._rows = HeavyRows(A, At, context, allowance)
        super().__init__(A, self._rows, context)
        self.name, self.precond = "lsqr", "block_chol"

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> bool:
        self._rows.allowed = required.complementarity
        return super().solve(g, rp, dx, dy, required)


class HeavyRows:
    """Stands in for a `SchurSystem` that keeps the columns of E.

    Attributes:
        allowed: The error that `solve` may leave in the complementarity equation.
    """

    # Only the ratio of these is used, and the number of heavy rows is chosen to keep it near one.
    factor_seconds = solve_seconds = 1.0
    factor_bytes = 0

    def __init__(self, A: Sparse, At: Sparse, context: Context, allowance: Allowance) -> None:
        joining = joining_columns(A)
        self.At = At
        self.kept = np.flatnonzero(joining).astype(np.int32)
        self.allowed = inf
        self._context = context
        self._allowance = allowance
        self._singletons = np.flatnonzero(~joining)
        self._Et = transpose(take_columns(A, self.kept))
        self._S = take_columns(A, self._singletons)
        self._has_slack = row_squares(self._S, np.ones(self._S.n)) > 0.0
        self._pass_seconds = cost.MATVEC_ENTRY * len(self._Et.val)
        # The number of heavy rows, not counting the equations, which are always heavy.
        self._heavy_count = len(self.kept) / 2
        # The work of the steps since the last `factor`. It sets how costly the next factor may be.
        self._steps_seconds = allowance.seconds

    def factor(self, theta: Floats, delta: Floats, share: float, big_pivots: bool, threshold: float) -> int:
        """As `SchurSystem.factor`, after choosing the heavy rows.

        They are the rows e_i of largest leverage w_i e_i' (1 / theta + E'W E)^-1 e_i, with that matrix replaced by its
        diagonal. An equation is never eliminated, so its entry of `_w` is set to zero.
        """
        self._theta = theta[self.kept]
        self._theta_singletons = theta[self._singletons]
        self._delta = delta
        self._rule = share, big_pivots, threshold
        self._slack = row_squares(self._S, self._theta_singletons)
        self._w = self._has_slack / (self._slack + delta)
        self._leverage = np.empty(len(delta))
        _estimate_leverage(self._Et, self._w, self._theta_with(row_squares(self._Et, self._w)), self._leverage)
        last_steps_seconds = self._steps_seconds
        self._steps_seconds = 0.0
        while True:
            part, analysis = self._heavy_part()
            if analysis.factor_seconds <= 2 * last_steps_seconds or self._heavy_count < 1:
                return self._factorise(part, analysis)
            self._heavy_count /= HEAVY_COUNT_RATIO

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats) -> None:
        """As `SchurSystem.solve`. More rows become heavy whenever the steps have cost as much as a new factor.

        With no accuracy asked, there is one run of conjugate gradients. It is no part of an interior-point iteration,
        so it is not charged to the allowance.
        """
        g_singletons = g[self._singletons]
        b = np.empty(len(rp))
        g_kept = g[self.kept]
        multiply(self._S, self._theta_singletons * g_singletons, b)
        b += rp
        x = np.zeros(len(g_kept))
        steps = 0
        while True:
            step_limit = int(min(self._set_up_seconds / self._step_seconds + 1, MAX_DIRECTION_STEPS - steps))
            taken, converged = self._run(g_kept, b, x, dy, step_limit)
            steps += taken
            self._context.lsqr_steps += taken
            if self.allowed == inf:
                break
            self._steps_seconds += taken * self._step_seconds
            self._allowance.charge(taken * self._step_seconds)
            if converged or steps >= MAX_DIRECTION_STEPS or not self._enlarge():
                break
        dx[self.kept] = x
        prices = np.empty(len(g_singletons))
        multiply_transposed(self._S, dy, prices)
        dx[self._singletons] = self._theta_singletons * (prices - g_singletons)

    def _run(self, g: Floats, b: Floats, x: Floats, dy: Floats, max_steps: int) -> tuple[int, bool]:
        """Conjugate gradients from x. Overwrites x and dy, and returns the steps and whether they were enough.

        With the light rows' dy eliminated, the system for dx is K x = r, where K = M - C and M is what the factor
        solves with. Both K and M are negative definite. The vectors `solution`, `z` and `p` hold dx followed by the
        heavy rows' dy. M p needs no product: it follows the same recurrence as p, since M z = r.
        """
        n = len(x)
        weight = np.sqrt(self._theta)
        r = np.empty(n)
        multiply(self._Et, self._w_light * b, r)
        r = g - r
        # The first step solves M x_new = r + C x, which leaves the residual C x_new - C x.
        Cx = self._off_diagonal(x)
        solution = self._precondition(r + Cx, b[self._heavy])
        allowed = self.allowed if self.allowed < inf else RUN_REDUCTION * float(np.linalg.norm(weight * r))
        r = self._off_diagonal(solution[:n]) - Cx
        steps = 1
        p = np.zeros_like(solution)
        Mp = np.zeros(n)
        last_rz = inf
        while (unfinished := np.linalg.norm(weight * r) > allowed) and steps < max_steps:
            z = self._precondition(r, self._zeros)
            rz = float(r @ z[:n])
            beta = rz / last_rz
            last_rz = rz
            p = z + beta * p
            Mp = r + beta * Mp
            Kp = Mp - self._off_diagonal(p[:n])
            steps += 1
            curvature = p[:n] @ Kp
            if not curvature < 0.0 or not rz < 0.0:
                break  # Rounding has spoilt the factor, and only more heavy rows can help.
            alpha = rz / curvature
            solution += alpha * p
            r -= alpha * Kp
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
        """Solve with the factor, for the heavy rows' b. Returns dx followed by the heavy rows' dy."""
        n = len(g)
        dx = np.empty(len(self._g))
        self._g[:n] = g
        solution = np.empty(n + len(b))
        self._schur.solve(self._g, b, dx, solution[n:])
        solution[:n] = dx[:n]
        return solution

    def _enlarge(self) -> bool:
        """Factorise again with more heavy rows. Returns False if there are no more, or they do not fit in memory."""
        if len(self._heavy) == len(self._w):
            return False
        self._heavy_count = HEAVY_COUNT_RATIO * max(self._heavy_count, 1.0)
        part, analysis = self._heavy_part()
        if not fits(analysis):
            return False
        self._factorise(part, analysis)
        return True

    def _theta_with(self, diagonal: Floats) -> Floats:
        """The theta that results from adding `diagonal` to 1 / theta. It stays 0 for an absent column."""
        return self._theta / (1 + self._theta * diagonal)

    def _heavy_part(self) -> tuple[_Part, Analysis]:
        """The equations and the `_heavy_count` rows of largest leverage, with the analysis of their system."""
        light = max(int(np.count_nonzero(self._has_slack) - self._heavy_count), 0)
        heavy = np.sort(np.argpartition(self._leverage, min(light, len(self._w) - 1))[light:])
        E = transpose(take_columns(self._Et, heavy))
        slacks = np.flatnonzero(self._has_slack[heavy]).astype(np.int32)
        # Append a unit column for each row that has a slack.
        ptr = np.concatenate([E.ptr, E.ptr[-1] + np.arange(1, len(slacks) + 1, dtype=np.int32)])
        A = Sparse(E.m, len(ptr) - 1, ptr, np.append(E.idx, slacks), np.append(E.val, np.ones(len(slacks))))
        At = transpose(A)
        self._allowance.charge(ORDERING_SECONDS * len(A.val) + self._pass_seconds)
        return _Part(heavy, slacks, A, At), analyse(A, At, np.arange(A.n) < E.n, self._context.clock)

    def _factorise(self, part: _Part, analysis: Analysis) -> int:
        self._allowance.charge(analysis.factor_seconds)
        self._heavy, slacks, A, At = part
        context = self._context
        self._w_light = self._w.copy()
        self._w_light[self._heavy] = 0.0
        self._diagonal = row_squares(self._Et, self._w_light)
        self._g = np.zeros(A.n)
        self._zeros = np.zeros(A.m)
        self._step_seconds = self._pass_seconds + analysis.solve_seconds
        self._set_up_seconds = ORDERING_SECONDS * len(A.val) + analysis.iteration_seconds
        self._schur = SchurSystem(A, At, analysis, context.clock, context.team)
        self.factor_bytes = self._schur.factor_bytes
        theta = np.append(self._theta_with(self._diagonal), self._slack[self._heavy[slacks]])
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
