"""From arrays to text, and from text to a file that is either complete or untouched."""

from __future__ import annotations

import errno
import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import IO, Any

import numpy as np

from sparselp.formats.names import Strings
from sparselp.formats.source import COMPRESSORS, File
from sparselp.runtime.arrays import Floats

# The level is the gzip command's. Without a time stamp, equal problems give equal bytes.
_SETTINGS = {"gzip": {"compresslevel": 6, "mtime": 0}}


def spelled(values: Floats) -> Strings:
    """The shortest decimals that read back exactly. Infinity is 1e+30, which every solver takes for it."""
    distinct, position = np.unique(np.nan_to_num(values, posinf=1e30, neginf=-1e30) + 0.0, return_inverse=True)
    text = "\n".join(map(repr, distinct.tolist())) + "\n"
    return np.array(text.replace(".0\n", "\n").split(), object)[position]


def interleaved(*columns: Strings | str) -> str:
    """The first string of each column, then the second of each, and so on. A lone string is repeated."""
    table = np.stack(np.broadcast_arrays(*(np.asarray(column, object) for column in columns)), axis=-1)
    return "".join(table.ravel().tolist())


def save(text: str, target: File) -> None:
    """Write to a path, compressed as its suffix says; to an open file; or to standard output if `target` is "-"."""
    data = text.encode(errors="backslashreplace")
    if target == "-":
        sys.stdout.flush()
        target = getattr(sys.stdout, "buffer", sys.stdout)
    if isinstance(target, str | bytes | os.PathLike):
        path = os.fsdecode(target)
        if kind := COMPRESSORS.get(os.path.splitext(path)[1].lower()):
            data = import_module(kind).compress(data, **_SETTINGS.get(kind, {}))
        with replacing(path) as file:
            file.write(data)
    elif hasattr(target, "write"):
        _write_open(target, text, data)
    else:
        raise ValueError(f"target must be a path or an open file, not {type(target).__name__}")


def check_writable(path: str) -> None:
    """Raise the OSError that `save` would meet, before the work whose result it is to hold."""
    if path != "-" and not _is_stream(path):
        with _draft_beside(path):
            pass


def _write_open(file: IO[Any], text: str, data: bytes) -> None:
    if isinstance(file, io.TextIOBase) or hasattr(file, "encoding"):
        file.write(text)
        return
    rest = memoryview(data)
    while rest:  # an unbuffered file may take only a part
        taken = file.write(rest if isinstance(file, io.IOBase) else bytes(rest))
        rest = rest[len(rest) if taken is None else taken :]


def _is_stream(path: str) -> bool:
    """A pipe or a device is written in place. So is /dev/stdout, though it may lead to a file."""
    descriptor = path.startswith(("/dev/std", "/dev/fd/"))
    return os.path.exists(path) and (descriptor or not (os.path.isfile(path) or os.path.isdir(path)))


@contextmanager
def replacing(path: str) -> Iterator[IO[bytes]]:
    if _is_stream(path):
        with open(path, "ab") as file:
            yield file
        return
    with _draft_beside(path) as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
        file.close()
        with suppress(OSError):  # there may be no earlier file, or no modes on this file system
            os.chmod(file.name, stat.S_IMODE(os.stat(path).st_mode))
        os.replace(file.name, os.path.realpath(path))


@contextmanager
def _draft_beside(path: str) -> Iterator[IO[bytes]]:
    """A new file in the folder of `path`, removed afterwards if it is still there. Errors name `path`."""
    draft = os.path.join(os.path.dirname(os.path.realpath(path)), f".sparselp-{os.urandom(8).hex()}.tmp")
    try:
        if os.path.isdir(path) or not os.path.basename(path):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        with open(draft, "xb") as file:
            yield file
    except OSError as error:
        raise OSError(error.errno, error.strerror, path) from None
    finally:
        with suppress(OSError):
            os.unlink(draft)
