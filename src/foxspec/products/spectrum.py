"""An extracted spectrum, and its FITS file."""

import json
from dataclasses import dataclass, field
from enum import IntFlag
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from foxspec.constants import Array
from foxspec.errors import FoxspecError
from foxspec.instrument.exposure import card_number, card_text
from foxspec.products.atomic import atomic_path
from foxspec.version import __version__

FORMAT_VERSION = 1
ORDER_COLUMNS = np.dtype(
    [
        ("ORDER", "i2"),  # physical order number
        ("SNR", "f4"),  # propagated, over the central 100 pixels
        ("SNR_SCATTER", "f4"),  # mean over standard deviation there
        ("CHI_RED", "f4"),
        ("REJECTED", "i4"),  # pixels clipped
        ("SHIFT", "f4"),  # of the light from the flat, in pixels towards higher columns
    ]
)


class Quality(IntFlag):
    """Bits of QUAL. Any of them means that the value should not be used."""

    NO_DATA = 1  # no usable pixel; SPEC and SIG are NaN
    MOSTLY_MASKED = 2  # most of the light fell on bad or rejected pixels, or off the chip
    SATURATED = 4
    POOR_FIT = 8  # the column does not look like the flat, even after clipping


@dataclass(frozen=True)
class Spectrum:
    """One fibre of one frame. Arrays are (orders, pixels), blue to red.

    Attributes
    ----------
    frame : the archive's id of the raw frame
    fibre : "A" or "B"
    header : the raw primary header
    spec, sig : the spectrum relative to the flat, and its error
    blaze : the smoothed flat spectrum; spec × blaze is in electrons
    wave : vacuum Å in the observer's frame, before drift and BERV; NaN if there are no wavelengths
    qual : Quality bits; 0 is good
    orders : a row an order, with the columns ORDER, SNR, SNR_SCATTER, CHI_RED, REJECTED and SHIFT
    drift_ms, drift_err_ms : positive moves lines to the red; None if it was not measured
    flags : words that qualify the spectrum
    provenance : the parameters and calibration frames that made it
    """

    frame: str
    fibre: str
    header: fits.Header
    spec: Array
    sig: Array
    blaze: Array
    wave: Array
    qual: Array
    orders: Array
    drift_ms: float | None = None
    drift_err_ms: float | None = None
    flags: tuple[str, ...] = ()
    provenance: dict[str, Any] = field(default_factory=dict)

    @property
    def has_wavelengths(self) -> bool:
        return bool(np.isfinite(self.wave[:, 0]).any())


def write_spectrum(path: Path, spectrum: Spectrum) -> None:
    header = spectrum.header.copy(strip=True)
    header["HIERARCH FOX VERSION"] = __version__
    header["HIERARCH FOX FORMAT"] = FORMAT_VERSION
    header["HIERARCH FOX FRAME"] = spectrum.frame
    header["HIERARCH FOX FIBRE"] = spectrum.fibre
    header["FOXFLAGS"] = " ".join(spectrum.flags)
    header["FOXPROV"] = json.dumps(spectrum.provenance)
    if spectrum.drift_ms is not None:
        header["HIERARCH FOX DRIFT"] = spectrum.drift_ms
    if spectrum.drift_err_ms is not None:
        header["HIERARCH FOX DRIFT ERR"] = spectrum.drift_err_ms
    images = {"SPEC": "f4", "SIG": "f4", "BLAZE": "f4", "WAVE": "f8", "QUAL": "u1"}
    hdus = [fits.ImageHDU(getattr(spectrum, n.lower()).astype(t), name=n) for n, t in images.items()]
    with atomic_path(path) as partial:
        fits.HDUList(
            [fits.PrimaryHDU(header=header), *hdus, fits.BinTableHDU(spectrum.orders, name="ORDERS")]
        ).writeto(partial, output_verify="ignore")


def read_spectrum(path: Path | str) -> Spectrum:
    """Open a *_fox_A.fits or *_fox_B.fits file."""
    try:
        with fits.open(path, memmap=False) as hdus:
            header = hdus[0].header
            if header["FOX FORMAT"] > FORMAT_VERSION:
                raise FoxspecError(f"{path}: written by a later foxspec; upgrade to read it")
            arrays = {n: hdus[n.upper()].data for n in ("spec", "sig", "blaze", "wave", "qual")}
            orders = np.array(hdus["ORDERS"].data).astype(ORDER_COLUMNS)
    except (OSError, KeyError, ValueError, TypeError) as error:
        raise FoxspecError(f"{path}: not a whole foxspec spectrum ({error})") from None
    return Spectrum(
        frame=card_text(header, "FOX FRAME"),
        fibre=card_text(header, "FOX FIBRE"),
        header=header,
        orders=orders,
        drift_ms=card_number(header, "FOX DRIFT"),
        drift_err_ms=card_number(header, "FOX DRIFT ERR"),
        flags=tuple(card_text(header, "FOXFLAGS").split()),
        provenance=json.loads(header["FOXPROV"]),
        **{name: array.astype(array.dtype.newbyteorder("=")) for name, array in arrays.items()},
    )
