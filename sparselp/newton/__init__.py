"""Solvers of the Newton system. Read `interface.py` first: it states the system, and what a solver owes the loop.

- `policy.py` chooses the solver, and may change it between iterations. `allowance.py` counts the work that decides.
- `direct/` factorises the system. The usual solver is `direct/factorised.py`: the normal equations or the augmented
  system, with regularisation and iterative refinement.
- `stable/` runs LSQR on the stable Jacobian J = [ZN  -XA'], where the columns of N span the null space of A. It keeps
  A dx = rp however rough the solve is. Begin with `stable/jacobian.py`, and then `stable/lsqr.py`.
- `precond/` holds the preconditioners for that LSQR.
- `lsqr_solvers.py` puts an LSQR solver together from a recurrence, a preconditioner and a basis.

Throughout, `At` is the transpose of A, D^2 = X/Z, and a column is heavy if its D is large and light if it is small.
"""
