"""The order traces of one calibration set."""

import numpy as np

from foxspec.constants import Array
from foxspec.instrument.model import FIBRES, load_instrument
from foxspec.pipeline.jobs import Job, Record
from foxspec.pipeline.stages.calibrating import calibration_record, frames_of, measured_noise
from foxspec.reduction import store
from foxspec.reduction.frames import FrameLog
from foxspec.reduction.masters import make_traces


def run(job: Job) -> Record:
    def make(log: FrameLog) -> tuple[dict[str, Array], Record]:
        single = {fibre: frames_of(job, f"order_{fibre}") for fibre in FIBRES}
        instrument = load_instrument(job.settings.instrument)
        traces = make_traces(single, frames_of(job, "flat"), instrument, measured_noise(job), log)
        note = f"{len(traces.order)} orders, scatter {np.nanmedian(traces.scatter_px):.3f} px"
        return store.arrays_of(traces), {"note": note}

    return calibration_record(job, store.TRACES, make)
