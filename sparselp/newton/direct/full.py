"""The Newton system with nothing eliminated, by a sparse LU with row pivoting.

    [ Z    0     X ] [dx]   [ 0  ]
    [ A  delta   0 ] [dy] = [ rp ]
    [ 0    A'    I ] [dz]   [ g  ]

This is the system of `newton/interface.py`, for which (rd, rc) = (g, 0) gives the same dx and dy as any other pair with
that g. The dual regularisation delta is a multiple of the identity. The system has order 2n + m and is the slowest
form. It is the reference for the reduced ones.
"""

import numpy as np
import scipy.sparse as sp

from sparselp.newton.direct.pivoted import PivotedSolver, invert, row_scale
from sparselp.runtime.arrays import Floats

# These values of delta are tried in turn. It gives a dependent row a pivot, unless rounding wipes that pivot out.
DUAL_REGULARISATIONS = (1e-12, 1e-9, 1e-6)


class FullSystem(PivotedSolver):
    name = "full"

    def factorise(self) -> bool:
        m, n = self.A.shape
        scale = row_scale(self.X, self.Z, m)
        for delta in DUAL_REGULARISATIONS:
            blocks = [
                [sp.diags_array(scale * self.Z), None, sp.diags_array(scale * self.X)],
                [self.A, delta * sp.eye_array(m), None],
                [None, self.At, sp.eye_array(n)],
            ]
            if inverse := invert(sp.block_array(blocks, format="csc")):
                self._inverse = inverse
                return True
            self.context.clock.check()
        return False

    def direction(self, g: Floats, rp: Floats) -> tuple[Floats, Floats]:
        m, n = self.A.shape
        solution = self._inverse(np.concatenate([np.zeros(n), rp, g]))
        return solution[:n], solution[n : n + m]
