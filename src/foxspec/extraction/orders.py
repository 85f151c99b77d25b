"""FOX on all the orders of one fibre, with quality flags and the figures of each order."""

from dataclasses import dataclass

import numpy as np

from foxspec.calibration.apertures import Cutout
from foxspec.calibration.flat import MasterFlat
from foxspec.constants import Array
from foxspec.extraction.fox import Extraction, extract_order
from foxspec.products.spectrum import ORDER_COLUMNS, Quality, central_snr
from foxspec.settings.reduction import FoxSettings

SHIFT_STRETCHES = 16
MIN_LIGHT_SHARE = 0.35  # of the blaze, in the pixels that were fitted


@dataclass(frozen=True)
class FibreExtraction:
    spec: Array
    sig: Array
    qual: Array
    orders: Array  # ORDER_COLUMNS
    details: list[Extraction]  # an order each, with the model and residual images


def extract_fibre(
    cutout: Cutout, flat: MasterFlat, order_numbers: Array, settings: FoxSettings, flat_noise: bool
) -> FibreExtraction:
    noiseless = np.zeros_like(flat.variance[0])
    details = [
        extract_order(S, F, var_F if flat_noise else noiseless, added, M, settings)
        for S, F, var_F, added, M in zip(
            cutout.electrons, flat.electrons, flat.variance, cutout.added_variance, flat.usable, strict=True
        )
    ]
    spec, sig = np.array([order.spectrum for order in details]), np.array([order.error for order in details])
    light = np.array([np.einsum("yx,yx->x", order.flat, order.used.astype(np.float32)) for order in details])
    qual = np.zeros(spec.shape, np.uint8)
    qual[~np.isfinite(spec)] |= Quality.NO_DATA.value
    qual[light < MIN_LIGHT_SHARE * flat.blaze] |= Quality.MOSTLY_MASKED.value
    qual[cutout.saturated] |= Quality.SATURATED.value
    qual[np.array([order.poor_fit for order in details])] |= Quality.POOR_FIT.value

    orders = np.zeros(len(details), ORDER_COLUMNS)
    orders["ORDER"] = order_numbers
    orders["SNR"], orders["SNR_SCATTER"] = central_snr(spec, sig, qual == 0)
    orders["CHI_RED"] = [order.chi_red for order in details]
    orders["REJECTED"] = [order.rejected.sum() for order in details]
    orders["SHIFT"] = sideways_shift(spec, sig, cutout, flat)
    return FibreExtraction(spec, sig, qual, orders, details)


def sideways_shift(spec: Array, sig: Array, cutout: Cutout, flat: MasterFlat) -> Array:
    """The light's centroid minus the flat's in each order, in pixels; NaN where it is too faint to tell.

    Clipping would hide a shift, so cosmic rays are outvoted instead, by the median over stretches of the order.
    """
    orders, height, width = flat.electrons.shape
    middle = np.s_[..., 3 * width // 8 : 5 * width // 8]
    r, usable = np.nan_to_num(spec[middle]), flat.usable[middle]
    centroids = []
    for image in (cutout.electrons[middle], r[:, None] * flat.electrons[middle]):
        profiles = (image * usable).reshape(orders, height, SHIFT_STRETCHES, -1).sum(axis=3)
        centroids.append(np.arange(height) @ profiles / np.maximum(profiles.sum(axis=1), 1))
    bright = r.sum(axis=1) > 100 * np.sqrt(np.nansum(sig[middle] ** 2, axis=1))
    return np.where(bright, np.median(centroids[0] - centroids[1], axis=1), np.nan)
