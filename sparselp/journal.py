"""The record of a solve: its history, the log, the callback and the iteration limit."""

from __future__ import annotations

from sparselp.ipm.path import Path
from sparselp.newton.interface import Context
from sparselp.options import Options
from sparselp.result import Iteration, Status

HEADER = " iter  seconds         objective   primal     dual      gap       mu  steps      solver"


class Stop(Exception):
    """Unwinds to `solve`, with the status to report."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Journal:
    def __init__(self, options: Options, context: Context, sense: float) -> None:
        self.history: list[Iteration] = []
        self._options, self._context, self._sense = options, context, sense

    def say(self, line: str) -> None:
        if self._options.verbose:
            print(line, flush=True)

    def begin_iteration(self) -> None:
        if len(self.history) >= self._options.max_iter:
            raise Stop(Status.iteration_limit)
        self._context.clock.check()

    def record(self, path: Path) -> None:
        """Close an iteration that reached the path's point."""
        context, standard, errors = self._context, path.standard, path.errors
        row = Iteration(
            iteration=len(self.history) + 1,
            time=context.clock.elapsed(),
            objective=self._sense * (standard.objective_scale * path.at.primal_objective + standard.offset),
            mu=path.at.mu,
            primal_residual=errors.primal,
            dual_residual=errors.dual,
            gap=errors.gap,
            primal_step=path.steps.primal,
            dual_step=path.steps.dual,
            solver=path.solver.name,
            precond=path.solver.precond,
            lsqr_steps=context.lsqr_steps,
            precond_time=path.directions.update_time,
            direction_time=path.direction_time,
            events=tuple(context.events),
        )
        context.lsqr_steps = 0
        context.events.clear()
        self.history.append(row)
        if self._options.verbose:
            self.say(_line(row) if row.iteration > 1 else f"{HEADER}\n{_line(row)}")
        if self._options.callback is not None:
            try:
                stop = self._options.callback(row)
            except KeyboardInterrupt:
                stop = True
            if stop is True:
                raise Stop(Status.interrupted)

    def close(self) -> tuple[Iteration, ...]:
        """The history, with the events since the last iteration added to it."""
        events = self._context.events
        if events:
            self.say("; ".join(events))
            if self.history:
                self.history[-1].events += tuple(events)
        return tuple(self.history)


def _line(row: Iteration) -> str:
    solver = f"lsqr/{row.precond} ({row.lsqr_steps})" if row.precond else row.solver
    return (
        f"{row.iteration:5} {row.time:8.3f} {row.objective:17.10e} {row.primal_residual:8.1e} "
        f"{row.dual_residual:8.1e} {row.gap:8.1e} {row.mu:8.1e}  {row.primal_step:.2f} {row.dual_step:.2f}  "
        + "; ".join([solver, *row.events])
    )
