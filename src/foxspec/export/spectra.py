"""A spectrum for other tools: ESO's classic e2ds, and the orders merged into one."""

from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np
from astropy.io import fits
from numpy.polynomial import polynomial

from foxspec.constants import Array
from foxspec.instrument.air import vacuum_to_air
from foxspec.instrument.exposure import MJD_ZERO, Exposure
from foxspec.products.arrays import inherited_cards
from foxspec.products.atomic import atomic_path
from foxspec.products.spectrum import Spectrum
from foxspec.velocity.barycentric import Astrometry, barycentric_log_shift
from foxspec.version import __version__

FORMAT_VERSION = 1
WAVELENGTH_DEGREE = 7  # ESO's cubics would depart from our solution by metres a second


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
    header = fits.Header.fromstring(inherited_cards(spectrum.header))
    header["FOXVERS"], header["FOXFORM"] = __version__, FORMAT_VERSION
    header["FOXFLAGS"] = " ".join(spectrum.flags)
    return header


def write_e2ds(path: Path, placed: Placed) -> None:
    """Electrons with the blaze in, and air wavelengths as polynomials. Flagged pixels are NaN."""
    spectrum, header = placed.spectrum, raw_header(placed.spectrum)
    pixels = spectrum.wave.shape[1]
    scaled = polynomial.polyfit(
        np.arange(pixels) / pixels, vacuum_to_air(spectrum.wave).T, WAVELENGTH_DEGREE
    ).T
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
    cards |= {
        f"SPE EXT SN{row}": (float(snr), "S/N")
        for row, snr in enumerate(np.nan_to_num(spectrum.orders["SNR"]))
    }
    coefficients = (scaled / float(pixels) ** np.arange(WAVELENGTH_DEGREE + 1)).ravel()
    cards |= {f"CAL TH COEFF LL{index}": (float(value), "air") for index, value in enumerate(coefficients)}
    header.extend(_drs_card(name, *card) for name, card in cards.items())
    start = (MJD_ZERO + timedelta(days=placed.exposure.start_mjd)).isoformat(timespec="milliseconds")
    header["MJD-OBS"] = (
        placed.exposure.start_mjd,
        f"MJD start ({start})",
    )  # SERVAL reads the time from the comment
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


def merge_orders(spectrum: Spectrum, berv_ms: float) -> tuple[Array, Array, Array]:
    """Barycentric vacuum Å, flux relative to the flat lamp, and its error, on an even grid in log wavelength.

    Flux and error are NaN where no order has good pixels.
    """
    log_wave = np.log(spectrum.wave) + barycentric_log_shift(berv_ms, spectrum.drift_ms)
    step, pixels = float(np.median(np.diff(log_wave))), log_wave.shape[1]
    grid = np.arange(np.ceil(log_wave.min() / step), np.floor(log_wave.max() / step)) * step
    flux_sum, weight_sum, variance_sum = np.zeros((3, len(grid)))
    for row, order_wave in enumerate(log_wave):
        span = slice(*np.searchsorted(grid, order_wave[[1, -3]]))
        position = np.interp(grid[span], order_wave, np.arange(pixels))
        left = position.astype(int)
        t, around = position - left, left + np.arange(-1, 3)[:, None]
        # Cubic interpolation: a linear one would blur lines by an amount that beats with the grid.
        kernel = (
            np.array(
                [
                    -t * (t - 1) * (t - 2),
                    3 * (t + 1) * (t - 1) * (t - 2),
                    -3 * (t + 1) * t * (t - 2),
                    (t + 1) * t * (t - 1),
                ]
            )
            / 6
        )
        good = spectrum.qual[row] == 0
        flux, variance = np.where(good, spectrum.spec[row], 0), np.where(good, spectrum.sig[row], 0) ** 2.0
        # Orders are weighted by their blaze: their own errors would favour whichever happened to be low.
        weight = good[around].all(axis=0) * spectrum.blaze[row, left]
        flux_sum[span] += weight * (kernel * flux[around]).sum(axis=0)
        variance_sum[span] += weight**2 * (kernel**2 * variance[around]).sum(axis=0)
        weight_sum[span] += weight
    weight_sum[weight_sum == 0] = np.nan
    return np.exp(grid), flux_sum / weight_sum, np.sqrt(variance_sum) / weight_sum


def write_s1d(path: Path, placed: Placed) -> None:
    wave, flux, error = merge_orders(placed.spectrum, placed.berv_ms)
    # specutils finds the flux by its unit, and takes the next column of that unit as the error.
    columns = [
        fits.Column("wavelength", "D", "Angstrom", array=wave),
        fits.Column("flux", "E", "count", array=flux),
        fits.Column("uncertainty", "E", "count", array=error),
    ]
    header = raw_header(placed.spectrum)
    header["SPECSYS"] = "BARYCENT", "BERV and drift are applied; vacuum wavelengths"
    header["BJD_TDB"], header["BERV"] = placed.bjd, (placed.berv_ms, "m/s")
    write_fits(
        path, [fits.PrimaryHDU(header=header), fits.BinTableHDU.from_columns(columns, name="SPECTRUM")]
    )
