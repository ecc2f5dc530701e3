"""Symbolic work that stops at a limit on the factor's flops, and goes on from there if the limit is raised."""

from collections.abc import Generator
from typing import Generic, TypeAlias, TypeVar

T = TypeVar("T")

# Between its pieces, such work yields the flops that the factor is now known to need. It returns its result.
Pieces: TypeAlias = Generator[float, None, T]


class Resumable(Generic[T]):
    def __init__(self, pieces: Pieces[T]) -> None:
        self._pieces = pieces
        self._least_flops = 0.0
        self._result: T | None = None

    def within(self, flop_limit: float) -> T | None:
        """The result, or None if it became clear on the way that the factor needs more flops than the limit."""
        try:
            while self._result is None and self._least_flops <= flop_limit:
                self._least_flops = max(self._least_flops, next(self._pieces))
        except StopIteration as end:
            self._result = end.value
        return self._result
