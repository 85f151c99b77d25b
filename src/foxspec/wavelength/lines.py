"""Measuring emission lines: Gaussians fitted to thousands at once."""

from dataclasses import dataclass

import numpy as np

from foxspec.constants import Array

FWHM_TO_SIGMA = 1 / 2.3548
WING_VARIANCE = 0.15  # taken for the variance beside a line, as a share of that at its peak


@dataclass(frozen=True)
class LineFits:
    pixel: Array
    pixel_err: Array
    fwhm_px: Array
    usable: Array  # bool: detected, whole, and free of flagged pixels


def fit_lines(flux: Array, error: Array, good: Array, row: Array, start_px: Array, fwhm_px: float) -> LineFits:
    """Fit a Gaussian and a constant around each `start_px`, in its `row` of the spectrum."""
    reach = round(1.5 * fwhm_px)
    pixels = np.rint(start_px).astype(int)[:, None] + np.arange(-reach, reach + 1)
    at = row[:, None], np.clip(pixels, 0, flux.shape[1] - 1)
    clean = (good[at] & (pixels == at[1])).all(axis=1)
    values, errors = np.where(clean[:, None], flux[at], 0.0), np.where(clean[:, None], error[at], 1.0)
    floor = values.min(axis=1)
    height, centre = values.max(axis=1) - floor + 1e-12, start_px.astype(float)
    sigma = np.full(len(row), fwhm_px * FWHM_TO_SIGMA)
    weights = _weights(pixels - start_px[:, None], reach, fwhm_px)
    for _ in range(7):
        z = (pixels - centre[:, None]) / sigma[:, None]
        shape = np.exp(-0.5 * z**2)
        # Derivatives by height, centre, width and floor; the middle two in units of height / sigma.
        jacobian = np.stack([shape, shape * z, shape * z**2, np.ones_like(z)], axis=1)
        weighted = jacobian * weights[:, None]
        normal = weighted @ jacobian.transpose(0, 2, 1) + 1e-9 * np.eye(4)
        residuals = values - height[:, None] * shape - floor[:, None]
        step = np.linalg.solve(normal, weighted @ residuals[..., None])[..., 0].T
        unit = sigma / height
        centre = np.clip(centre + np.clip(step[1] * unit, -0.7, 0.7), start_px - reach, start_px + reach)
        sigma = np.clip(sigma + np.clip(step[2] * unit, -0.3, 0.3), 0.1 * fwhm_px, fwhm_px)
        height, floor = np.maximum(height + step[0], 0.2 * height), floor + step[3]
    pixel_err = unit * np.sqrt((((np.linalg.inv(normal) @ weighted)[:, 1] * errors) ** 2).sum(axis=1))
    converged = np.abs(step[1] * unit) < 1e-3
    usable = clean & converged & (pixel_err < 0.1) & (np.abs(centre - start_px) < fwhm_px / 2)
    return LineFits(centre, pixel_err, sigma / FWHM_TO_SIGMA, usable)


def _weights(distance_px: Array, reach: int, fwhm_px: float) -> Array:
    """Those of a bright line's photon noise, for every line alike.

    The profile is not quite Gaussian, so weights that followed each line's own noise would move its centre with
    the lamp's brightness. They fade out at the window's ends, so that no pixel enters the fit all at once.
    """
    fade = np.clip((reach - np.abs(distance_px)) / 2, 0, 1)
    return fade / (np.exp(-0.5 * (distance_px / (fwhm_px * FWHM_TO_SIGMA)) ** 2) + WING_VARIANCE)
