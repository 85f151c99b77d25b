"""The master bias of one calibration set."""

from pathlib import Path

from foxspec.pipeline.job import Job
from foxspec.pipeline.records import Record
from foxspec.pipeline.stages.calibrating import Made, measured_noise, write_calibration
from foxspec.reduction import store
from foxspec.reduction.frames import FrameLog
from foxspec.reduction.masters import make_bias


def run(job: Job, bias: Path) -> Record:
    def make(log: FrameLog) -> Made:
        master = make_bias(job.frames("bias"), job.instrument, measured_noise(job), log)
        noise = " and ".join(f"{value:.2f}" for value in master.read_noise_e)
        note = f"read noise {noise} e-" if log.used else "no bias frame; the overscan alone is used"
        return store.arrays_of(master), note

    return write_calibration(job, bias, make)
