"""One solve of a study, summed up in the columns of Wolkowicz's tables."""

from __future__ import annotations

from dataclasses import dataclass
from math import nan
from statistics import fmean

from sparselp.result import Iteration, Result, Status

OUT_OF_MEMORY = "out of memory"


def is_projection(row: Iteration) -> bool:
    """Whether the iteration only projected onto a face, and so built nothing for the Newton system."""
    return row.precond_time == 0.0 and bool(row.events)


@dataclass(frozen=True)
class Run:
    """A configuration's result on a problem.

    Attributes:
        problem: The problem's name.
        configuration: The configuration's name.
        result: What the solve returned.
        optimum: The optimal objective, if it is known.
    """

    problem: str
    configuration: str
    result: Result
    optimum: float | None = None

    @property
    def solved(self) -> bool:
        """Whether the method itself reached a verified answer. If an optimum is known, that must be `optimal`."""
        proofs = (Status.infeasible, Status.unbounded) if self.optimum is None else ()
        return self.result.status in (Status.optimal, *proofs) and not self._rescued

    @property
    def outcome(self) -> str:
        """The status, with `numerical_error` told apart as `stalled` or `out of memory`.

        A method that stalled counts as `stalled` even if pivots then finished the solve.
        """
        if self.result.status is not Status.numerical_error and not self._rescued:
            return str(self.result.status)
        return OUT_OF_MEMORY if self.result.message.startswith(OUT_OF_MEMORY) else "stalled"

    @property
    def error(self) -> float:
        """The largest of the relative residuals and the gap. NaN for an LP that has no optimum."""
        result = self.result
        if result.status in (Status.infeasible, Status.unbounded):
            return nan
        return max(result.primal_residual, result.dual_residual, result.gap)

    @property
    def objective_error(self) -> float:
        """Relative to the known optimum. NaN if there is none."""
        return nan if self.optimum is None else abs(self.result.objective - self.optimum) / (1 + abs(self.optimum))

    @property
    def direction_time(self) -> float:
        """Mean seconds per iteration to find the directions, `precond_time` included."""
        return self._mean("direction_time")

    @property
    def precond_time(self) -> float:
        """Mean seconds per iteration to build the preconditioner or the factorisation."""
        return self._mean("precond_time")

    @property
    def lsqr_steps(self) -> float:
        """Mean LSQR steps per iteration, without the projections onto a face."""
        return fmean([row.lsqr_steps for row in self.result.history if not is_projection(row)] or [0.0])

    @property
    def face_steps(self) -> int:
        """The LSQR steps of all projections onto a face, which say nothing of the preconditioner."""
        return sum(row.lsqr_steps for row in self.result.history if is_projection(row))

    @property
    def factor_bytes(self) -> float:
        """The mean size per iteration of the Cholesky factor, or for `basis` of the LU. Zero if there is neither."""
        return self.result._summed_factor_bytes / max(self.result.iterations, 1)

    @property
    def stalls(self) -> int:
        """The iterations in which LSQR or refinement stalled, short of the accuracy asked."""
        return sum(any(event.endswith("stalled") for event in row.events) for row in self.result.history)

    @property
    def _rescued(self) -> bool:
        """Whether the interior-point method stalled, and left the rest of the solve to simplex pivots."""
        return any(event.startswith("stalled:") for row in self.result.history for event in row.events)

    def _mean(self, field: str) -> float:
        return fmean([getattr(row, field) for row in self.result.history] or [0.0])
