"""Lending our `linprog` to libraries that call SciPy's."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial, update_wrapper
from types import ModuleType

from sparselp.interfaces.linprog import linprog

_lock = threading.Lock()
# For each block that is open, in any thread: SciPy's function, and the object that stands in for it.
_open_blocks: list[tuple[object, object]] = []


@contextmanager
def as_scipy_linprog() -> Iterator[None]:
    """Within this block, whoever calls `scipy.optimize.linprog` calls `sparselp.linprog`.

    It reaches libraries that have imported the function already, as scikit-learn has. It holds for all threads of this
    process, and for no other process. Blocks may nest, and SciPy's function is back when the last one ends.
    """
    import scipy.optimize

    with _lock:
        if _open_blocks:
            _open_blocks.append(_open_blocks[0])
        else:
            # An object of its own, so that names which were bound to `sparselp.linprog` before stay so afterwards.
            stand_in = update_wrapper(partial(linprog), linprog)
            _open_blocks.append((scipy.optimize.linprog, stand_in))
            _rebind(scipy.optimize.linprog, stand_in)
    try:
        yield
    finally:
        with _lock:
            scipys, ours = _open_blocks.pop()
            if not _open_blocks:
                _rebind(ours, scipys)


def _rebind(old: object, new: object) -> None:
    """Bind to `new` each global name of any module that is bound to `old`."""
    for module in list(sys.modules.values()):
        if issubclass(type(module), ModuleType):
            names = ModuleType.__getattribute__(module, "__dict__")  # `vars` would make a lazy module load itself
            for name, value in list(names.items()):
                if value is old:
                    names[name] = new
