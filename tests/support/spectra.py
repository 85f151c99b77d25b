"""Spectra made directly, with no detector, for the tests of what comes after extraction."""

import io
import tarfile
from dataclasses import replace

import numpy as np

from foxspec.export.e2ds import write_e2ds
from foxspec.export.spectra import Placed
from foxspec.instrument.exposure import describe
from foxspec.instrument.ids import file_stem
from foxspec.products.spectrum import ORDER_COLUMNS, Spectrum, central_snr
from foxspec.velocity.barycentric import Astrometry, barycentric


def spectrum_of(frame, rng=None, drift_ms=None):
    """What a perfect extraction of a simulated science frame would give; with `rng`, with photon noise."""
    observatory = frame.observatory
    blaze = 1e5 * np.broadcast_to(observatory.optics.blaze, observatory.optics.wave["A"].shape)
    electrons = frame.electrons("A") * observatory.optics.blaze
    if rng:
        electrons = rng.poisson(electrons) + rng.normal(0, 10, electrons.shape)
    spec, sig = electrons / blaze, np.sqrt(np.abs(electrons) + 100) / blaze
    orders, qual = np.zeros(len(spec), ORDER_COLUMNS), np.zeros(spec.shape, np.uint8)
    orders["ORDER"] = observatory.instrument.orders("A")
    orders["SNR"], orders["SNR_SCATTER"] = central_snr(spec, sig, qual == 0)
    wave, drift_err = observatory.optics.wave["A"], drift_ms and 0.1
    return Spectrum(
        frame.id,
        "A",
        frame.header,
        spec,
        sig,
        blaze,
        wave,
        qual,
        orders,
        drift_ms,
        drift_err,
        (),
        {"made": "by a test"},
    )


def placed(spectrum, instrument):
    exposure = describe(spectrum.header, instrument)
    star = Astrometry.of(exposure)
    bjd, berv_ms = map(float, barycentric(np.array(exposure.mid_mjd), star, instrument.site))
    return Placed(spectrum, exposure, exposure.target, star, bjd, berv_ms)


def drs_tar(frame, folder, rng, drift_ms=0.25):
    """A stand-in for the archive's tar of ESO's own reduction."""
    path = folder / f"{file_stem(frame.id)}_e2ds_A.fits"
    spectrum = replace(spectrum_of(frame, rng, drift_ms), provenance={})
    write_e2ds(path, placed(spectrum, frame.observatory.instrument))
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as tar:
        tar.add(path, f"data/reduced/night/{frame.id}_e2ds_A.fits")
    return content.getvalue()
