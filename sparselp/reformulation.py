"""Presolve and scaling as one step, with the maps between the LP as given and the form that is iterated on."""

from __future__ import annotations

from sparselp.arrays import Floats
from sparselp.ipm.standard import Standard
from sparselp.job import Job
from sparselp.lp import LP
from sparselp.presolve import Reduction


class Reformulation:
    def __init__(self, lp: LP, reduction: Reduction | None, job: Job) -> None:
        self._reduction = reduction
        self.standard = Standard(reduction.lp if reduction else lp, job.options.method.scale)
        job.context.clock.check()

    def reduce(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self.standard.scale(*(self._reduction.reduce(x, y) if self._reduction else (x, y)))

    def restore(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        x, y = self.standard.unscale(x, y)
        return self._reduction.restore(x, y) if self._reduction else (x, y)

    def restore_rays(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """For directions, which no constant enters: a primal ray and a Farkas vector."""
        x, y = self.standard.unscale(x, y, ray=True)
        return (self._reduction.restore_ray(x), self._reduction.restore_farkas(y)) if self._reduction else (x, y)
