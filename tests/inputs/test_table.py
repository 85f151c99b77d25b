from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foxspec.errors import FoxspecError
from foxspec.inputs.table import MAX_ROWS, read_table
from foxspec.inputs.text import MAX_TABLE_BYTES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,ra\nτ Cet,1\n".encode("cp1253"), "line 2: not UTF-8"),
        (b"\x00\x01\x02binary\x00data and more", "not a text file"),
        (b"a,b\n1,2\n1,2\n3,4,5\n", "line 4: 3 values under 2 columns"),
        (b"1\n" * (MAX_ROWS + 1), "too large"),
        (b'a,b\n1,2\n3,"4\n5,6\n', "line 3: a quotation mark is opened"),
        (b"1 2\n" + b"3" * 200_000, "line 2: over 100,000 characters"),
        (b"1 " * 40_000 + b"\n2" * 1000, "too large"),
    ],
    ids=["code page", "binary", "ragged", "too many rows", "open quote", "long line", "one wide row"],
)
def test_bad_tables_are_refused_with_the_file_and_the_cause(tmp_path, content, message):
    (path := tmp_path / "table.csv").write_bytes(content)
    with pytest.raises(FoxspecError, match=message) as raised:
        read_table(path)
    assert str(path) in str(raised.value)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(100 * MAX_TABLE_BYTES)
    with pytest.raises(FoxspecError, match="too large"):
        read_table(path)


def read(tmp_path, text, is_header=None):
    (path := tmp_path / "table.txt").write_text(text, encoding="utf-8")
    return read_table(path, is_header)


SPOILT = ["#DIV/0!", "#N/A", "#NAME?", "#REF!", "#value!", "#SPILL!", "#WERT!", "#¡DIV/0!", "#ЗНАЧ!", "#NV", "#######"]


@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize("spoilt", SPOILT)
def test_a_spreadsheets_error_value_is_no_comment(tmp_path, spoilt, separator):
    for position in (0, 2):
        rows = ["5000.5,1", "5001.5,0", "5002.5,1"]
        rows[position] = f"{spoilt},1"
        table = read(tmp_path, "\n".join(rows).replace(",", separator))
        with pytest.raises(FoxspecError, match=f"line {position + 1}: .* is not a number"):
            table.number(table.rows[position], 0)
    with pytest.raises(FoxspecError, match=r"line 3: .* spreadsheet's error value"):
        read(tmp_path, f"name,ra\ntau Cet,1\n{spoilt},2\n", lambda names: "name" in names)


@pytest.mark.parametrize("comment", ["# WHY?", "#Note! 1.5", "##########", "### 2007 ###", "#5000.5 1", "# N/A"])
def test_comments_stay_comments(tmp_path, comment):
    assert [row.line for row in read(tmp_path, f"5000.5 1\n{comment}\n5001.5 0\n5002.5 1\n").rows] == [1, 3, 4]


def test_a_blank_in_columns_of_fixed_width_shifts_nothing(tmp_path):
    table = read(tmp_path, "1.5  22 3.25 two words\n2.5   3      one\n3.5 444 4.25 several\n")
    assert [row.cells[:3] for row in table.rows] == [["1.5", "22", "3.25"], ["2.5", "3", ""], ["3.5", "444", "4.25"]]


def test_a_row_of_units_is_not_data_and_a_row_above_a_rule_is(tmp_path):
    table = read(tmp_path, "#c\nName\tRA\n\tdeg\n----\t---\nx\t1.5\n", lambda names: "name" in names)
    assert (table.names, table.units, [row.cells for row in table.rows]) == (
        ["name", "ra"],
        ["", "deg"],
        [["x", "1.5"]],
    )
    assert len(read(tmp_path, "name,alias\nx,y\n--,--\nz,w\n", lambda names: "name" in names).rows) == 2


PIECES = ["1.5", "2", "3,5", "name", "nm", "#", "#N/A", "---", '"', ",", ";", "\t", " ", "  ", "\n", "\n", "\x0c", "²"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=30), st.booleans())
def test_any_text_gives_even_rows_or_a_plain_error(tmp_path, pieces, by_name):
    with suppress(FoxspecError):
        table = read(tmp_path, "".join(pieces), (lambda names: "name" in names) if by_name else None)
        assert len({len(row.cells) for row in table.rows}) <= 1 and len(table.units) == len(table.names)
