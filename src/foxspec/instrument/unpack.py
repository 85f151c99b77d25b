"""Reading the bytes of a file that may be compressed, in bounded memory."""

import gzip
import io
import zlib
from pathlib import Path

import ncompress

from foxspec.errors import FoxspecError

MAX_FILE_BYTES = 200_000_000  # before or after unpacking; a HARPS frame has 35 MB
_LZW_MAGIC, _GZIP_MAGIC = b"\x1f\x9d", b"\x1f\x8b"


class _EnoughError(Exception):
    pass


class _BoundedSink(io.BytesIO):
    def __init__(self, limit: int) -> None:
        super().__init__()
        self.limit = limit

    def write(self, data: bytes) -> int:  # type: ignore[override]
        if self.tell() >= self.limit:
            raise _EnoughError
        return super().write(data)


def read_start(path: Path, size: int) -> bytes:
    """Up to `size` unpacked bytes. The content, not the name, tells how the file is packed.

    Errors give the cause but not the file.
    """
    try:
        with path.open("rb") as file:
            magic = file.read(2)
            file.seek(0)
            if magic == _GZIP_MAGIC:
                return gzip.GzipFile(fileobj=file).read(size)
            if magic != _LZW_MAGIC:
                return file.read(size)
            sink = _BoundedSink(size)
            try:
                ncompress.decompress(file, sink)
            except _EnoughError:
                sink.truncate(size)
            return sink.getvalue()
    except (EOFError, ValueError, zlib.error, gzip.BadGzipFile) as error:
        raise FoxspecError(f"truncated or damaged: it cannot be unpacked ({error})") from None
    except OSError as error:
        raise FoxspecError(f"cannot be read: {error.strerror}") from None


def read_whole(path: Path) -> bytes:
    content = read_start(path, MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise FoxspecError(f"too large: it unpacks to more than {MAX_FILE_BYTES // 10**6} MB")
    return content
