"""The wavelengths and drift references of one calibration set."""

from pathlib import Path

from foxspec.constants import Array
from foxspec.instrument.model import load_instrument
from foxspec.pipeline.jobs import Job, Record
from foxspec.pipeline.stages.calibrating import calibration_record, frames_of
from foxspec.products.line_list import read_line_list
from foxspec.reduction import store
from foxspec.reduction.arcs import make_wavelengths
from foxspec.reduction.extractor import Extractor
from foxspec.reduction.frames import FrameLog


def run(job: Job) -> Record:
    settings, instrument = job.settings, load_instrument(job.settings.instrument)

    def make(log: FrameLog) -> tuple[dict[str, Array], Record]:
        apertures, flat = store.load_flat(job.layout.calibration(job.key), instrument)
        extractor = Extractor(instrument, apertures, flat, settings.noise, settings.extraction)
        lines = read_line_list(Path(job["line_list"][0]))
        frames = {**frames_of(job, "arc"), **frames_of(job, "etalon")}
        found = make_wavelengths(frames, extractor, lines, log, flats_night=job.key[:10])
        notes = [
            f"{fibre}: {s.lines_used} lines, scatter {s.scatter_ms:.1f} m/s" for fibre, s in found.solutions.items()
        ]
        return store.wavelength_arrays(found), {"note": "; ".join(notes)}

    return calibration_record(job, store.WAVELENGTHS, make)
