"""The master flat of one calibration set."""

from foxspec.calibration.apertures import Apertures, bad_pixels
from foxspec.constants import Array
from foxspec.errors import UnusableFramesError
from foxspec.instrument.model import load_instrument
from foxspec.instrument.raw import read_pixel_map
from foxspec.pipeline.jobs import Job, Record
from foxspec.pipeline.stages.calibrating import calibration_record, frames_of
from foxspec.reduction import store
from foxspec.reduction.frames import FrameLog
from foxspec.reduction.masters import make_flat


def run(job: Job) -> Record:
    settings, folder = job.settings, job.layout.calibration(job.key)
    instrument, user_map = load_instrument(settings.instrument), settings.calibration.bad_pixel_map

    def make(log: FrameLog) -> tuple[dict[str, Array], Record]:
        bias = store.load_bias(folder)
        bad = bad_pixels(instrument, bias, read_pixel_map(user_map, instrument) if user_map else None)
        width = settings.extraction.aperture
        apertures = Apertures(store.load_traces(folder), bias.pattern_adu, bad, width, instrument.detector)
        flat = make_flat(frames_of(job, "flat"), apertures, instrument, settings.noise, log, job.threads)
        if len(log.used) < settings.calibration.min_flats:
            raise UnusableFramesError(f"only {len(log.used)} usable flats")
        return store.flat_arrays(flat, bad), {"note": f"{len(log.used)} flats"}

    return calibration_record(job, store.FLAT, make)
