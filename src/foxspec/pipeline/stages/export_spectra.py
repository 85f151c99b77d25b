"""A batch's spectra, in the formats that other tools read."""

import numpy as np

from foxspec.export.e2ds import write_e2ds
from foxspec.export.eprv import level2_name, write_level2
from foxspec.export.s1d import write_s1d
from foxspec.export.spectra import Placed
from foxspec.instrument.exposure import Exposure
from foxspec.instrument.ids import file_stem
from foxspec.instrument.model import load_instrument
from foxspec.pipeline.jobs import Job, Record
from foxspec.products.spectrum import read_spectrum
from foxspec.velocity.barycentric import Astrometry, barycentric


def run(job: Job) -> Record:
    instrument, frames = load_instrument(job.settings.instrument), job.record_of("extract", job.key)["frames"]
    written, refused = [], {}
    for frame, found in frames.items():
        if frame not in job["stars"] or "no_wavelengths" in found["flags"]:
            refused[frame] = "it has no wavelengths, or no coordinates"
            continue
        exposure, (name, saved) = Exposure(**found["exposure"]), job["stars"][frame]
        star = Astrometry(**saved)
        bjd, berv_ms = map(float, barycentric(np.array(exposure.mid_mjd), star, instrument.site))
        placed = Placed(read_spectrum(job.layout.out / found["paths"][0]), exposure, name, star, bjd, berv_ms)
        for kind in job["formats"]:
            folder = job.layout.export(kind) / exposure.night
            if kind == "eprv":
                written.append(folder / level2_name(exposure, instrument, frame in job["same_second"]))
                write_level2(written[-1], placed, instrument)
            else:
                written.append(folder / f"{file_stem(frame)}_{kind}_A.fits")
                (write_e2ds if kind == "e2ds" else write_s1d)(written[-1], placed)
    return {"note": f"{len(written)} files", "refused": refused, "products": job.products(*written)}
