"""What the exports of a spectrum share."""

import warnings
from dataclasses import dataclass
from pathlib import Path

from astropy.io import fits

from foxspec.instrument.exposure import Exposure
from foxspec.products.arrays import inherited_cards
from foxspec.products.atomic import atomic_path
from foxspec.products.spectrum import Spectrum
from foxspec.velocity.barycentric import Astrometry
from foxspec.version import __version__

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Placed:
    """A spectrum, with where and when it was taken."""

    spectrum: Spectrum
    exposure: Exposure
    target: str
    star: Astrometry
    bjd: float
    berv_ms: float


def write_fits(path: Path, hdus: list) -> None:
    with atomic_path(path) as partial:
        fits.HDUList(hdus).writeto(partial, output_verify="ignore")


def raw_header(spectrum: Spectrum) -> fits.Header:
    """Without any card that breaks the FITS standard, at which other tools would stop."""
    with warnings.catch_warnings(action="ignore"):
        header = fits.Header(list(filter(_is_standard, fits.Header.fromstring(inherited_cards(spectrum.header)).cards)))
    header["FOXVERS"], header["FOXFORM"] = __version__, FORMAT_VERSION
    header["FOXFLAGS"] = " ".join(spectrum.flags)
    return header


def _is_standard(card: fits.Card) -> bool:
    try:
        card.verify("exception")
    except fits.VerifyError:
        return False
    return True
