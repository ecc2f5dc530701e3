"""Solves with L and L', in place and in the order of the factor.

A panel is read once, four columns at a time, against a dense copy of its part of x. A last group of
fewer columns repeats one of them with weight zero.
"""

from __future__ import annotations

from typing import Any

from sparselp.linalg.lanes import LANES, fma, load, splat, store, total
from sparselp.runtime.arrays import unsigned
from sparselp.runtime.native import Pointer, helper, prefetch, tail

# Entries are prefetched this far ahead of those being read. The hardware does not predict four short columns side by
# side, least of all in the backward sweep.
PREFETCH_ENTRIES = 512


@helper
def forward(panels: Any, first: int, end: int, all_rows: Pointer, L: Pointer, x: Pointer, dense: Pointer) -> None:
    """x = L^-1 x, as far as the panels from `first` up to `end` go."""
    for t in range(first, end):
        panel = panels[unsigned(t)]
        T, rows, own = tail(L, panel.start), tail(all_rows, panel.rows), tail(x, panel.first)
        if panel.width == 1:
            value = own[0]
            for i in range(panel.below):
                x[rows[i]] -= T[i + 1] * value
        else:
            _forward_panel(T, panel.width, panel.head, panel.head + panel.below, own, dense)
            sums = tail(dense, panel.head)
            for i in range(panel.below):
                x[rows[i]] += sums[i]


@helper
def _forward_panel(T: Pointer, width: int, head: int, height: int, own: Pointer, sums: Pointer) -> None:
    """Solve for `own`, and leave in sums[head:height] what is to be added to the rows below."""
    for i in range(0, height + LANES, LANES):
        store(sums, i, i + LANES, splat(0.0))
    for j in range(0, width, 4):
        last = min(3, width - 1 - j)
        a = tail(T, j * height)
        b, c, d = tail(a, min(1, last) * height), tail(a, min(2, last) * height), tail(a, last * height)
        xa, xb, xc, xd = own[j], 0.0, 0.0, 0.0
        if head > 1:
            own[j] = xa = xa + sums[j]
        if last > 0:
            own[j + 1] = xb = own[j + 1] + (sums[j + 1] - a[j + 1] * xa if head > 1 else 0.0)
        if last > 1:
            own[j + 2] = xc = own[j + 2] + (sums[j + 2] - a[j + 2] * xa - b[j + 2] * xb if head > 1 else 0.0)
        if last > 2:
            own[j + 3] = xd = own[j + 3] + (
                sums[j + 3] - a[j + 3] * xa - b[j + 3] * xb - c[j + 3] * xc if head > 1 else 0.0
            )
        ahead = max(PREFETCH_ENTRIES, 4 * height)
        for i in range(min(j + 4, head), height, LANES):
            prefetch(a, i + ahead)
            prefetch(b, i + ahead)
            prefetch(c, i + ahead)
            prefetch(d, i + ahead)
            part = fma(load(a, i, height), splat(-xa), fma(load(b, i, height), splat(-xb), load(sums, i, i + LANES)))
            part = fma(load(c, i, height), splat(-xc), fma(load(d, i, height), splat(-xd), part))
            store(sums, i, i + LANES, part)


@helper
def backward(panels: Any, first: int, end: int, all_rows: Pointer, L: Pointer, x: Pointer, dense: Pointer) -> None:
    """x = L'^-1 x, as far as the panels from `first` up to `end` go."""
    for t in range(end - 1, first - 1, -1):
        panel = panels[unsigned(t)]
        T, rows, own = tail(L, panel.start), tail(all_rows, panel.rows), tail(x, panel.first)
        if panel.width == 1:
            value = 0.0
            for i in range(panel.below):
                value += T[i + 1] * x[rows[i]]
            own[0] -= value
        else:
            known = tail(dense, panel.head)
            for i in range(panel.below):
                known[i] = x[rows[i]]
            _backward_panel(T, panel.width, panel.head, panel.head + panel.below, own, dense)


@helper
def _backward_panel(T: Pointer, width: int, head: int, height: int, own: Pointer, known: Pointer) -> None:
    """Solve for `own`, given the rows below in known[head:height]."""
    for j in range((width - 1) // 4 * 4, -1, -4):
        last = min(3, width - 1 - j)
        a = tail(T, j * height)
        b, c, d = tail(a, min(1, last) * height), tail(a, min(2, last) * height), tail(a, last * height)
        sa = sb = sc = sd = splat(0.0)
        ahead = -max(PREFETCH_ENTRIES, 4 * height)
        for i in range(min(j + 4, head), height, LANES):
            prefetch(a, i + ahead)
            prefetch(b, i + ahead)
            prefetch(c, i + ahead)
            prefetch(d, i + ahead)
            part = load(known, i, height)
            sa, sb = fma(load(a, i, height), part, sa), fma(load(b, i, height), part, sb)
            sc, sd = fma(load(c, i, height), part, sc), fma(load(d, i, height), part, sd)
        ta, tb, tc = total(sa), total(sb), total(sc)
        if last > 2:
            own[j + 3] = xd = own[j + 3] - total(sd)
            if head > 1:
                known[j + 3] = xd
                ta += a[j + 3] * xd
                tb += b[j + 3] * xd
                tc += c[j + 3] * xd
        if last > 1:
            own[j + 2] = xc = own[j + 2] - tc
            if head > 1:
                known[j + 2] = xc
                ta += a[j + 2] * xc
                tb += b[j + 2] * xc
        if last > 0:
            own[j + 1] = xb = own[j + 1] - tb
            if head > 1:
                known[j + 1] = xb
                ta += a[j + 1] * xb
        own[j] -= ta
        if head > 1:
            known[j] = own[j]
