"""The plan: the workflow's sample sheets, from which its input functions select."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Any

import pandas as pd

from foxspec.archive.frame_list import COLUMNS as LISTED_COLUMNS
from foxspec.errors import FoxspecError
from foxspec.inputs.names import name_key
from foxspec.instrument.ids import file_stem
from foxspec.pipeline.layout import Layout
from foxspec.pipeline.planning.frame_table import TEXTS
from foxspec.pipeline.records import Frame, digest
from foxspec.products.atomic import write_text
from foxspec.products.dataframes import read_dataframe, write_dataframe
from foxspec.settings.root import Settings
from foxspec.settings.targets import TargetSettings

# What a frame's row decides, whether it comes from the archive's listing or from the header.
_DECISIVE = ("frame", "file", "size", "mtime_s", "status", "reason", "calibration", "batch", "folder", "drs_file")
_STAMP = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)T(\d\d)\D?(\d\d)\D?(\d\d)(?:\.(\d{3}))?")


@dataclass(frozen=True)
class Plan:
    settings: Settings  # with the targets as SIMBAD completed them
    frames: pd.DataFrame  # planning/frame_table.py; a science frame that is to be reduced has a batch and a folder
    sets: pd.DataFrame  # calibration, role, frame
    listed: pd.DataFrame  # frame_list.csv

    def save(self) -> None:
        """For the jobs that make the tables, and for the Snakemake that a cluster starts for each job."""
        folder = Layout(self.settings.out).plan
        write_text(folder / "settings.json", self.settings.model_dump_json(indent=1))
        mark, current = folder / "checksum", digest([self.digest, self.science["astrometry"].tolist()])
        if mark.is_file() and mark.read_text() == current:
            return
        mark.unlink(missing_ok=True)
        for name, table in (("frames", self.frames), ("sets", self.sets), ("listed", self.listed)):
            # As JSON, a file's name survives whatever bytes it has.
            files = {column: table[column].map(json.dumps) for column in ("file", "drs_file") if column in table}
            write_dataframe(folder / f"{name}.csv", table.assign(**files))
        write_dataframe(folder / "batches.csv", self.science[["frame", "batch"]])
        write_text(mark, current)

    @classmethod
    def load(cls, layout: Layout) -> "Plan":
        texts = {*TEXTS, *LISTED_COLUMNS, "role"}
        frames, sets, listed = (read_dataframe(layout.plan / f"{n}.csv", texts) for n in ("frames", "sets", "listed"))
        for column in ("file", "drs_file"):
            frames[column] = pd.Series([json.loads(name) for name in frames[column]], dtype=object)
        return cls(saved_settings(layout), frames, sets, listed)

    @cached_property
    def science(self) -> pd.DataFrame:
        """The frames that are to be reduced."""
        return self.frames[self.frames["batch"] != ""].sort_values("frame")

    @cached_property
    def calibrations(self) -> dict[str, list[Frame]]:
        usable = self.frames[self.frames["status"] == ""]
        members = self.sets.merge(usable[["frame", "file", "size", "mtime_s"]], how="left", on="frame")
        rows = members[["frame", "role", "file", "size", "mtime_s"]].to_numpy(object).tolist()
        return _grouped(members["calibration"], map(Frame._make, rows))

    @cached_property
    def batches(self) -> dict[str, list[Any]]:
        """Rows of `frames`, as named tuples: selecting from the DataFrame for each job would be slow."""
        return _grouped(self.science["batch"], self._rows)

    @cached_property
    def targets(self) -> dict[str, list[Any]]:
        """Likewise, by the star's folder."""
        return _grouped(self.science["folder"], self._rows)

    @cached_property
    def nights(self) -> dict[str, list[Any]]:
        return _grouped(self.science["night"], self._rows)

    def has_lamps(self, calibration: str) -> bool:
        return any(frame.role == "lamp" for frame in self.calibrations[calibration])

    def is_compared(self, folder: str) -> bool:
        """Whether every run sets the star beside ESO's or published figures."""
        return bool(self.settings.compare.published) or any(row.drs_file for row in self.targets[folder])

    def configured(self, name: str) -> list[TargetSettings]:
        return self._configured.get(name, [])

    def folder_of(self, star: str) -> str:
        """From its folder, its name in the results or an observer's name for it, in any spelling."""
        names = self.science[["folder", "target", "object"]].drop_duplicates()
        for column in names:
            if len(found := names.loc[names[column].map(name_key) == name_key(star), "folder"]):
                return star if star in self.targets else found.iloc[0]
        raise FoxspecError(f"no frames of {star!r}; the stars are {', '.join(list(self.targets)[:20]) or 'none'}")

    def row_of_file(self, night: str, name: str) -> Any:
        """The frame from which a spectrum or an export of this name would come; None if there is none."""
        stamp = "".join(filter(None, found.groups())) if (found := _STAMP.search(name)) else ""
        return self._by_stamp.get((night, stamp))

    def spectrum(self, row: Any, fibre: str = "A") -> Path:
        return Layout(self.settings.out).spectrum(row.night, file_stem(row.frame), fibre)

    def digest_of(self, key: str) -> str:
        """Of all that the plan says of a calibration, batch, star or night; for any other key, of the whole."""
        if key not in self._digests:
            self._digests[key] = self._digest_of(key)
        return self._digests[key]

    @cached_property
    def _digests(self) -> dict[str, str]:
        return {}

    def _digest_of(self, key: str) -> str:
        if key in self.calibrations:
            return digest(self.calibrations[key])
        if rows := self.batches.get(key) or self.targets.get(key) or self.nights.get(key):
            configured = [t.model_dump() for t in self.configured(rows[0].target)] if key in self.targets else []
            return digest([configured, list(map(attrgetter(*_DECISIVE), rows))])
        return self.digest

    @cached_property
    def digest(self) -> str:
        tables = (self.frames[list(_DECISIVE)], self.science[["target"]], self.sets, self.listed)
        return digest([table.to_numpy(object).tolist() for table in tables])

    @cached_property
    def _rows(self) -> list[Any]:
        return list(self.science.itertuples(index=False))

    @cached_property
    def _configured(self) -> dict[str, list[TargetSettings]]:
        return {target.name: [target] for target in self.settings.targets}

    @cached_property
    def _by_stamp(self) -> dict[tuple[str, str], Any]:
        """To the millisecond, and to the second."""
        stamps = ((row, re.sub(r"\D", "", row.frame.partition(".")[2])) for row in self._rows)
        return {(row.night, stamp[:digits]): row for row, stamp in stamps for digits in (17, 14)}


def saved_settings(layout: Layout) -> Settings:
    return Settings.model_validate_json((layout.plan / "settings.json").read_bytes())


def _grouped(keys: pd.Series, items: Any) -> dict[str, list[Any]]:
    groups = defaultdict(list)
    for key, item in zip(keys.tolist(), items, strict=True):
        groups[key].append(item)
    return dict(sorted(groups.items()))
