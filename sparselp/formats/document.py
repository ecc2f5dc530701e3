"""A file's content, and how faults and doubts about it are reported."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sparselp.runtime.memory import available_bytes

ONLY_LINEAR = "; only linear programs are supported"
# The most memory that reading takes for each word of a text, with its working arrays.
BYTES_PER_WORD = 40
# The most memory that it takes for each different name, which becomes a Python string.
BYTES_PER_NAME = 200
# Any machine has so many bytes free, so smaller needs are not checked.
_ALWAYS_AVAILABLE = 2**24


class FormatError(ValueError):
    """A file is malformed, too large, or holds something other than a linear program.

    Attributes:
        line: The number of the line at fault, from 1, or `None` if the fault is not in one line.
    """

    line: int | None = None


class TooLarge(FormatError):
    """Reading may take more memory than there is. No other way of reading the file is tried after this."""


class FormatWarning(UserWarning):
    """A file relies on a convention on which solvers disagree, or a part of it was ignored."""


@dataclass
class Document:
    """The bytes of a file, and the warnings gathered in reading them. Text is in UTF-8.

    A fault is located by its offset into `data`. Lines are counted only when there is something to report.
    """

    name: str
    data: bytes
    warnings: list[str] = field(default_factory=list)

    def error(self, offset: int | None, cause: str) -> FormatError:
        return FormatError(f"{self.name}: {cause}") if offset is None else self.error_in_line(self.line(offset), cause)

    def error_in_line(self, line: int, cause: str) -> FormatError:
        error = FormatError(f"{self.name}, line {line}: {cause}")
        error.line = line
        return error

    def warn(self, offset: int, cause: str) -> None:
        self.warnings.append(f"{self.name}, line {self.line(offset)}: {cause}")

    def require_memory(self, needed: float) -> None:
        """Refuse the file before work that may take more bytes than this process can have."""
        if needed > _ALWAYS_AVAILABLE and needed > (available := available_bytes()):
            sizes = f"{needed / 1e6:,.0f} MB of memory or more, and {available / 1e6:,.0f} MB are available"
            raise TooLarge(f"{self.name}: the file is too large: reading it may take {sizes}")

    def line(self, offset: int) -> int:
        return self.data.count(b"\n", 0, offset) + 1


class Draft(NamedTuple):
    """A model as read. The names become strings, which are large, only once the file's text is freed."""

    arguments: dict[str, Any]  # the arguments of `Problem`, except the names
    row_names: bytes | None  # each with a line feed after it
    col_names: bytes
