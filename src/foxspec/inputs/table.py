"""Tables that users supply: any usual separator, with or without titles, comments, blank rows and a header."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from foxspec.errors import FoxspecError
from foxspec.inputs.text import read_text
from foxspec.inputs.values import parse_number

MAX_ROWS = 500_000
MISSING = ("", "-", "--", "n/a", "#n/a", "na", "nan", "null", "none")
_SEPARATORS = ("\t", ";", "|", ",")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    path: Path
    names: list[str]  # in lower case, with underscores for spaces; empty without a header
    rows: list[Row]
    decimal_comma: bool

    def number(self, row: Row, column: int) -> float:
        try:
            return parse_number(row.cells[column], self.decimal_comma)
        except ValueError as error:
            raise FoxspecError(f"{self.path}, line {row.line}: {error}") from None


def is_number(text: str) -> bool:
    try:
        parse_number(text, decimal_comma="," in text)
    except ValueError:
        return False
    return True


def column_name(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", text.strip("# \t").lower())


def read_table(path: Path, is_header: Callable[[list[str]], bool] | None = None) -> Table:
    """`is_header` picks out the header by its names. Without it, the data start at the first row with a number."""
    text = read_text(path)
    if text.count("\n") > MAX_ROWS:
        raise FoxspecError(f"{path}: too large: the limit is {MAX_ROWS:,} rows")
    lines = [line if line.strip() and not line.lower().startswith("sep=") else "" for line in text.split("\n")]
    separator = _separator(lines, is_header)
    rows = _split(path, lines, separator)
    data = [row for row in rows if not row.cells[0].startswith("#")]
    if is_header:
        header = next((row for row in rows if is_header([column_name(cell) for cell in row.cells])), None)
        start = header.line + 1 if header else 0
    else:
        first = next((row for row in data if _is_data(row)), None)
        start = first.line if first else len(lines) + 1
        above = [row for row in rows if first and row.line < start and _width(row) >= _width(first) > 0]
        header = next((row for row in reversed(above) if any(re.search("[a-zA-Z]", c) for c in row.cells)), None)
    names = [column_name(cell) for cell in header.cells] if header else []
    data = [row for row in data if row.line >= start and [column_name(cell) for cell in row.cells] != names]
    width = len(names) or max(map(_width, data), default=0)
    for row in data:
        if _width(row) > width:
            advice = "; a decimal comma needs quotes or semicolons" if separator == "," else ""
            raise FoxspecError(f"{path}, line {row.line}: {_width(row)} values under {width} columns{advice}")
        row.cells.extend([""] * (width - len(row.cells)))
    return Table(path, names, data, _has_decimal_commas(data))


def _is_data(row: Row) -> bool:
    """A title may hold a year, so a whole number counts only in the first cell or among other numbers."""
    numbers = [cell for cell in row.cells if is_number(cell)]
    return is_number(row.cells[0]) or len(numbers) > 1 or any(not cell.isdigit() for cell in numbers)


def _width(row: Row) -> int:
    return max(index + 1 for index, cell in enumerate(row.cells) if cell)


def _separator(lines: list[str], is_header: Callable[[list[str]], bool] | None) -> str | None:
    """None stands for runs of spaces."""
    if is_header:
        for line in lines[:200]:
            found = [
                s for s in _SEPARATORS if s in line and is_header([column_name(c.strip('" ')) for c in line.split(s)])
            ]
            if found:
                return found[0]
        return ","  # a single column, in which names may hold spaces
    sample = [line for line in lines[-2000:] if re.search(r"\d", line) and not line.startswith("#")][-200:]
    for separator in _SEPARATORS:
        count, frequency = next(iter(Counter(line.count(separator) for line in sample).most_common(1)), (0, 0))
        if count and frequency > len(sample) / 2:
            # In "5019,52  1,0" the commas are decimal marks.
            spaced = (
                separator == "," and sum(bool(re.search(r"\d,\d+ +-?\d", line)) for line in sample) > len(sample) / 2
            )
            return None if spaced else separator
    return None


def _split(path: Path, lines: list[str], separator: str | None) -> list[Row]:
    if separator is None:
        rows = [Row(number, re.sub(r"^\s*#\s+", "#", line).split()) for number, line in enumerate(lines, 1)]
    else:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise FoxspecError(f"{path}, line {reader.line_num}: {error}") from None
    return [row for row in rows if any(cell.strip("-=`") for cell in row.cells)]


def _has_decimal_commas(rows: list[Row]) -> bool:
    """True if some number can be read no other way."""
    commas = (cell for row in rows[:2000] for cell in row.cells if re.fullmatch(r"[+-]?\d+,\d+", cell))
    return any(not re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for cell in commas)
