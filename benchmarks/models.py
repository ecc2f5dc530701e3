"""The problems of a comparison: generated LPs, or the files of --mps."""

from functools import lru_cache, partial

import pytest

import sparselp
from benchmarks.harness import large
from sparselp.study.runner import model_files, model_name


def parametrize(metafunc, generated, generated_large, solvers):
    """Give a test `row`, `build` and `solver`. The solvers follow each other on a problem, which is built once."""
    files = [file for folder in metafunc.config.getoption("--mps") for file in model_files(folder)]
    names = [model_name(file) for file in files]
    own = {name if names.count(name) == 1 else str(file): file for name, file in zip(names, files, strict=True)}
    builders = {name: partial(sparselp.read, file) for name, file in own.items()} or generated | generated_large
    cases = [
        (large if not own and row in generated_large else pytest.param)(row, partial(_latest, build), solver)
        for row, build in builders.items()
        for solver in solvers
    ]
    metafunc.parametrize(("row", "build", "solver"), cases, ids=[f"{row}-{s}" for row in builders for s in solvers])


@lru_cache(maxsize=1)
def _latest(build):
    return build()
