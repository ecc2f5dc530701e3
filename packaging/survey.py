"""Name the kernels that the warm-up fails to reach, and with --record write sparselp/runtime/plan.txt anew.

It takes seconds once the kernels are compiled. The exit code is 1 if any kernel is not reached.
"""

import subprocess
import sys
from argparse import ArgumentParser
from itertools import chain
from math import log

from sparselp.cli.warmup import exercises
from sparselp.runtime import cache, plan
from sparselp.runtime.census import all_kernels, unreached
from sparselp.runtime.digest import PACKAGE
from sparselp.runtime.signatures import Variant

HEADING = "# Written by `python packaging/survey.py --record`. See plan.py."


def stages(kernels):
    """Each exercise, with the variants that it is the first to load. Callees are inside their callers' code."""
    seen = set()
    for name, exercise in exercises():
        exercise()
        new = {Variant.of(kernel.py_func, kinds) for kernel in kernels for kinds in kernel.signatures} - seen
        seen |= new
        yield name, sorted(new, key=lambda variant: (-magnitude(variant), variant))


def magnitude(variant):
    """Of the machine code, which stands for the time to compile it. Coarse, so that the plan seldom changes."""
    return round(log(next(cache.files(variant)).stat().st_size, 1.5))


def main():
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--record", action="store_true")
    record = parser.parse_args().record
    kernels = all_kernels()
    if record:  # so that this process loads only what Python calls
        subprocess.run([sys.executable, "-m", "sparselp", "warmup"], check=True, cwd=PACKAGE.parent)
    found = {name: stage for name, stage in stages(kernels) if stage}
    if record:
        paragraphs = ["\n".join([f"# {name}", *map(" ".join, stage)]) for name, stage in found.items()]
        plan.FILE.write_text("\n\n".join([HEADING, *paragraphs]) + "\n")
    elif unplanned := set(chain(*found.values())) - set(chain(*plan.stages())):
        print(f"The plan lacks {len(unplanned)} variants, or they were compiled just now. --record renews it.")
    missed = unreached()
    for name in sorted(f"{kernel.__module__}.{kernel.__name__}" for kernel in missed):
        print(f"The warm-up does not reach {name}")
    print(f"It reaches {len(kernels) - len(missed)} of {len(kernels)} kernels.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
