"""One star's inputs.csv: its spectra, with barycentric times and corrections."""

from foxspec.instrument.exposure import Exposure
from foxspec.instrument.model import load_instrument
from foxspec.pipeline.jobs import Job, Record
from foxspec.velocity.inputs import Extracted, write_inputs
from foxspec.velocity.targets import Target


def run(job: Job) -> Record:
    target = Target.from_json(job["target"])
    wanted = set(target.frames)
    spectra = [
        Extracted(
            Exposure(**found["exposure"]),
            found["paths"][0],
            found["snr"],
            found["drift"],
            found["drift_err"],
            found["flags"],
        )
        for key in job["needs"]["extract"]
        for frame, found in job.record_of("extract", key)["frames"].items()
        if frame in wanted
    ]
    path = write_inputs(job.layout.rv(job.key), target, spectra, load_instrument(job.settings.instrument).site)
    return {"note": f"{len(spectra)} spectra", "products": job.products(path)}
