"""Walking through the header and data units of a FITS file in memory.

astropy parses the headers. Its file reader would copy and rescale the pixels, and only warn of a cut file.
Errors give the cause but not the file.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy.io import fits

from foxspec.constants import Array
from foxspec.errors import FoxspecError
from foxspec.instrument.cards import card_is_true, card_number, card_text
from foxspec.instrument.unpack import read_start

BLOCK_BYTES, CARD_BYTES = 2880, 80
MAX_HEADER_BYTES = 300 * BLOCK_BYTES  # 10,800 cards; ESO's pipeline writes about 2,500
MAX_UNITS, MAX_AXES = 100, 9
CardFilter = Callable[[bytes], bool] | None  # which cards to parse; a whole header takes 10 to 50 ms
_USUAL_HEADER_BYTES = 32 * BLOCK_BYTES
_END_CARD = b"END".ljust(CARD_BYTES)
_PRINTABLE = bytes(byte if 32 <= byte < 127 else ord("?") for byte in range(256))


@dataclass(frozen=True)
class StoredImage:
    values: Array  # as stored
    scale: float
    zero: float


def read_header(path: Path, keep: CardFilter = None) -> fits.Header:
    """The primary header, for which only the start of the file is unpacked."""
    start = read_start(path, _USUAL_HEADER_BYTES)
    if len(start) == _USUAL_HEADER_BYTES and _END_CARD not in start:
        start = read_start(path, MAX_HEADER_BYTES)
    header, end = _primary_header(memoryview(start), keep)
    if "INSTRUME" not in header:  # fpack moves a single image, with its cards, into an extension
        start = read_start(path, MAX_HEADER_BYTES)
        if start[end:].startswith(b"XTENSION"):
            moved, _ = _header_at(memoryview(start), end)
            return moved if card_is_true(moved, "ZSIMPLE") else header
    return header


def kept_cards(header: fits.Header) -> list[str]:
    """Each card as it was read. `Card.image` would check it first, at 30 ms a header, and rewrite an odd one."""
    return [card._image if card._image and not card._modified else card.image for card in header.cards]


def _primary_header(content: memoryview, keep: CardFilter = None) -> tuple[fits.Header, int]:
    if not content:
        raise FoxspecError("the file is empty")
    if bytes(content[:9]) != b"SIMPLE  =":
        raise FoxspecError("not a FITS file")
    return _header_at(content, 0, keep)


def _header_at(content: memoryview, start: int, keep: CardFilter = None) -> tuple[fits.Header, int]:
    for end in range(start + BLOCK_BYTES, min(len(content), start + MAX_HEADER_BYTES) + 1, BLOCK_BYTES):
        block = bytes(content[end - BLOCK_BYTES : end])
        if any(block.startswith(_END_CARD, card) for card in range(0, BLOCK_BYTES, CARD_BYTES)):
            text = bytes(content[start:end]).translate(_PRINTABLE)
            if keep:
                cards = (text[at : at + CARD_BYTES] for at in range(0, len(text), CARD_BYTES))
                text = b"".join(card for card in cards if keep(card))
            with warnings.catch_warnings(action="ignore"):  # a non-standard card matters only if we read it
                return fits.Header.fromstring(text.decode()), end
    too_long = len(content) - start >= MAX_HEADER_BYTES
    raise FoxspecError("too large: a header has over 10,800 cards" if too_long else "truncated within a header")


def units(content: memoryview, keep: CardFilter = None) -> Iterator[tuple[fits.Header, memoryview]]:
    """Each header with its data. `keep` applies to the primary header."""
    header, start = _primary_header(content, keep)
    header_bytes = 0
    for _ in range(MAX_UNITS):
        if _count(header, "GCOUNT") > 1:
            raise FoxspecError("damaged, or in the random-groups format")
        pixels = math.prod(shape) if (shape := _shape(header, "NAXIS")) else 0
        size = (pixels + _count(header, "PCOUNT")) * abs(int(card_number(header, "BITPIX") or 0)) // 8
        if start + size > len(content):
            raise FoxspecError(
                f"truncated: it ends after {len(content):,} of at least {min(start + size, 10**15):,} bytes"
            )
        yield header, content[start : start + size]
        start += -(-size // BLOCK_BYTES) * BLOCK_BYTES
        if bytes(content[start : start + 8]) != b"XTENSION":
            return
        header, end = _header_at(content, start)
        if (header_bytes := header_bytes + end - start) > 4 * MAX_HEADER_BYTES:
            raise FoxspecError("too large: its extensions have over 43,200 cards")
        start = end
    raise FoxspecError(f"too large: it has more than {MAX_UNITS} extensions")


def _count(header: fits.Header, keyword: str) -> int:
    count = card_number(header, keyword) or 0
    if count < 0 or count % 1 or (keyword.endswith("NAXIS") and count > MAX_AXES):
        raise FoxspecError(f"damaged: {keyword} is {count:g}")
    return int(count)


def _shape(header: fits.Header, prefix: str) -> tuple[int, ...]:
    return tuple(_count(header, f"{prefix}{axis}") for axis in range(_count(header, prefix), 0, -1))


def image_shape(header: fits.Header) -> tuple[int, ...]:
    if card_is_true(header, "ZIMAGE"):
        return _shape(header, "ZNAXIS")
    return _shape(header, "NAXIS") if card_text(header, "XTENSION") in ("", "IMAGE") else ()


def plain_image(header: fits.Header, data: memoryview) -> StoredImage:
    types = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
    if (bits := int(card_number(header, "BITPIX") or 0)) not in types:
        raise FoxspecError(f"damaged: BITPIX is {bits}")
    shape = image_shape(header)
    try:
        values = np.frombuffer(data, types[bits], math.prod(shape)).reshape(shape)
    except (ValueError, OverflowError):
        raise FoxspecError("damaged: an image's size is not that of its data") from None
    return StoredImage(values, card_number(header, "BSCALE") or 1, card_number(header, "BZERO") or 0)
