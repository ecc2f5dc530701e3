"""Which machine code this processor can run: what is compiled on it, and the portable code of a release wheel."""

from __future__ import annotations

import os
import re
from functools import cache
from typing import NamedTuple

from numba.core.registry import cpu_target


class Processor(NamedTuple):
    """As LLVM describes it."""

    system: str
    name: str
    features: str


# Level 3 of the x86-64 psABI, which is Intel's Haswell and AMD's Excavator, and what came after.
_LEVEL_3 = "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse3 sse4.1 sse4.2 ssse3 xsave"


@cache
def own() -> Processor:
    """What Numba compiles for here. The system's version, which ends the triple on macOS, does not matter."""
    triple, name, features = cpu_target.target_context.codegen().magic_tuple()
    return Processor(re.sub(r"[\d.]+$", "", triple), name, features)


def portable() -> Processor:
    """What a release wheel for this system is compiled for."""
    system = own().system
    if system.startswith("x86_64"):
        return Processor(system, "x86-64-v3", ",".join(f"+{feature}" for feature in _LEVEL_3.split()))
    return Processor(system, "generic", "")


def runnable() -> list[Processor]:
    """Portable code comes first, so that an installation's bits do not depend on what was compiled since."""
    lacking = set(portable().features.split(",")) - {"", *own().features.split(",")}
    return [own()] if lacking or os.environ.get("NUMBA_CPU_NAME") else [portable(), own()]
