"""The order traces of one calibration set."""

from pathlib import Path

import numpy as np

from foxspec.instrument.model import FIBRES
from foxspec.pipeline.job import Job
from foxspec.pipeline.records import Record
from foxspec.pipeline.stages.calibrating import Made, measured_noise, write_calibration
from foxspec.reduction import store
from foxspec.reduction.frames import FrameLog
from foxspec.reduction.masters import make_traces


def run(job: Job, traces: Path) -> Record:
    def make(log: FrameLog) -> Made:
        single = {fibre: job.frames(f"order_{fibre}") for fibre in FIBRES}
        found = make_traces(single, job.frames("flat"), job.instrument, measured_noise(job), log)
        return store.arrays_of(found), f"{len(found.order)} orders, scatter {np.nanmedian(found.scatter_px):.3f} px"

    return write_calibration(job, traces, make)
