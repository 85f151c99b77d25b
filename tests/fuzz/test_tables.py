"""Spoilt tables give a FoxspecError that names the file, or a table whose rows are whole."""

import math

import pytest

from foxspec.errors import FoxspecError
from foxspec.inputs.table import Table, read_table
from tests.support.fuzzing import cases, outcome, spoil

CELLS = [
    "5019.52",
    "-3",
    "1,5",
    "1e308",
    "1e999",
    "9" * 400,
    "nan",
    "",
    "--",
    "#",
    "#DIV/0!",
    "Th I",
    "name",
    "−4",
    "²",
]
CELLS += ['"', '"a,b"', '"a\nb"', "'", "sep=;", "\r", "\x0c", "\u2028", "٣", "1_000", "=", "`", " " * 300]


def table(rng):
    separator, width = rng.choice([",", ";", "\t", "|", " ", ", "]), rng.randint(1, 5)
    rows = [["name", "wave", "a", "b", "c"][:width]] * rng.randint(0, 2)
    rows += [[f"{rng.uniform(0, 7000):.3f}" for _ in range(width)] for _ in range(rng.randint(0, 12))]
    for _ in range(rng.randint(0, 4)):
        rows.insert(rng.randint(0, len(rows)), rng.choices(CELLS, k=rng.choice([width, width, 1, 6])))
    text = rng.choice(["\n", "\r\n", "\r"]).join(map(separator.join, rows))
    content = text.encode(rng.choice(["utf-8"] * 4 + ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]))
    return spoil(rng, content) if rng.random() < 0.3 else content


@pytest.mark.parametrize("is_header", [None, lambda names: "name" in names], ids=["numbers", "named columns"])
def test_tables(tmp_path, is_header):
    for rng in cases(3):
        (path := tmp_path / "table.csv").write_bytes(table(rng))
        if isinstance(found := outcome(read_table, path, is_header), FoxspecError):
            assert str(found).startswith(str(path))
            continue
        for row in found.rows:
            assert len(row.cells) >= len(found.names)
            number = outcome(found.number, row, 0)
            assert isinstance(number, FoxspecError) or math.isfinite(number)


@pytest.mark.parametrize("unit", ["9", "9,", "1,1 ", " ", "#", '"', "x"])
def test_one_very_long_line(tmp_path, unit):
    (path := tmp_path / "table.csv").write_text("1,2\n3,4\n" + unit * 30_000 + "x\n")
    assert isinstance(outcome(read_table, path), FoxspecError | Table)
