import pytest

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
    ],
    ids=["code page", "binary", "ragged", "too many rows"],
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
