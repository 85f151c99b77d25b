"""Velocity tables for RadVel and for readers of .rdb files. Both are in m/s, and hold only sound velocities."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from foxspec.products.atomic import write_text
from foxspec.products.velocities import EXPORT_NAMES, is_sound, read_velocities

_RDB_NAMES = {"rv": "vrad", "rv_err": "svrad", "berv": "berv", "drift": "drift", "secular": "secular"}
_RDB_NAMES |= {
    f"{name}{ours}": f"{theirs}{name}"
    for name in ("crx", "dlw", "halpha", "ca_hk")
    for ours, theirs in (("", ""), ("_err", "sig_"))
}


def write_radvel(path: Path, rows: list[dict[str, Any]]) -> None:
    """`tel` is the setup, since each has its own zero point."""
    lines = [
        f"{row['bjd']:.8f} {row['rv']:.4f} {row['rv_err']:.4f} {_instrument(row)}" for row in filter(is_sound, rows)
    ]
    write_text(path, "\n".join(["time mnvel errvel tel", *lines, ""]))


def write_rdb(path: Path, rows: list[dict[str, Any]]) -> None:
    """rjd is BJD(TDB) − 2400000."""
    names = ["rjd", *_RDB_NAMES.values(), "ins_name"]
    table = [names, ["-" * len(name) for name in names]]
    for row in filter(is_sound, rows):
        values = [str(row[name]) if math.isfinite(row[name]) else "" for name in _RDB_NAMES]
        table.append([f"{row['bjd'] - 2_400_000:.8f}", *values, _instrument(row)])
    write_text(path, "".join("\t".join(cells) + "\n" for cells in table))


def _instrument(row: dict[str, Any]) -> str:
    return row["setup"].replace("-", "_")  # RadVel makes parameter names of it


def write_exports(folder: Path, formats: Sequence[str]) -> list[Path]:
    """Those of `formats` that are velocity tables, from and beside `folder`/rv.csv."""
    rows = read_velocities(folder / "rv.csv")
    chosen = {kind: folder / EXPORT_NAMES[kind] for kind in formats if kind in EXPORT_NAMES}
    for kind, path in chosen.items():
        (write_radvel if kind == "radvel" else write_rdb)(path, rows)
    return list(chosen.values())
