"""The e2ds spectra of ESO's pipeline (the DRS), alone or in the archive's tar, as Spectrum objects."""

import re
import tarfile
from pathlib import Path

import numpy as np
from numpy.polynomial.polynomial import polyvander

from foxspec.constants import Array
from foxspec.errors import FoxspecError
from foxspec.inputs.text import MAX_FILE_BYTES
from foxspec.instrument.air import air_to_vacuum
from foxspec.instrument.cards import card_number
from foxspec.instrument.exposure import describe
from foxspec.instrument.hdus import image_shape, plain_image, units
from foxspec.instrument.model import FIBRES, LAMPS, Instrument, load_instrument
from foxspec.instrument.unpack import read_whole
from foxspec.products.spectrum import ORDER_COLUMNS, Quality, Spectrum, central_snr

SATURATED_E = 300_000  # about 54,000 ADU in the brightest raw pixel
READ_VARIANCE_E2 = 150.0  # of the six or so pixels that make an extracted one
MAX_DRIFT_MS = 1000.0  # the DRS writes about 2e6 when its measurement fails
_SOLUTION_CARD = re.compile(rb"HIERARCH ESO DRS CAL TH (DEG LL|COEFF LL\d+) *= *([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)")


def read_drs(path: Path | str, instrument: Instrument | None = None) -> Spectrum:
    """`spec` is in electrons with the blaze in, and `blaze` is 1. The DRS gives no errors: these are photon noise."""
    path, instrument = Path(path), instrument or load_instrument()
    try:
        name, content = _member(path) if path.suffix == ".tar" else (path.name, read_whole(path))
        header, data = next(units(content, keep=lambda card: not card.startswith(b"HIERARCH ESO DRS CAL ")))
        solution = dict(_SOLUTION_CARD.findall(content[: len(content) - len(data)]))
        if b"DEG LL" not in solution or len(image_shape(header)) != 2:
            raise FoxspecError("neither a foxspec spectrum nor an e2ds file")
        exposure = describe(header, instrument, name)
        flux = plain_image(header, data).values.astype(np.float32)
        fibre = next((f for f in FIBRES if flux.shape == (len(instrument.orders(f)), instrument.detector.rows)), None)
        if fibre is None:
            raise FoxspecError(f"not an e2ds file: its image has shape {flux.shape}")
        wave = _wavelengths(solution, *flux.shape)
    except FoxspecError as error:
        raise FoxspecError(f"{path}: {error}") from None
    sig = np.sqrt(np.abs(flux) + np.float32(READ_VARIANCE_E2))
    qual = (~np.isfinite(flux) * Quality.NO_DATA.value + (flux > SATURATED_E) * Quality.SATURATED.value).astype("u1")
    orders = np.zeros(len(flux), ORDER_COLUMNS)
    orders["ORDER"], orders["CHI_RED"], orders["SHIFT"] = instrument.orders(fibre), np.nan, np.nan
    orders["SNR"], orders["SNR_SCATTER"] = central_snr(flux, sig, qual == 0)
    # The DRS writes a drift of 0 where it had nothing to measure one with.
    drift = card_number(header, "ESO DRS DRIFT RV USED") if exposure.light_b in LAMPS else None
    if drift is not None and abs(drift) > MAX_DRIFT_MS:
        drift = None
    drift_err = None if drift is None else card_number(header, "ESO DRS DRIFT NOISE")
    flags = (*exposure.flags.split(), *(["no_drift"] if drift is None else []))
    blaze = np.ones_like(flux)
    return Spectrum(exposure.frame, fibre, header, flux, sig, blaze, wave, qual, orders, drift, drift_err, flags)


def _member(path: Path) -> tuple[str, memoryview]:
    """Read in memory: nothing in a tar is ever written to disk."""
    try:
        with tarfile.open(path, "r:") as tar:
            for member in tar:
                if member.name.endswith("e2ds_A.fits") and member.isfile() and (file := tar.extractfile(member)):
                    if member.size > MAX_FILE_BYTES:
                        raise FoxspecError(f"too large: {member.name} has more than {MAX_FILE_BYTES // 10**6} MB")
                    return Path(member.name).name, memoryview(file.read())
    except (tarfile.TarError, OSError) as error:
        raise FoxspecError(f"not a whole tar file ({error})") from None
    raise FoxspecError("the tar holds no e2ds_A.fits")


def _wavelengths(solution: dict[bytes, bytes], orders: int, pixels: int) -> Array:
    """From the header's polynomials. ESO's wave files are float32, which rounds by 12 m/s."""
    terms = min(int(float(solution[b"DEG LL"])), 9) + 1
    coefficients = [solution.get(b"COEFF LL%d" % index) for index in range(orders * terms)]
    if None in coefficients:
        raise FoxspecError(f"the header lacks ESO DRS CAL TH COEFF LL{coefficients.index(None)}")
    air = np.array(coefficients).astype(float).reshape(orders, terms) @ polyvander(np.arange(pixels), terms - 1).T
    if not (air[:, 0].min() > 2000 and np.diff(air[:, ::16]).min() > 0):
        raise FoxspecError("the header's wavelengths do not rise along the orders")
    return air_to_vacuum(air)
