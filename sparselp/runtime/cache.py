"""Machine code on disk. It is read from every place that may hold it, and written to the first that takes it.

Each variant of a kernel is one file, whose name says all that it depends on. There is no index, and a file
appears whole or not at all, so any number of processes may share a place.
"""

from __future__ import annotations

import os
import pickle
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from sparselp.runtime import processors
from sparselp.runtime.digest import PACKAGE, digest, short_hash
from sparselp.runtime.signatures import Variant

SHIPPED = PACKAGE / "machine_code"  # only a release wheel has it


@cache
def places() -> list[Path]:
    """Where to write, in order: NUMBA_CACHE_DIR, the package's folder and the user's cache."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return [
        *([Path(chosen, "sparselp").absolute()] if chosen else []),
        PACKAGE / "__pycache__" / "kernels",
        *([Path(users, "sparselp")] if os.path.isabs(users) else []),
    ]


def files(variant: Variant) -> Iterator[Path]:
    """Those that hold the variant in a form that runs here."""
    for processor in processors.runnable():
        name = _name(variant, processor)
        yield from filter(os.path.isfile, (place / name for place in (SHIPPED, *places())))


def _name(variant: Variant, processor: processors.Processor) -> str:
    folder = f"{variant.module.removeprefix('sparselp.')}-{digest(variant.module)}"
    return f"{folder}/{variant.name}-{short_hash(repr((variant.arguments, *processor)).encode())}"


def _write(file: Path, content: bytes) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_name(f"{os.urandom(8).hex()}.draft")
    try:
        draft.write_bytes(content)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


class KernelCache:
    """Stands in for a dispatcher's own cache, whatever Numba's settings say of that.

    Numba's private names are used only inside these methods. So a change in them, like a damaged file
    (zlib has a checksum) or a full disk, costs a compilation and never the solve.
    """

    cache_path = None

    def __init__(self, function: Any) -> None:
        self._function = function
        digest(function.__module__)  # now, while the files are those that were imported

    def load_overload(self, kinds: Any, context: Any) -> Any:
        with suppress(Exception):
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            rtsys.initialize(context)  # all that loaded code needs; Numba would also import its whole compiler
            for file in files(Variant.of(self._function, kinds)):
                with suppress(Exception):
                    return CompileResult._rebuild(context, *pickle.loads(zlib.decompress(file.read_bytes())))
        return None

    def save_overload(self, kinds: Any, compiled: Any) -> None:
        with suppress(Exception):
            from numba.core.serialize import dumps

            if compiled.library.has_dynamic_globals:  # addresses of this process
                return
            name = _name(Variant.of(self._function, kinds), processors.own())
            bare = compiled._replace(type_annotation="")  # a listing of the source with its types, slow to make
            content = zlib.compress(dumps(bare._reduce()), level=1)
            for place in places():
                with suppress(OSError):
                    return _write(place / name, content)

    def flush(self) -> None:
        """Numba calls this to be rid of stale entries, and there are none."""
