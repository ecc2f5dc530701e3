"""Dense products for kernels, on SciPy's BLAS. Matrices are column-major, each with its column stride."""

from __future__ import annotations

import numpy as np
from numba.extending import get_cython_function_address

from sparselp.linalg.lanes import is_single
from sparselp.runtime.native import Pointer, external, helper, tail

_dgemm = external("dgemm", get_cython_function_address("scipy.linalg.cython_blas", "dgemm"))
_sgemm = external("sgemm", get_cython_function_address("scipy.linalg.cython_blas", "sgemm"))
_dgemv = external("dgemv", get_cython_function_address("scipy.linalg.cython_blas", "dgemv"))
_dtrsm = external("dtrsm", get_cython_function_address("scipy.linalg.cython_blas", "dtrsm"))
_PLAIN, _TRANSPOSED = np.uint8(ord("N")), np.uint8(ord("T"))
_LEFT, _LOWER, _UNIT = np.uint8(ord("L")), np.uint8(ord("L")), np.uint8(ord("U"))

# A triangle is covered by strips this wide: narrower ones waste fewer flops but run slower.
STRIP_COLUMNS = 32


@helper
def subtract_lower_product(
    m: int, n: int, k: int, A: Pointer, lda: int, B: Pointer, keep: float, C: Pointer, ldc: int, triangle: bool
) -> None:
    """C (m x n) = keep C - A B', for A (m x k) and a packed B (n x k).

    With `triangle`, m >= n and what lies above C's diagonal may be left out.
    """
    done = 0
    if triangle and n > 2 * STRIP_COLUMNS:
        for j in range(0, n, STRIP_COLUMNS):
            width = min(STRIP_COLUMNS, n - j)
            Aj, Bj, Cj = tail(A, j), tail(B, j), tail(C, j * ldc + j)
            _subtract_product(n - j, width, k, Aj, lda, Bj, n, keep, Cj, ldc)
        done = n
    if m > done:
        _subtract_product(m - done, n, k, tail(A, done), lda, B, n, keep, tail(C, done), ldc)


@helper
def _subtract_product(
    m: int, n: int, k: int, A: Pointer, lda: int, B: Pointer, ldb: int, keep: float, C: Pointer, ldc: int
) -> None:
    """C (m x n) = keep C - A B', in the precision of the three matrices."""
    if is_single(C):
        _sgemm((_PLAIN, _TRANSPOSED, m, n, k, np.float32(-1.0), A, lda, B, ldb, np.float32(keep), C, ldc))
    else:
        _dgemm((_PLAIN, _TRANSPOSED, m, n, k, -1.0, A, lda, B, ldb, keep, C, ldc))


@helper
def eliminate_block(m: int, n: int, k: int, L: Pointer, C: Pointer, stride: int) -> None:
    """Apply k steps of Gaussian elimination to C (m x n). L (m x k) has their multipliers below its diagonal."""
    _dtrsm((_LEFT, _LOWER, _PLAIN, _UNIT, k, n, 1.0, L, stride, C, stride))
    _dgemm((_PLAIN, _PLAIN, m - k, n, k, -1.0, tail(L, k), stride, C, stride, 1.0, tail(C, k), stride))


@helper
def add_product(m: int, n: int, A: Pointer, x: Pointer, y: Pointer) -> None:
    """y (m) += A x, for a packed A (m x n)."""
    _dgemv((_PLAIN, m, n, 1.0, A, m, x, 1, 1.0, y, 1))


@helper
def add_transposed_product(m: int, n: int, A: Pointer, x: Pointer, y: Pointer) -> None:
    """y (n) += A'x, for a packed A (m x n)."""
    _dgemv((_TRANSPOSED, m, n, 1.0, A, m, x, 1, 1.0, y, 1))
