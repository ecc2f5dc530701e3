"""Checked private copies of the user's arrays. An error names the argument and the index."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparselp.model.magnitudes import INFINITE
from sparselp.runtime.arrays import Floats

MAX_INDEX = 2**30  # the kernels index with 32 bits, and rows and columns are counted together
_OBJECT = np.dtype(object)


def real_array(name: str, values: Any) -> Floats:
    """A float64 copy."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values.copy()
    if values is None:
        raise ValueError(f"{name} is None; it must hold numbers")
    if hasattr(values, "mask") and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; fill them first")
    try:
        array = np.asarray(values.toarray() if sp.issparse(values) else values)
        if array.dtype.kind in "biufO":
            return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a regular array of real numbers: {error}") from None
    raise ValueError(f"{name} must hold real numbers, not {array.dtype}")


def vector(name: str, values: Any, size: int, per: str, *, scalar: bool = False) -> Floats:
    """A finite vector with one entry `per` row or column."""
    array = _shaped(name, values, size, per, scalar)
    finite = np.isfinite(array)
    if not finite.all():
        index = int(np.argmin(finite))
        raise ValueError(f"{name}[{index}] is {array[index]}; it must be a finite number")
    return array


def _shaped(name: str, values: Any, size: int, per: str, scalar: bool) -> Floats:
    """A vector of this size. A matrix with a single row or column is accepted, and so is a number if `scalar`."""
    array = real_array(name, values)
    if array.ndim == 0 and (scalar or size == 1):
        array = np.full(size, array)
    if array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    if array.shape != (size,):
        raise ValueError(f"{name} has shape {array.shape}, but it needs one entry per {per} of A, which has {size}")
    return array


def bound(name: str, values: Any, size: int, per: str, absent: float) -> Floats:
    """A vector of bounds. `absent` is the infinity that means no bound, and it replaces `None` and huge values."""
    if isinstance(values, list | tuple) or getattr(values, "dtype", None) == _OBJECT:
        with suppress(TypeError, ValueError):  # `_shaped` says what is wrong
            values = np.asanyarray(values)
            if values.dtype == object:
                values = np.where(np.equal(values, np.array(None)), absent, values)
    array = _shaped(name, absent if values is None else values, size, per, scalar=True)
    outward = array if absent > 0 else -array
    can_be_met = outward > -INFINITE
    if not can_be_met.all():
        index = int(np.argmin(can_be_met))
        if np.isnan(array[index]):
            raise ValueError(f"{name}[{index}] is nan; it must be a number")
        raise ValueError(f"{name}[{index}] is {array[index]}, which counts as infinite: no value can meet it")
    np.putmask(array, outward >= INFINITE, absent)
    return array


def right_hand_side(values: Any, size: int) -> Floats:
    b = vector("b", values, size, "row")
    if np.abs(b).max(initial=0.0) >= INFINITE:
        index = int(np.argmax(np.abs(b)))
        raise ValueError(f"b[{index}] is {b[index]}, which counts as infinite: no value can meet it")
    return b


def partial_vector(name: str, values: Any, size: int, per: str) -> Floats:
    """A vector that may be short or hold NaN, filled up with NaN."""
    array = real_array(name, values)
    if array.ndim != 1 or len(array) > size:
        raise ValueError(f"{name} has shape {array.shape}, but it needs one entry per {per} of A, which has {size}")
    if np.isinf(array).any():
        index = int(np.argmax(np.isinf(array)))
        raise ValueError(f"{name}[{index}] is {array[index]}; it must be a finite number, or NaN if unknown")
    return array if len(array) == size else np.concatenate([array, np.full(size - len(array), np.nan)])


def names(name: str, values: Iterable[str] | None, size: int, per: str) -> tuple[str, ...] | None:
    if values is None:
        return None
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ValueError(f"{name} must be a sequence of strings, one per {per}")
    result = tuple(values)
    if len(result) != size:
        raise ValueError(f"{name} has {len(result)} entries, but it needs one per {per} of A, which has {size}")
    if set(map(type, result)) - {str}:
        for index, value in enumerate(result):
            if not isinstance(value, str):
                raise ValueError(f"{name}[{index}] is {value!r}; it must be a string")
        result = tuple(map(str, result))
    return result


def matrix(A: Any, columns_if_empty: int) -> sp.csc_array:
    """A float64 copy in compressed columns: sorted, with duplicates summed and zeros dropped."""
    if sp.issparse(A):
        A = _sparse_copy(A)
    else:
        dense = real_array("A", A)
        if dense.shape == (0,):
            dense = dense.reshape(0, columns_if_empty)
        if dense.ndim != 2:
            raise ValueError(f"A must have two dimensions, but its shape is {dense.shape}")
        A = _compress(dense)
    finite = np.isfinite(A.data)
    if not finite.all():
        p = int(np.argmin(finite))
        column = np.searchsorted(A.indptr, p, side="right") - 1
        raise ValueError(f"A[{A.indices[p]}, {column}] is {A.data[p]}; it must be a finite number")
    if max(len(finite), sum(A.shape)) >= MAX_INDEX:
        raise ValueError(f"A is too large: nonzeros, and rows plus columns, must each number under {MAX_INDEX}")
    return A


def _compress(dense: Floats) -> sp.csc_array:
    present = dense.T != 0
    ptr = np.concatenate([[0], np.cumsum(present.sum(axis=1))])
    rows = np.broadcast_to(np.arange(len(dense), dtype=np.int32), present.shape)[present]
    return sp.csc_array((dense.T[present], rows, ptr), shape=dense.shape)


def _sparse_copy(A: Any) -> sp.csc_array:
    """A copy, rebuilt from checked arrays: SciPy's conversions trust the indices, and its flags may be out of date."""
    if A.ndim != 2:
        raise ValueError(f"A must have two dimensions, but its shape is {A.shape}")
    if A.dtype.kind not in "biuf":
        raise ValueError(f"A must hold real numbers, not {A.dtype}")
    m, n = A.shape
    if A.format == "bsr":
        _check_compressed(A, m // A.blocksize[0], n // A.blocksize[1])
    if A.format in ("csc", "csr"):
        count = _check_compressed(A, *((n, m) if A.format == "csc" else (m, n)))
        index = np.int32 if max(count, m, n) < MAX_INDEX else np.int64
        arrays = A.data[:count].astype(np.float64), A.indices[:count].astype(index), A.indptr.astype(index)
        copy = (sp.csc_array if A.format == "csc" else sp.csr_array)(arrays, shape=(m, n))
    else:
        try:
            A = A.tocoo()
            copy = sp.coo_array((A.data.astype(np.float64), (A.row, A.col)), shape=(m, n))
        except (ValueError, IndexError, TypeError) as error:
            raise ValueError(f"A is corrupt: {error}") from None
    copy = copy.tocsc()
    copy.sort_indices()  # so that a matrix without duplicates is not summed
    copy.sum_duplicates()
    if not copy.data.all():
        copy.eliminate_zeros()
    return copy


def _check_compressed(A: Any, major: int, minor: int) -> int:
    """Return the number of stored entries."""
    ptr, idx = A.indptr, A.indices
    if ptr.dtype.kind not in "iu" or idx.dtype.kind not in "iu" or idx.ndim != 1:
        raise ValueError("A is corrupt: A.indptr and A.indices must be vectors of integers")
    if ptr.shape != (major + 1,) or ptr[0] != 0:
        raise ValueError(f"A is corrupt: A.indptr must have {major + 1} entries and start at 0")
    falls = ptr[1:] < ptr[:-1]
    if falls.any():
        raise ValueError(f"A is corrupt: A.indptr decreases at index {np.argmax(falls) + 1}")
    count = int(ptr[-1])
    if count > min(len(idx), len(A.data)):
        raise ValueError(f"A is corrupt: A.indptr ends at {count}, past the end of A.indices or A.data")
    if count and (idx[:count].min() < 0 or idx[:count].max() >= minor):
        p = np.argmax((idx < 0) | (idx >= minor))
        raise ValueError(f"A is corrupt: A.indices[{p}] is {idx[p]}, outside 0 to {minor - 1}")
    return count
