"""A science frame to its spectra: FOX, wavelengths, drift and flags."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from foxspec.calibration.bias import measure_readout
from foxspec.constants import Array
from foxspec.errors import FoxspecError
from foxspec.extraction.fox import Extraction
from foxspec.extraction.orders import FibreExtraction
from foxspec.instrument.exposure import Exposure
from foxspec.instrument.model import LAMPS
from foxspec.instrument.raw import read_raw
from foxspec.products.spectrum import Quality, Spectrum
from foxspec.reduction.arcs import Wavelengths
from foxspec.reduction.extractor import Extractor

# Where FOX's assumption, that the star falls where the flat did, begins to fail.
MAX_SHIFT_PX = 0.05
MAX_CHI_RED = 1.3


@dataclass(frozen=True)
class ReducedFrame:
    """What came of one science frame.

    Attributes
    ----------
    spectra : by fibre: "A", and "B" when it is lit
    details : by fibre and physical order: the images, model and residuals of each fit
    read_noise_e : of each chip
    """

    spectra: dict[str, Spectrum]
    details: dict[str, dict[int, Extraction]]
    read_noise_e: Array


def reduce_frame(
    path: Path,
    exposure: Exposure,
    extractor: Extractor,
    wavelengths: Wavelengths,
    provenance: Mapping[str, Any],
    drs: Spectrum | None = None,
) -> ReducedFrame:
    """With `drs`, fibre A takes its wavelengths from that, and the drift too, which is relative to them."""
    instrument, raw = extractor.instrument, read_raw(path, extractor.instrument)
    readout = measure_readout(raw.adu, raw.electrons_per_adu, instrument.detector, extractor.noise)
    lights = {"A": "star"} | ({} if exposure.light_b == "dark" else {"B": exposure.light_b})
    fibres = extractor.extract(readout, lights)
    waves = {fibre: solution.wave for fibre, solution in wavelengths.solutions.items()}
    if drs:
        waves["A"], drift, drift_flags = drs.wave, (drs.drift_ms, drs.drift_err_ms), list[str]()
    else:
        drift, drift_flags = _drift(fibres, exposure.light_b, wavelengths)
    flags = (*exposure.flags.split(), *["no_drift"] * (drift[0] is None), *drift_flags, *_fit_flags(fibres["A"]))
    spectra = {}
    for fibre, found in fibres.items():
        blaze = extractor.flat.blaze[instrument.rows_of(fibre)]
        wave = waves[fibre] if fibre in waves else np.full(found.spec.shape, np.nan)
        spectrum = Spectrum(
            exposure.frame, fibre, raw.header, found.spec, found.sig, blaze, wave, found.qual, found.orders, *drift
        )
        spectra[fibre] = replace(
            spectrum, flags=(*flags, *["no_wavelengths"] * (fibre not in waves)), provenance=dict(provenance)
        )
    details = {
        fibre: dict(zip(found.orders["ORDER"].tolist(), found.details, strict=True)) for fibre, found in fibres.items()
    }
    return ReducedFrame(spectra, details, readout.read_noise_e)


def typical(values: Array) -> float:
    """The median over the orders that have a value."""
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if len(finite) else np.nan


def _drift(
    fibres: dict[str, FibreExtraction], light_b: str, wavelengths: Wavelengths
) -> tuple[tuple[float | None, float | None], list[str]]:
    if light_b not in LAMPS:
        return (None, None), []
    if light_b not in wavelengths.references:
        return (None, None), ["no_drift_reference"]
    lamp, offset = fibres["B"], wavelengths.offsets[light_b]
    try:
        drift = wavelengths.references[light_b].measure(lamp.spec, lamp.sig, lamp.qual == 0)
    except FoxspecError:
        return (None, None), ["drift_failed"]
    return (
        round(drift.velocity_ms + offset.velocity_ms, 4),
        round(float(np.hypot(drift.error_ms, offset.error_ms)), 4),
    ), []


def _fit_flags(star: FibreExtraction) -> list[str]:
    conditions = {
        "shifted": abs(typical(star.orders["SHIFT"])) > MAX_SHIFT_PX,
        "high_chi": typical(star.orders["CHI_RED"]) > MAX_CHI_RED,
        "partly_saturated": np.count_nonzero(star.qual & Quality.SATURATED.value) > 1e-3 * star.qual.size,
    }
    return [flag for flag, holds in conditions.items() if holds]
