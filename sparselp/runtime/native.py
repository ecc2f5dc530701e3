"""What the factorisation's kernels need below Numba's surface: pointers, inlining, C calls and prefetching."""

from __future__ import annotations

import sys
from typing import Any

import llvmlite.binding
import numba
import numba.extending
import scipy
from llvmlite import ir
from numba import types
from numba.core import cgutils

from sparselp.runtime.arrays import Ints, unsigned
from sparselp.runtime.jit import F, kernel

# A sparse product handles about this many entries in the time that a cache line takes to arrive from memory.
GATHER_AHEAD = 96
# A vector this short stays in the level 2 cache, so prefetching its entries would only cost time.
CACHED_FLOATS = 2**17

Pointer = Any  # what `tail` returns
intrinsic: Any = numba.extending.intrinsic  # untyped, as callers do not pass the first argument


def helper(function: F) -> F:
    """An inner kernel that is compiled once, for 64-bit integers. Its sums may be reordered."""
    dispatcher: Any = kernel(inner=True, reorder=True)(function)
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: resolve(tuple(map(_widened, args)), keywords)
    return dispatcher


def inlined(function: F) -> F:
    """A helper that becomes part of its caller. A call would copy seven words for each array passed."""
    dispatcher: Any = helper(function)
    dispatcher.targetoptions["forceinline"] = True
    return dispatcher


def _widened(kind: Any) -> Any:
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)


def address_of(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    return context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value


@intrinsic
def tail(_: Any, array: Any, offset: Any) -> Any:
    """array[offset:] as a bare pointer: free to make, and indexed without a test for negative indices.

    Under NUMBA_BOUNDSCHECK it stays an array, and is checked.
    """

    def pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.gep(address_of(context, builder, array, args[0]), [args[1]])

    def view(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rest = context.make_array(array)(context, builder, args[0])
        rest.data, rest.nitems = pointer(context, builder, signature, args), builder.sub(rest.nitems, args[1])
        rest.shape = cgutils.pack_array(builder, [rest.nitems])
        return rest._getvalue()

    if numba.config.BOUNDSCHECK:  # type: ignore[attr-defined]
        return array(array, types.int64), view
    return types.CPointer(array.dtype)(array, types.int64), pointer


def _fortran_integer() -> Any:
    """The integer type to pass to SciPy's BLAS, which takes 32 or 64 bits. If little-endian, 64 bits serve for both."""
    if sys.byteorder == "little":
        return types.int64
    wide = scipy.show_config(mode="dicts")["Build Dependencies"]["blas"].get("cython blas ilp64")
    return types.int64 if wide else types.int32


def external(name: str, address: int) -> Any:
    """A Fortran-style routine for kernels, called with one tuple of arguments.

    Scalars are passed by reference: a uint8 as a character, other integers as BLAS's. The routine is
    linked by name, so that kernels which call it can be cached.
    """
    symbol = f"sparselp_{name}"
    llvmlite.binding.add_symbol(symbol, address)

    def reference(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Integer) and kind != types.uint8:
            value = context.cast(builder, value, kind, _fortran_integer())
        if isinstance(kind, types.Number):
            value = cgutils.alloca_once_value(builder, value)
        return builder.bitcast(address_of(context, builder, kind, value), cgutils.voidptr_t)

    def call(_: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
            values = cgutils.unpack_tuple(builder, args[0], len(arguments))
            pointers = [reference(context, builder, *pair) for pair in zip(arguments, values, strict=True)]
            prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
            builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), pointers)

        return types.void(arguments), generate

    return intrinsic(call)


def _prefetcher(locality: int) -> Any:
    """An intrinsic that prefetches array[index], which may lie out of bounds. Locality 3 is the level 1 cache."""

    def fetch(_: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
            at = builder.gep(address_of(context, builder, array, args[0]), [args[1]])
            prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
            read, keep, data = map(cgutils.int32_t, (0, locality, 1))
            function = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
            builder.call(function, [builder.bitcast(at, cgutils.voidptr_t), read, keep, data])

        return types.void(array, types.int64), generate

    return intrinsic(fetch)


prefetch = _prefetcher(3)
_prefetch_far = _prefetcher(2)  # the level 2 cache can have several times as many requests outstanding


@inlined
def fetch_ahead(v: Any, idx: Ints, p: int) -> None:
    """In a loop over v[idx[p]] for rising p, prefetch a later entry. This triples the speed if v exceeds the caches."""
    if len(v) > CACHED_FLOATS:
        _prefetch_far(v, idx[unsigned(min(p + GATHER_AHEAD, len(idx) - 1))])


@inlined
def fetch_behind(v: Any, idx: Ints, p: int) -> None:
    """The same, for falling p."""
    if len(v) > CACHED_FLOATS:
        _prefetch_far(v, idx[unsigned(max(p - GATHER_AHEAD, 0))])
