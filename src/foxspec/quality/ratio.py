"""S/N from the ratio of two exposures (the paper's section 5.1), which needs no error estimate."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeWarning, curve_fit

from foxspec.constants import Array
from foxspec.numerics import robust_sigma
from foxspec.products.spectrum import Spectrum, central_snr


@dataclass(frozen=True)
class RatioSnr:
    """A value for each order; NaN where there is too little light.

    Attributes
    ----------
    central : the ratio's mean over its standard deviation, in the central 100 pixels
    gaussian : the same from a Gaussian fitted to the histogram of the whole order
    centre, width : that Gaussian's
    """

    central: Array
    gaussian: Array
    centre: Array
    width: Array


def ratio_snr(first: Spectrum, second: Spectrum) -> RatioSnr:
    """Divide pixel by pixel, as the paper does: the star's lines must not have moved much between the two."""
    good = (first.qual == 0) & (second.qual == 0) & (second.spec != 0)
    ratio = np.divide(first.spec, second.spec, out=np.zeros(good.shape), where=good)
    _, central = central_snr(ratio, np.ones_like(ratio), good)
    centre, width = np.transpose([_gaussian(values[usable]) for values, usable in zip(ratio, good, strict=True)])
    return RatioSnr(central, centre / width, centre, width)


def _gaussian(values: Array) -> tuple[float, float]:
    if len(values) < 100 or not (spread := robust_sigma(values - (middle := float(np.median(values))))) > 0:
        return np.nan, np.nan
    counts, edges = np.histogram((values - middle) / spread, 50, (-5, 5))

    def bell(x: Array, height: float, centre: float, width: float) -> Array:
        return height * np.exp(-0.5 * ((x - centre) / width) ** 2)

    try:
        with warnings.catch_warnings(action="ignore", category=OptimizeWarning):
            (_, centre, width), _ = curve_fit(bell, (edges[1:] + edges[:-1]) / 2, counts, (counts.max(), 0, 1))
    except RuntimeError:
        return np.nan, np.nan
    return middle + centre * spread, abs(width) * spread
