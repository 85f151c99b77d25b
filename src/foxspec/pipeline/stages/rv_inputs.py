"""One star's inputs.csv: its spectra, with barycentric times and corrections."""

from dataclasses import replace
from pathlib import Path

from foxspec.pipeline.job import Job
from foxspec.pipeline.records import BatchRecord, Reduced, StarRecord
from foxspec.settings.targets import TargetSettings
from foxspec.velocity.inputs import Extracted, write_inputs
from foxspec.velocity.targets import Target, identify_targets


def run(job: Job, batches: list[Path], name: str, configured: list[TargetSettings], table: Path) -> StarRecord:
    target, frames = star_of(job, batches, name, configured)
    spectra = [
        Extracted(f.exposure, f.path, f.snr or 0.0, f.drift_ms, f.drift_err_ms, f.flags, wave_err_ms=f.wave_err_ms)
        for f in frames
    ]
    write_inputs(table.parent, target, spectra, job.instrument.site, job.settings.velocity.zero_points)
    return StarRecord(note=f"{len(spectra)} spectra", name=name, notes=list(target.notes))


def star_of(job: Job, batches: list[Path], name: str, configured: list[TargetSettings]) -> tuple[Target, list[Reduced]]:
    """The star as its frames' headers have it. The plan may have known only the archive's listing.

    If the headers show that some frames are of another star, those are left for the next plan.
    """
    wanted = {frame.id for frame in job.given.frames}
    reduced = {f: found for path in batches for f, found in BatchRecord.read(path).frames.items() if f in wanted}
    targets = identify_targets((found.exposure for found in reduced.values()), configured)
    nobody = Target(name, job.key, None, (), ())
    target = max(targets, key=lambda each: (each.name == name, len(each.frames)), default=nobody)
    return replace(target, name=name, folder=job.key), [reduced[frame] for frame in target.frames]
