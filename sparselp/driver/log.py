"""The log of `verbose=True`."""

from sparselp.result import Iteration

HEADER = " iter  seconds         objective   primal     dual      gap       mu  steps      solver"


def print_log(entry: Iteration | str) -> None:
    if isinstance(entry, Iteration):
        entry = _line(entry) if entry.iteration > 1 else f"{HEADER}\n{_line(entry)}"
    print(entry, flush=True)


def _line(row: Iteration) -> str:
    solver = f"lsqr/{row.precond} ({row.lsqr_steps})" if row.precond else row.solver
    return (
        f"{row.iteration:5} {row.time:8.3f} {row.objective:17.10e} {row.primal_residual:8.1e} "
        f"{row.dual_residual:8.1e} {row.gap:8.1e} {row.mu:8.1e}  {row.primal_step:.2f} {row.dual_step:.2f}  "
        + "; ".join([solver, *row.events])
    )
