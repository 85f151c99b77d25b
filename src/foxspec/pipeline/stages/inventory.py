"""Classify the frames, pair them with calibrations, and write the files of all later jobs."""

import shutil
from pathlib import Path

from foxspec.archive.cache import Cache
from foxspec.archive.frame_list import Listed
from foxspec.instrument.ids import frame_id
from foxspec.instrument.model import load_instrument
from foxspec.pipeline.catalogue import Catalogue, Entry
from foxspec.pipeline.jobs import Job, Record, file_digest, read_json, stage_content, write_job, write_json
from foxspec.pipeline.plan import Planner
from foxspec.pipeline.scan import identity
from foxspec.pipeline.summary import counted


def run(job: Job) -> Record:
    settings, layout, cache = job.settings, job.layout, Cache(job.settings.archive)
    instrument = load_instrument(settings.instrument)
    catalogue = Catalogue(layout.state("headers"), instrument, [job["version"], job["files"]["instrument"]])
    entries = _folder_entries(job, catalogue) if settings.raw else _archive_entries(job, catalogue, cache)
    excluded = {frame_id(name, instrument, "exclude") for name in settings.exclude}
    catalogue.set_aside_duplicates(entries)
    for entry in entries:
        if reason := "excluded in the config" if entry.frame in excluded else job["condemned"].get(entry.frame):
            entry.set_aside(reason)
    fetched_drs = (
        [cache.drs(entry.frame) for entry in entries] if settings.archive.fetch_drs and not settings.raw else []
    )
    drs = catalogue.drs_files([*(identity(path) for path in fetched_drs if path), *job["drs"]])
    catalogue.save()

    line_list = settings.wavelength.line_list or cache.line_list
    files = job["files"] | {"line_list": [str(line_list), file_digest(line_list) if line_list.is_file() else None]}
    planner = Planner(settings, instrument, entries, files, drs)
    planner.plan(read_json(layout.state("batches"), {}).get("frames", {}))
    planner.jobs["tables"]["all"]["listed"] = job.content.get("listed")
    write_json(layout.state("batches"), {"frames": planner.batch_of_frames()})
    for stage, jobs in planner.jobs.items():
        shared = stage_content(stage, settings)
        for key, content in jobs.items():
            write_job(layout.job(stage, key), shared | content)
    _retire_targets(job, set(planner.jobs["velocities"]))
    nights = len(planner.jobs["night_report"])
    return {
        "note": f"{counted(len(entries), 'file')}, with science frames of {counted(nights, 'night')}",
        "jobs": planner.needs,
        "context": job["context"],
    }


def _folder_entries(job: Job, catalogue: Catalogue) -> list[Entry]:
    start = len(str(job.settings.raw).rstrip("/")) + 1
    entries = [catalogue.entry(file[0][start:], file) for file in job["raw"]]
    if "pinned" not in job.content:
        return entries
    pinned = set(job["pinned"])
    absent = sorted(pinned - {entry.frame for entry in entries})
    entries = [entry for entry in entries if entry.frame in pinned]
    return entries + [
        Entry("", frame, status="unavailable", reason="in the frame list, but not in the raw folder")
        for frame in absent
    ]


def _archive_entries(job: Job, catalogue: Catalogue, cache: Cache) -> list[Entry]:
    problems, entries = job.record_of("fetch")["problems"] | job["held_back"], []
    for listed in (Listed(**saved) for saved in job["listed"]):
        if listed.frame not in problems and (path := cache.raw(listed.frame)):
            entries.append(catalogue.entry(path.name, identity(path)))
        else:
            status, reason = problems.get(listed.frame, ("not_fetched", "it has gone from the cache"))
            entries.append(Entry("", listed.frame, None, listed.exposure(catalogue.instrument), status, reason))
    # What the headers add to the listing, for the next choice of what to fetch.
    before = read_json(job.layout.state("learnt"), {})
    speeds = before.get("read_speeds", {}) | {e.frame: e.exposure.read_speed for e in entries if e.file and e.exposure}
    refused = [entry.frame for entry in entries if entry.file and not entry.exposure]
    write_json(job.layout.state("learnt"), {"read_speeds": speeds, "refused": refused})
    return entries


def _retire_targets(job: Job, current: set[str]) -> None:
    """The velocities of a star that has left the plan, or changed its name, must not pass for current ones."""
    layout = job.layout
    for record in layout.record("rv_inputs").parent.glob("*.json"):
        if record.stem not in current:
            for folder in (layout.rv(record.stem), layout.comparison(record.stem)):
                if folder.is_dir():
                    kept = Path(layout.out, "superseded", folder.relative_to(layout.out))
                    shutil.copytree(folder, kept, dirs_exist_ok=True)
                    shutil.rmtree(folder)
            record.unlink()
