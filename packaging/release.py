"""Make a release wheel of a plain one: `release.py PLAIN_WHEEL SCRATCH` writes it to SCRATCH/release.

`build` runs this in an environment of its own, where the plain wheel is installed.
"""

import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from importlib.metadata import version
from pathlib import Path

from sparselp.runtime import cache, processors
from sparselp.runtime.digest import PACKAGE


def python(scratch, *arguments, check=True, **variables):
    """Run in the scratch folder, with none of the builder's caches or settings of Numba."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {"XDG_CACHE_HOME": str(scratch / "home")} | variables
    subprocess.run([sys.executable, *map(str, arguments)], check=check, cwd=scratch, env=environment)


def compile_portably(scratch):
    """The folder of the machine code."""
    target = processors.portable()
    if target not in processors.runnable():
        sys.exit(f"This processor cannot run code for {target.name}, as the warm-up must.")
    settings = {"NUMBA_CPU_NAME": target.name, "NUMBA_CPU_FEATURES": target.features}
    python(scratch, "-m", "sparselp", "warmup", NUMBA_CACHE_DIR=str(scratch / "portable"), **settings)
    return scratch / "portable" / "sparselp"


def tag():
    """The code is for one version of Python. It is linked as it is loaded, so it asks little of the system."""
    interpreter = f"cp{sysconfig.get_config_var('py_version_nodot')}"
    machine = platform.machine().lower()
    system = {"linux": "manylinux_2_17", "darwin": "macosx_11_0", "win32": "win"}[sys.platform]
    return f"{interpreter}-{interpreter}{getattr(sys, 'abiflags', '')}-{system}_{machine}"


def replace_line(file, pattern, line):
    text, count = re.subn(f"^{pattern}.*$", line, file.read_text("utf-8"), count=1, flags=re.MULTILINE)
    if not count:
        sys.exit(f"{file.name} has no line {pattern}")
    file.write_bytes(text.encode())


def pack(plain, machine_code, scratch):
    python(scratch, "-m", "wheel", "unpack", plain, "--dest", "unpacked")
    [tree] = (scratch / "unpacked").iterdir()
    [about] = tree.glob("*.dist-info")
    shipped = tree / cache.SHIPPED.relative_to(PACKAGE.parent)
    shutil.copytree(machine_code, shipped, ignore=shutil.ignore_patterns("slot-*", "*.draft"))
    for name in ("numba", "llvmlite"):
        replace_line(about / "METADATA", f"Requires-Dist: {name}", f"Requires-Dist: {name}=={version(name)}")
    replace_line(about / "WHEEL", "Root-Is-Purelib:", "Root-Is-Purelib: false")
    replace_line(about / "WHEEL", "Tag:", f"Tag: {tag()}")
    (scratch / "release").mkdir()
    python(scratch, "-m", "wheel", "pack", tree, "--dest-dir", "release")
    return next((scratch / "release").iterdir())


def check(wheel, scratch):
    """Installed, and with no word of its processor, it must get through the warm-up without compiling.

    No other processes help, since they follow the forecast, and an outdated one names kernels that no solve needs.
    """
    python(scratch, "-m", "pip", "install", "--quiet", "--force-reinstall", "--no-deps", wheel)
    settings = {"NUMBA_CACHE_DIR": str(scratch / "unexpected"), "NUMBA_NUM_THREADS": "1"}
    python(scratch, "-m", "sparselp", "warmup", "--quiet", **settings)
    if compiled := list(scratch.glob("unexpected/sparselp/*/*")):
        sys.exit(f"The wheel lacks {', '.join(file.name for file in compiled)}")
    python(scratch, Path(__file__).resolve().with_name("survey.py"), check=False)


if __name__ == "__main__":
    plain, scratch = (Path(argument).resolve() for argument in sys.argv[1:])
    check(pack(plain, compile_portably(scratch), scratch), scratch)
