"""Fetch a calibration set or a batch, and see whether each frame is what the archive's listing suggested."""

from collections.abc import Sequence
from pathlib import Path

from foxspec.archive.cache import Cache
from foxspec.archive.client import Archive, DeniedError, PassingError
from foxspec.archive.download import fetch_drs, fetch_raw, remove_abandoned
from foxspec.errors import FoxspecError
from foxspec.instrument.exposure import ARC_KINDS, Exposure
from foxspec.instrument.model import Instrument
from foxspec.parallel import in_threads
from foxspec.pipeline.headers import exposure_or_reason
from foxspec.pipeline.job import Job
from foxspec.pipeline.records import FetchRecord, Frame, Header, Problem, Stored, counted
from foxspec.settings.archive import ArchiveSettings

MAX_FAILURES_IN_A_ROW = 20  # then the archive is down, and the rest wait for the next run
_ROLES = dict.fromkeys(ARC_KINDS, "lamp")


class Outage(Stored):
    """Fetch jobs run one at a time, and hand this on. Each run starts without it."""

    failures_in_a_row: int = 0


def run(job: Job, folder: Path) -> FetchRecord:
    folder.mkdir(parents=True, exist_ok=True)
    outage = Outage.read_if_there(job.layout.memory("outage")) or Outage()
    scratch = folder if job.config.scratch_nights else None
    record = fetch_frames(job.given.frames, job.archive, job.instrument, scratch, outage)
    outage.write(job.layout.memory("outage"))
    for frame in (frame for frame in job.given.frames if frame.id in record.headers):
        if reason := _surprise(frame, record.headers[frame.id].found, job.key):
            record.problems[frame.id] = Problem("skipped", reason)
    for dataset, problem in record.problems.items():
        print(f"{dataset}: {problem.reason}")
    return record


def fetch_frames(
    frames: Sequence[Frame],
    settings: ArchiveSettings,
    instrument: Instrument,
    scratch: Path | None = None,
    outage: Outage | None = None,
) -> FetchRecord:
    """What the cache lacks goes into it; or raw frames go into `scratch`, to be dropped with it."""
    archive, cache, state, record = Archive(settings), Cache(settings), outage or Outage(), FetchRecord()
    remove_abandoned(cache)

    def cached(frame: Frame) -> Path | None:
        return cache.drs(frame.id) if frame.role == "drs" else cache.raw(frame.id)

    def fetch(frame: Frame) -> Path | Problem:
        if path := cached(frame):
            return path
        if state.failures_in_a_row >= MAX_FAILURES_IN_A_ROW:
            return Problem("not_fetched", "not tried, as the archive keeps failing; the next run will try")
        try:
            if frame.role == "drs":
                path = fetch_drs(archive, cache, frame.id, frame.file, instrument)
            else:
                path = fetch_raw(archive, Cache(settings, scratch), frame.id, instrument)
        except DeniedError as error:
            return Problem("proprietary", f"{error}; the next run will try again")
        except PassingError as error:
            state.failures_in_a_row += 1
            return Problem("not_fetched", f"{error}; the next run will try again")
        except FoxspecError as error:
            return Problem("unavailable", str(error))
        state.failures_in_a_row = 0
        return path

    if missing := sum(not cached(frame) for frame in frames):
        archive.log_in()  # a wrong password is an error, not a refusal of every frame
    for frame, found in zip(frames, in_threads(fetch, frames, settings.parallel_downloads), strict=True):
        if isinstance(found, Problem):
            record.problems[frame.file or frame.id] = found
            continue
        if found.is_relative_to(cache.root):
            record.cached.append(found.relative_to(cache.root).as_posix())
        if frame.role != "drs":
            record.headers[frame.id] = Header(found.name, exposure_or_reason(found, instrument))
    record.note = f"{counted(missing - len(record.problems), 'file')} fetched"
    if record.problems:
        record.note += f", {len(record.problems)} not: {next(iter(record.problems.values())).reason}"
    return record


def _surprise(frame: Frame, found: Exposure | str, key: str) -> str:
    """Why the frame cannot play its role. The next plan knows its header, and takes the next candidate."""
    if isinstance(found, str):
        return found
    if _ROLES.get(found.kind, found.kind) != frame.role or f"_{found.setup}_" not in f"{key}_":
        lamps = f" with lamps {found.lamp_a} and {found.lamp_b}" if found.lamp_a else ""
        return f"not what the archive's listing suggested, but {found.type}{lamps} in setup {found.setup}"
    return ""
