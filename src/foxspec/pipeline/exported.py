"""What an exported spectrum takes from its star's velocities, and whether that still holds.

A new night changes a star's rv.csv, but seldom an old row's flags, so only those exports are redone whose row changed.
"""

import math
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from pydantic import Field

from foxspec.pipeline.layout import Layout
from foxspec.pipeline.records import Record
from foxspec.products.flags import Effect, worst_effect
from foxspec.products.tables import number, read_table, rounded


class Verdict(NamedTuple):
    """Of a row of rv.csv."""

    flags: list[str]  # those that are more than a note
    velocity_ms: float | None = None  # absolute: the CCF's, or else the star's to the nearest km/s


class Exported(NamedTuple):
    files: list[str]  # below OUT
    star: str  # its folder
    flags: list[str]  # as in a Verdict
    own_flags: list[str]  # those among them that are the frame's own
    velocity_ms: float | None  # as in a Verdict; only e2ds files depend on it


class ExportRecord(Record):
    frames: dict[str, Exported] = Field(default_factory=dict)


class Verdicts:
    """Each star's rv.csv is read once."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._stars: dict[str, dict[str, Verdict]] = {}

    def of(self, star: str, frame: str) -> Verdict | None:
        if star not in self._stars:
            try:
                rows = list(read_table(self._layout.rv(star) / "rv.csv"))
            except FileNotFoundError:
                rows = []
            self._stars[star] = {row["frame"]: _verdict(row) for row in rows}
        return self._stars[star].get(frame)


def notable(flags: Collection[str]) -> list[str]:
    return sorted({flag for flag in flags if worst_effect([flag]) > Effect.NOTE})


def _verdict(row: dict[str, str]) -> Verdict:
    exact, rough = (number(row.get(name, "")) for name in ("ccf_rv", "systemic_rv"))
    return Verdict(notable(row["flags"].split()), rounded(exact) if math.isfinite(exact) else rounded(rough, -3))


def misjudged(layout: Layout, batches: Collection[str]) -> Iterator[Path]:
    """The exported files whose frames have since been given other flags, or another CCF."""
    verdicts = Verdicts(layout)
    for path in layout.record("export_spectra").parent.glob("*.json"):
        batch, _, kind = path.stem.partition(",")
        record = ExportRecord.read_if_there(path) if batch in batches else None
        for frame, made in record.frames.items() if record else ():
            if (now := verdicts.of(made.star, frame)) and (
                {*now.flags, *made.own_flags} != set(made.flags)
                or (kind == "e2ds" and now.velocity_ms != made.velocity_ms)
            ):
                yield from (layout.out / file for file in made.files if (layout.out / file).exists())
