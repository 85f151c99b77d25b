"""Where the light lies across an order, and how wide it is, beside the flat's."""

import numpy as np

from foxspec.constants import Array

CENTRAL_PX, BLOCKS = 1024, 16
MIN_SNR = 100  # of all the light that is measured


def shift_and_broadening(S: Array, F: Array, used: Array, r: Array, error: Array) -> tuple[Array, Array]:
    """The light's centroid (px) and variance (px²) less the flat's, about the middle of the order; NaN if too faint.

    Images are (..., y, x) and spectra (..., x). The median over blocks outvotes cosmic rays that were not clipped.
    """
    *orders, height, width = S.shape
    blocks = min(BLOCKS, width)
    length = min(width, CENTRAL_PX) // blocks * blocks
    middle = np.s_[..., (width - length) // 2 : (width + length) // 2]
    r, y = np.nan_to_num(r[middle]), np.arange(height)[:, None]

    def moments(*factors: Array) -> Array:
        in_blocks = (factor.reshape(*orders, -1, blocks, length // blocks) for factor in factors)
        profiles = np.einsum("...ybx,...ybx->...yb", *in_blocks)
        profiles = profiles / np.maximum(profiles.sum(axis=-2, keepdims=True), 1)
        centroid = (y * profiles).sum(axis=-2)
        return np.array([centroid, ((y - centroid[..., None, :]) ** 2 * profiles).sum(axis=-2)])

    weight = used[middle].astype(np.float32)
    change = np.median(moments(S[middle], weight) - moments(F[middle] * weight, r), axis=-1)
    bright = r.sum(axis=-1) > MIN_SNR * np.sqrt(np.nansum(error[middle] ** 2, axis=-1))
    shift, broadening = np.where(bright, change, np.nan)
    return shift, broadening
