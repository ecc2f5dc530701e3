"""What a module's machine code depends on.

Numba's own cache does not notice a changed callee in another file. Here machine code is filed under a
digest of its module's source and of every module of this package that it imports, so a stale entry is
never found. For that, kernel modules import by `from sparselp.x.y import name`.
"""

from __future__ import annotations

import hashlib
import re
import sys
from functools import cache
from pathlib import Path

import llvmlite
import numba

PACKAGE = Path(__file__).parents[1]

_IMPORT = re.compile(rb"^from (sparselp[\w.]*) import", re.MULTILINE)
# These modules hold no kernel and no constant that a kernel reads.
_NEVER_COMPILED = {f"sparselp{name}" for name in ("", ".context", ".options", ".problem", ".result")} | {
    f"sparselp.runtime.{name}" for name in ("clock", "compiling", "dispatch", "interrupts", "memory", "threads")
}
# Those of Numba's settings that change the code.
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE", "USING_SVML")


@cache
def source(module: str) -> bytes:
    """Empty for a module that is not a source file of this package."""
    path = PACKAGE.parent.joinpath(*module.split("."))
    files = (path.with_suffix(".py"), path / "__init__.py") if module.startswith("sparselp.") else ()
    return next((file.read_bytes() for file in files if file.is_file()), b"")


@cache
def digest(module: str) -> str:
    needed = {module}
    queue = [module]
    while queue:
        found = _imports(queue.pop()) - needed
        needed |= found
        queue += found
    python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]  # type: ignore[attr-defined]
    tools = repr((python, numba.__version__, llvmlite.__version__, settings)).encode()
    return short_hash(b"".join([tools, *map(source, sorted(needed))]))


def short_hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


@cache
def _imports(module: str) -> set[str]:
    return {name.decode() for name in _IMPORT.findall(source(module))} - _NEVER_COMPILED
