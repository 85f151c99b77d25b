"""Reading the bytes of a file that may be compressed, in bounded memory.

The content, not the name, tells how a file is packed. Errors give the cause but not the file.
"""

import fcntl
import gzip
import io
import os
import shutil
import subprocess
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import ncompress
import numpy as np

from foxspec.errors import FoxspecError
from foxspec.inputs.text import MAX_FILE_BYTES

_USUAL_BYTES = 64_000_000
_LZW_MAGIC, _GZIP_MAGIC = b"\x1f\x9d", b"\x1f\x8b"
_DAMAGED = "truncated or damaged: it cannot be unpacked"


class _FullError(Exception):
    pass


class _BoundedSink(io.BytesIO):
    def __init__(self, limit: int) -> None:
        super().__init__()
        self.limit = limit

    def write(self, data: bytes) -> int:  # type: ignore[override]
        if self.tell() >= self.limit:
            raise _FullError
        return super().write(data)


def read_start(path: Path, size: int) -> bytes:
    """Up to `size` unpacked bytes."""
    with _opened(path) as (file, magic):
        if magic == _GZIP_MAGIC:
            return gzip.GzipFile(fileobj=file).read(size)
        if magic != _LZW_MAGIC:
            return file.read(size)
        sink = _BoundedSink(size)
        with suppress(_FullError):
            ncompress.decompress(file, sink)
        return sink.getvalue()[:size]


def read_whole(path: Path) -> memoryview:
    for room in (_USUAL_BYTES, MAX_FILE_BYTES + 1):
        if len(content := _read_into(path, np.empty(room, np.uint8).data)) < room:
            return content
    raise FoxspecError(f"too large: it holds more than {MAX_FILE_BYTES // 10**6} MB")


def _read_into(path: Path, buffer: memoryview) -> memoryview:
    with _opened(path) as (file, magic):
        if magic == _LZW_MAGIC and (program := shutil.which("gzip")):
            return buffer[: _run_gzip(program, file, buffer)]  # 1.6 times as fast as ncompress
        if magic in (_LZW_MAGIC, _GZIP_MAGIC):
            return memoryview(read_start(path, len(buffer)))
        return buffer[: file.readinto(buffer)]


@contextmanager
def _opened(path: Path) -> Iterator[tuple[io.BufferedReader, bytes]]:
    try:
        with path.open("rb") as file:
            yield file, os.pread(file.fileno(), 2, 0)  # which leaves the position at 0, for gzip too
    except (EOFError, ValueError, zlib.error, gzip.BadGzipFile) as error:
        raise FoxspecError(f"{_DAMAGED} ({error})") from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise FoxspecError(f"cannot be read: {error.strerror}") from None


def _run_gzip(program: str, file: IO[bytes], buffer: memoryview) -> int:
    with subprocess.Popen([program, "-dc"], stdin=file, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert isinstance(process.stdout, io.BufferedReader)
        with suppress(AttributeError, OSError):  # where it can be had, a wider pipe means fewer switches
            fcntl.fcntl(process.stdout, fcntl.F_SETPIPE_SZ, 1 << 20)
        size = process.stdout.readinto(buffer)
    if process.returncode < 0 and size < len(buffer):
        raise OSError(f"gzip was ended by signal {-process.returncode}")  # no fault of the file's
    if process.returncode > 0 and size < len(buffer):
        raise FoxspecError(_DAMAGED)
    return size
