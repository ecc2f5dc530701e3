"""A factorisation that computes in double precision, while nearly all of L is held in single.

Let K = L D L' have the condition number kappa. Arithmetic in single precision perturbs K, which leaves an error of
about 1e-7 kappa. Rounding L after its last use leaves only about 1e-7 sqrt(kappa).

So the panels are computed in *windows* of consecutive ones. A window also applies all its updates to later panels, and
is then rounded, so that the next can take its space. Those later panels are *opened early*, and have space of their
own. They are few if the windows can end between subtrees with small separators.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sparselp.linalg.ldl.panels import Layout
from sparselp.linalg.ldl.schedule import Schedule
from sparselp.runtime.arrays import Floats, Longs
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import tail

# There are about this many windows.
WINDOWS = 32
# An end may leave this share of a window more open than the typical end does.
EXTRA_OPEN_SHARE = 0.25
# Windows are of no use if the panels in double precision take more than this share of the entries of L.
MAX_SHARE_IN_DOUBLE = 0.3


class Window(NamedTuple):
    """The panels from `first` up to `end`. Its tasks also have the later panels that these update."""

    first: int
    end: int
    schedule: Schedule


class Windows(NamedTuple):
    each: list[Window]
    layout: Layout  # whose panels lie in a workspace of doubles
    entries: int  # in that workspace


def plan_windows(layout: Layout, schedule: Schedule) -> Windows | None:
    """The windows of a factorisation with this schedule, or None if they would save too little memory."""
    panels, _, update_ptr, updates = layout
    count = len(panels)
    sizes = panels["width"].astype(np.int64) * (panels["head"] + panels["below"])
    target = np.repeat(np.arange(count), np.diff(update_ptr))
    opener = np.arange(count)  # the first panel that updates each, or else itself
    np.minimum.at(opener, target, updates["source"])
    ends = _ends(sizes, opener)
    window_of = np.repeat(np.arange(len(ends) - 1), np.diff(ends))
    early = window_of[opener] < window_of

    in_early, in_windows = (np.append(0, np.cumsum(sizes * mask)) for mask in (early, ~early))
    entries = int(in_early[-1] + np.diff(in_windows[ends]).max())
    if entries > MAX_SHARE_IN_DOUBLE * sizes.sum():
        return None
    moved = panels.copy()
    moved["start"] = np.where(early, in_early[:-1], in_early[-1] + in_windows[:-1] - in_windows[ends[window_of]])
    source_window = window_of[updates["source"]]
    each = []
    for k, (first, end) in enumerate(pairwise(ends.tolist())):
        later = np.unique(target[(source_window == k) & (target >= end)])
        each.append(Window(first, end, _clipped(schedule, first, end, later)))
    return Windows(each, layout._replace(panels=moved), entries)


def _ends(sizes: Longs, opener: Longs) -> Longs:
    """The bounds of the windows. In each equal share of L, one ends where the least storage is open."""
    count = len(sizes)
    open_after = np.cumsum(np.bincount(opener, sizes, count) - sizes)
    share = (np.cumsum(sizes) - 1) * WINDOWS // sizes.sum()
    by_share = np.lexsort((open_after, share))
    best = by_share[np.unique(share[by_share], return_index=True)[1]]
    # A share that lies within one dense block has no good end, and joins the next.
    best = best[open_after[best] <= np.median(open_after[best]) + EXTRA_OPEN_SHARE * sizes.sum() / WINDOWS]
    return np.unique(np.concatenate([[0], best + 1, [count]]))


def _clipped(schedule: Schedule, first: int, end: int, later: Longs) -> Schedule:
    """The tasks as far as they lie in the window, in their old order, and then one for each of the later panels."""
    runs = schedule.tasks.reshape(-1, 2).clip(first, end)
    inside = runs[:, 0] < runs[:, 1]
    tasks = np.concatenate([runs[inside], np.column_stack([later, later + 1])]).astype(np.int32)
    stops = np.cumsum(inside)[np.array(schedule.pieces) - 1]
    pieces = np.unique(np.append(stops[stops > 0], len(tasks)))
    return schedule._replace(tasks=tasks.ravel(), pieces=pieces.tolist())


@kernel
def round_panels(moved: Any, panels: Any, doubles: Floats, singles: Any) -> None:
    """Copy each panel from where it has been `moved` in `doubles` to its own place in `singles`."""
    for t in range(len(panels)):
        source, target = tail(doubles, moved[t].start), tail(singles, panels[t].start)
        for i in range(np.int64(panels[t].width) * (panels[t].head + panels[t].below)):
            target[i] = source[i]
