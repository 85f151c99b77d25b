"""Jobs and their records: how the plan, Snakemake and the stages speak to each other.

A job file holds everything that decides a job's results: its settings, its input files and the version of its
algorithm. It is rewritten only when one of those changes, so its age alone tells Snakemake what to run again.
"""

import hashlib
import json
import sys
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from foxspec.pipeline.layout import ALL, Layout
from foxspec.products.atomic import write_text
from foxspec.settings.base import Section
from foxspec.settings.root import Settings

# A record may hold: `note` (a line for the terminal), `products` (paths below OUT), `used` and `refused`
# (frames), `failed` (why there is no product), `retry` (run me again next time), and a stage's own figures.
Record = dict[str, Any]
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Stage:
    version: int  # raise it when the stage's results change, and every results folder redoes that stage
    reads: tuple[str, ...] = ()  # the settings that it may use; asking for any other is an error


CALIBRATION_STAGES = ("master_bias", "trace", "master_flat", "wavelength")
_READOUT = ("instrument", "noise.gain_adu_per_electron", "noise.read_noise_adu")
_FOX = ("instrument", "noise", "extraction.kappa_high", "extraction.kappa_low", "extraction.lamp_clip_floor")
STAGES = {
    "fetch": Stage(1, ("instrument", "archive")),
    "line_list": Stage(
        1, ("archive.cache", "archive.vizier_url", "archive.attempts", "archive.backoff_s", "archive.timeout_s")
    ),
    "inventory": Stage(1, tuple(Settings.model_fields)),
    "master_bias": Stage(1, ("instrument", "noise.gain_adu_per_electron")),
    "trace": Stage(1, ("instrument", "noise.gain_adu_per_electron")),
    "master_flat": Stage(1, (*_READOUT, "extraction.aperture", "calibration.min_flats", "calibration.bad_pixel_map")),
    "wavelength": Stage(1, _FOX),
    "extract": Stage(
        1, (*_FOX, "extraction.aperture", "extraction.clip_floor", "extraction.rescale_errors", "wavelength.source")
    ),
    "tables": Stage(1),
    "rv_inputs": Stage(1, ("instrument",)),
    "velocities": Stage(1, ("instrument", "velocity")),
    "export_spectra": Stage(1, ("instrument",)),
    "export_velocities": Stage(1),
    "compare": Stage(1, ("instrument", "velocity", "compare")),
    "night_report": Stage(1, ("instrument",)),
    "star_report": Stage(1),
    "front_page": Stage(1),
}


@dataclass(frozen=True)
class Job:
    layout: Layout
    stage: str
    key: str
    content: dict[str, Any]
    threads: int = 1

    @classmethod
    def read(cls, path: Path, threads: int = 1) -> "Job":
        return cls(Layout(path.parents[3]), path.parent.name, path.stem, read_json(path)["content"], threads)

    def __getitem__(self, name: str) -> Any:
        return self.content[name]

    @cached_property
    def settings(self) -> Settings:
        """Only those that the stage declares. A default in place of any other would be silently wrong."""
        return _only(Settings.model_validate(self["settings"]), self["settings"])

    def record_of(self, stage: str, key: str = ALL) -> Record:
        return read_json(self.layout.record(stage, key))

    def products(self, *paths: Path) -> list[str]:
        return [path.relative_to(self.layout.out).as_posix() for path in paths]


def stage_content(stage: str, settings: Settings) -> dict[str, Any]:
    """The part of a job file that all of a stage's jobs share."""
    dumped = settings.model_dump(mode="json")
    chosen: dict[str, Any] = {}
    for name in STAGES[stage].reads:
        section, _, key = name.partition(".")
        chosen[section] = chosen.get(section, {}) | {key: dumped[section][key]} if key else dumped[section]
    return {"version": STAGES[stage].version, "settings": chosen}


def write_job(path: Path, content: dict[str, Any], force: bool = False) -> bool:
    """Returns whether the file had to change."""
    content = json.loads(json.dumps(content))
    if not force and read_json(path, {}).get("content") == content:
        return False
    # The time makes the bytes new too: Snakemake overlooks a newer file whose checksum it has seen before.
    write_json(path, {"content": content, "written": time.time()})
    return True


def read_json(path: Path, missing: Any = None) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        if missing is None:
            raise
        return missing


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_text(path, json.dumps({"format": FORMAT_VERSION} | content, allow_nan=False) + "\n")


def file_digest(path: Path | None) -> str | None:
    if path is None:
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def tell(line: str) -> None:
    """To the terminal and to the job's log."""
    print(line, file=sys.stderr)
    print(line)


def _only(section: Any, given: dict[str, Any]) -> Any:
    kept = {name: getattr(section, name) for name in given}
    restricted = section.model_copy()
    restricted.__dict__.clear()
    restricted.__dict__.update(
        {name: _only(value, given[name]) if isinstance(value, Section) else value for name, value in kept.items()}
    )
    return restricted
