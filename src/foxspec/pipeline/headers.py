"""What a raw file's header says, read quickly."""

from functools import cache
from pathlib import Path

from foxspec.errors import FoxspecError
from foxspec.instrument.cards import card_text
from foxspec.instrument.exposure import Exposure, describe
from foxspec.instrument.hdus import read_header
from foxspec.instrument.model import Instrument, Keywords
from foxspec.instrument.sky import TRACKING_KEYWORDS


def describe_file(path: Path, instrument: Instrument) -> Exposure:
    """Raises FoxspecError with the cause, but not the file, if it cannot be reduced."""
    endings = _endings(instrument.keywords)
    header = read_header(path, lambda card: card[:8] != b"HIERARCH" or _last_word(card) in endings)
    if any(card_text(header, keyword) for keyword in (*instrument.keywords.reduced, "FOXFORM")):
        raise FoxspecError("a pipeline's product, not a raw frame")
    return describe(header, instrument, path.name)


def exposure_or_reason(path: Path, instrument: Instrument) -> Exposure | str:
    try:
        return describe_file(path, instrument)
    except FoxspecError as error:
        return str(error)


@cache
def _endings(keywords: Keywords) -> set[bytes]:
    return {_last_word(keyword.encode()) for keyword in (*keywords.all, *TRACKING_KEYWORDS)}


def _last_word(card: bytes) -> bytes:
    """Of a card's keyword. It is enough to leave nine cards in ten unparsed, however the keyword is spaced."""
    return card.partition(b"=")[0].strip().rpartition(b" ")[2].upper()
