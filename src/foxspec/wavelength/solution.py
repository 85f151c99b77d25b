"""The wavelength solution of one fibre: a robust global fit to each chip's thorium lines."""

import math
from dataclasses import dataclass, replace

import numpy as np

from foxspec.constants import SPEED_OF_LIGHT_MS, Array
from foxspec.errors import FoxspecError
from foxspec.instrument.model import Instrument
from foxspec.numerics import robust_fit, robust_sigma
from foxspec.products.line_list import LineList
from foxspec.wavelength.identify import align_guess, isolated_thorium, locate, standing_of
from foxspec.wavelength.lines import fit_lines
from foxspec.wavelength.surface import Basis, fit_surface

LINE_FLOOR_MS = 12.0  # how far a bright line stands off if that is not known: the catalogue, faint blends, the detector
# How much of an unknown offset changes from night to night, as lines wander, and fade or saturate out of the fit.
UNSTEADY_SHARE = 0.7
# The zero point leaves out what counts for little in a velocity: the ends of each order, and the bluest orders.
ENDS_SHARE, BLUEST_SHARE = 0.073, 0.14
WIDTH_TOLERANCE = 0.15  # a line this much wider or narrower than its neighbours is a blend or a cosmic ray
MAX_SCATTER_MS = 150.0
LINE_COLUMNS = np.dtype(
    [
        ("ORDER", "i2"),
        ("WAVELENGTH", "f8"),  # the list's, vacuum Å
        ("PIXEL", "f8"),
        ("RESIDUAL", "f4"),  # solution minus list, less the line's standing offset, m/s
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
    shares, chips = _zero_point_shares(*guess.shape), []
    for index, chip in enumerate(instrument.chips):
        here = instrument.chip_of_orders(fibre) == index
        lamp = flux[here], error[here], good[here]
        try:
            chips.append(_solve_chip(lamp, lines, guess[here], orders[here], shares[here], instrument.line_fwhm_px))
        except FoxspecError as cause:
            raise FoxspecError(f"fibre {fibre}, {chip.name} chip: {cause}") from None
    return Solution(
        np.concatenate([chip.wave for chip in chips]),
        np.concatenate([chip.lines for chip in chips]),
        sum(chip.zero_point_ms for chip in chips),
        math.hypot(*(chip.zero_point_err_ms for chip in chips)),
    )


def _zero_point_shares(orders: int, pixels: int) -> Array:
    shares, end = np.zeros((orders, pixels)), round(ENDS_SHARE * pixels)
    shares[round(BLUEST_SHARE * orders) :, end:-end] = 1
    return shares / shares.sum()


def _solve_chip(
    lamp: tuple[Array, Array, Array], lines: LineList, guess: Array, orders: Array, shares: Array, fwhm_px: float
) -> Solution:
    """Its zero point is the chip's part of the fibre's, by the `shares` of its pixels."""
    pixels, basis = guess.shape[1], Basis.of(orders, guess.shape[1])
    _check_reach(lines, guess)
    wave = align_guess(np.where(np.isfinite(lamp[0]), lamp[0], 0), guess, lines)
    isolated = isolated_thorium(lines, guess, fwhm_px)
    for _ in range(2):  # the second time, each line's window is centred on it
        found = _measure(lamp, lines, isolated, wave, orders, fwhm_px)
        row, pixel, known = found.row, found.pixel, np.isfinite(found.standing_ms)
        design = basis.design(row, pixel)
        _check_coverage(row, pixel / pixels, len(orders), design.shape[1])

        # The fit is of the velocity by which the list differs from the first guess.
        left = pixel.astype(int)
        step = guess[row, left + 1] - guess[row, left]
        guessed = guess[row, left] + (pixel - left) * step
        offset_ms = SPEED_OF_LIGHT_MS * (found.wavelength / guessed - 1) + np.nan_to_num(found.standing_ms)
        photon_ms = SPEED_OF_LIGHT_MS * found.pixel_err * step / guessed
        changing_ms, unknown_ms = np.hypot(photon_ms, np.nan_to_num(found.scatter_ms)), LINE_FLOOR_MS * ~known
        fit = fit_surface(design, offset_ms, np.hypot(changing_ms, unknown_ms))
        wave = guess * (1 + basis.surface(fit.coefficients) / SPEED_OF_LIGHT_MS)
    mean = basis.summed(shares)
    unsteady_ms = np.hypot(changing_ms, UNSTEADY_SHARE * np.hypot(unknown_ms, fit.floor_ms))
    zero_point = float(mean @ fit.coefficients), float(np.linalg.norm(mean @ fit.influence * unsteady_ms))
    columns = (orders[row], found.wavelength, pixel, design @ fit.coefficients - offset_ms, photon_ms, fit.kept)
    solution = Solution(wave, np.array(np.rec.fromarrays(columns, dtype=LINE_COLUMNS)), *zero_point)
    if solution.scatter_ms > MAX_SCATTER_MS:
        raise FoxspecError(f"the lines scatter by {solution.scatter_ms:.0f} m/s about the fit")
    return solution


@dataclass(frozen=True)
class _Measured:
    """The usable lines of a chip, once for each order that shows them."""

    wavelength: Array
    row: Array
    pixel: Array
    pixel_err: Array
    standing_ms: Array  # NaN where the list gives none for this order
    scatter_ms: Array


def _measure(
    lamp: tuple[Array, Array, Array], lines: LineList, isolated: Array, wave: Array, orders: Array, fwhm_px: float
) -> _Measured:
    """A line with a standing offset may be a blend, since the offset allows for it. Any other must be single."""
    index, row, start = locate(lines, wave)
    standing_ms, scatter_ms = standing_of(lines, index, orders[row])
    known = np.isfinite(standing_ms) & lines.thorium[index]
    wanted = np.flatnonzero(known | isolated[index])
    fits = fit_lines(*lamp, row[wanted], start[wanted], fwhm_px)
    keep, usable = fits.usable.copy(), wanted[fits.usable]
    along, across = fits.pixel[keep] / wave.shape[1], row[usable] / len(orders)
    keep[keep] = known[usable] | _usual_width(fits.fwhm_px[keep], along, across)
    used = wanted[keep]
    measured = fits.pixel[keep], fits.pixel_err[keep]
    return _Measured(lines.wavelength[index[used]], row[used], *measured, standing_ms[used], scatter_ms[used])


def _usual_width(fwhm_px: Array, u: Array, v: Array) -> Array:
    if len(fwhm_px) < 20:
        return np.zeros(len(fwhm_px), bool)
    design = np.stack([u**0, u, u**2, v, u * v], axis=1)
    coefficients, _ = robust_fit(design, fwhm_px, np.ones(len(u)))
    return np.abs(fwhm_px / (design @ coefficients) - 1) < WIDTH_TOLERANCE


def _check_reach(lines: LineList, guess: Array) -> None:
    """A list that is cut short would leave the last orders to a polynomial's extrapolation."""
    first, last = lines.wavelength[[0, -1]]
    if max(np.count_nonzero(guess[:, -1] < first), np.count_nonzero(guess[:, 0] > last)) > len(guess) / 12:
        raise FoxspecError(
            f"the line list covers {first:.0f} to {last:.0f} Å, and the orders {guess.min():.0f} to {guess.max():.0f}"
        )


def _check_coverage(row: Array, along: Array, orders: int, parameters: int) -> None:
    """A polynomial is not to be trusted where it has no lines."""
    if len(row) < 3 * parameters:
        raise FoxspecError(f"only {len(row)} usable thorium lines, and {3 * parameters} are needed")
    cells, *_ = np.histogram2d(row, along, bins=(min(orders, 6), 4), range=((0, orders), (0, 1)))
    if cells.min() == 0:
        raise FoxspecError("part of the chip has no usable thorium lines")
