"""How kernels on several threads count together, and wait for each other."""

from __future__ import annotations

import ctypes
import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from sparselp.runtime.native import Pointer, address_of, external, inlined, intrinsic

# After this many pauses (about 10 us) a waiting thread gives up its core, which the awaited thread may need.
SPINS_BEFORE_YIELD = 500
_FULL_SYSTEM = 15  # SY, the only operand that ARM defines for ISB


def _yield_address() -> int:
    if sys.platform == "win32":
        routine = ctypes.windll.kernel32.SwitchToThread
    else:
        routine = ctypes.CDLL(None).sched_yield
    return ctypes.cast(routine, ctypes.c_void_p).value or 0


yield_core = external("yield", _yield_address())


@intrinsic
def fetch_and_add(_: Any, counter: Any, amount: Any) -> Any:
    """counter[0] += amount, atomically. Returns what it was. All threads agree on the order of these and of `read`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", address_of(context, builder, counter, args[0]), args[1], "seq_cst")

    return types.int64(counter, types.int64), generate


@intrinsic
def read(_: Any, counter: Any) -> Any:
    """counter[0], which other threads may be adding to."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(address_of(context, builder, counter, args[0]), "seq_cst", 8, typ=ir.IntType(64))

    return types.int64(counter), generate


@intrinsic
def publish(_: Any, flag: Any) -> Any:
    """Set the byte flag[0]. A thread that finds it `published` sees all that this one wrote before."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store_atomic(cgutils.int8_t(1), address_of(context, builder, flag, args[0]), "release", 1)

    return types.void(flag), generate


@intrinsic
def published(_: Any, flag: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = builder.load_atomic(address_of(context, builder, flag, args[0]), "acquire", 1, typ=cgutils.int8_t)
        return builder.icmp_unsigned("!=", value, cgutils.int8_t(0))

    return types.boolean(flag), generate


def emit_pause(builder: Any) -> None:
    """Add the instruction that idles for some nanoseconds, and leaves the core's units to its other thread."""
    if builder.module.triple.startswith("x86_64"):
        name, operands = "llvm.x86.sse2.pause", []
    elif builder.module.triple.startswith(("aarch64", "arm64")):
        # YIELD takes no time on a core with one thread, as most ARM cores are. ISB waits about as long as PAUSE.
        name, operands = "llvm.aarch64.isb", [cgutils.int32_t(_FULL_SYSTEM)]
    else:
        return
    prototype = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
    builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), operands)


@intrinsic
def _pause(_: Any) -> Any:
    return types.void(), lambda context, builder, signature, args: emit_pause(builder)


@inlined
def spin_once(spins: int) -> int:
    """One round of a spin-wait. `spins` counts the rounds so far, and the new count is returned."""
    if spins % SPINS_BEFORE_YIELD == SPINS_BEFORE_YIELD - 1:
        yield_core(())
    else:
        _pause()
    return spins + 1


@inlined
def wait_until_published(flag: Pointer) -> None:
    spins = 0
    while not published(flag):
        spins = spin_once(spins)
