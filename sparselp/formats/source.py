"""From a path or an open file to bytes: decompressed within limits, then decoded to UTF-8."""

from __future__ import annotations

import codecs
import io
import os
import sys
import zlib
from dataclasses import replace
from importlib import import_module
from typing import IO, Any, TypeAlias

from sparselp.formats.document import Document, FormatError

File: TypeAlias = str | os.PathLike[str] | IO[Any]

# Offsets into a text have 32 bits. After decompression, this is some 100 million nonzeros in MPS.
MAX_BYTES = 2**32 - 1
# A line may be long, since some writers put a whole objective on one.
MAX_LINE = 2**28
# Models shrink 5 to 100 times under compression. A file that grows by far more is refused early.
MAX_EXPANSION = 500
# Up to so many bytes, a file may expand by any factor.
ANY_EXPANSION_UP_TO = 2**24
# A file is read in blocks of so many bytes, and the limits are checked after each.
BLOCK = 2**22
# The most memory that decoding takes for each byte: Python may take 4 bytes for each character, and makes copies.
_DECODING_BYTES_PER_BYTE = 10

COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}  # the standard library's modules
_COMPRESSED = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma"}
_ARCHIVES = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z"}
_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Python's surrogate for each byte that is not UTF-8, and that byte's character in Windows-1252.
_LEGACY = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
# What pasting leaves in a text: spaces that do not break, and characters of no width.
_INVISIBLE = {"\u00a0": b" ", "\u202f": b" ", "\u2009": b" ", "\u3000": b" ", "\u200b": b"", "\ufeff": b""}


def name_of(file: File) -> str:
    if isinstance(file, str | bytes | os.PathLike):
        return os.fsdecode(file)
    name = getattr(file, "name", None)
    return name if isinstance(name, str) else "<file>"


def load(source: File) -> Document:
    """The decompressed bytes of a path, of an open file, or of standard input if `source` is "-"."""
    if source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    name = name_of(source)
    if isinstance(source, str | bytes | os.PathLike):
        with open(source, "rb") as file:
            data = _read_within_limits(file, name)
    elif hasattr(source, "read"):
        data = _read_within_limits(source, name)
    else:
        raise ValueError(f"source must be a path or an open file, not {type(source).__name__}")
    return Document(name, _decompress(data, name))


def in_utf8(document: Document) -> bytes:
    data = document.data
    wide = _wide_encoding(document.data)
    if wide or not data.isascii():
        document.require_memory(_DECODING_BYTES_PER_BYTE * len(data))
    if wide:
        try:
            data = data.decode(wide).encode()
        except UnicodeError as error:
            raise document.error(None, f"the text is damaged or cut short: {error}") from None
    data = data.removeprefix(codecs.BOM_UTF8)
    return data if data.isascii() else _repaired(data)


def as_text(document: Document) -> Document:
    """The document in UTF-8, with plain spaces, and with a line feed at the end of each line."""
    data = in_utf8(document)
    if not data.isascii():
        for character, plain in _INVISIBLE.items():
            data = data.replace(character.encode(), plain)
    if b"\r" in data and data.count(b"\r") > data.count(b"\r\n"):
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    text = replace(document, data=data)
    if len(data) > MAX_BYTES:
        raise text.error(None, f"a file is limited to {MAX_BYTES:,} bytes, in UTF-8")
    if (zero := data.rstrip(b"\0").find(b"\0")) >= 0:
        raise text.error(zero, "this is binary data, not text")
    return text


def _read_within_limits(file: IO[Any], name: str, most: int | None = None) -> bytes:
    content = io.BytesIO()
    line_start = 0
    while block := _read_block(file, name):
        offset = content.tell()
        Document(name, b"").require_memory(offset)  # a buffer that grows may be copied
        content.write(block)
        last_break = max(block.rfind(b"\n"), block.rfind(b"\r"))
        if last_break >= 0:
            line_start = offset + last_break + 1
        if content.tell() - line_start > MAX_LINE:
            raise Document(name, content.getvalue()).error(line_start, f"a line is limited to {MAX_LINE:,} bytes")
        if content.tell() > MAX_BYTES:
            raise FormatError(f"{name}: a file is limited to {MAX_BYTES:,} bytes, after decompression")
        if most is not None and content.tell() > most:
            raise FormatError(
                f"{name}: it expands past the limit of {MAX_EXPANSION} times its size; if it is sound, unpack it first"
            )
    return content.getvalue()


def _read_block(file: IO[Any], name: str) -> bytes:
    try:
        block = file.read(BLOCK)
        return block.encode(errors="surrogateescape") if isinstance(block, str) else block
    except UnicodeError as error:
        raise FormatError(f"{name}: {error}; open the file in binary mode") from None


def _decompress(data: bytes, name: str) -> bytes:
    for magic, kind in _ARCHIVES.items():
        if data.startswith(magic):
            raise FormatError(f"{name}: {kind} files are not read; unpack it first, or use gzip, bzip2 or xz")
    for magic, kind in _COMPRESSED.items():
        if data.startswith(magic):
            module = import_module(kind)
            try:
                with module.open(io.BytesIO(data)) as file:
                    return _read_within_limits(file, name, max(ANY_EXPANSION_UP_TO, MAX_EXPANSION * len(data)))
            except (OSError, EOFError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
                raise FormatError(f"{name}: the compressed data is damaged or cut short: {error}") from None
    return data


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 if a byte-order mark says so, or else the zero bytes of the first two characters."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    zeros = "".join("x" if byte else "0" for byte in data[:4])
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros)


def _repaired(data: bytes) -> bytes:
    """Each byte that is not UTF-8 is taken as Windows-1252: Latin-1, with letters in place of most control codes."""
    try:
        data.decode()
    except UnicodeDecodeError:
        return data.decode(errors="surrogateescape").translate(_LEGACY).encode()
    return data
