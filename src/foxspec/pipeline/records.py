"""What a job reports besides its products. A bad frame is a result, so its reason needs a place."""

import hashlib
import json
import time
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from foxspec.instrument.exposure import Exposure
from foxspec.products.atomic import write_text
from foxspec.products.spectrum import ORDER_COLUMNS

SNR_COLUMNS = ("frame", "night", "fibre", *(name.lower() for name in ORDER_COLUMNS.names or ()))  # of a batch's table


class Stored(BaseModel):
    """Typed JSON in the `work` folder."""

    model_config = ConfigDict(defer_build=True)
    format: int = 2

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls.model_validate_json(path.read_bytes())

    @classmethod
    def read_if_there(cls, path: Path) -> Self | None:
        try:
            return cls.read(path)
        except (FileNotFoundError, ValidationError):
            return None

    def write(self, path: Path) -> None:
        # By way of json, which can write the stray bytes of a file's name.
        write_text(path, json.dumps(self.model_dump(), default=vars) + "\n")


class Frame(NamedTuple):
    """A frame as a rule names it. If its file's size and time are unchanged, so is the file."""

    id: str
    role: str  # bias, order_A, order_B, flat, lamp, science or drs
    file: str = ""  # below the raw or DRS folder; for the archive's DRS tar, its id there; else empty
    size: int = 0
    mtime_s: int = 0


class Given(Stored):
    """What a job was asked to do."""

    version: int = 0
    settings: dict[str, Any] = {}  # by dotted key; a file stands as its checksum
    frames: list[Frame] = []
    plan: str = ""  # a checksum of all that the plan says of the job's key
    judges: str = ""  # a checksum of all that decides whether a calibration frame is usable


class Record(Stored):
    note: str = ""  # a line for the terminal
    products: list[str] = []  # files below OUT that the rule cannot name
    used: list[str] = []
    refused: dict[str, str] = {}  # frames, with the reasons
    failed: str = ""  # why there is no product
    given: Given = Field(default_factory=Given)
    # Snakemake overlooks a newer input whose bytes are the same, and a record stands for files that may differ.
    written: float = Field(default_factory=time.time)


class Problem(NamedTuple):
    status: str  # as in frames.csv
    reason: str


class Header(NamedTuple):
    file: str
    found: Exposure | str  # or why the frame cannot be used


class FetchRecord(Record):
    headers: dict[str, Header] = {}
    problems: dict[str, Problem] = {}
    cached: list[str] = []  # files below the cache


class Reduced(Stored):
    exposure: Exposure
    path: str  # of fibre A's spectrum, below OUT
    flags: list[str]
    snr: float | None
    drift_ms: float | None
    drift_err_ms: float | None
    wave_err_ms: float | None
    chi_red: float | None
    shift_px: float | None
    read_noise_e: list[float | None]
    calibration: str
    calibration_age_days: int


class BatchRecord(Record):
    frames: dict[str, Reduced] = {}


class StarRecord(Record):
    name: str = ""
    notes: list[str] = []  # for the run's summary
    flags: dict[str, int] = {}  # those that deserve a look


class TablesRecord(Record):
    statuses: dict[str, int] = {}
    reasons: dict[str, int] = {}  # for skipping; the science frames' first
    flags: dict[str, int] = {}
    nights: int = 0
    targets: int = 0


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
