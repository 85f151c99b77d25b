"""Reading header cards that may be missing, of the wrong type, or not to the standard."""

import math

from astropy.io import fits


def card_text(header: fits.Header, keyword: str) -> str:
    """A card's value as text; empty if the card is missing or cannot be parsed."""
    try:
        value = header.get(keyword)
    except fits.VerifyError:
        return ""
    return "" if value is None else str(value).strip()


def card_is_true(header: fits.Header, keyword: str) -> bool:
    return card_text(header, keyword) == "True"


def card_number(header: fits.Header, keyword: str) -> float | None:
    try:
        number = float(card_text(header, keyword))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
