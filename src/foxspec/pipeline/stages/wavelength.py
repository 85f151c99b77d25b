"""The wavelengths and drift references of one calibration set."""

from pathlib import Path

from foxspec.pipeline.job import Job
from foxspec.pipeline.records import Record
from foxspec.pipeline.stages.calibrating import Made, write_calibration
from foxspec.products.line_list import built_in_lines, read_line_list
from foxspec.reduction import store
from foxspec.reduction.arcs import make_wavelengths
from foxspec.reduction.extractor import Extractor
from foxspec.reduction.frames import FrameLog


def run(job: Job, flat: Path, wavelengths: Path, vizier_list: Path | None = None) -> Record:
    settings, instrument = job.settings, job.instrument

    def make(log: FrameLog) -> Made:
        extractor = Extractor(
            instrument, *store.load_flat(flat.parent, instrument), settings.noise, settings.extraction
        )
        line_list = vizier_list or settings.wavelength.line_list
        lines = read_line_list(line_list) if line_list else built_in_lines()
        found = make_wavelengths(job.frames("lamp"), extractor, lines, log, flats_night=job.key[:10])
        notes = (
            f"{fibre}: {s.lines_used} lines, scatter {s.scatter_ms:.1f} m/s" for fibre, s in found.solutions.items()
        )
        return store.wavelength_arrays(found), "; ".join(notes)

    return write_calibration(job, wavelengths, make, after=[flat])
