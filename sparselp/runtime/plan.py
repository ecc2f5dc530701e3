"""Which kernels are needed together, so that they can be compiled before they are called.

`plan.txt` is a record of the warm-up, written by `packaging/survey.py`. It is only a forecast: a kernel
that it lacks, or has with other arguments, is compiled at its first call.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cache
from pathlib import Path

from sparselp.runtime.signatures import Variant

FILE = Path(__file__).with_name("plan.txt")


@cache
def stages() -> list[list[Variant]]:
    """For each exercise of the warm-up, the variants that it is the first to call, the largest first."""
    with suppress(OSError):
        paragraphs = [paragraph.splitlines() for paragraph in FILE.read_text().split("\n\n")]
        return [[Variant(*line.split(" ", 2)) for line in lines if not line.startswith("#")] for lines in paragraphs]
    return []


def stage_of(variant: Variant) -> list[Variant]:
    """The first stage that has this kernel, or failing that the variant alone."""
    return next((stage for stage in stages() if any(other[:2] == variant[:2] for other in stage)), [variant])
