"""A solve with the whole system: reduce the right-hand side, sweep down and up, and recover dx.

Each stage but the top of the tree is cut into shares, which add into their own copies of x. A thread takes its own
share, and then any that nobody has begun. So the bits depend on the number of shares, and not on who takes them.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from sparselp.linalg.blas import add_product, add_transposed_product
from sparselp.linalg.lanes import LANES
from sparselp.linalg.ldl.columns import Columns
from sparselp.linalg.ldl.products import add_columns, price_columns
from sparselp.linalg.ldl.substitution import backward, forward
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, Ints, Longs, unsigned
from sparselp.runtime.atomics import fetch_and_add, read, spin_once
from sparselp.runtime.jit import kernel
from sparselp.runtime.jobs import close_job, open_job
from sparselp.runtime.native import Pointer, inlined, tail

REDUCE, FORWARD, TOP_FORWARD, TOP_BACKWARD, BACKWARD, RECOVER, STAGES = range(7)


class Factored(NamedTuple):
    """The arrays that a solve reads. It has no others, as each one adds to the time of every call."""

    panels: Any  # these two are the `Layout`'s
    rows: Ints
    L: Floats  # these three are the `Factor`'s
    inverse: Floats
    theta: Floats
    columns: Columns
    A: Sparse  # the sparse columns and the dense ones, as in `Operands`
    block: Floats
    place: Ints  # the column of L of each node
    runs: Ints  # these two are the `Schedule`'s
    starts: Ints
    scratch: Floats  # for each share
    claims: Longs  # for each stage and share, the threads that have asked for it; last, how many are done
    board: Longs  # of the team
    first_stage: int = REDUCE
    end_stage: int = STAGES


def scratch_size(nodes: int, dense_columns: int) -> int:
    """For x, and for a panel's dense copy of it."""
    return 2 * nodes + dense_columns + 2 * LANES


@kernel(fixed=True)
def run_stages(system: Factored, g: Floats, rp: Floats, dx: Floats, dy: Floats, thread: int) -> None:
    """Thread 0 leads. An empty g stands for zeros: dx is then left alone, and rp and dy may have any length."""
    shares = len(system.starts) - 2
    claims = system.claims
    done = tail(claims, len(claims) - 1)
    due = 0  # how many parts must be done before the next stage begins
    leads = thread == 0 and shares > 1
    if leads:
        for k in range(len(claims)):
            claims[k] = 0
        open_job(system.board)
    for stage in range(system.first_stage, system.end_stage):
        at_top = TOP_FORWARD <= stage <= TOP_BACKWARD
        parts = 1 if at_top else shares
        spins = 0
        for k in range(parts if not at_top or thread == 0 else 0):
            share = (thread + k) % parts if thread else k
            if shares == 1 or fetch_and_add(tail(claims, stage * shares + share), 1) == 0:
                _run_stage(system, g, rp, dx, dy, stage, share, shares)
                fetch_and_add(done, shares > 1)
        due += parts
        while shares > 1 and read(done) < due:
            spins = spin_once(spins)
    if leads:
        close_job(system.board)


# The types of `run_stages` are fixed by its first call, so single precision has a twin.
run_stages_single = kernel(run_stages.py_func)  # type: ignore[attr-defined]


@inlined
def _run_stage(
    system: Factored, g: Floats, rp: Floats, dx: Floats, dy: Floats, stage: int, share: int, shares: int
) -> None:
    panels, rows, L = system.panels, tail(system.rows, 0), tail(system.L, 0)
    runs = system.runs
    stride = len(system.scratch) // shares
    whose = shares if TOP_FORWARD <= stage <= TOP_BACKWARD else share
    solution, x = tail(system.scratch, 0), tail(system.scratch, share * stride)
    spare = tail(x, len(system.place))
    first_run, end = system.starts[whose, 0], system.starts[whose + 1, 0]
    if stage == REDUCE:
        _reduce(system, g, rp, share, shares, x, spare)
    if FORWARD <= stage <= TOP_FORWARD:
        for r in range(first_run, end, 2):
            if runs[r] == runs[r + 1]:
                continue
            last = panels[runs[r + 1] - 1]
            first = panels[runs[r]].first
            count = last.first + last.width - first
            own, inverse = tail(x, first), tail(system.inverse, first)
            for other in range(shares):
                for i in range(count if other != share else 0):
                    own[i] += solution[other * stride + first + i]
            forward(panels, runs[r], runs[r + 1], rows, L, x, spare)
            for i in range(count):
                solution[first + i] = own[i] * inverse[i]
    if TOP_BACKWARD <= stage <= BACKWARD:
        for r in range(end - 2, first_run - 1, -2):
            backward(panels, runs[r], runs[r + 1], rows, L, solution, spare)
    if stage == RECOVER:
        _recover(system, g, dx, dy, share, shares, solution, spare)


@inlined
def _part(count: int, share: int, shares: int) -> tuple[int, int]:
    return count * share // shares, count * (share + 1) // shares


@inlined
def _reduce(system: Factored, g: Floats, rp: Floats, share: int, shares: int, x: Pointer, spare: Pointer) -> None:
    """x = this share's terms of (rp + A_s Theta_s g_s, g_k)."""
    A, columns, place, theta = system.A, system.columns, system.place, system.theta
    m = len(rp)
    for i in range(len(place)):
        x[i] = 0.0
    first, end = _part(m, share, shares)
    for i in range(unsigned(first), unsigned(end)):
        x[place[i]] = rp[i]
    if not len(g):
        return
    for c in range(share, len(columns.kept), shares):
        x[place[m + c]] = g[columns.kept[c]]
    first, end = system.starts[share, 1], system.starts[share + 1, 1]
    add_columns(A, first, end, tail(columns.sparse, 0), tail(theta, 0), tail(g, 0), x)
    first, end = _part(len(columns.dense), share, shares)
    if end > first:
        for c in range(first, end):
            spare[c] = theta[len(columns.sparse) + c] * g[columns.dense[c]]
        add_product(m, end - first, tail(system.block, first * m), tail(spare, first), x)


@inlined
def _recover(
    system: Factored, g: Floats, dx: Floats, dy: Floats, share: int, shares: int, x: Pointer, spare: Pointer
) -> None:
    """This share's part of (dy, dx_k) = x and of dx_s = Theta_s (A_s'dy - g_s)."""
    A, columns, place, theta = system.A, system.columns, system.place, system.theta
    m = len(dy)
    first, end = _part(m, share, shares)
    for i in range(unsigned(first), unsigned(end)):
        dy[i] = x[place[i]]
    if not len(g):
        return
    for c in range(share, len(columns.kept), shares):
        dx[columns.kept[c]] = x[place[m + c]]
    first, end = system.starts[share, 1], system.starts[share + 1, 1]
    price_columns(A, first, end, tail(columns.sparse, 0), tail(theta, 0), tail(g, 0), x, tail(dx, 0))
    first, end = _part(len(columns.dense), share, shares)
    if end > first:
        for c in range(first, end):
            spare[c] = -g[columns.dense[c]]
        add_transposed_product(m, end - first, tail(system.block, first * m), x, tail(spare, first))
        for c in range(first, end):
            dx[columns.dense[c]] = theta[len(columns.sparse) + c] * spare[c]
