"""Solves with L, D and L', in place and in the order of the factor."""

from __future__ import annotations

from typing import Any

from sparselp.arrays import unsigned
from sparselp.linalg.blas import add_product, add_transposed_product
from sparselp.linalg.native import Pointer, helper, tail

SMALL_BLOCK = 48  # entries; plain loops are through with fewer before BLAS has begun


@helper
def forward(panels: Any, all_rows: Pointer, L: Pointer, x: Pointer, gathered: Pointer) -> None:
    """x = L^-1 x, as far as these panels go."""
    for t in range(len(panels)):
        panel = panels[unsigned(t)]
        width, head, below = panel.width, panel.head, panel.below
        T, rows, own = tail(L, panel.start), tail(all_rows, panel.rows), tail(x, panel.first)
        for j in range(head - 1):
            column, value = tail(T, j * (head + below)), own[j]
            for i in range(j + 1, head):
                own[i] -= column[i] * value
        if width == 1 or width * below < SMALL_BLOCK:
            for j in range(width):
                column, value = tail(T, j * (head + below) + head), own[j]
                for i in range(below):
                    x[rows[i]] -= column[i] * value
        else:
            add_product(below, width, 1.0, tail(T, head), head + below, own, 0.0, gathered)
            for i in range(below):
                x[rows[i]] -= gathered[i]


@helper
def backward(panels: Any, all_rows: Pointer, L: Pointer, x: Pointer, gathered: Pointer) -> None:
    """x = L'^-1 x, as far as these panels go."""
    for t in range(len(panels) - 1, -1, -1):
        panel = panels[unsigned(t)]
        width, head, below = panel.width, panel.head, panel.below
        T, rows, own = tail(L, panel.start), tail(all_rows, panel.rows), tail(x, panel.first)
        if width == 1 or width * below < SMALL_BLOCK:
            for j in range(width):
                column, total = tail(T, j * (head + below) + head), 0.0
                for i in range(below):
                    total += column[i] * x[rows[i]]
                own[j] -= total
        else:
            for i in range(below):
                gathered[i] = x[rows[i]]
            add_transposed_product(below, width, -1.0, tail(T, head), head + below, gathered, 1.0, own)
        for j in range(head - 2, -1, -1):
            column, total = tail(T, j * (head + below)), 0.0
            for i in range(j + 1, head):
                total += column[i] * own[i]
            own[j] -= total
