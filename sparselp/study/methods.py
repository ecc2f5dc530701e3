"""The methods of the papers in docs/papers.md, by name. All but the log barrier are settings of `sparselp.solve`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from types import MappingProxyType
from typing import Any

from sparselp.options import LINSOLVES, OPTION_NAMES, PRECONDS, Method, Options, check_choice
from sparselp.problem import Problem
from sparselp.result import Result
from sparselp.solve import solve
from sparselp.study.barrier import Barrier, log_barrier

_VARIANTS = tuple(variant.name for variant in fields(Method))

# These aids are switched off unless a method's source has them.
_PLAIN = {"presolve": False, "scale": False, "correctors": 0, "refine": False, "purify": False, "pure_newton": None}
# The handout "Primal-Dual Interior-Point Algorithms for LP".
_TEXTBOOK = _PLAIN | {"linsolve": "normal", "start": "n", "step": "growing", "step_fraction": 0.9995}
# The report on a solver in Julia, which uses Mehrotra's method.
_REPORT = _PLAIN | {"linsolve": "normal", "start": "mehrotra", "centering": "mehrotra", "step": "mehrotra"}
# The report by Xie, Liu and Yu. It states no start, sigma or step fraction, so those are our choice.
_PRIMAL_DUAL = _PLAIN | {"linsolve": "full", "start": "ones", "step": "fraction", "step_fraction": 0.99}
# Wolkowicz's slides. They keep one basis and do not weight the rows of J. They state no start or sigma.
_SLIDES = _REPORT | {"linsolve": "lsqr", "weighted": False, "fixed_basis": True}
# A step to the boundary leaves a row of J so small that LSQR ignores it, unless the rows are weighted.
_NO_BACKTRACKING = {"step": "boundary", "weighted": True}
# Hughes's stable reduction, with one basis throughout.
_HUGHES = _REPORT | {"linsolve": "stable_direct", "fixed_basis": True, "centering": "steps", "step": "fraction"}

_SETTINGS: dict[str, Mapping[str, Any]] = {
    "default": {},
    **{name: {"linsolve": name} for name in LINSOLVES if name != "auto"},
    **{name: {"linsolve": "lsqr", "precond": name} for name in PRECONDS if name != "auto"},
    **{f"{name}_factor": {"precond": "block_chol", "factor": name} for name in ("whole", "single", "heavy_rows")},
    "handout_basic": _TEXTBOOK | {"centering": "mu"},
    "handout_corrector": _TEXTBOOK | {"centering": "capped"},
    "report": _REPORT | {"pivot": "skip"},
    "report_big": _REPORT | {"pivot": "big"},
    # Our LDL' does not pivot. It regularises, and only refinement takes that out again.
    "report_augmented": _REPORT | {"linsolve": "augmented", "refine": True},
    "report_full": _REPORT | {"linsolve": "full"},
    "report_fraction": _REPORT | {"step": "fraction", "step_fraction": 0.95},
    "primal_dual": _PRIMAL_DUAL | {"centering": "steps"},
    "primal_dual_joint": _PRIMAL_DUAL | {"centering": "steps", "joint_steps": True},
    "primal_dual_corrector": _PRIMAL_DUAL | {"centering": "mehrotra"},
    "hughes": _HUGHES | {"step_fraction": 0.997, "pure_newton": "condition"},
    "slides": _SLIDES | _NO_BACKTRACKING | {"precond": "block_chol", "pure_newton": "kantorovich", "purify": True},
    "slides_normal": _REPORT,
    "slides_direct": _SLIDES | {"linsolve": "stable_direct", "refine": True},  # static pivots count on refinement
    "slides_diag": _SLIDES | {"precond": "diag"},
    "slides_ilu": _SLIDES | {"precond": "ilu", "drop_tolerance": 1e-3},
    "slides_block_chol": _SLIDES | {"precond": "block_chol"},
    "barrier": {},
}
METHODS: Mapping[str, Mapping[str, Any]] = MappingProxyType({k: MappingProxyType(v) for k, v in _SETTINGS.items()})


@dataclass(frozen=True)
class Configured:
    """A method with its settings. Call it with a problem, and any further settings."""

    name: str
    changes: Mapping[str, Any]

    def __post_init__(self) -> None:
        check_choice("method", self.name, tuple(METHODS))
        self._arguments()

    def __call__(self, problem: Problem, **changes: Any) -> Result:
        if not isinstance(problem, Problem):
            raise ValueError(f"a method takes a sparselp.Problem, such as an Instance's `problem`, not {problem!r}")
        keywords, barrier = replace(self, changes={**self.changes, **changes})._arguments()
        return log_barrier(problem, Options(**keywords), barrier) if barrier else solve(problem, **keywords)

    @property
    def label(self) -> str:
        """As on the command line: `name:key=value`."""
        values = {key: getattr(value, "__name__", value) for key, value in self.changes.items()}
        settings = [f"{key}={value}" for key, value in values.items()]
        return ":".join(settings if self.name == "default" and settings else [self.name, *settings])

    def falling_back_on(self, common: Mapping[str, Any]) -> Configured:
        """This method with the `common` settings added, except where it or its changes already set them."""
        unset = {key: value for key, value in common.items() if key not in METHODS[self.name]}
        return replace(self, changes={**unset, **self.changes})

    def _arguments(self) -> tuple[dict[str, Any], Barrier | None]:
        """The keywords of `solve`, checked, and the barrier's own settings if it is to run."""
        keywords = {**METHODS[self.name], **self.changes}
        is_barrier = self.name == "barrier"
        own = tuple(setting.name for setting in fields(Barrier)) if is_barrier else _VARIANTS
        for key in keywords:
            check_choice(f"setting of {self.name}", key, own + (Barrier.OPTIONS if is_barrier else OPTION_NAMES))
        variants = {key: keywords.pop(key) for key in own if key in keywords}
        options = Options(**keywords)
        if is_barrier:
            return keywords, Barrier(**variants)
        if "method" in keywords and variants:
            raise ValueError(f"`method` would replace the settings {', '.join(variants)}; give its fields one by one")
        return keywords | {"method": replace(options.method, **variants)}, None


def method(name: str, /, **changes: Any) -> Configured:
    """A named method, as a function from a `Problem` to a `Result`.

    Args:
        name: One of `METHODS`.
        changes: Options of `sparselp.solve` and fields of `sparselp.Method`, side by side. For
            `"barrier"`: `penalty`, `growth`, `tol`, `max_iter`, `time_limit` and `callback`.
    """
    return Configured(name, changes)
