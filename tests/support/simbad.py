"""SIMBAD's tables, for the loopback archive.

The columns of `basic`, with their types and units, are those that astroquery's own tests recorded from the service,
and the joins to `ident` and `ids` those that it recorded too. That `=` on an identifier overlooks spaces, case and
prefixes follows astroquery's examples, which ask for m1 and Polaris.
"""

import re
import sqlite3
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from astropy.io.votable import parse_single_table

_DATATYPES = {"DOUBLE": "double", "REAL": "float", "SMALLINT": "short", "INTEGER": "int", "BIGINT": "long"}


def recorded(name):
    path = Path(find_spec("astroquery").origin).parent / "simbad/tests/data" / name
    return parse_single_table(path).to_table()


@cache
def _basic_fields():
    fields = {}
    for row in recorded("simbad_basic_columns.xml"):
        kind = _DATATYPES.get(row["datatype"], "char")
        field = {"datatype": kind, "unit": row["unit"], "ucd": row["ucd"], "arraysize": "*" * (kind == "char")}
        fields[row["column_name"]] = {key: value for key, value in field.items() if value}
    return fields


def _compare(*identifiers):
    first, second = (re.sub(r"^(name |v?\* )|\s", "", each.lower()) for each in identifiers)
    return (first > second) - (first < second)


class SimbadTables:
    def __init__(self):
        self.database = sqlite3.connect(":memory:", check_same_thread=False)
        self.database.create_collation("identifier", _compare)
        self.database.executescript(
            "CREATE TABLE ident (id COLLATE identifier, oidref); CREATE TABLE ids (ids, oidref);"
        )
        self.stars = 0

    def add(self, main_id, *others, **columns):
        """`columns` are those of `basic`, such as ra, pmra and plx_value."""
        self._create_basic()
        self.stars += 1
        row, names = {"oid": self.stars, "main_id": main_id} | columns, (*others, main_id)
        marks = ", ".join("?" * len(row))
        self.database.execute(f"INSERT INTO basic ({', '.join(row)}) VALUES ({marks})", tuple(row.values()))
        self.database.executemany("INSERT INTO ident VALUES (?, ?)", [(name, self.stars) for name in names])
        self.database.execute("INSERT INTO ids VALUES (?, ?)", ("|".join(names), self.stars))

    def select(self, adql):
        """The fields and rows of the reply."""
        self._create_basic()
        cursor, text = self.database.execute(adql), {"datatype": "char", "arraysize": "*"}
        return [{"name": name} | _basic_fields().get(name, text) for name, *_ in cursor.description], cursor.fetchall()

    def _create_basic(self):
        self.database.execute(f"CREATE TABLE IF NOT EXISTS basic ({', '.join(map(repr, _basic_fields()))})")
