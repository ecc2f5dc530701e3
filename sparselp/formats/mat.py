"""The MATLAB files of SuiteSparse's LPnetlib: minimise c'x - z0 over Ax = b, lo <= x <= hi.

A version 5 file is a header, then elements: each a type, a size and that many bytes. An array is an
element that holds elements: flags, shape, name and content. They are taken apart here because
`scipy.io.loadmat` can crash the interpreter on a damaged file.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparselp.formats.document import BYTES_PER_NAME, BYTES_PER_WORD, Document, FormatError
from sparselp.formats.source import ANY_EXPANSION_UP_TO, MAX_BYTES, MAX_EXPANSION
from sparselp.problem import Problem
from sparselp.runtime.memory import available_bytes

_HEADER = 128  # bytes
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # the header's end: the version, and a mark
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
# The types of element that are not numbers.
_ARRAY = 14
_COMPRESSED = 15
# The classes of array, which the lowest byte of its flags holds.
_STRUCT = 2
_SPARSE = 5
_DENSE = range(6, 16)
_COMPLEX = 0x800  # the flag of an array with an imaginary part
_DAMAGED = "the file is damaged or cut short"


class Element(NamedTuple):
    type: int
    content: memoryview
    order: str

    def parts(self) -> Iterator[Element]:
        """An element of up to 4 bytes may have its size packed beside its type. Others are padded to 8 bytes."""
        rest = self.content
        while rest:
            type, size = struct.unpack_from(self.order + "II", rest)
            if type >> 16:
                size, type = divmod(type, 1 << 16)
                start = 4
                padding = 4 - size
            else:
                start = 8
                padding = 0 if type == _COMPRESSED else -size % 8
            if start + size > len(rest) or padding < 0:
                raise ValueError(_DAMAGED)
            yield Element(type, rest[start : start + size], self.order)
            rest = rest[start + size + padding :]

    def numbers(self) -> Any:
        return np.frombuffer(self.content, self.order + _NUMBERS[self.type])

    def integers(self) -> Any:
        return self.numbers().astype(np.int64, casting="same_kind")


def read_mat(document: Document) -> Problem:
    """From a struct `Problem` with fields A, b and aux, which has c and may have lo, hi and z0."""
    order = _BYTE_ORDERS.get(document.data[_HEADER - 4 : _HEADER])
    if order is None:
        raise document.error(None, "this is not a MATLAB file of version 5, 6 or 7; save it with -v7, not -v7.3")
    try:
        fields = _fields(_variables(Element(_ARRAY, memoryview(document.data)[_HEADER:], order)), "Problem")
        fields |= _fields(fields, "aux")
        A, b, c = (_matrix(fields, name) for name in ("A", "b", "c"))  # as they are stored, sparse or not
        if A.shape != (math.prod(b.shape), math.prod(c.shape)):
            raise ValueError(f"the shapes of A, b and c do not agree: {A.shape}, {b.shape} and {c.shape}")
        defaults = {"lo": 0.0, "hi": np.inf, "z0": 0.0}
        lo, hi, z0 = (_matrix(fields, name) if name in fields else defaults[name] for name in defaults)
        _check_sizes(document, A, {"lo": lo, "hi": hi}, z0)
        return Problem(A, c, row_lower=b, row_upper=b, col_lower=lo, col_upper=hi, offset=0.0 - np.sum(z0))
    except (struct.error, zlib.error, LookupError, StopIteration, TypeError):
        raise document.error(None, _DAMAGED) from None
    except FormatError:
        raise
    except ValueError as error:
        raise document.error(None, f"cannot read it as one of LPnetlib's problems: {error}") from None


def _check_sizes(document: Document, A: Any, bounds: dict[str, Any], z0: Any) -> None:
    """A sparse array of a few bytes can declare any shape, and would be filled out."""
    m, n = A.shape
    for name, bound in bounds.items():
        if math.prod(np.shape(bound)) not in (1, n):
            raise ValueError(f"the shapes of A and {name} do not agree: {A.shape} and {bound.shape}")
    if math.prod(np.shape(z0)) > 1:
        raise ValueError(f"z0 must be one number, but its shape is {z0.shape}")
    if (m + n) * np.dtype(float).itemsize > _room(len(document.data)):
        raise ValueError(f"A has the shape {A.shape}, which a file of {len(document.data):,} bytes cannot fill")
    document.require_memory(BYTES_PER_NAME * (m + n) + BYTES_PER_WORD * A.size)


def _room(size: int) -> int:
    """The bytes to which a file of this size may expand."""
    return min(MAX_BYTES, max(ANY_EXPANSION_UP_TO, MAX_EXPANSION * size))


def _variables(file: Element) -> dict[str, Element]:
    variables = {}
    room = int(min(_room(len(file.content)), available_bytes() / 2))  # zlib copies what it has inflated
    for element in file.parts():
        if element.type == _COMPRESSED:
            inflater = zlib.decompressobj()
            content = inflater.decompress(element.content, room + 1)
            room -= len(content)
            if room < 0 or not inflater.eof:
                raise ValueError("it expands past the limits on size; save it with -v6" if room < 0 else _DAMAGED)
            element = next(element._replace(content=memoryview(content)).parts())
        name = list(element.parts())[2]
        variables[bytes(name.content).decode("latin-1")] = element
    return variables


def _fields(parent: dict[str, Element], name: str) -> dict[str, Element]:
    parts = list(parent[name].parts()) if name in parent else []
    if not parts or parts[0].integers()[0] & 0xFF != _STRUCT or (parts[1].integers() != 1).any():
        raise ValueError(f"there is no single struct named {name}")
    names = np.frombuffer(parts[4].content, f"S{parts[3].integers()[0]}")
    return {field.decode("latin-1"): value for field, value in zip(names.tolist(), parts[5:], strict=True)}


def _matrix(fields: dict[str, Element], name: str) -> Any:
    if name not in fields:
        raise ValueError(f"Problem has no {name}")
    flags, dimensions, _, *content = fields[name].parts()
    kind = int(flags.integers()[0]) & (_COMPLEX | 0xFF)
    shape = tuple(dimensions.integers().tolist())
    if kind in _DENSE:
        return content[0].numbers().reshape(shape, order="F")
    if kind != _SPARSE:
        raise ValueError(f"{name} must hold real numbers")
    rows = content[0].integers()
    ptr = content[1].integers()
    values = content[2].numbers().astype(np.float64)
    if (np.diff(ptr) < 0).any():
        raise ValueError(_DAMAGED)
    matrix = sp.csc_array((values[: ptr[-1]], rows[: ptr[-1]], ptr), shape=shape)
    matrix.check_format(full_check=True)
    return matrix
