"""Tests of a block of integers by vector instructions, for scans that mostly find nothing."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types

from sparselp.linalg.lanes import repeated
from sparselp.runtime.native import address_of, intrinsic

BLOCK = 16  # entries


def _matches(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """An integer with one bit for each entry of the block, which is set if the entry equals the value."""
    array = signature.args[0]
    block = ir.VectorType(context.get_value_type(array.dtype), BLOCK)
    first = builder.gep(address_of(context, builder, array, args[0]), [args[1]])
    entries = builder.load(builder.bitcast(first, block.as_pointer()), align=array.dtype.bitwidth // 8)
    return builder.bitcast(builder.icmp_signed("==", entries, repeated(builder, args[2], BLOCK)), ir.IntType(BLOCK))


@intrinsic
def any_equal(_: Any, array: Any, first: Any, value: Any) -> Any:
    """Whether any of array[first : first + BLOCK] equals the value."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.icmp_signed("!=", _matches(context, builder, signature, args), ir.IntType(BLOCK)(0))

    return types.boolean(array, types.int64, array.dtype), generate


@intrinsic
def all_equal(_: Any, array: Any, first: Any, value: Any) -> Any:
    """Whether all of array[first : first + BLOCK] equal the value."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.icmp_signed("==", _matches(context, builder, signature, args), ir.IntType(BLOCK)(-1))

    return types.boolean(array, types.int64, array.dtype), generate
