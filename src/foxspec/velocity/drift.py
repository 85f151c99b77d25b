"""Instrumental drift: how far the lines of a lamp have moved since a reference exposure of it."""

from dataclasses import dataclass, fields

import numpy as np

from foxspec.constants import SPEED_OF_LIGHT_MS, Array
from foxspec.errors import FoxspecError
from foxspec.numerics import robust_sigma

REACH_PX = 4  # each line is fitted this far to either side of its peak
MIN_PEAK_SNR = 15
MIN_LINES = 50
MAX_DRIFT_PX = 0.15  # the fit is linear in the shift; up to here it is right to 1 %
_SLOPE = np.array([3, -32, 168, -672, 0, 672, -168, 32, -3]) / 840  # three points would be 15 % low on such lines


@dataclass(frozen=True)
class Drift:
    velocity_ms: float  # positive: the lines have moved to the red
    error_ms: float

    def __add__(self, other: "Drift") -> "Drift":
        return Drift(self.velocity_ms + other.velocity_ms, float(np.hypot(self.error_ms, other.error_ms)))


@dataclass(frozen=True)
class DriftReference:
    """Each line is fitted as height × (reference − shift × slope) + floor, since lamps' lines brighten unequally."""

    pixels: Array  # (lines, window): indices into the flattened spectrum
    to_height: Array  # (lines, window): a line's pixels times this give its height
    to_shift: Array  # likewise, height × shift in pixels
    shift_variance: Array  # (lines,): from the reference's own noise, px²
    pixel_ms: Array  # (lines,): the width of a pixel

    @classmethod
    def of(cls, flux: Array, error: Array, good: Array, wave: Array) -> "DriftReference":
        """From a ThAr or Fabry-Perot spectrum (orders, pixels). The wavelengths need only be rough."""
        pixels = _line_windows(flux, error, good)
        if len(pixels) < MIN_LINES:
            raise FoxspecError(f"only {len(pixels)} lines are bright enough to measure a drift with")
        values, errors = flux.ravel()[pixels].astype(float), error.ravel()[pixels].astype(float)
        slope = flux.ravel()[pixels[..., None] + np.arange(-4, 5)] @ _SLOPE
        scale = values.max(axis=1, keepdims=True)
        design = np.stack([values, -slope, np.broadcast_to(scale, values.shape)], axis=1) / errors[:, None]
        filters = np.linalg.solve(design @ design.transpose(0, 2, 1), design) / errors[:, None]
        pixel_ms = SPEED_OF_LIGHT_MS * (wave.ravel()[pixels[:, 1]] / wave.ravel()[pixels[:, 0]] - 1)
        return cls(pixels, filters[:, 0], filters[:, 1], ((filters[:, 1] * errors) ** 2).sum(axis=1), pixel_ms)

    @property
    def peaks(self) -> Array:
        return self.pixels[:, REACH_PX]

    def only(self, chosen: Array) -> "DriftReference":
        return DriftReference(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def measure(self, flux: Array, error: Array, good: Array) -> Drift:
        """Raises FoxspecError if the spectrum is not that of the reference's lamp, or has moved too far."""
        values = flux.ravel()[self.pixels]
        height = np.einsum("lx,lx->l", self.to_height, values)
        clean = good.ravel()[self.pixels].all(axis=1) & (height > 0)
        if clean.sum() < max(MIN_LINES, 0.6 * len(clean)):
            raise FoxspecError("the lamp's lines are missing or saturated")
        height, to_shift, pixel_ms = height[clean], self.to_shift[clean], self.pixel_ms[clean]
        shift_ms = pixel_ms * np.einsum("lx,lx->l", to_shift, values[clean]) / height
        noise = to_shift * error.ravel()[self.pixels[clean]]
        variance = pixel_ms**2 * (np.einsum("lx,lx->l", noise, noise) / height**2 + self.shift_variance[clean])
        drift = float(np.median(shift_ms[variance <= np.median(variance)]))
        for _ in range(4):  # cosmic rays
            pulls = (shift_ms - drift) / np.sqrt(variance)
            scatter = max(robust_sigma(pulls), 1.0)
            weights = (np.abs(pulls) < 4 * scatter) / variance
            drift = float(weights @ shift_ms / weights.sum())
        typical_px = np.median(np.abs(shift_ms / pixel_ms)[variance <= np.percentile(variance, 20)])
        if typical_px > MAX_DRIFT_PX or scatter > 10:
            raise FoxspecError("the lamp's lines do not match the reference's")
        return Drift(drift, float(scatter / np.sqrt(weights.sum())))


def _line_windows(flux: Array, error: Array, good: Array) -> Array:
    margin = 3 * REACH_PX  # clear of a saturated neighbour's charge too
    values, width = np.where(good, flux, -np.inf), flux.shape[1]

    def moved(array: Array, by: int) -> Array:
        return array[:, margin + by : width - margin + by]

    peak, lowest = moved(good, 0).copy(), moved(values, 0)
    for by in range(1, margin + 1):
        peak &= moved(good, by) & moved(good, -by)
        if by <= REACH_PX:
            peak &= (moved(values, 0) > moved(values, by)) & (moved(values, 0) >= moved(values, -by))
            lowest = np.minimum(lowest, np.minimum(moved(values, by), moved(values, -by)))
    rows, columns = np.nonzero(peak)
    height, base = moved(values, 0)[peak] - lowest[peak], lowest[peak]
    # A cosmic ray is narrower than a line.
    wide = np.minimum(moved(values, -1)[peak], moved(values, 1)[peak]) - base > 0.3 * height
    chosen = wide & (height > MIN_PEAK_SNR * moved(error, 0)[peak])
    return (rows * width + columns + margin)[chosen, None] + np.arange(-REACH_PX, REACH_PX + 1)
