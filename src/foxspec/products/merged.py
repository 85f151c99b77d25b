"""Reading a merged spectrum, as export/s1d.py writes it."""

import warnings
from dataclasses import dataclass
from pathlib import Path

from astropy.io import fits

from foxspec.constants import Array
from foxspec.errors import FoxspecError
from foxspec.instrument.cards import card_text
from foxspec.instrument.hdus import read_header


@dataclass(frozen=True)
class MergedSpectrum:
    wave: Array  # vacuum Å
    flux: Array  # relative to the flat; NaN where no order has good pixels
    error: Array
    is_barycentric: bool = True  # a solar-system body has no BERV


def is_merged(path: Path) -> bool:
    """False too for a file that cannot be read, of which another reader will say more."""
    try:
        header = read_header(path)
    except FoxspecError:
        return False
    return bool(card_text(header, "FOXVERS")) and card_text(header, "SPECSYS") in ("BARYCENT", "TOPOCENT")


def read_merged(path: Path) -> MergedSpectrum:
    try:
        with warnings.catch_warnings(action="ignore"), fits.open(path, memmap=False) as hdus:
            table = hdus["SPECTRUM"].data
            wave, flux, error = (table[name].astype(float) for name in ("wavelength", "flux", "uncertainty"))
            return MergedSpectrum(wave, flux, error, card_text(hdus[0].header, "SPECSYS") == "BARYCENT")
    except (OSError, LookupError, TypeError, ValueError, fits.VerifyError):
        raise FoxspecError(f"{path}: truncated or damaged: its merged spectrum cannot be read") from None
