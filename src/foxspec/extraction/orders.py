"""FOX on all the orders of one fibre, with quality flags and the figures of each order."""

from dataclasses import dataclass

import numpy as np

from foxspec.calibration.apertures import Cutout
from foxspec.calibration.flat import MasterFlat
from foxspec.constants import Array
from foxspec.extraction.fox import Extraction, extract_order
from foxspec.products.spectrum import ORDER_COLUMNS, Quality, central_snr
from foxspec.settings.reduction import FoxSettings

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
    orders["SHIFT"] = [sideways_shift(order) for order in details]
    return FibreExtraction(spec, sig, qual, orders, details)


def sideways_shift(order: Extraction) -> float:
    """The light's centroid minus the flat's, in pixels, over the middle quarter; NaN if it is too faint to tell."""
    height, width = order.science.shape
    middle = slice(3 * width // 8, 5 * width // 8)
    r, used = np.nan_to_num(order.spectrum[middle]), order.used[:, middle]
    model = r * order.flat[:, middle] * used
    signal = float(model.sum())
    if not signal > 30 * np.sqrt(np.nansum((order.error[middle] * order.flat[:, middle].sum(axis=0)) ** 2)):
        return np.nan
    light, expected, y = (order.science[:, middle] * used).sum(axis=1), model.sum(axis=1), np.arange(height)
    return float(y @ light / light.sum() - y @ expected / signal)
