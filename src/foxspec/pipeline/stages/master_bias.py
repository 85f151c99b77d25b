"""The master bias of one calibration set."""

from foxspec.constants import Array
from foxspec.instrument.model import load_instrument
from foxspec.pipeline.jobs import Job, Record
from foxspec.pipeline.stages.calibrating import calibration_record, frames_of, measured_noise
from foxspec.products.tables import rounded
from foxspec.reduction import store
from foxspec.reduction.frames import FrameLog
from foxspec.reduction.masters import make_bias


def run(job: Job) -> Record:
    def make(log: FrameLog) -> tuple[dict[str, Array], Record]:
        bias = make_bias(frames_of(job, "bias"), load_instrument(job.settings.instrument), measured_noise(job), log)
        noise_e = [rounded(value, 2) for value in bias.read_noise_e]
        note = (
            f"read noise {' and '.join(map(str, noise_e))} e-"
            if log.used
            else "no bias frame; the overscan alone is used"
        )
        return store.arrays_of(bias), {"note": note}

    return calibration_record(job, store.BIAS, make)
