"""ThAr line lists. Catalogues name their columns as they like, so these are found by name, unit and content."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from foxspec.constants import Array
from foxspec.errors import FoxspecError
from foxspec.inputs.table import MISSING, Table, is_number, read_table
from foxspec.instrument.air import air_to_vacuum
from foxspec.products.tables import write_table
from foxspec.resources import THORIUM_TABLE

_OPTICAL_ANGSTROM = (2500, 60_000)
_SPECIES = re.compile(r"(th|ar)[\s_]*(i{1,3}|[123])?", re.IGNORECASE)
_ERROR_NAME = re.compile(r"^e_|^d_?lam|err|unc|sig")
_STRENGTH_NAME = re.compile(r"flux|int|amp|strength|height|^i(\b|_)")
STANDING_COLUMNS = np.dtype(
    [
        ("LINE", "i4"),  # an index into the list
        ("ORDER", "i2"),
        ("OFFSET", "f8"),  # how far to the red of its wavelength the line stands in that order, m/s
        ("SCATTER", "f8"),  # of that from night to night, beyond photon noise, m/s
    ]
)
STANDING_NAMES = ("order", "offset_ms", "scatter_ms")  # in a file, which then has a row for each line and order


@dataclass(frozen=True)
class LineList:
    wavelength: Array  # vacuum Å, rising
    strength: Array  # in any unit; all 1 if the list gives none
    thorium: Array  # bool. Argon lines move with the lamp's age, and an unidentified line may be argon.
    standing: Array = field(default_factory=lambda: np.zeros(0, STANDING_COLUMNS))  # of a measured list


def built_in_lines() -> LineList:
    """The thorium lines that come with foxspec, as measured in HARPS spectra."""
    return read_line_list(THORIUM_TABLE)


def read_line_list(path: Path) -> LineList:
    table = read_table(path)
    if len(table.rows) < 20:
        raise FoxspecError(
            f"{path}: a line list needs at least 20 rows with a wavelength, and this has {len(table.rows)}"
        )
    names = table.names or [""] * len(table.rows[0].cells)
    numeric = [column for column in range(len(names)) if _share(table, column, is_number) > 0.5]
    column, wavelength = _wavelengths(table, names, [c for c in numeric if not _ERROR_NAME.search(names[c])])
    strength = np.ones(len(wavelength))
    if strengths := [c for c in numeric if c != column and _STRENGTH_NAME.search(names[c]) and names[c][:2] != "e_"]:
        strength = np.nan_to_num(np.abs(_numbers(table, strengths[0])))
    thorium = np.ones(len(wavelength), bool)
    if species := [c for c in range(len(names)) if _share(table, c, _SPECIES.fullmatch) > 0.02]:
        cells = [row.cells[species[0]].lower() for row in table.rows]
        thorium = np.array([bool(_SPECIES.fullmatch(cell)) and cell.startswith("th") for cell in cells])
    elif named := {"id", "ion", "species", "element"} & set(names):
        raise FoxspecError(f"{path}: the column `{named.pop()}` names no thorium lines, such as Th I or ThII")
    _, rising = np.unique(wavelength, return_index=True)
    rising = rising[np.isfinite(wavelength[rising])]
    lines = LineList(wavelength[rising], strength[rising], thorium[rising])
    return replace(lines, standing=_standing(table, wavelength, lines)) if set(STANDING_NAMES) <= set(names) else lines


def write_line_list(path: Path, lines: LineList) -> None:
    columns = ("wavelength_vacuum_angstrom", "intensity", "species")
    values = zip(lines.wavelength, lines.strength, np.where(lines.thorium, "Th", "other").tolist(), strict=True)
    write_table(path, columns, (dict(zip(columns, row, strict=True)) for row in values))


def _share(table: Table, column: int, matches: Callable[[str], object]) -> float:
    sample = table.rows[:: max(1, len(table.rows) // 500)]
    return sum(bool(matches(row.cells[column])) for row in sample) / len(sample)


def _numbers(table: Table, column: int) -> Array:
    return np.array(
        [np.nan if row.cells[column].lower() in MISSING else table.number(row, column) for row in table.rows]
    )


def _standing(table: Table, wavelength: Array, lines: LineList) -> Array:
    order, offset_ms, scatter_ms = (_numbers(table, table.names.index(name)) for name in STANDING_NAMES)
    given = np.isfinite(wavelength + order + offset_ms + scatter_ms)
    columns = np.searchsorted(lines.wavelength, wavelength), order, offset_ms, scatter_ms
    return np.array(np.rec.fromarrays([column[given] for column in columns], dtype=STANDING_COLUMNS))


def _wavelengths(table: Table, names: list[str], columns: list[int]) -> tuple[int, Array]:
    """The column of wavelengths, and its values in vacuum Å: what they are, unless its name says otherwise."""
    candidates = {}
    for column in (c for c in columns if not _STRENGTH_NAME.search(names[c]) and not re.search(r"cm|number", names[c])):
        values = _numbers(table, column)
        in_nm = re.search(r"(?<![a-z])nm\b", names[column]) and not re.search(r"0\.1_?nm", names[column])
        values = values * 10 if in_nm else values
        fractional = np.mean(values % 1 > 0) > 0.5  # which row numbers and most intensities are not
        if fractional and _OPTICAL_ANGSTROM[0] < np.nanmin(values) and np.nanmax(values) < _OPTICAL_ANGSTROM[1]:
            candidates[column] = values
    for wanted in ("vac", "lam|wave|wl"):
        candidates = {c: values for c, values in candidates.items() if re.search(wanted, names[c])} or candidates
    if len(candidates) != 1:
        found = "several columns" if candidates else "no column"
        raise FoxspecError(
            f"{table.path}: {found} could be the wavelengths. They must lie between {_OPTICAL_ANGSTROM[0]} and "
            f"{_OPTICAL_ANGSTROM[1]} Å; name the column wavelength_vacuum, and add _nm or use _air where that applies"
        )
    column, values = candidates.popitem()
    return column, air_to_vacuum(values) if re.search(r"air", names[column]) else values
