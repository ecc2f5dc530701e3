"""How much memory this process may still take."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from math import inf
from pathlib import Path

from sparselp.runtime import cgroups


def available_bytes() -> float:
    """The tightest of the limits that can be read here, or infinity."""
    return min(_limits(), default=inf)


def _limits() -> Iterator[float]:
    if sys.platform != "linux":
        import psutil  # installed only on these systems

        yield psutil.virtual_memory().available
        return
    import resource

    with suppress(ValueError, OSError):
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError, IndexError):
        yield 1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
    yield cgroups.free_bytes()
    with suppress(OSError, ValueError):
        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
        if address_space != resource.RLIM_INFINITY:
            yield address_space - resource.getpagesize() * int(Path("/proc/self/statm").read_text().split()[0])
