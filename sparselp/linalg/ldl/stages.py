"""A solve with the whole system: reduce the right-hand side, sweep down and up, and recover dx.

One thread runs all stages in one call. Several meet after each stage, and each adds into its own copy of x.
"""

from __future__ import annotations

from sparselp.linalg.blas import add_product, add_transposed_product
from sparselp.linalg.lanes import LANES
from sparselp.linalg.ldl.numeric import Factored
from sparselp.linalg.ldl.substitution import backward, forward
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import Pointer, inlined, tail

REDUCE, FORWARD, BACKWARD, RECOVER = 1, 2, 4, 8
ALL = REDUCE | FORWARD | BACKWARD | RECOVER


def scratch_size(nodes: int, dense_columns: int) -> int:
    """For x, and for a panel's dense copy of it."""
    return 2 * nodes + dense_columns + 2 * LANES


@kernel(fixed=True)
def run_stages(
    system: Factored, g: Floats, rp: Floats, dx: Floats, dy: Floats, stages: int, thread: int, runs: Ints
) -> None:
    """This thread's part of the stages, on these runs of panels. An empty g stands for zeros, and dx is left alone."""
    panels, rows, L = system.layout.panels, tail(system.layout.rows, 0), tail(system.factor.L, 0)
    stride = len(system.scratch) // system.threads
    solution, x = tail(system.scratch, 0), tail(system.scratch, thread * stride)
    spare = tail(x, len(system.place))
    if stages & REDUCE:
        _reduce(system, g, rp, thread, x, spare)
    if stages & FORWARD:
        for r in range(0, len(runs), 2):
            if runs[r] == runs[r + 1]:
                continue
            last = panels[runs[r + 1] - 1]
            first, count = panels[runs[r]].first, last.first + last.width - panels[runs[r]].first
            own, inverse = tail(x, first), tail(system.factor.inverse, first)
            for other in range(system.threads):
                for i in range(count if other != thread else 0):
                    own[i] += solution[other * stride + first + i]
            forward(panels, runs[r], runs[r + 1], rows, L, x, spare)
            for i in range(count):
                solution[first + i] = own[i] * inverse[i]
    if stages & BACKWARD:
        for r in range(len(runs) - 2, -1, -2):
            backward(panels, runs[r], runs[r + 1], rows, L, solution, spare)
    if stages & RECOVER:
        _recover(system, g, dx, dy, thread, solution, spare)


@inlined
def _share(count: int, thread: int, threads: int) -> tuple[int, int]:
    return count * thread // threads, count * (thread + 1) // threads


@inlined
def _reduce(system: Factored, g: Floats, rp: Floats, thread: int, x: Pointer, spare: Pointer) -> None:
    """x = this thread's terms of (rp + A_s Theta_s g_s, g_k)."""
    A, columns, place, theta, m = system.operands, system.columns, system.place, system.factor.theta, len(rp)
    for i in range(len(place)):
        x[i] = 0.0
    first, end = _share(m, thread, system.threads)
    for i in range(unsigned(first), unsigned(end)):
        x[place[i]] = rp[i]
    if not len(g):
        return
    for c in range(thread, len(columns.kept), system.threads):
        x[place[m + c]] = g[columns.kept[c]]
    for c in range(unsigned(system.column_shares[thread]), unsigned(system.column_shares[thread + 1])):
        weight = theta[c] * g[unsigned(columns.sparse[c])]
        for p in range(unsigned(A.ptr[c]), unsigned(A.ptr[c + 1])):
            x[A.idx[p]] += A.val[p] * weight
    first, end = _share(len(columns.dense), thread, system.threads)
    if end > first:
        for c in range(first, end):
            spare[c] = theta[len(columns.sparse) + c] * g[columns.dense[c]]
        add_product(m, end - first, tail(A.block, first * m), tail(spare, first), x)


@inlined
def _recover(system: Factored, g: Floats, dx: Floats, dy: Floats, thread: int, x: Pointer, spare: Pointer) -> None:
    """This thread's part of (dy, dx_k) = x and of dx_s = Theta_s (A_s'dy - g_s)."""
    A, columns, place, theta, m = system.operands, system.columns, system.place, system.factor.theta, len(dy)
    first, end = _share(m, thread, system.threads)
    for i in range(unsigned(first), unsigned(end)):
        dy[i] = x[place[i]]
    if not len(g):
        return
    for c in range(thread, len(columns.kept), system.threads):
        dx[columns.kept[c]] = x[place[m + c]]
    for c in range(unsigned(system.column_shares[thread]), unsigned(system.column_shares[thread + 1])):
        j, total = unsigned(columns.sparse[c]), 0.0
        for p in range(unsigned(A.ptr[c]), unsigned(A.ptr[c + 1])):
            total += A.val[p] * x[A.idx[p]]
        dx[j] = theta[c] * (total - g[j])
    first, end = _share(len(columns.dense), thread, system.threads)
    if end > first:
        for c in range(first, end):
            spare[c] = -g[columns.dense[c]]
        add_transposed_product(m, end - first, tail(A.block, first * m), x, tail(spare, first))
        for c in range(first, end):
            dx[columns.dense[c]] = theta[len(columns.sparse) + c] * spare[c]
