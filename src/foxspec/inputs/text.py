"""Decoding a text file, however an editor or a spreadsheet saved it."""

import codecs
from pathlib import Path

from foxspec.errors import FoxspecError

MAX_FILE_BYTES = 200_000_000  # of any file, after unpacking; a HARPS frame has 35 MB
MAX_TABLE_BYTES = 50_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# No-break spaces, the typographic minus, and the invisible characters that come with pasted text.
_PLAIN = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\u200b": "", "\ufeff": "", "\x1a": ""})


def read_text(path: Path, max_bytes: int = MAX_TABLE_BYTES) -> str:
    """UTF-8, UTF-16 or UTF-32, with any line ending. A legacy code page is refused, since it cannot be told which."""
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise FoxspecError(f"{path}: cannot be read: {error.strerror}") from None
    if len(content) > max_bytes:
        raise FoxspecError(f"{path}: too large: the limit is {max_bytes // 10**6} MB")
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise FoxspecError(f"{path}, line {line}: not UTF-8 or UTF-16 text; save the file as UTF-8") from None
    if "\0" in text:
        raise FoxspecError(f"{path}: not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").translate(_PLAIN)


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark shows as a zero in every other byte.
    for zeros, encoding in ((content[1:200:2], "utf-16-le"), (content[0:200:2], "utf-16-be")):
        if zeros and zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return "utf-8"
