"""Vectors of eight floats for kernels.

The compiler vectorises a loop in long strides and leaves the remainder scalar. The columns of a sparse
factor are short, so nearly all would be remainder. Here a partial vector costs what a whole one does.

The lanes are doubles. They are converted on their way from and to an array in single precision.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from sparselp.runtime.native import Pointer, address_of, inlined, intrinsic

LANES = 8
_VECTOR, _INDICES = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(cgutils.int32_t, LANES)
_SINGLES = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    pass


_lanes = _Lanes("sparselp_lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _call(builder: Any, name: str, returned: Any, *args: Any, **flags: Any) -> Any:
    prototype = ir.FunctionType(returned, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, f"llvm.{name}"), args, **flags)


def repeated(builder: Any, value: Any, length: int = LANES) -> Any:
    """Emit a vector with the value in each entry."""
    empty, zeros = ir.VectorType(value.type, length)(None), ir.VectorType(cgutils.int32_t, length)(None)
    return builder.shuffle_vector(builder.insert_element(empty, value, cgutils.int32_t(0)), empty, zeros)


def _in_memory(array: Any) -> tuple[Any, str, int]:
    """The type of a vector in the array, its name in LLVM's intrinsics, and its alignment."""
    return (_SINGLES, "v8f32", 4) if array.dtype == types.float32 else (_VECTOR, "v8f64", 8)


def _access(context: Any, builder: Any, array: Any, args: Any, whole: Any, part: Any) -> None:
    """Emit whole(pointer) or part(pointer, mask) for the lanes from args[1] up to args[2] of the array args[0]."""
    first = builder.gep(address_of(context, builder, array, args[0]), [args[1]])
    pointer = builder.bitcast(first, _in_memory(array)[0].as_pointer())
    count = builder.trunc(builder.sub(args[2], args[1]), cgutils.int32_t)
    mask = builder.icmp_signed("<", _INDICES(list(range(LANES))), repeated(builder, count))
    if context.enable_boundscheck and isinstance(array, types.Array):
        span = builder.select(builder.icmp_signed("<", count, count.type(LANES)), count, count.type(LANES))
        last = builder.add(args[1], builder.sext(builder.sub(span, span.type(1)), args[1].type))
        cgutils.do_boundscheck(context, builder, last, context.make_array(array)(context, builder, args[0]).nitems)
    if "+avx512f" in context.codegen().magic_tuple()[2]:  # where masks are free
        part(pointer, mask)
        return
    with builder.if_else(builder.icmp_signed(">=", count, count.type(LANES)), likely=True) as (full, short):
        with full:
            whole(pointer)
        with short:
            part(pointer, mask)


@intrinsic
def load(_: Any, array: Any, start: Any, end: Any) -> Any:
    """The first eight of array[start:end], padded with zeros."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, name, align = _in_memory(array)
        result = cgutils.alloca_once(builder, vector)

        def part(pointer: Any, mask: Any) -> None:
            value = _call(
                builder, f"masked.load.{name}.p0", vector, pointer, cgutils.int32_t(align), mask, vector(None)
            )
            builder.store(value, result)

        _access(context, builder, array, args, lambda at: builder.store(builder.load(at, align=align), result), part)
        return builder.fpext(builder.load(result), _VECTOR)

    return _lanes(array, types.int64, types.int64), generate


@intrinsic
def store(_: Any, array: Any, start: Any, end: Any, value: Any) -> Any:
    """Overwrite the first eight of array[start:end]."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector, name, align = _in_memory(array)
        stored = builder.fptrunc(args[3], vector)

        def part(pointer: Any, mask: Any) -> None:
            _call(builder, f"masked.store.{name}.p0", ir.VoidType(), stored, pointer, cgutils.int32_t(align), mask)

        _access(context, builder, array, args, lambda at: builder.store(stored, at, align=align), part)

    return types.void(array, types.int64, types.int64, _lanes), generate


@intrinsic
def is_single(_: Any, array: Any) -> Any:
    """Whether the array is in single precision. The compiler keeps only the branch that is taken."""
    single = array.dtype == types.float32
    return types.boolean(array), lambda context, builder, signature, args: context.get_constant(types.boolean, single)


@intrinsic
def splat(_: Any, value: Any) -> Any:
    return _lanes(types.float64), lambda context, builder, signature, args: repeated(builder, args[0])


@intrinsic
def plus(_: Any, a: Any, b: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda context, builder, signature, args: builder.fadd(*args)


@intrinsic
def times(_: Any, a: Any, b: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda context, builder, signature, args: builder.fmul(*args)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, "fmuladd.v8f64", _VECTOR, *args)

    return _lanes(_lanes, _lanes, _lanes), generate


@intrinsic
def total(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zero = ir.DoubleType()(-0.0)
        return _call(builder, "vector.reduce.fadd.v8f64", zero.type, zero, args[0], fastmath=("reassoc",))

    return types.float64(_lanes), generate


@intrinsic
def any_negative(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        signs = builder.bitcast(builder.fcmp_ordered("<", args[0], _VECTOR(None)), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", signs, signs.type(0))

    return types.boolean(_lanes), generate


@intrinsic
def lesser(_: Any, a: Any, b: Any) -> Any:
    """In each lane, a if it is less than b, and otherwise b, even if a is NaN."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *args), *args)

    return _lanes(_lanes, _lanes), generate


@intrinsic
def greatest(_: Any, value: Any) -> Any:
    """Of lanes that hold no NaN."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, "vector.reduce.fmax.v8f64", ir.DoubleType(), args[0], fastmath=("nnan",))

    return types.float64(_lanes), generate


@inlined
def add_vector(terms: Any, array: Pointer, start: int, end: int) -> None:
    """Add the terms to the first eight of array[start:end]."""
    store(array, start, end, plus(terms, load(array, start, end)))
