"""Numbers, dates and coordinates as people type them. Each raises ValueError with advice, and never guesses."""

import math
import re
from contextlib import suppress
from datetime import date, datetime

MAX_CHARACTERS = 100  # of any value; it also bounds the time that the patterns below can take
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_TIME_OF_DAY = re.compile(r"[T ]\s*(\d{1,2}):(\d\d)(:\d\d(\.\d+)?)?\s*([AP]M)?\s*(Z|[+-]00:?00)?$", re.IGNORECASE)
_SEXAGESIMAL = re.compile(
    r"""([+-]?)\s*(\d{1,3})\s*([:hd°\s])\s*(\d{1,2}(?:\.\d+)?)\s*(?:[:m'′’\s]\s*(?:(\d{1,2}(?:\.\d*)?)\s*(?:[s"″”]|'')?)?)?"""
)


def parse_number(text: str, decimal_comma: bool = False) -> float:
    """`decimal_comma` says that the file is known to use one, which settles what 1,234 means."""
    if not decimal_comma:
        with suppress(ValueError):  # nearly every number of a long table
            if math.isfinite(number := float(text)):
                return number
    plain = _short(text).replace("–", "-")
    if re.fullmatch(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?", plain):
        plain = re.sub("[ '’]", "", plain)
    if "," in plain and "." in plain:  # the later mark is the decimal one
        plain = plain.replace(min(",.", key=plain.rindex), "")
    elif _GROUPED.fullmatch(plain) and not decimal_comma:
        raise ValueError(f"{text!r} is ambiguous: write {plain.replace(',', '.')} or {plain.replace(',', '')}")
    elif decimal_comma and "." in plain and _GROUPED.fullmatch(plain.replace(".", ",")):
        raise ValueError(
            f"{text!r} is ambiguous among decimal commas: write {plain.replace('.', ',')} or drop the point"
        )
    try:
        number = float(plain.replace(",", "."))
    except ValueError:
        raise ValueError(f"{text!r} is not a number") from None
    if not math.isfinite(number):
        raise ValueError(f"{text!r} is not a finite number")
    return number


def _short(value: object) -> str:
    if len(text := str(value).strip()) > MAX_CHARACTERS:
        raise ValueError(f"{text[:20]!r}… is too long to be a value")
    return text


def parse_date(value: object) -> date:
    """2007-03-26, 2007/3/26, 20070326, 26.03.2007, 26 Mar 2007, March 26, 2007, or 26/03/2007 where only one fits."""
    if isinstance(value, date) and not isinstance(value, datetime):
        return value
    text = _short(value)
    if time := _TIME_OF_DAY.search(text):
        if int(time[1]) % (12 if time[5] and time[5].upper() == "AM" else 24) or int(time[2]):
            raise ValueError(f"{text!r} has a time of day; nights are named by the date of their evening alone")
        text = text[: time.start()]
    words = re.findall(r"[^\W\d]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower()))
    if len(words) == 1 and len(words[0]) == 8:
        words = [words[0][:4], words[0][4:6], words[0][6:]]
    months = [
        number for word in words for number, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word)
    ]
    years = [int(word) for word in words if word.isdigit() and len(word) == 4]
    rest = [int(word) for word in words if word.isdigit() and len(word) <= 2]
    if len(words) != 3 or len(years) != 1 or len(months) + len(rest) != 2 or not rest:
        raise ValueError(f"{text!r} is not a date with a four-digit year; write it as YYYY-MM-DD")
    if months or len(words[0]) == 4:
        month, day = *months, *rest
    elif "." in text or rest[0] > 12 or rest[0] == rest[1]:
        day, month = rest
    elif rest[1] > 12:
        month, day = rest
    else:
        raise ValueError(f"{text!r} is ambiguous: is the day or the month first? Write it as YYYY-MM-DD")
    try:
        return date(years[0], month, day)
    except ValueError:
        raise ValueError(f"{text!r} is not a day in the calendar") from None


def parse_angle(value: object, hours: bool) -> float:
    """Degrees. A plain number is degrees; a sexagesimal one is hours where `hours`, unless marked d or °."""
    if isinstance(value, int | float):
        return float(value)
    text = _short(value).lower().replace("–", "-")
    match = _SEXAGESIMAL.fullmatch(text.replace(",", "."))
    if not match:
        return parse_number(re.sub(r"\s*(°|deg)$", "", text), decimal_comma="," in text)
    sign, whole, mark, minutes, seconds = match.groups()
    if float(minutes) >= 60 or float(seconds or 0) >= 60:
        raise ValueError(f"{value!r} has minutes or seconds of 60 or more")
    size = int(whole) + float(minutes) / 60 + float(seconds or 0) / 3600
    return (-size if sign == "-" else size) * (15 if mark == "h" or (hours and mark not in "d°") else 1)
