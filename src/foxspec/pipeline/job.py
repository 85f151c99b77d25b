"""What every stage is given."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from foxspec.archive.cache import Cache
from foxspec.errors import FoxspecError
from foxspec.instrument.model import Instrument, load_instrument
from foxspec.pipeline.declared import only
from foxspec.pipeline.layout import Layout
from foxspec.pipeline.records import FetchRecord, Frame, Given, Problem
from foxspec.settings.archive import ArchiveSettings
from foxspec.settings.root import Settings

_FILE_KEYS = ("instrument", "calibration.bad_pixel_map", "wavelength.line_list")


@dataclass(frozen=True)
class Job:
    key: str  # its wildcards
    threads: int
    given: Given
    config: Settings  # whole; a stage reads `settings`
    raw: Path | None = None  # from the archive: the folder of its frames' fetch job

    @cached_property
    def settings(self) -> Settings:
        """Those that the rule declares."""
        return only(self.config, self.given.settings)

    @property
    def layout(self) -> Layout:
        return Layout(self.config.out)

    @property
    def archive(self) -> ArchiveSettings:
        """How frames are fetched does not change them, so no rule declares it."""
        return self.config.archive

    @property
    def instrument(self) -> Instrument:
        return load_instrument(self.settings.instrument)

    @property
    def provenance(self) -> dict[str, Any]:
        """The algorithm, the settings, and checksums of the files among them."""
        settings = self.given.settings
        files = {key.rpartition(".")[2]: settings[key] for key in _FILE_KEYS if settings.get(key)}
        parameters = {key: value for key, value in settings.items() if key not in _FILE_KEYS}
        return {"algorithm": self.given.version, "parameters": parameters} | files

    @cached_property
    def problems(self) -> dict[str, Problem]:
        """The frames that could not be fetched, or were not what the archive listed."""
        return FetchRecord.read(self.layout.record(self.raw.parent.name, self.key)).problems if self.raw else {}

    def frames(self, role: str) -> Mapping[str, Path]:
        """By id, in the plan's order. Those with `problems` are left out."""
        return {f.id: self._raw_file(f) for f in self.given.frames if f.role == role and f.id not in self.problems}

    def drs_files(self) -> dict[str, Path]:
        """ESO's reductions, by frame: in the user's folder, or else fetched."""
        folder, cache = self.config.drs or Path(), Cache(self.archive)
        paths = {f.id: folder / f.file if f.size else cache.drs(f.id) for f in self.given.frames if f.role == "drs"}
        return {frame: path for frame, path in paths.items() if path}

    def _raw_file(self, frame: Frame) -> Path:
        if self.config.raw:
            path: Path | None = self.config.raw / frame.file
        else:
            path = Cache(self.archive, self.raw).raw(frame.id) or Cache(self.archive).raw(frame.id)
        if not (path and path.exists()):  # no fault of the frame's, so the job fails and is run again
            raise FoxspecError(f"{path or frame.id}: the frame has gone since the run began; run again")
        return path
