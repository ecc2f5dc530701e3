"""The least and greatest activity of a row, and the bounds that they imply on its columns."""

from __future__ import annotations

from math import inf
from typing import Any

from sparselp.presolve.tolerances import EQUAL
from sparselp.presolve.workspace import Node, Workspace, scaled, span
from sparselp.runtime.jit import kernel


@kernel(inner=True)
def measure(work: Workspace, row: Node) -> None:
    """Bring the row's activity up to date."""
    low = low_peak = high = high_peak = largest = 0.0
    for p in span(row):
        entry = work.entries[p]
        column = work.nodes[entry.node]
        column.promising = True
        least, most = scaled(entry.value, column.lower, column.upper)
        if abs(least) > abs(low_peak):
            least, low_peak = low_peak, least
        if abs(most) > abs(high_peak):
            most, high_peak = high_peak, most
        low += least
        high += most
        largest = max(largest, abs(entry.value))
    activity = work.activities[row.id]
    activity.low, activity.low_peak = low, low_peak
    activity.high, activity.high_peak = high, high_peak
    activity.largest = largest
    row.measured = True


@kernel(inner=True)
def at_most(left: float, right: float, scale: float) -> bool:
    """Whether left <= right up to rounding, which is relative to the larger of |right| and `scale`."""
    return left <= right or left - right <= EQUAL * max(abs(right), scale) < inf


@kernel(inner=True)
def others(activity: Any, least: float, most: float) -> tuple[float, float]:
    """The least and greatest activity without one term, which lies in [least, most]."""
    low = activity.low if least == activity.low_peak else activity.low - least + activity.low_peak
    high = activity.high if most == activity.high_peak else activity.high - most + activity.high_peak
    return low, high


@kernel(inner=True)
def implies(activity: Any, lower: float, upper: float, a: float, column: Node) -> tuple[bool, bool]:
    """Whether a row with these bounds keeps the column above its lower bound, and below its upper."""
    least, most = scaled(a, column.lower, column.upper)
    others_low, others_high = others(activity, least, most)
    above = at_most(others_high + least, lower, 0.0)
    below = at_most(upper, others_low + most, 0.0)
    return (above, below) if a > 0 else (below, above)
