"""The array types of the kernels. Each is C-contiguous and writable, so that a kernel compiles once."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int32]
Longs: TypeAlias = NDArray[np.int64]
Bytes: TypeAlias = NDArray[np.uint8]
Mask: TypeAlias = NDArray[np.bool_]

# `x[unsigned(i)]` spares a hot loop Numba's test for a negative index. Cast at the point of use
# only: Numba makes a float of the sum of a signed and an unsigned 64-bit integer.
unsigned: Any = np.uint32


def filled(count: int, value: float, dtype: type = float) -> NDArray[Any]:
    """As `np.full`, at a third of its cost for a short array."""
    array: NDArray[Any] = np.empty(count, dtype)
    array.fill(value)
    return array


def records(count: int, dtype: np.dtype[Any], allocate: Any = np.empty) -> NDArray[Any]:
    """The same as `allocate(count, dtype)`, but faster: NumPy would inspect every field of the dtype at each call."""
    return np.frombuffer(allocate(count * dtype.itemsize, np.uint8), dtype)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A view for users, which `for_kernels` can share without a copy."""
    view = array.view()
    view.setflags(write=False)
    return view


def for_kernels(array: NDArray[Any], dtype: type) -> NDArray[Any]:
    """The array as a contiguous, writable one, for a kernel that only reads it. It is copied only if it must be."""
    array = np.ascontiguousarray(array, dtype)
    if array.flags.writeable:
        return array
    view = array.view()
    try:
        view.setflags(write=True)
    except ValueError:
        return view.copy()
    return view
