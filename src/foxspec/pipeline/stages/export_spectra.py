"""A batch's spectra, in a format that other tools read."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from foxspec.export.e2ds import write_e2ds
from foxspec.export.eprv import level2_name, write_level2
from foxspec.export.s1d import write_s1d
from foxspec.export.spectra import Placed
from foxspec.instrument.ids import file_stem
from foxspec.pipeline.job import Job
from foxspec.pipeline.records import BatchRecord, Record, counted
from foxspec.products.spectrum import read_spectrum
from foxspec.velocity.barycentric import Astrometry, barycentric


class Star(NamedTuple):
    name: str
    astrometry: Astrometry | None  # that of its velocities; None until a header of it has been fetched
    shares_second: bool  # with another frame


def run(job: Job, batch: Path, kind: str, stars: dict[str, Star]) -> Record:
    instrument, frames, record = job.instrument, BatchRecord.read(batch).frames, Record()
    folder = job.layout.export(kind) / job.key[:10]
    for frame, found in frames.items():
        exposure, (name, astrometry, shares_second) = found.exposure, stars[frame]
        if not (star := astrometry or Astrometry.of(exposure)) or "no_wavelengths" in found.flags:
            record.refused[frame] = "it has no wavelengths, or no coordinates"
            continue
        bjd, berv_ms = map(float, barycentric(np.array(exposure.mid_mjd), star, instrument.site))
        placed = Placed(read_spectrum(job.layout.out / found.path), exposure, name, star, bjd, berv_ms)
        if kind == "eprv":
            write_level2(path := folder / level2_name(exposure, instrument, shares_second), placed, instrument)
        else:
            path = folder / f"{file_stem(frame)}_{kind}_A.fits"
            (write_e2ds if kind == "e2ds" else write_s1d)(path, placed)
        record.products += job.layout.relative(path)
    record.note = counted(len(record.products), "file")
    return record
