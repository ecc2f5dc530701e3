import ctypes
import sys
import threading

import llvmlite.binding as llvm
import numpy as np
import pytest
from llvmlite import ir

from sparselp.runtime.atomics import emit_pause, wait_until_published
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import external, tail


@pytest.mark.skipif(sys.byteorder != "little", reason="there the width is SciPy's")
def test_a_blas_of_either_integer_width_reads_the_same_numbers():
    seen = []

    @ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)
    def routine(*addresses):
        seen.extend([width.from_address(at).value for at in addresses] for width in (ctypes.c_int32, ctypes.c_int64))

    call = external("test_routine", ctypes.cast(routine, ctypes.c_void_p).value)
    kernel(lambda m, n: call((m, n)))(7, np.int32(-3))
    assert seen == [[7, -3], [7, -3]]


def test_a_spin_wait_ends_when_its_flag_is_set():
    @kernel
    def wait(flag):
        wait_until_published(tail(flag, 0))
        return flag[0]

    flag = np.ones(1, np.uint8)
    wait(flag)
    flag[0] = 0
    threading.Timer(0.02, flag.fill, [2]).start()
    assert wait(flag) == 2


@pytest.mark.parametrize(
    ("triple", "instruction"),
    [("x86_64-unknown-linux-gnu", "pause"), ("aarch64-unknown-linux-gnu", "isb"), ("arm64-apple-darwin", "isb")],
)
def test_a_spin_wait_idles_on_each_processor(triple, instruction):
    module = ir.Module()
    module.triple = triple
    builder = ir.IRBuilder(ir.Function(module, ir.FunctionType(ir.VoidType(), []), "spin").append_basic_block())
    emit_pause(builder)
    builder.ret_void()
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        machine = llvm.Target.from_triple(triple).create_target_machine()
    except RuntimeError:
        pytest.skip("this llvmlite cannot compile for that processor")
    assert instruction in machine.emit_assembly(llvm.parse_assembly(str(module))).split()


def test_an_inner_kernel_has_machine_code_only_inside_its_caller():
    double = kernel(inner=True)(lambda x: 2 * x)
    assert kernel(lambda x: double(x) + 1)(3) == 7
    assert "define" not in double.inspect_llvm(double.signatures[0])
