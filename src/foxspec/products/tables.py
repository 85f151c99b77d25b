"""The CSV tables that foxspec writes, and reads back."""

import csv
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import SupportsFloat

from foxspec.products.atomic import atomic_path

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def cell(value: object) -> str:
    """A missing value is empty. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_FORMULA_STARTS) else value
    if value is None or (hasattr(value, "__float__") and not math.isfinite(value)):
        return ""
    return str(value)


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    """Pass numbers as numbers, rounded as they should appear. Keys that are not columns are left out."""
    write_cells(path, columns, ([cell(row.get(column)) for column in columns] for row in rows))


def write_cells(path: Path, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    with (
        atomic_path(path) as partial,
        partial.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        # csv quotes a carriage return only if rows end in one, so they are written so and then given Unix endings.
        writer = csv.writer(SimpleNamespace(write=lambda line: file.write(line[:-2] + "\n")))
        writer.writerow(columns)
        writer.writerows(rows)


def read_table(path: Path) -> Iterator[dict[str, str]]:
    """The rows of a table from write_table, with text as it was given."""
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            yield {column: text.removeprefix("'") for column, text in row.items()}


def number(text: str) -> float:
    """A numeric cell; NaN where it is empty."""
    return float(text) if text else math.nan


def rounded(value: SupportsFloat | None, digits: int = 4) -> float | None:
    """A plain float for a table or for JSON; None where the value is missing."""
    return None if value is None or not math.isfinite(value) else round(float(value), digits)
