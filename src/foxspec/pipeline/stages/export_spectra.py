"""A batch's spectra, in a format that other tools read."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from foxspec.export.e2ds import write_blaze, write_ccf_figures, write_e2ds, write_rough_velocity
from foxspec.export.eprv import level2_name, write_level2
from foxspec.export.lists import companion
from foxspec.export.s1d import write_s1d
from foxspec.export.spectra import Placed
from foxspec.instrument.ids import file_stem
from foxspec.pipeline.exported import Exported, ExportRecord, Verdict, Verdicts, notable
from foxspec.pipeline.job import Job
from foxspec.pipeline.records import BatchRecord, counted
from foxspec.products.ccf import ccf_path, read_ccf
from foxspec.products.spectrum import Spectrum, read_spectrum
from foxspec.velocity.barycentric import Astrometry, barycentric
from foxspec.velocity.sources import Source, examine


class Star(NamedTuple):
    name: str
    folder: str
    astrometry: Astrometry | None  # that of its velocities; None until a header of it has been fetched
    shares_second: bool  # with another frame
    shares_night: bool


def run(job: Job, batch: Path, kind: str, stars: dict[str, Star]) -> ExportRecord:
    layout, record, verdicts = job.layout, ExportRecord(), Verdicts(job.layout)
    for frame, found in BatchRecord.read(batch).frames.items():
        exposure, star = found.exposure, stars[frame]
        if not (astrometry := star.astrometry or Astrometry.of(exposure)) or "no_wavelengths" in found.flags:
            record.refused[frame] = "it has no wavelengths, or no coordinates"
            continue
        bjd, berv_ms = map(float, barycentric(np.array(exposure.mid_mjd), astrometry, job.instrument.site))
        spectrum = read_spectrum(layout.out / found.path)
        # The star's position stands in for one that the header lacked.
        own = [flag for flag in (*spectrum.flags, *exposure.flags.split()) if flag != "no_coordinates"]
        verdict = verdicts.of(star.folder, frame) or _judged_alone(job, spectrum, berv_ms)
        flags = tuple(dict.fromkeys([*own, *verdict.flags]))
        berv_ms = math.nan if "solar_system" in flags else berv_ms
        placed = Placed(replace(spectrum, flags=flags), exposure, star.name, astrometry, bjd, berv_ms)
        files = layout.relative(*_write(job, kind, placed, star, verdict))
        record.frames[frame] = Exported(files, star.folder, notable(flags), notable(own), verdict.velocity_ms)
        record.products += files
    record.note = counted(len(record.products), "file")
    return record


def _judged_alone(job: Job, spectrum: Spectrum, berv_ms: float) -> Verdict:
    """As far as one spectrum can be, where its star has no velocities yet."""
    (source,) = examine([Source(lambda: spectrum, berv_ms, spectrum.snr)], job.settings.velocity)
    return Verdict(notable(source.flags))


def _write(job: Job, kind: str, placed: Placed, star: Star, verdict: Verdict) -> list[Path]:
    """Returns the spectrum's file, and then those beside it."""
    folder, frame = job.layout.export(kind) / job.key[:10], placed.exposure.frame
    if kind == "eprv":
        path = folder / level2_name(placed.exposure, job.instrument, star.shares_second)
        write_level2(path, placed, job.instrument)
        return [path]
    path = folder / f"{file_stem(frame)}_{kind}_A.fits"
    if kind == "s1d":
        write_s1d(path, placed)
        return [path]
    write_e2ds(path, placed)
    write_blaze(blaze := companion(path, "blaze"), placed)
    bis_file, ccf_file = companion(path, "bis"), companion(path, "ccf")
    bis_file.unlink(missing_ok=True)
    ccf_file.unlink(missing_ok=True)
    if not placed.is_sound or verdict.velocity_ms is None:
        return [path, blaze]
    if math.isnan((ccf := read_ccf(ccf_path(job.layout.rv(star.folder), frame))).ccf_rv):
        write_rough_velocity(bis_file, placed, verdict.velocity_ms)
        return [path, blaze, bis_file]
    # ACTIN would take this ccf file for that of any other frame of the night; export/lists.py serves those.
    figures = [bis_file] if star.shares_night else [bis_file, ccf_file]
    for file in figures:
        write_ccf_figures(file, placed, ccf)
    return [path, blaze, *figures]
