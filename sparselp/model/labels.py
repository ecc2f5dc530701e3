"""The labels of pandas objects: matched with one another, and turned into names.

An index 0, 1, 2, ... is what pandas gives to data without labels. So it matches any labels by position, unless those
are the same numbers in another order.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from sparselp.model import validate


class Labels(NamedTuple):
    """The labels of an argument's rows, columns or entries."""

    owner: str  # the argument's name
    names: tuple[str, ...]
    numeric: bool
    default: bool  # they are 0, 1, 2, ...


def of_matrix(A: Any, axis: int) -> Labels | None:
    pandas = sys.modules.get("pandas")  # whoever has a data frame has imported it
    return _labels("A", A.axes[axis]) if pandas and isinstance(A, pandas.DataFrame) else None


def _of_vector(name: str, values: Any) -> Labels | None:
    """The labels of a series, or of a data frame with one row or column."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(values, pandas.Series | pandas.DataFrame) and values.size == max(values.shape):
        return _labels(name, max(values.axes, key=len))
    return None


def matched(
    of_A: Labels | None, given: Iterable[str] | None, size: int, per: str, **vectors: Any
) -> tuple[tuple[str, ...] | None, Iterable[Any]]:
    """The names of the rows or the columns, and their `vectors` in that order.

    The order is that of A's labels; failing those, that of the `given` names; failing those, that of the first series.
    Labels that have nothing to do with the given names are only matched among themselves.
    """
    names = validate.names(f"{per[:3]}_names", given, size, per)
    if "pandas" not in sys.modules:
        return names, vectors.values()
    labelled = {name: labels for name, values in vectors.items() if (labels := _of_vector(name, values))}
    chosen = next((labels for labels in (of_A, *labelled.values()) if labels and not labels.default), None)
    if chosen is None:
        return names, vectors.values()
    if names is not None and chosen is not of_A and _refer_to(chosen, names, per):
        order = Labels(f"{per[:3]}_names", names, numeric=False, default=False)
    else:
        first = of_A or next(iter(labelled.values()))
        order = first if set(first.names) == set(chosen.names) else chosen
    if len(order.names) == size:  # otherwise the shapes are at fault, which a later check reports
        vectors = vectors | {name: _in_order(vectors[name], labels, order, per) for name, labels in labelled.items()}
    return names or (None if order.default else order.names), vectors.values()


def by_names(names: Iterable[str] | None, per: str, name: str, values: Any, axis: int | None = None) -> Any:
    """A series, or a data frame along this axis, in the order of those names. Anything else stays as it is."""
    pandas = sys.modules.get("pandas")
    if names is None or not pandas or not isinstance(values, pandas.Series | pandas.DataFrame):
        return values
    if axis is not None and values.ndim == 2:
        positions = pandas.Series(np.arange(values.shape[axis]), values.axes[axis])
        return values.take(np.asarray(by_names(names, per, name, positions)), axis=axis)
    names = tuple(names)
    _, (ordered,) = matched(None, names, len(names), per, **{name: values})
    return ordered


def _labels(owner: str, index: Any) -> Labels:
    """The labels of a pandas index. The levels of a multi-index are joined by commas."""
    names = tuple(",".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in index)
    numeric = index.dtype.kind in "iu"
    return Labels(owner, names, numeric, default=numeric and np.array_equal(index, np.arange(len(index))))


def _refer_to(labels: Labels, names: tuple[str, ...], per: str) -> bool:
    """Whether the labels are meant as these names.

    The row numbers that a filtered table keeps are not. Nor are labels such as "rice" beside names such as "buy_rice".
    """
    if labels.numeric:
        return set(labels.names) == set(names)
    if unrelated := set(labels.names).isdisjoint(names):
        warnings.warn(f"no label of {labels.owner} is the name of a {per}, so it is taken by position", stacklevel=4)
    return not unrelated


def _in_order(values: Any, labels: Labels, order: Labels, per: str) -> Any:
    if labels.names == order.names:
        return values
    position = {name: k for k, name in enumerate(labels.names)}
    wanted = set(order.names)
    if position.keys() != wanted:
        if labels.default:
            return values
        extra = [f"has {name!r}" for name in labels.names if name not in wanted]
        lacking = [f"lacks {name!r}" for name in order.names if name not in position]
        raise ValueError(
            f"the labels of {labels.owner} do not match the {per}s of {order.owner}: {labels.owner} "
            f"{' and '.join(extra[:1] + lacking[:1])}; pass {labels.owner}.to_numpy() to go by position"
        )
    if len(position) < max(len(labels.names), len(order.names)):
        repeated = Counter(labels.names + order.names).most_common(1)[0][0]
        raise ValueError(f"{labels.owner} cannot be matched with {order.owner}, as the label {repeated!r} is repeated")
    return np.asarray(values).ravel()[[position[name] for name in order.names]]


def printable(name: str) -> str:
    """The name, in quotes and with escapes if it holds a code that a terminal would act on."""
    return name if name.isprintable() else repr(name)
