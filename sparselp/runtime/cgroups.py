"""The limits of a Linux container, from cgroups of version 1 or 2. A group's ancestors limit it too."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from math import inf
from pathlib import Path

MOUNT = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")


@cache
def cpu_quota() -> float:
    """The limit on CPU time as a number of cores, or infinity."""
    quotas = [inf]
    for group in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no limit is written "max" or -1
                quota, period = (int(word) for name in names for word in (group / name).read_text().split())
                quotas.append(quota / period if quota > 0 else inf)
    return min(quotas)


def free_bytes() -> float:
    """The memory limit less what is in use, or infinity. Cached files count as free, since they can be evicted."""
    free = [inf]
    for group in _groups("memory"):
        for *names, prefix in (("max", "current", ""), ("limit_in_bytes", "usage_in_bytes", "total_")):
            with suppress(OSError, ValueError):
                limit, used = (int((group / f"memory.{name}").read_text()) for name in names)
                free.append(max(limit - used + _cached_files(group, prefix), 0))
    return min(free)


def _cached_files(group: Path, prefix: str) -> int:
    with suppress(OSError, ValueError):
        figures = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
        return sum(int(figures.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
    return 0


def _groups(controller: str) -> Iterator[Path]:
    """This process's group and its ancestors. A container may have its own group mounted as the root."""
    with suppress(OSError, ValueError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                root = MOUNT / controller if controllers else MOUNT
                yield from (root / ancestor for ancestor in (group, *group.parents))
