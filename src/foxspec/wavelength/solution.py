"""The wavelength solution of one fibre: a robust global fit to each chip's thorium lines."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.legendre import legvander

from foxspec.constants import SPEED_OF_LIGHT_MS, Array
from foxspec.errors import FoxspecError
from foxspec.instrument.model import Instrument
from foxspec.numerics import robust_fit, robust_sigma
from foxspec.products.line_list import LineList
from foxspec.wavelength.identify import align_guess, isolated_thorium, locate
from foxspec.wavelength.lines import fit_lines

DEGREE_ALONG, DEGREE_ACROSS = 4, 5
LINE_FLOOR_MS = 12.0  # what a bright line still scatters by: the catalogue, faint blends, the detector
WIDTH_TOLERANCE = 0.15  # a line this much wider or narrower than its neighbours is a blend or a cosmic ray
MAX_SCATTER_MS = 150.0
LINE_COLUMNS = np.dtype(
    [
        ("ORDER", "i2"),
        ("WAVELENGTH", "f8"),  # the catalogue's, vacuum Å
        ("PIXEL", "f8"),
        ("RESIDUAL", "f4"),  # solution minus catalogue, m/s
        ("ERROR", "f4"),  # from photon noise, m/s
        ("WEIGHT", "f4"),  # from the robust fit; 0 for an outlier
    ]
)


@dataclass(frozen=True)
class Solution:
    wave: Array  # (orders, pixels), vacuum Å
    lines: Array  # LINE_COLUMNS
    zero_point_ms: float = np.nan  # the mean velocity of `wave` against the instrument's first guess
    zero_point_err_ms: float = np.nan  # how well that repeats from one ThAr frame to another

    @property
    def lines_used(self) -> int:
        return int(np.count_nonzero(self.lines["WEIGHT"]))

    @property
    def scatter_ms(self) -> float:
        return robust_sigma(self.lines["RESIDUAL"][self.lines["WEIGHT"] > 0])

    def before(self, drift_ms: float, error_ms: float) -> "Solution":
        """As it was before the lines moved by `drift_ms` to the red."""
        return replace(
            self,
            wave=self.wave * (1 + drift_ms / SPEED_OF_LIGHT_MS),
            zero_point_ms=self.zero_point_ms + drift_ms,
            zero_point_err_ms=float(np.hypot(self.zero_point_err_ms, error_ms)),
        )


def solve_wavelengths(
    flux: Array, error: Array, good: Array, lines: LineList, instrument: Instrument, fibre: str
) -> Solution:
    """Identify and fit the lines of a ThAr spectrum (orders, pixels), from the instrument's first guess alone."""
    guess, orders = instrument.wavelength_guess(fibre), instrument.orders(fibre)
    chips = []
    for index, chip in enumerate(instrument.chips):
        here = instrument.chip_of_orders(fibre) == index
        try:
            chips.append(
                _solve_chip(
                    flux[here], error[here], good[here], lines, guess[here], orders[here], instrument.line_fwhm_px
                )
            )
        except FoxspecError as cause:
            raise FoxspecError(f"fibre {fibre}, {chip.name} chip: {cause}") from None
    return Solution(np.concatenate([chip.wave for chip in chips]), np.concatenate([chip.lines for chip in chips]))


def _solve_chip(
    flux: Array, error: Array, good: Array, lines: LineList, guess: Array, orders: Array, fwhm_px: float
) -> Solution:
    pixels = flux.shape[1]
    wave = align_guess(np.where(np.isfinite(flux), flux, 0), guess, lines)
    wanted = isolated_thorium(lines, guess, fwhm_px)
    across = legvander(np.interp(1 / orders, 1 / orders[[0, -1]], [-1, 1]), min(DEGREE_ACROSS, len(orders) // 3))
    for _ in range(2):  # the second time, each line's window is centred on it
        index, row, start = locate(lines, wave)
        index, row, start = index[wanted[index]], row[wanted[index]], start[wanted[index]]
        fits = fit_lines(flux, error, good, row, start, fwhm_px)
        keep = fits.usable.copy()
        keep[keep] = _usual_width(fits.fwhm_px[keep], fits.pixel[keep] / pixels, row[keep] / len(orders))
        index, row, pixel, pixel_err = index[keep], row[keep], fits.pixel[keep], fits.pixel_err[keep]
        along = legvander(2 * pixel / (pixels - 1) - 1, DEGREE_ALONG)
        design = np.repeat(across[row], DEGREE_ALONG + 1, axis=1) * np.tile(along, across.shape[1])
        _check_coverage(row, pixel / pixels, len(orders), design.shape[1])

        # The fit is of the velocity by which the catalogue differs from the first guess.
        left = pixel.astype(int)
        step = guess[row, left + 1] - guess[row, left]
        guessed = guess[row, left] + (pixel - left) * step
        offset_ms = SPEED_OF_LIGHT_MS * (lines.wavelength[index] / guessed - 1)
        error_ms = SPEED_OF_LIGHT_MS * pixel_err * step / guessed
        coefficients, weights = robust_fit(design, offset_ms, np.hypot(error_ms, LINE_FLOOR_MS))
        surface = (
            across @ coefficients.reshape(across.shape[1], -1) @ legvander(np.linspace(-1, 1, pixels), DEGREE_ALONG).T
        )
        wave = guess * (1 + surface / SPEED_OF_LIGHT_MS)
    columns = (orders[row], lines.wavelength[index], pixel, design @ coefficients - offset_ms, error_ms, weights)
    solution = Solution(wave, np.array(np.rec.fromarrays(columns, dtype=LINE_COLUMNS)))
    if solution.scatter_ms > MAX_SCATTER_MS:
        raise FoxspecError(f"the lines scatter by {solution.scatter_ms:.0f} m/s about the fit")
    return solution


def _usual_width(fwhm_px: Array, u: Array, v: Array) -> Array:
    if len(fwhm_px) < 20:
        return np.zeros(len(fwhm_px), bool)
    design = np.stack([u**0, u, u**2, v, u * v], axis=1)
    coefficients, _ = robust_fit(design, fwhm_px, np.ones(len(u)))
    return np.abs(fwhm_px / (design @ coefficients) - 1) < WIDTH_TOLERANCE


def _check_coverage(row: Array, along: Array, orders: int, parameters: int) -> None:
    """A polynomial is not to be trusted where it has no lines."""
    if len(row) < 3 * parameters:
        raise FoxspecError(f"only {len(row)} usable thorium lines, and {3 * parameters} are needed")
    cells, *_ = np.histogram2d(row, along, bins=(min(orders, 6), 4), range=((0, orders), (0, 1)))
    if cells.min() == 0:
        raise FoxspecError("part of the chip has no usable thorium lines")
