"""The fractions of a result, and of the data. Pickles name this path."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import inf, lcm
from typing import Any

import numpy as np

from sparselp.runtime.arrays import Floats

# Python refuses to print an integer of over 4,300 digits, and can be set to refuse 640. `Decimal` has no limit.
ALWAYS_PRINTABLE = 10**640


class LongFraction(Fraction):
    """A fraction that prints however long it is."""

    def __str__(self) -> str:
        return f"{Decimal(self.numerator)}/{Decimal(self.denominator)}".removesuffix("/1")

    def __repr__(self) -> str:
        return f"Fraction({Decimal(self.numerator)}, {Decimal(self.denominator)})"

    def __format__(self, specification: str) -> str:
        return super().__format__(specification) if specification else str(self)


class Fractions(Sequence[Fraction]):
    """Integers over one positive denominator. Lowest terms cost a gcd each, so they wait until an entry is read."""

    def __init__(self, numerators: Iterable[int], denominator: int) -> None:
        self.numerators = np.fromiter(numerators, object)
        self.denominator = denominator

    @classmethod
    def of_ratios(cls, ratios: Sequence[tuple[int, int]]) -> Fractions:
        common = lcm(*{below for _, below in ratios})
        return cls((above * (common // below) for above, below in ratios), common)

    @classmethod
    def as_typed(cls, doubles: Floats) -> Fractions:
        """Each double stands for the shortest decimal that gives it. An infinity becomes zero."""
        distinct, positions = np.unique(np.where(np.isfinite(doubles), doubles, 0.0), return_inverse=True)
        decimals = cls.of_ratios([Decimal(repr(double)).as_integer_ratio() for double in distinct.tolist()])
        return cls(decimals.numerators[positions], decimals.denominator)

    def rounded(self) -> Floats:
        return np.array([nearest_double(numerator, self.denominator) for numerator in self.numerators], float)

    @cached_property
    def _entries(self) -> list[Fraction]:
        return [printable_fraction(numerator, self.denominator) for numerator in self.numerators]

    def __len__(self) -> int:
        return len(self.numerators)

    def __getitem__(self, index: Any) -> Any:
        return self._entries[index]

    def __eq__(self, other: object) -> bool:
        return self._entries == list(other) if isinstance(other, Sequence) else NotImplemented

    def __repr__(self) -> str:
        return repr(self._entries)


@dataclass(frozen=True, kw_only=True)
class Exact:
    """What a solve with `exact=True` proved, in the user's own space and sense. A field that does not apply is `None`.

    Attributes:
        x: The n primal values: optimal, or feasible if the problem is unbounded.
        y: The m row duals of an optimum.
        objective: Its `c'x + offset`.
        certificate: A Farkas vector over the rows, or a ray over the columns.
    """

    x: Fractions | None = None
    y: Fractions | None = None
    objective: Fraction | None = None
    certificate: Fractions | None = None


def printable_fraction(numerator: int, denominator: int) -> Fraction:
    kind = Fraction if max(abs(numerator), denominator) < ALWAYS_PRINTABLE else LongFraction
    return kind(numerator, denominator)


def nearest_double(numerator: int, denominator: int) -> float:
    try:
        return numerator / denominator
    except OverflowError:
        return inf if numerator > 0 else -inf
