"""Fetch what is not yet in the cache. One job does it all, so the limit on parallel downloads is exact."""

from typing import Any

from foxspec.archive.cache import Cache
from foxspec.archive.client import Archive, DeniedError, PassingError
from foxspec.archive.download import fetch_drs, fetch_raw, remove_abandoned
from foxspec.errors import FoxspecError
from foxspec.instrument.model import load_instrument
from foxspec.parallel import in_threads
from foxspec.pipeline.jobs import Job, Record, tell

MAX_FAILURES_IN_A_ROW = 20  # then the archive is down, and the rest wait for the next run


def run(job: Job) -> Record:
    settings, instrument = job.settings.archive, load_instrument(job.settings.instrument)
    archive, cache, frames = Archive(settings), Cache(settings), job["frames"]
    wanted = [(frame, "") for frame in frames if not cache.raw(frame)]
    wanted += [(frame, drs_id) for frame, drs_id in frames.items() if drs_id and not cache.drs(frame)]
    remove_abandoned(cache)
    if wanted:
        archive.log_in()  # a wrong password is an error once, not a refusal of every frame
    failures_in_a_row = 0

    def fetch(item: tuple[str, str]) -> tuple[str, str] | None:
        frame, drs_id = item
        if failures_in_a_row >= MAX_FAILURES_IN_A_ROW:
            return "not_fetched", "not tried, as the archive keeps failing; the next run will try"
        try:
            if drs_id:
                fetch_drs(archive, cache, frame, drs_id, instrument)
            else:
                fetch_raw(archive, cache, frame, instrument)
        except DeniedError as error:
            return "proprietary", f"{error}; the next run will try again"
        except PassingError as error:
            return "not_fetched", f"{error}; the next run will try again"
        except FoxspecError as error:
            return "unavailable", str(error)
        return None

    problems: dict[str, Any] = {}
    for count, ((frame, drs_id), problem) in enumerate(
        zip(wanted, in_threads(fetch, wanted, settings.parallel_downloads), strict=True), 1
    ):
        failures_in_a_row = failures_in_a_row + 1 if problem and problem[0] == "not_fetched" else 0
        tell(f"fetch {count}/{len(wanted)} {drs_id or frame}" + (f": {problem[1]}" if problem else ""))
        if problem:
            problems[drs_id or frame] = problem
    paths = [path for frame in frames for path in (cache.raw(frame), cache.drs(frame)) if path]
    return {
        "note": f"{len(wanted) - len(problems)} files fetched, {len(problems)} not",
        "problems": problems,
        "retry": bool(problems),
        "products": list(map(str, paths)),
    }
