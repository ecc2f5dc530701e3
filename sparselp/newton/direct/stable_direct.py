"""The stable reduction of Hughes (2019), solved by factorising the stable Jacobian J.

Write A = [B E] for a basis B, with the subscript B for its columns and v for those of E. The primal equation gives
dx_B = B^-1 (rp - E dx_v). Substituting that in Z dx - X A'dy = -X g leaves n equations

    J [dx_v]  =  [ -Z_B B^-1 E   -X_B B' ] [dx_v]  =  -X g - [ Z_B B^-1 rp ]
      [ dy ]     [  Z_v          -X_v E' ] [ dy ]            [      0      ]

in which nothing is divided by X or Z, so J stays nonsingular at a nondegenerate optimum. Dependent
rows are left out.

J is eliminated with static pivots, whose order depends only on its pattern, for as long as that gives accurate
directions. From then on the basis and the pivots depend on the values at the iterate. See `eliminations.py` for both.
"""

from sparselp.context import Context
from sparselp.linalg.ldl import cost
from sparselp.linalg.sparse import Sparse
from sparselp.newton.direct.analysis import cheapest_system
from sparselp.newton.direct.eliminations import DenseSchur, Elimination, sparse_lu, static_pivots
from sparselp.newton.direct.pivoted import PivotedSolver
from sparselp.newton.interface import Accuracy
from sparselp.newton.stable.max_volume import MaxVolumeBasis
from sparselp.runtime.arrays import Floats

# A sparse LU of J takes as long as this many factorisations with static pivots. The dense Schur complement, at about
# m^2 n flops, is used instead where it is cheaper than that.
SPARSE_LU_COST_RATIO = 100


class StableDirect(PivotedSolver):
    name = "stable_direct"

    def __init__(self, A: Sparse, At: Sparse, context: Context) -> None:
        super().__init__(A, At, context)
        self._bases = MaxVolumeBasis(A, At, context)
        self._schur = cheapest_system(A, At, context)
        self._null = self._bases.heaviest()
        self._static = True
        dense_is_cheaper = cost.FLOP * A.m**2 * A.n <= SPARSE_LU_COST_RATIO * self._schur.factor_seconds
        self._dense = DenseSchur() if dense_is_cheaper else None
        self._elimination: Elimination | None = None

    def factorise(self) -> bool:
        if self._static:
            self._elimination = static_pivots(self._schur, self._null, self.D, self.context)
            return True
        current_basis = self._bases.at(self.D)
        if not self.context.method.fixed_basis:
            self._null = current_basis
        if self._dense is None:
            self._elimination = sparse_lu(self._null, self.X, self.Z)
        else:
            self._elimination = self._dense.factorise(self._bases.heaviest(), self.D)
        return self._elimination is not None

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> bool:
        if super().solve(g, rp, dx, dy, required):
            return True
        if not self._static:
            return False
        self.context.note("static pivots lost accuracy: now pivoting")
        self._static = False
        self._schur.release()
        self.update(self.X, self.Z)
        return super().solve(g, rp, dx, dy, required)

    def direction(self, g: Floats, rp: Floats) -> tuple[Floats, Floats]:
        """The elimination's direction, with its basic entries corrected so that A dx = rp."""
        assert self._elimination is not None
        dx, dy = self._elimination(g, rp)
        return dx + self._null.basic_change(rp - self.A @ dx), dy
