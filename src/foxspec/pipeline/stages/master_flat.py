"""The master flat of one calibration set."""

from pathlib import Path

from foxspec.calibration.apertures import Apertures, bad_pixels
from foxspec.errors import UnusableFramesError
from foxspec.instrument.raw import read_pixel_map
from foxspec.pipeline.job import Job
from foxspec.pipeline.records import Record
from foxspec.pipeline.stages.calibrating import Made, write_calibration
from foxspec.reduction import store
from foxspec.reduction.frames import FrameLog
from foxspec.reduction.masters import make_flat


def run(job: Job, bias: Path, traces: Path, flat: Path) -> Record:
    settings, instrument = job.settings, job.instrument

    def make(log: FrameLog) -> Made:
        master_bias, user_map = store.load_bias(bias.parent), settings.calibration.bad_pixel_map
        bad = bad_pixels(instrument, master_bias, read_pixel_map(user_map, instrument) if user_map else None)
        width = settings.extraction.aperture
        apertures = Apertures(
            store.load_traces(traces.parent), master_bias.pattern_adu, bad, width, instrument.detector
        )
        master = make_flat(job.frames("flat"), apertures, instrument, settings.noise, log, job.threads)
        if len(log.used) < settings.calibration.min_flats:
            raise UnusableFramesError(f"only {len(log.used)} usable flats")
        return store.flat_arrays(master, bad), f"{len(log.used)} flats"

    return write_calibration(job, flat, make, after=[bias, traces])
