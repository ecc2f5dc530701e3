"""How kernels are compiled and cached.

Numba's own cache does not notice a changed callee in another file. Here a module's machine code is
filed under a digest of its source and of every module of this package that it imports, so a stale
entry is never found. For that, kernel modules import by `from sparselp.x.y import name`.
"""

from __future__ import annotations

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
from numba.core import caching

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from (sparselp[\w.]*) import", re.MULTILINE)
# These modules hold no kernel and no constant that a kernel reads.
_NEVER_COMPILED = {f"sparselp{name}" for name in ("", ".context", ".options", ".problem", ".result", ".runtime.clock")}
# Sums may be reordered and fused, which lets them vectorise. Infinities and NaN keep their meaning.
_REORDER = {"reassoc", "contract", "nsz"}


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(*, allocates: bool = ..., reorder: bool = ..., inner: bool = ...) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, *, allocates: bool = False, reorder: bool = False, inner: bool = False) -> Any:
    """Compile a function at its first call, without the GIL, and keep the machine code on disk.

    allocates: the kernel creates or returns arrays. Without it there is no reference counting,
        which is faster to compile and to run; the caller then owns all memory.
    reorder: floating-point sums may be reordered.
    inner: only other kernels call it, so it needs no Python wrapper. A call from Python crashes.
    """
    if function is None:
        return partial(kernel, allocates=allocates, reorder=reorder, inner=inner)
    dispatcher = numba.njit(  # type: ignore[call-overload]
        nogil=True,
        error_model="numpy",
        fastmath=_REORDER if reorder else False,
        no_cfunc_wrapper=True,
        no_cpython_wrapper=inner,
        _nrt=allocates,
    )(function)
    if dispatcher is not function and _cache_root() is not None and _source(function.__module__):
        dispatcher._cache = _Cache(function)
    return dispatcher


@cache
def _source(module: str) -> bytes:
    path = _PACKAGE.parent.joinpath(*module.split("."))
    files = (path.with_suffix(".py"), path / "__init__.py")
    return next((file.read_bytes() for file in files if file.is_file()), b"")


@cache
def _digest(module: str) -> str:
    """Of all that the module's machine code depends on."""
    needed, queue = {module}, [module]
    while queue:
        found = {name.decode() for name in _IMPORT.findall(_source(queue.pop()))} - needed - _NEVER_COMPILED
        needed |= found
        queue += found
    settings = f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode()  # type: ignore[attr-defined]
    return hashlib.sha256(b"".join([settings, *map(_source, sorted(needed))])).hexdigest()[:16]


@cache
def _cache_root() -> Path | None:
    """The first writable place of NUMBA_CACHE_DIR, the package's folder and the user's cache."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    places = [Path(chosen, "sparselp")] if chosen else []
    places += [_PACKAGE / "__pycache__" / "kernels", Path(users, "sparselp")]
    for place in places:
        try:
            place.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place).close()
        except OSError:
            continue
        return place
    return next((place for place in places if os.path.isdir(place)), None)  # filled ahead, read-only now


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any) -> None:
        self._module, self._py_file = function.__module__, function.__code__.co_filename

    @classmethod
    def from_function(cls, function: Any, file: str) -> _Locator:
        return cls(function)

    def get_cache_path(self) -> str:
        return os.path.join(str(_cache_root()), f"{self._module}-{_digest(self._module)}")

    def get_source_stamp(self) -> str:
        return _digest(self._module)

    def get_disambiguator(self) -> str:
        return "0"


class _Files(caching.CompileResultCacheImpl):
    _locator_classes: Any = [_Locator]  # noqa: RUF012


class _Cache(caching.FunctionCache):
    """A damaged file or a full disk costs a compilation, never the solve."""

    _impl_class = _Files

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            try:
                super().save_overload(sig, data)
            except Exception:
                self.flush()
                super().save_overload(sig, data)
        except OSError:
            pass
