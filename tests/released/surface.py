"""The public surface, a line per name, parameter, choice and flag. Run it at a release to record that release."""

import dataclasses
import inspect
import sys
from argparse import ArgumentParser
from importlib import import_module

import sparselp
from sparselp import options
from sparselp.cli import COMMANDS

MODELLERS = {"cvxpy": "SPARSELP", "pulp": "SPARSELP", "pyomo": "SPARSELP", "linopy": "solve"}


def surface():
    for module in (sparselp, sparselp.study, sparselp.edm):
        for name in module.__all__:
            yield from described(f"{module.__name__}.{name}", getattr(module, name))
    for library, name in MODELLERS.items():
        module = import_module(f"sparselp.interfaces.{library}")
        yield from described(f"{module.__name__}.{name}", getattr(module, name), members=False)
    defaults = options.Options()
    for name in options.OPTION_NAMES:
        yield f"option {name}" if name == "method" else f"option {name}={getattr(defaults, name)!r}"
    yield from (f"linsolve {name}" for name in options.LINSOLVES)
    yield from (f"precond {name}" for name in options.PRECONDS)
    yield from (f"study method {name}" for name in sparselp.study.METHODS)
    for name, command in COMMANDS.items():
        command.configure(parser := ArgumentParser())
        for action in parser._actions:
            yield from (f"command {name} {flag}" for flag in action.option_strings or [action.dest])


def described(path, thing, members=True):
    yield path
    if inspect.isfunction(thing):
        yield from parameters(path, thing)
    elif inspect.isclass(thing):
        if inspect.isfunction(vars(thing).get("__init__")):
            yield from parameters(path, thing.__init__)
        fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        names = {*fields, *vars(thing), *inspect.get_annotations(thing)} if members else ()
        for name in sorted(name for name in names if not name.startswith("_")):
            yield from described(f"{path}.{name}", vars(thing).get(name), members=False)


def parameters(path, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        name, default = parameter.name, parameter.default
        if name != "self" and not name.startswith("_"):
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                yield f"{path}({name}) at {place}"
            yield f"{path}({name})"
            if isinstance(default, str | int | float | None):
                yield f"{path}({name}={default!r})"


if __name__ == "__main__":
    sys.stdout.writelines(f"{line}\n" for line in surface())
