"""Reading a star's rv.csv."""

from collections import Counter
from pathlib import Path
from statistics import median, pstdev
from typing import Any

from foxspec.products.tables import number, read_table, rounded

EXPORT_NAMES = {"radvel": "radvel.txt", "rdb": "rv.rdb"}  # beside rv.csv


def read_velocities(path: Path | str) -> list[dict[str, Any]]:
    """The rows of an rv.csv, with numbers as floats and NaN where they are missing."""
    texts = ("frame", "target", "night", "setup", "programme", "flags")
    return [
        {name: cell if name in texts else number(cell) for name, cell in row.items()} for row in read_table(Path(path))
    ]


def is_sound(row: dict[str, Any]) -> bool:
    """Whether a row's velocity belongs in a mean, or in a table that carries no flags."""
    return rounded(row.get("rv")) is not None and not {"low_snr", "drift_failed"} & set(row["flags"].split())


def describe_velocities(rows: list[dict[str, Any]]) -> str:
    sound = [row for row in rows if is_sound(row)]
    flags = Counter(flag for row in rows if not is_sound(row) for flag in row["flags"].split() if flag != "no_drift")
    text = f"velocities for {len(sound)} of {len(rows)} spectra"
    if sound:
        text += f", rms {pstdev(row['rv'] for row in sound):.2f} m/s"
        text += f", median error {median(row['rv_err'] for row in sound):.2f} m/s"
    return text + (f" (left out: {', '.join(f'{count} {flag}' for flag, count in flags.items())})" if flags else "")
