"""Flat-relative optimal extraction (Zechmeister, Anglada-Escudé & Reiners 2014) of one order."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from foxspec.constants import Array
from foxspec.extraction import kernel
from foxspec.settings.reduction import FoxSettings

MAX_REJECTED_SHARE = 0.4  # of a column's pixels; clipping stops there, and the column is marked


@dataclass(frozen=True)
class Extraction:
    """What FOX found. Spectra have shape (x,), images (y, x).

    Attributes
    ----------
    spectrum : r, the science frame in units of the flat; NaN in a column with no usable pixel
    error : the standard deviation of r, rescaled if the settings ask for it
    chi_red : sqrt(χ² / (N − ν)) of the whole order
    chi2 : χ² of each column
    used : the pixels that were fitted
    rejected : how many pixels were clipped in each column
    poor_fit : columns that still held an outlier when clipping stopped
    science, flat : the images that were given
    """

    spectrum: Array
    error: Array
    chi_red: float
    chi2: Array
    used: Array
    rejected: Array
    poor_fit: Array
    science: Array
    flat: Array

    @property
    def model(self) -> Array:
        return self.spectrum * self.flat

    @property
    def residual(self) -> Array:
        return self.science - self.model


def fox(
    science: ArrayLike,
    flat: ArrayLike,
    read_noise: ArrayLike,
    *,
    background: ArrayLike = 0.0,
    flat_variance: ArrayLike = 0.0,
    mask: ArrayLike = True,
    settings: FoxSettings | None = None,
) -> Extraction:
    """Extract one order from any pair of images. Everything is in electrons.

    Parameters
    ----------
    science, flat : (y, x) images, less bias and background, with the dispersion along x
    read_noise : standard deviation of a pixel without light
    background : what was subtracted from `science`; only its photon noise is used
    flat_variance : variance of `flat`; 0 is the paper's noiseless flat
    mask : True for the pixels to use: the aperture, less bad pixels. Pixels that are not finite are never used.
    settings : clipping and error rescaling
    """
    S, F = np.asarray(science, np.float32), np.asarray(flat, np.float32)
    if S.ndim != 2 or S.shape != F.shape:
        raise ValueError(f"science and flat must be 2-D and of one shape, not {S.shape} and {F.shape}")
    if not np.all(np.asarray(read_noise) > 0):
        raise ValueError("read_noise must be positive")
    added = np.square(read_noise, dtype=float) + np.maximum(background, 0)
    images = [np.broadcast_to(np.asarray(image, np.float32), S.shape) for image in (S, F, flat_variance, added)]
    M = np.broadcast_to(np.asarray(mask, bool), S.shape) & np.isfinite(images).all(axis=0)
    S, F, var_F, added = (np.ascontiguousarray(np.where(np.isfinite(a), a, np.float32(1))) for a in images)
    found = extract_order(S, F, var_F, added, np.ascontiguousarray(M), settings or FoxSettings())
    return replace(found, science=images[0], flat=images[1])


def extract_order(
    S: Array,
    F: Array,
    var_F: Array,
    added: Array,
    M: Array,
    settings: FoxSettings,
    fit_columns: Callable[..., tuple[Array, Array, Array, Array]] = kernel.fit_columns,
) -> Extraction:
    """Fit, mask each column's worst outlier, and fit those columns again. Arguments are as for the kernel."""
    clipping = (settings.kappa_high or np.inf, settings.kappa_low or np.inf, settings.clip_floor)
    r, eps2, chi2, worst = fit_columns(S, F, var_F, added, M, *clipping)
    M, rejected = M.copy(), np.zeros(len(r), np.int32)
    pixels = M.view(np.uint8).sum(axis=0, dtype=np.int32)
    while (x := np.flatnonzero((worst >= 0) & (rejected + 1 <= MAX_REJECTED_SHARE * pixels))).size:
        M[worst[x], x] = False
        rejected[x] += 1
        r[x], eps2[x], chi2[x], worst[x] = fit_columns(*(a.take(x, axis=1) for a in (S, F, var_F, added, M)), *clipping)

    fitted = np.isfinite(r)
    freedom = pixels - rejected - 1  # N − ν of each column
    total = int(freedom[fitted].sum())
    chi_red = float(np.sqrt(chi2[fitted].sum(dtype=float) / total)) if total > 0 else np.nan
    error = np.sqrt(np.where(fitted, eps2, np.nan))
    if settings.rescale_errors == "order":
        error *= chi_red  # eq. 11
    elif settings.rescale_errors == "column":
        # A column's χ is too uncertain to take an error below the photon limit.
        error *= np.sqrt(np.maximum(chi2 / np.maximum(freedom, 1), 1))
    return Extraction(r, error, chi_red, chi2, M, rejected, worst >= 0, S, F)
