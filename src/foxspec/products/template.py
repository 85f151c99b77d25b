"""A star's co-added spectra, one for each setup, and the FITS file that holds them all."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from foxspec.constants import Array
from foxspec.products.arrays import read_arrays, write_arrays

FORMAT_VERSION = 1
_IMAGES = {"ORDERS": "i2", "WAVE": "f8", "FLUX": "f4", "ERROR": "f4"}


@dataclass(frozen=True)
class CoaddedSpectrum:
    """Arrays are (orders, points), blue to red.

    Attributes
    ----------
    orders : physical numbers
    wave : vacuum Å, in the star's rest frame if `systemic_rv` is known, else barycentric
    flux, error : each order has a mean near 1, and the shape of the brightest spectrum; NaN where there are no data
    spectra : how many went in
    systemic_rv : m/s that were taken out of the wavelengths
    """

    orders: Array
    wave: Array
    flux: Array
    error: Array
    spectra: int
    systemic_rv: float | None


def write_templates(path: Path, templates: Mapping[str, CoaddedSpectrum]) -> None:
    """The setups are numbered from 1: WAVE1, FLUX1 and so on. The card FOXSETUP lists them."""
    arrays = {
        f"{name}{number}": getattr(template, name.lower()).astype(stored)
        for number, template in enumerate(templates.values(), 1)
        for name, stored in _IMAGES.items()
    }
    setups = [{"setup": name, "spectra": t.spectra, "systemic_rv": t.systemic_rv} for name, t in templates.items()]
    write_arrays(path, arrays, FORMAT_VERSION, {"FOXSETUP": json.dumps(setups)})


def read_templates(path: Path | str) -> dict[str, CoaddedSpectrum]:
    """Open a template.fits. A setup that has no template is absent."""
    header, arrays = read_arrays(Path(path), [], FORMAT_VERSION)
    return {
        entry["setup"]: CoaddedSpectrum(
            spectra=entry["spectra"],
            systemic_rv=entry["systemic_rv"],
            **{name.lower(): arrays[f"{name}{number}"] for name in _IMAGES},
        )
        for number, entry in enumerate(json.loads(header["FOXSETUP"]), 1)
    }
