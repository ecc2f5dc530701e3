"""Machine code on disk. It is looked for in every cache, and written to the first one that is writable.

Each variant of a kernel is one file, whose name says all that it depends on. There is no index, and a file
appears whole or not at all, so any number of processes may share a cache.
"""

from __future__ import annotations

import os
import pickle
import re
import shutil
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
# A cache is cut back to this size, which holds all kernels for some twenty versions or environments.
MAX_CACHE_BYTES = 200e6

_MODULE_FOLDER = re.compile(r"[\w.]+-[0-9a-f]{16}")  # as `_name` makes it


@cache
def roots() -> list[Path]:
    """The folders of the caches, in the order in which writing is tried: NUMBA_CACHE_DIR and the user's cache.

    The package's own folder is never written to. pip would leave the files behind, and with them a folder that hides
    the next editable installation.
    """
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    folders = []
    if chosen:
        folders.append(Path(chosen, "sparselp").absolute())
    if os.path.isabs(users):
        folders.append(Path(users, "sparselp"))
    return folders


def files(variant: Variant) -> Iterator[Path]:
    """The files that hold the variant in a form that runs on this processor."""
    for processor in processors.runnable():
        name = _name(variant, processor)
        yield from filter(os.path.isfile, (root / name for root in (SHIPPED, *roots())))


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


@cache
def _note_use(folder: Path) -> None:
    """Touch the folder, once per process, so that its time of modification tells `_prune` when it was last used."""
    if folder.parent != SHIPPED:
        with suppress(OSError):
            os.utime(folder)


@cache
def _prune(root: Path) -> None:
    """Remove the least recently used folders until the cache fits in MAX_CACHE_BYTES. It runs once per process."""
    folders = []
    for folder in root.iterdir():
        if _MODULE_FOLDER.fullmatch(folder.name):
            with suppress(OSError):  # another process may be removing it
                size = sum(file.stat().st_size for file in folder.iterdir())
                folders.append((folder.stat().st_mtime, size, folder))
    total = 0
    for _, size, folder in sorted(folders, reverse=True):
        total += size
        if total > MAX_CACHE_BYTES:
            shutil.rmtree(folder, ignore_errors=True)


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
                    _note_use(file.parent)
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
            for root in roots():
                try:
                    _write(root / name, content)
                except OSError:
                    continue
                _prune(root)
                return

    def flush(self) -> None:
        """Numba calls this to be rid of stale entries, and there are none."""
