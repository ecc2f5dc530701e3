"""The options of a solve, with their defaults, validated in one place."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from enum import IntEnum
from functools import cache
from logging import Logger, LoggerAdapter
from numbers import Integral, Real
from os import PathLike
from typing import Any

import numpy as np

from sparselp.model.magnitudes import DEFAULT_TOL
from sparselp.result import Iteration

LINSOLVES = ("auto", "lsqr", "stable_direct", "normal", "augmented", "full")
PRECONDS = ("auto", "block_chol", "diag", "ilu", "basis", "none", "triangular")


class Preference(IntEnum):
    """A value of `vertex` that only the modellers' interfaces pass. Code that does not test for it sees it as true."""

    # Seek a vertex for a few times the work of the solve. If none is found, return the optimum without one.
    if_affordable = 1


@dataclass(frozen=True, kw_only=True)
class Method:
    """The variants of the interior-point method, for those who study it. The defaults are the fastest.

    Attributes:
        scale: Equilibrate the rows and columns.
        start: `"mehrotra"`, his least-squares point shifted inside the bounds; `"reflected"`, the same point
            mirrored inside them; `"ones"`, x = z = 1; or `"n"`, x = z = n.
        centering: How sigma is chosen. With a predictor and a corrector: `"mehrotra"`, the cube of
            the predictor's reduction of mu, or somewhat less where centrality correctors follow; `"capped"`, the
            same but at most 0.2. With one direction per iteration: `"mu"`, min(0.2, 10 mu); `"steps"`, smaller
            after longer steps.
        correctors: The most centrality correctors per iteration. `None` chooses by their cost.
        step: `"mehrotra"`, his rule; `"fraction"`, `step_fraction` of the way to the boundary;
            `"growing"`, the larger of that and 1 - 10 mu; `"boundary"`, all the way, without backtracking.
        step_fraction: See `step`.
        joint_steps: One step length for the primal and the dual.
        lift: Raise s and z if short steps show that the start was too small.
        factor: The Cholesky factor with which `auto` and `block_chol` begin: the `"whole"` one in double precision,
            that in `"single"` precision, or on a tall LP that of the `"heavy_rows"`. `"auto"` chooses by their cost.
        pivot: What a Cholesky factorisation does with a lost pivot: `"skip"` it, or make it `"big"`.
        refine: Refine the directions of the factorised systems.
        weighted: Weight the rows of the stable Jacobian by (XZ)^-1/2.
        fixed_basis: Keep the first basis of the stable Jacobian.
        drop_tolerance: Of the `ilu` preconditioner.
        pure_newton: The test that admits pure Newton steps: `"kantorovich"`, `"condition"`, or `None` for never.
        purify: Finish on the optimal face that the Tapia indicators point to.
    """

    scale: bool = True
    start: str = "reflected"
    centering: str = "mehrotra"
    correctors: int | None = None
    step: str = "mehrotra"
    step_fraction: float = 0.9995
    joint_steps: bool = False
    lift: bool = True
    factor: str = "auto"
    pivot: str = "skip"
    refine: bool = True
    weighted: bool = True
    fixed_basis: bool = False
    drop_tolerance: float = 1e-3
    pure_newton: str | None = None
    purify: bool = True

    def __post_init__(self) -> None:
        for name in ("scale", "joint_steps", "lift", "refine", "weighted", "fixed_basis", "purify"):
            _check_flag(name, getattr(self, name))
        check_choice("start", self.start, ("reflected", "mehrotra", "ones", "n"))
        check_choice("centering", self.centering, ("mehrotra", "capped", "mu", "steps"))
        check_choice("step", self.step, ("mehrotra", "fraction", "growing", "boundary"))
        check_choice("factor", self.factor, ("auto", "whole", "single", "heavy_rows"))
        check_choice("pivot", self.pivot, ("skip", "big"))
        if self.pure_newton is not None:
            check_choice("pure_newton", self.pure_newton, ("kantorovich", "condition"))
        if self.correctors is not None:
            check_count("correctors", self.correctors, least=0)
        check_number("step_fraction", self.step_fraction, lambda v: 0 < v < 1, "between 0 and 1")
        check_number("drop_tolerance", self.drop_tolerance, lambda v: 0 <= v < 1, "at least 0 and under 1")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `solve`, which documents them."""

    linsolve: str = "auto"
    precond: Any = "auto"
    tol: float = DEFAULT_TOL
    max_iter: int = 1000
    time_limit: float | None = None
    threads: int | None = None
    presolve: bool = True
    verbose: bool = False
    log: Any = None
    callback: Callable[[Iteration], object] | None = None
    warm_start: Any = None
    vertex: bool = False
    exact: bool = False
    relax_integrality: bool = False
    method: Method = field(default_factory=cache(Method))
    cluster: Any = None

    def __post_init__(self) -> None:
        check_choice("linsolve", self.linsolve, LINSOLVES)
        if not callable(self.precond):
            check_choice("precond", self.precond, PRECONDS)
        if self.precond != "auto" and self.linsolve not in ("auto", "lsqr"):
            raise ValueError(f"precond is for linsolve='lsqr'; linsolve={self.linsolve!r} takes no preconditioner")
        check_number("tol", self.tol, lambda v: 0 < v < 1, "between 0 and 1")
        object.__setattr__(self, "tol", float(self.tol))  # the kernels take no float32 and no Fraction
        check_count("max_iter", self.max_iter, least=0)
        if self.time_limit is not None:
            check_number("time_limit", self.time_limit, lambda v: v >= 0, "of seconds, at least 0")
        if self.threads is not None:
            check_count("threads", self.threads, least=1)
        for name in ("presolve", "verbose", "vertex", "exact", "relax_integrality"):
            _check_flag(name, getattr(self, name))
        if self.exact:
            object.__setattr__(self, "vertex", True)
        if not (isinstance(self.log, str | PathLike | Logger | LoggerAdapter | None) or hasattr(self.log, "write")):
            raise ValueError(f"log is {self.log!r}; it must be a text stream, a path or a logging.Logger")
        if self.callback is not None and not callable(self.callback):
            raise ValueError(f"callback is {self.callback!r}; it must be a function of one Iteration")
        if not isinstance(self.method, Method):
            raise ValueError(f"method is {self.method!r}; it must be a sparselp.Method")
        if self.cluster is not None:
            _check_client(self.cluster)

    @property
    def names_a_method(self) -> bool:
        """Whether the user chose a solver or a variant. That is then the one that runs, and no pivots go before it."""
        return not (self.linsolve == self.precond == "auto" and self.method == _DEFAULTS.method)

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> Options:
        for name in keywords:
            if name not in OPTION_NAMES:
                raise ValueError(f"unknown option {name!r}{suggestion(name, OPTION_NAMES)}")
        return cls(**keywords) if keywords else _DEFAULTS


OPTION_NAMES = tuple(option.name for option in fields(Options))


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The end of an error message: the nearest valid word, and all of them."""
    choices = list(choices)
    nearest = get_close_matches(str(word).lower(), choices, n=1)
    hint = f"; did you mean {nearest[0]!r}?" if nearest else "."
    return f"{hint} The choices are {', '.join(choices)}"


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"unknown {name} {value!r}{suggestion(value, choices)}")


def _check_flag(name: str, value: object) -> None:
    if not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1):
        raise ValueError(f"{name} is {value!r}; it must be True or False")


def _check_client(cluster: Any) -> None:
    """Check that this is an open Dask client. Dask is not imported here: whoever has a client has imported it."""
    is_client = isinstance(cluster, getattr(sys.modules.get("distributed"), "Client", ()))
    if not is_client:
        raise ValueError(f"cluster is {cluster!r}; it must be a dask.distributed.Client, such as Client(address)")
    if cluster.asynchronous or cluster.status != "running":
        raise ValueError("cluster must be a client that is open, and not asynchronous")


def check_count(name: str, value: Any, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} is {value!r}; it must be a whole number, at least {least}")


def check_number(name: str, value: Any, allowed: Callable[[Any], bool], wanted: str) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not allowed(value):
        raise ValueError(f"{name} is {value!r}; it must be a number {wanted}")


_DEFAULTS = Options()
