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
from foxspec.products.tables import rounded
from foxspec.reduction.arcs import Wavelengths, lamp_on_b
from foxspec.reduction.extractor import Extractor
from foxspec.velocity.drift import Drift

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
    waves = {fibre: (s.wave, rounded(s.zero_point_err_ms)) for fibre, s in wavelengths.solutions.items()}
    if drs:
        waves["A"], drift, lamp_flags = (drs.wave, None), (drs.drift_ms, drs.drift_err_ms), list[str]()
    else:
        measured, lamp_flags = _drift(fibres.get("B"), exposure, wavelengths)
        drift = (rounded(measured.velocity_ms), rounded(measured.error_ms)) if measured else (None, None)
        lamp_flags += ["borrowed_arc"] * _borrowed(wavelengths.night, exposure, wavelengths)
    flags = (*exposure.flags.split(), *["no_drift"] * (drift[0] is None), *lamp_flags, *_fit_flags(fibres["A"]))
    spectra = {}
    for fibre, found in fibres.items():
        blaze = extractor.flat.blaze[instrument.rows_of(fibre)]
        wave, wave_err_ms = waves.get(fibre) or (np.full(found.spec.shape, np.nan), None)
        spectrum = Spectrum(
            exposure.frame, fibre, raw.header, found.spec, found.sig, blaze, wave, found.qual, found.orders, *drift
        )
        spectra[fibre] = replace(
            spectrum,
            flags=(*flags, *["no_wavelengths"] * (fibre not in waves)),
            provenance=dict(provenance),
            wave_err_ms=wave_err_ms,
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
    fibre_b: FibreExtraction | None, exposure: Exposure, wavelengths: Wavelengths
) -> tuple[Drift | None, list[str]]:
    """The drift, if it can be had, and the flags that say why not or qualify it."""
    if fibre_b is None:
        return None, ["dead_fibre_b"] * (exposure.light_b != "dark")
    if exposure.light_b not in LAMPS:
        return None, []
    reference = wavelengths.references.get(lamp_on_b(exposure))
    if reference is None:
        return None, ["no_drift_reference"]
    try:
        drift = reference.drift(fibre_b, every_line=reference.night == exposure.night)
    except FoxspecError:
        return None, ["drift_failed"]
    return drift, ["borrowed_drift_reference"] * _borrowed(reference.night, exposure, wavelengths)


def _borrowed(night: str, exposure: Exposure, wavelengths: Wavelengths) -> bool:
    """A lamp frame of the flats' own night is not borrowed: if that is not the star's, `old_calibration` says so."""
    if not wavelengths.flats_night and "old_calibration" in exposure.flags.split():
        return False
    return night not in ("", exposure.night, wavelengths.flats_night)


def _fit_flags(star: FibreExtraction) -> list[str]:
    conditions = {
        "shifted": abs(typical(star.orders["SHIFT"])) > MAX_SHIFT_PX,
        "high_chi": typical(star.orders["CHI_RED"]) > MAX_CHI_RED,
        "partly_saturated": np.count_nonzero(star.qual & Quality.SATURATED.value) > 1e-3 * star.qual.size,
    }
    return [flag for flag, holds in conditions.items() if holds]
