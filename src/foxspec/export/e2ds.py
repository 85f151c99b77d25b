"""ESO's classic e2ds format, as SERVAL reads it."""

from pathlib import Path

import numpy as np
from astropy.io import fits
from numpy.polynomial import polynomial

from foxspec.export.spectra import Placed, raw_header, write_fits
from foxspec.instrument.air import vacuum_to_air
from foxspec.version import __version__

WAVELENGTH_DEGREE = 7  # ESO's cubics would depart from our solution by metres a second


def write_e2ds(path: Path, placed: Placed) -> None:
    """Electrons with the blaze in, and air wavelengths as polynomials. Flagged pixels are NaN."""
    spectrum, header = placed.spectrum, raw_header(placed.spectrum)
    pixels = spectrum.wave.shape[1]
    scaled = polynomial.polyfit(np.arange(pixels) / pixels, vacuum_to_air(spectrum.wave).T, WAVELENGTH_DEGREE).T
    cards: dict[str, tuple[object, str]] = {
        "VERSION": (f"foxspec_{__version__}", "not ESO's pipeline"),
        "BJD": (placed.bjd, "BJD(TDB)"),
        "BERV": (placed.berv_ms / 1e3, "km/s"),
        "CAL LOC NBO": (len(spectrum.wave), "orders"),
        "CAL TH DEG LL": (WAVELENGTH_DEGREE, "degree"),
    }
    if spectrum.drift_ms is not None:
        cards["DRIFT RV USED"] = spectrum.drift_ms, "m/s"
        cards["DRIFT NOISE"] = spectrum.drift_err_ms or 0.0, "m/s"
    cards |= {f"SPE EXT SN{row}": (float(snr), "S/N") for row, snr in enumerate(np.nan_to_num(spectrum.orders["SNR"]))}
    coefficients = (scaled / float(pixels) ** np.arange(WAVELENGTH_DEGREE + 1)).ravel()
    cards |= {f"CAL TH COEFF LL{index}": (float(value), "air") for index, value in enumerate(coefficients)}
    header.extend(_drs_card(name, *card) for name, card in cards.items())
    start = placed.exposure.start_iso
    header["MJD-OBS"] = (placed.exposure.start_mjd, f"MJD start ({start})")  # SERVAL reads the time from the comment
    for card in header.cards:
        if (
            card.keyword not in ("COMMENT", "HISTORY", "", "FOXFLAGS")
            and "/" not in card.image
            and card.image.endswith("    ")
        ):
            card.comment = "-"  # SERVAL's parser needs a comment on each card that it reads
    flux = np.where(spectrum.qual == 0, spectrum.spec * spectrum.blaze, np.nan).astype(np.float32)
    write_fits(path, [fits.PrimaryHDU(flux, header)])


def _drs_card(name: str, value: object, comment: str) -> fits.Card:
    """Floats get a decimal point, which SERVAL needs, and all their digits, which astropy would cut."""
    text = f"{value:.15E}" if isinstance(value, float) else repr(value)
    return fits.Card.fromstring(f"HIERARCH ESO DRS {name} = {text} / {comment}")
