"""The reduced LP, and the maps between its points and those of the original."""

from __future__ import annotations

from typing import Literal, NamedTuple, Protocol, TypeAlias

from sparselp.model.lp import LP
from sparselp.runtime.arrays import Floats, Mask

# A second run of crossover, on the reduced LP, pays if the original has this many times its rows, and so many more.
MIN_ROW_RATIO = 1.2
MIN_ROWS_REMOVED = 1000

Verdict: TypeAlias = Literal["infeasible", "dual_infeasible"] | None


class Stage(Protocol):
    """One link of the chain, such as a folding or a pass of the rules. Its maps lead to the LP before it."""

    @property
    def lp(self) -> LP: ...
    def restore(self, x: Floats, y: Floats) -> tuple[Floats, Floats]: ...
    def restore_vertex(self, x: Floats, y: Floats, basic: Mask) -> tuple[Floats, Floats, Mask]: ...
    def restore_farkas(self, y: Floats) -> Floats: ...
    def restore_ray(self, x: Floats) -> Floats: ...
    def reduce(self, x: Floats, y: Floats) -> tuple[Floats, Floats]: ...


class Reduction(NamedTuple):
    """A verdict is a suspicion, to be proved on the original data. With one, `lp` is only partly reduced."""

    lp: LP
    steps: tuple[Stage, ...] = ()  # empty if `lp` is the original
    verdict: Verdict = None
    certificate: Floats | None = None  # a Farkas vector or a ray of the original

    def then(self, stage: Stage) -> Reduction:
        return Reduction(stage.lp, (*self.steps, stage))

    def is_much_smaller_than(self, original: LP) -> bool:
        return original.A.m > MIN_ROW_RATIO * self.lp.A.m + MIN_ROWS_REMOVED

    def restore(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The point of the original LP that a point of the reduced one stands for. A vertex may not stay one."""
        if not self.steps:
            return x.copy(), y.copy()
        for stage in reversed(self.steps):
            x, y = stage.restore(x, y)
        return x, y

    def restore_vertex(self, x: Floats, y: Floats, basic: Mask) -> tuple[Floats, Floats, Mask]:
        """The same for a vertex, whose `basic` marks the basic ones among the columns and then the rows.

        The rules turn a basis into a basis. After a folding the marks may be too many or too few for one.
        """
        for stage in reversed(self.steps):
            x, y, basic = stage.restore_vertex(x, y, basic)
        return x, y, basic

    def restore_farkas(self, y: Floats) -> Floats:
        for stage in reversed(self.steps):
            y = stage.restore_farkas(y)
        return y if self.steps else y.copy()

    def restore_ray(self, x: Floats) -> Floats:
        for stage in reversed(self.steps):
            x = stage.restore_ray(x)
        return x if self.steps else x.copy()

    def reduce(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """A point of the reduced LP, which is optimal if (x, y) is optimal in the original."""
        if not self.steps:
            return x.copy(), y.copy()
        for stage in self.steps:
            x, y = stage.reduce(x, y)
        return x, y
