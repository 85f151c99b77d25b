"""A star's template: for each order, the cubic spline in log wavelength that best fits all its spectra at once.

The fit needs only sums over the spectra. So they are read one at a time, and any one can be taken out again.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solveh_banded

from foxspec.constants import SPEED_OF_LIGHT_MS, Array
from foxspec.products.spectrum import Spectrum
from foxspec.velocity import spline
from foxspec.velocity.barycentric import barycentric_log_shift
from foxspec.velocity.tellurics import TelluricMask

KNOT_SPACING_FWHM = 0.42  # fine enough for an unresolved line; finer would only add noise
EDGE_SHARE = (
    300 / 4096
)  # of an order at each end, where wavelength solutions are least sure; SERVAL leaves out the same
MARGIN_MS = 70_000  # beyond the first spectrum's ends, for a year of BERV


@dataclass(frozen=True)
class Observed:
    """The orders of a spectrum that give velocities, in the barycentric frame."""

    orders: Array  # physical numbers
    log_wave: Array  # (orders, pixels)
    flux: Array  # each order scaled to a mean near 1
    weight: Array  # 1 / variance; 0 for flagged pixels and tellurics

    @classmethod
    def of(cls, spectrum: Spectrum, berv_ms: float, mask: TelluricMask, skip_blue_orders: int) -> "Observed":
        edge = round(EDGE_SHARE * spectrum.wave.shape[1])
        part = np.s_[skip_blue_orders:, edge:-edge]
        wave, flux, error = spectrum.wave[part], spectrum.spec[part], spectrum.sig[part]
        good = (spectrum.qual[part] == 0) & np.isfinite(flux) & (error > 0)
        flux, error = np.where(good, flux, 0), np.where(good, error, np.inf)
        scale = np.abs(flux).mean(axis=1, keepdims=True, dtype=float) + 1e-30
        weight = ~mask.covers(wave) * (scale / error) ** 2
        log_wave = np.log(wave) + barycentric_log_shift(berv_ms, spectrum.drift_ms)
        return cls(spectrum.orders["ORDER"][skip_blue_orders:], log_wave, flux / scale, weight)


@dataclass(frozen=True)
class Grid:
    start: Array  # (orders,): log wavelength of each order's first knot
    step: float
    knots: int

    @classmethod
    def around(cls, observed: Observed, line_fwhm_px: float) -> "Grid":
        step = KNOT_SPACING_FWHM * line_fwhm_px * float(np.median(np.diff(observed.log_wave)))
        margin = MARGIN_MS / SPEED_OF_LIGHT_MS
        knots = int((np.ptp(observed.log_wave, axis=1).max() + 2 * margin) / step) + 4
        return cls(observed.log_wave[:, 0] - margin, step, knots)

    def position(self, observed: Observed, row: int, velocity_ms: float) -> Array:
        """Where an order's pixels fall among the knots, if the star recedes at `velocity_ms`."""
        return (observed.log_wave[row] - (self.start[row] + np.log1p(velocity_ms / SPEED_OF_LIGHT_MS))) / self.step

    def empty_sums(self) -> Array:
        return np.zeros((len(self.start), spline.SUM_ROWS, self.knots))


@dataclass(frozen=True)
class Template:
    grid: Grid
    sums: Array  # (orders, SUM_ROWS, knots)

    @cached_property
    def coefficients(self) -> Array:
        return np.array([_solve(sums) for sums in self.sums])

    def evaluate(self, row: int, position: Array) -> Array:
        """Rows: the template, its slope and curvature a knot, and its inverse variance."""
        return spline.evaluate(self.coefficients[row], self.sums[row, -1], position)


def _solve(sums: Array) -> Array:
    # A weak tie between neighbouring knots bridges masked stretches, which carry no weight afterwards.
    tie = 1e-5 * sums[0].mean() + 1e-12
    bands = sums[:4].copy()
    bands[0] += 2.000001 * tie
    bands[1] -= tie
    return solveh_banded(bands, sums[4], lower=True, overwrite_ab=True, check_finite=False)
