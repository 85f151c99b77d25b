"""Named arrays in a FITS file: the container of every spectrum and calibration.

Only cards are left to astropy. Its writer checks each of the raw header's again, which takes longer than FOX does.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
from astropy.io import fits

from foxspec.constants import Array
from foxspec.errors import FoxspecError
from foxspec.instrument.cards import card_number, card_text
from foxspec.instrument.hdus import BLOCK_BYTES, CARD_BYTES, CardFilter, kept_cards, plain_image, units
from foxspec.instrument.unpack import read_whole
from foxspec.products.atomic import atomic_path
from foxspec.version import __version__

_BITPIX = {"u1": 8, "i2": 16, "i4": 32, "i8": 64, "f4": -32, "f8": -64}
_TFORM = {"i2": "I", "i4": "J", "f4": "E", "f8": "D"}
_NOT_INHERITED = re.compile(
    r"(SIMPLE|XTENSION|BITPIX|NAXIS\d*|EXTEND|[PG]COUNT|BZERO|BSCALE|BLANK|CHECKSUM|DATASUM|EXTNAME|FOX\w*"
    r"|TFIELDS|T(TYPE|FORM)\d+|Z[A-Z]+\d*) *="
)


def inherited_cards(header: fits.Header) -> str:
    """The cards of a raw header that stay true of a product made from it, as text."""
    return "".join(card for card in kept_cards(header) if not _NOT_INHERITED.match(card))


def write_arrays(
    path: Path,
    arrays: Mapping[str, Array],
    format_version: int,
    cards: Mapping[str, object],
    inherited: fits.Header | None = None,
) -> None:
    """An extension for each array: a table if it has fields, else an image. Cards whose value is None are left out."""
    structure = _text({"SIMPLE": True, "BITPIX": 8, "NAXIS": 0, "EXTEND": True})
    provenance = _text({"FOXVERS": __version__, "FOXFORM": format_version, **cards})
    with atomic_path(path) as partial, partial.open("wb") as file:
        file.write(_closed(structure + (inherited_cards(inherited) if inherited else "") + provenance))
        for name, array in arrays.items():
            stored = array.view(np.uint8) if array.dtype == bool else array
            file.write(_extension_header(name, stored.dtype, stored.shape))
            file.write(np.ascontiguousarray(stored, stored.dtype.newbyteorder(">")).view(np.uint8).data)
            file.write(bytes(-stored.nbytes % BLOCK_BYTES))


def read_arrays(
    path: Path, names: Sequence[str], format_version: int, keep: CardFilter = None
) -> tuple[fits.Header, dict[str, Array]]:
    """All the arrays of a file; `names` are those that it must have."""
    try:
        (primary, _), *extensions = units(read_whole(path), keep)
        if (version := card_number(primary, "FOXFORM")) is None:
            raise FoxspecError("not a foxspec product")
        if version > format_version:
            raise FoxspecError(f"its format ({version:g}) is that of a later foxspec; upgrade to read it")
        found = {card_text(header, "EXTNAME"): (header, data) for header, data in extensions}
        if missing := [name for name in names if name not in found]:
            raise FoxspecError(f"truncated, or another kind of product: it lacks {', '.join(missing)}")
        return primary, {name: _array(*unit) for name, unit in found.items()}
    except FoxspecError as error:
        raise FoxspecError(f"{path}: {error}") from None


def _text(cards: Mapping[str, object]) -> str:
    return "".join(fits.Card(keyword, value).image for keyword, value in cards.items() if value is not None)


def _closed(cards: str) -> bytes:
    text = cards + "END".ljust(CARD_BYTES)
    return (text + " " * (-len(text) % BLOCK_BYTES)).encode("ascii")


@lru_cache  # every spectrum has the same ones
def _extension_header(name: str, dtype: np.dtype, shape: tuple[int, ...]) -> bytes:
    return _closed(_text(dict(_extension_cards(name, dtype, shape))))


def _extension_cards(name: str, dtype: np.dtype, shape: tuple[int, ...]) -> Iterator[tuple[str, object]]:
    fields = dtype.names or ()
    axes = (dtype.itemsize, shape[0]) if fields else shape[::-1]
    yield "XTENSION", "BINTABLE" if fields else "IMAGE"
    yield "BITPIX", 8 if fields else _BITPIX[dtype.str[1:]]
    yield "NAXIS", len(axes)
    yield from ((f"NAXIS{axis}", length) for axis, length in enumerate(axes, 1))
    yield from (("PCOUNT", 0), ("GCOUNT", 1), ("TFIELDS", len(fields) or None))
    for number, field in enumerate(fields, 1):
        yield from ((f"TTYPE{number}", field), (f"TFORM{number}", _TFORM[dtype[field].str[1:]]))
    yield "EXTNAME", name


def _array(header: fits.Header, data: memoryview) -> Array:
    stored = plain_image(header, data).values if card_text(header, "XTENSION") == "IMAGE" else _table(header, data)
    return stored.astype(stored.dtype.newbyteorder("="))


def _table(header: fits.Header, data: memoryview) -> Array:
    types = {form: f">{code}" for code, form in _TFORM.items()}
    numbers = range(1, int(card_number(header, "TFIELDS") or 0) + 1)
    try:
        row = np.dtype(
            [(card_text(header, f"TTYPE{n}"), types[card_text(header, f"TFORM{n}").lstrip("1")]) for n in numbers]
        )
        if row.itemsize == card_number(header, "NAXIS1"):
            return np.frombuffer(data, row)
    except (KeyError, ValueError):
        pass
    raise FoxspecError(f"damaged: the columns of {card_text(header, 'EXTNAME')} cannot be read")
