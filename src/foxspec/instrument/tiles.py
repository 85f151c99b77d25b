"""Tile-compressed images (.fits.fz), which astropy unpacks.

It trusts a header: a wild count can hang it. So it is shown one image at a time, and only cards that were checked.
"""

import io
import re
import warnings

import numpy as np
from astropy.io import fits

from foxspec.errors import FoxspecError
from foxspec.instrument.cards import card_number
from foxspec.instrument.hdus import BLOCK_BYTES, StoredImage, image_shape, kept_cards

_TABLE_CARDS = ("XTENSION", "BITPIX", "NAXIS", "NAXIS1", "NAXIS2", "PCOUNT", "GCOUNT", "TFIELDS")
_CODEC_CARDS = re.compile(
    r"T(TYPE|FORM)\d|THEAP|Z(IMAGE|BITPIX|NAXIS\d?|TILE\d|CMPTYPE|NAME\d|VAL\d|QUANTIZ|DITHER0|SCALE|ZERO|BLANK)"
)
_RENAMED_CARDS = {"ZEXTEND": "EXTEND", "ZHECKSUM": "CHECKSUM", "ZDATASUM": "DATASUM"}
_PACKING_CARDS = (*_TABLE_CARDS, "CHECKSUM", "DATASUM", "ZSIMPLE", "ZTENSION", "ZPCOUNT", "ZGCOUNT")
_MAX_FIELDS, _MAX_PARAMETER = 9, 1024


def tiled_image(header: fits.Header, data: memoryview) -> StoredImage:
    shape = image_shape(header)
    limits = {"TFIELDS": _MAX_FIELDS} | {f"ZVAL{number}": _MAX_PARAMETER for number in range(10)}
    limits |= {f"ZTILE{axis}": length for axis, length in enumerate(shape[::-1], 1)}
    for keyword, limit in limits.items():
        if abs(card_number(header, keyword) or 0) > limit:
            raise FoxspecError(f"damaged: {keyword} is over {limit}")
    try:
        with warnings.catch_warnings(action="ignore"):
            keywords = [*_TABLE_CARDS, *filter(_CODEC_CARDS.fullmatch, header)]
            cards = fits.Header({keyword: header[keyword] for keyword in keywords})
            headers = fits.PrimaryHDU().header.tostring() + cards.tostring()
            with fits.open(io.BytesIO(headers.encode() + data + bytes(-len(data) % BLOCK_BYTES))) as hdus:
                values = np.asarray(hdus[1].data)
    except Exception as error:  # noqa: BLE001 - each of astropy's codecs has errors of its own
        raise FoxspecError(f"damaged: its tiles cannot be unpacked ({error})") from None
    if values.shape != shape:
        raise FoxspecError("damaged: its tiles do not make up its image")
    return StoredImage(values, card_number(header, "BSCALE") or 1, card_number(header, "BZERO") or 0)


def image_header(header: fits.Header) -> fits.Header:
    """The cards as they were before the image was packed into a table."""
    shape = image_shape(header)
    structure = {"SIMPLE": True, "BITPIX": int(card_number(header, "ZBITPIX") or 0), "NAXIS": len(shape)}
    structure |= {f"NAXIS{axis}": length for axis, length in enumerate(shape[::-1], 1)}
    own = "".join(
        _RENAMED_CARDS.get(keyword, keyword).ljust(8) + card[8:]
        for card in kept_cards(header)
        if (keyword := card[:8].rstrip()) not in _PACKING_CARDS and not _CODEC_CARDS.fullmatch(keyword)
    )
    with warnings.catch_warnings(action="ignore"):
        return fits.Header.fromstring(fits.Header(structure).tostring(endcard=False, padding=False) + own)
