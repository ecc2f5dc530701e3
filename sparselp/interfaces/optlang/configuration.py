"""optlang's settings, as options of `sparselp.solve`."""

from __future__ import annotations

from functools import partial
from typing import Any

from optlang import interface

from sparselp.options import Options


class Configuration(interface.MathematicalProgrammingConfiguration):
    """`model.configuration`.

    Attributes:
        verbosity: From 0 to 3; 2 and 3 print the log.
        timeout: In seconds, for each solve.
        presolve: `True`, `False` or `"auto"`.
        tolerances: The smaller of `feasibility` and `optimality` tightens `tol`. They never loosen it, as
            other solvers' are absolute and `tol` is relative.
        options: Further keywords of `sparselp.solve`.
    """

    verbosity = 0
    timeout = None
    presolve = "auto"

    def __init__(self, problem: Any = None, **settings: Any) -> None:
        self._tolerances = {"feasibility": Options.tol, "optimality": Options.tol}
        self.options: dict[str, Any] = {}
        super().__init__(problem)
        self._take(settings)

    @classmethod
    def clone(cls, config: Any, problem: Any = None) -> Configuration:
        return cls(problem, **_settings(config))

    def __getstate__(self) -> dict[str, Any]:
        return _settings(self)

    def __setstate__(self, settings: dict[str, Any]) -> None:
        Configuration.__init__(self, **settings)

    def _take(self, settings: dict[str, Any]) -> None:
        tolerances = settings.pop("tolerances", {})
        self._tolerances |= {name: tolerances[name] for name in self._tolerances if name in tolerances}
        for name, value in settings.items():
            setattr(self, name, value)

    def _tolerance_functions(self) -> dict[str, Any]:
        values = self._tolerances
        return {name: (partial(values.get, name), partial(values.__setitem__, name)) for name in values}

    def _keywords(self) -> dict[str, Any]:
        tol = min(Options.tol, *self._tolerances.values())
        optlangs = {"verbose": self.verbosity > 1, "time_limit": self.timeout, "presolve": bool(self.presolve)}
        return optlangs | {"tol": tol, "vertex": True} | self.options


def _settings(config: Any) -> dict[str, Any]:
    """The settings of any solver's configuration, as plain data."""
    settings = {name: getattr(config, name) for name in ("verbosity", "timeout", "presolve")}
    options = dict(config.options) if isinstance(config, Configuration) else {}
    return settings | {"tolerances": config.tolerances.to_dict(), "options": options}
