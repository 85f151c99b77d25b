"""A star's rv.csv: its columns, reading it, and which of its rows to trust. docs/velocities.md has the units."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from foxspec.products.dataframes import TEXT_COLUMNS, read_dataframe
from foxspec.products.flags import Effect, worst_effect
from foxspec.products.tables import number, read_table, rounded

EXPORT_NAMES = {"radvel": "radvel.txt", "rdb": "rv.rdb"}  # beside rv.csv
COLUMNS = (
    *("frame", "bjd", "rv", "rv_err", "berv", "drift", "drift_err", "secular"),
    *("crx", "crx_err", "dlw", "dlw_err", "halpha", "halpha_err", "ca_hk", "ca_hk_err"),
    *("systemic_rv", "mismatch", "snr", "target", "night", "setup", "exposure_s", "airmass", "programme", "flags"),
    *("ccf_rv", "ccf_rv_err", "fwhm", "fwhm_err", "bis", "bis_err", "contrast", "contrast_err", "ccf_mask"),
    *("s_index", "s_index_err", "log_rhk", "log_rhk_err", "na_d", "na_d_err", "wave_err", "secular_applied"),
)


def read_velocities(path: Path | str) -> list[dict[str, Any]]:
    """The rows of an rv.csv, with numbers as floats and NaN where they are missing."""
    return [
        {name: cell if name in TEXT_COLUMNS else number(cell) for name, cell in row.items()}
        for row in read_table(Path(path))
    ]


def read_velocity_table(path: Path) -> pd.DataFrame:
    """An rv.csv of any release, with all of today's columns."""
    table = read_dataframe(path)
    return table.reindex(columns=COLUMNS).assign(
        ccf_mask=table.get("ccf_mask", ""), secular_applied=table.get("secular_applied", 0)
    )


def is_sound(row: Mapping[str, Any]) -> bool:
    """Whether a row's velocity belongs in a mean, or in a table that carries no flags."""
    return rounded(row.get("rv")) is not None and not _spoilt(row["flags"])


def sound_rows(table: pd.DataFrame, column: str = "rv") -> pd.Series:
    """`is_sound` for each row of a table, of `rv` or of another column."""
    return table[column].notna() & ~table["flags"].map(_spoilt).astype(bool)


def rms_ms(rows: pd.DataFrame) -> float:
    """Of the velocities, about each setup's mean."""
    return float((rows["rv"] - rows.groupby("setup")["rv"].transform("mean")).std(ddof=0))


def describe_velocities(table: pd.DataFrame) -> str:
    """One line for the terminal, which names every flag that bears on the velocities."""
    sound = sound_rows(table)
    text = f"velocities for {sound.sum()} of {len(table)} spectra"
    if sound.any():
        text += f", rms {rms_ms(table[sound]):.2f} m/s"
        text += f", median error {table['rv_err'][sound].median():.2f} m/s"
    reasons = _counted(
        flag for flags in table["flags"][~sound] for flag in flags.split() if _spoilt(flag) or flag == "single_spectrum"
    )
    warnings = _counted(
        flag for flags in table["flags"] for flag in flags.split() if worst_effect([flag]) == Effect.WARNING
    )
    notes = [f"{title}: {flags}" for title, flags in (("left out", reasons), ("warnings", warnings)) if flags]
    return text + (f" ({'; '.join(notes)})" if notes else "")


def _spoilt(flags: str) -> bool:
    return worst_effect(flags.split()) >= Effect.SPOILS


def _counted(flags: Iterable[str]) -> str:
    return ", ".join(f"{count} {flag}" for flag, count in Counter(flags).items())
