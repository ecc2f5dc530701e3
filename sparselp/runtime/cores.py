"""How many threads or processes this process should keep busy."""

import os
from math import ceil

from sparselp.runtime import cgroups

# Past this many threads the kernels are bound by memory, not by cores.
DEFAULT_THREAD_LIMIT = 8


def default_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return ceil(min(cores, cgroups.cpu_quota(), DEFAULT_THREAD_LIMIT))
