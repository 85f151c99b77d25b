"""A spectrum made small enough for its page: binned, rounded to its noise, and deflated. assets/frame.js unpacks it."""

import base64
import math
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from foxspec.constants import Array
from foxspec.products.spectrum import Spectrum
from foxspec.report.pages import listed

MAX_SAMPLES = 100_000  # of a byte each, before deflating: the budget of a frame
ZERO, TOP, GAP = 24, 254, 255  # codes: of no flux, of all that is off the scale (like 0), and of no data
FINEST_STEP = 0.01  # of the continuum
HIGHEST = 8.0  # continua; an order's steps grow to hold emission lines up to this


@dataclass(frozen=True)
class Preview:
    """Flux = (code - ZERO) × step. Each code is stored as its difference from the one before, modulo 256."""

    orders: list[int]
    binning: int  # pixels in a sample
    has_wavelengths: bool
    axis: list[list[float]]  # for each order, a polynomial in u, -1 to 1 over the samples: Å, or else a running pixel
    steps: list[float]
    packed: str  # base64 of zlib
    codes: tuple[int, int, int] = (ZERO, TOP, GAP)


def preview_of(spectrum: Spectrum) -> Preview:
    binning = math.ceil(spectrum.spec.size / MAX_SAMPLES)
    good = (spectrum.qual == 0) & np.isfinite(spectrum.spec)
    count = _binned(good.astype(np.float32), binning)
    count[count == 0] = np.nan
    flux = _binned(np.where(good, spectrum.spec, 0), binning) / count
    error = np.sqrt(_binned(np.where(good, spectrum.sig, 0) ** 2, binning)) / count
    running = np.arange(spectrum.spec.size, dtype=float).reshape(spectrum.spec.shape)
    has_wavelengths = bool(np.isfinite(spectrum.wave).all())
    x = _binned(spectrum.wave if has_wavelengths else running, binning) / binning

    noise = _quantile(error, 0.5)
    continuum = _continuum(x, np.fmax(_quantile(flux, 0.9), 3 * noise))
    flux /= continuum
    peak = np.fmin(_quantile(flux, 1), HIGHEST)
    steps = np.fmax(np.fmax(noise / continuum.mean(axis=1) / 2, FINEST_STEP), peak / (TOP - ZERO - 2)).round(5)
    codes = np.nan_to_num((np.rint(flux / steps[:, None]) + ZERO).clip(0, TOP), nan=GAP).astype(np.uint8)
    deflate = zlib.compressobj(strategy=zlib.Z_HUFFMAN_ONLY)  # noise does not repeat, so looking for repeats is futile
    packed = deflate.compress(np.diff(codes.ravel(), prepend=np.uint8(0)).tobytes()) + deflate.flush()
    axis = polynomial.polyfit(np.linspace(-1, 1, x.shape[1])[::16], x[:, ::16].T, 4).T
    orders, text = spectrum.orders["ORDER"].tolist(), base64.b64encode(packed).decode()
    return Preview(orders, binning, has_wavelengths, listed(axis, 4), listed(steps, 5), text)


def _binned(values: Array, binning: int) -> Array:
    """Sums along each order. Pixels left over at its end are dropped."""
    end = values.shape[1] // binning * binning
    return np.sum([values[:, first:end:binning] for first in range(binning)], axis=0)


def _quantile(values: Array, share: float) -> Array:
    """Of each order's numbers; NaN if it has none. NumPy's nanquantile would warn of those, and is slower."""
    index = (share * np.maximum(np.isfinite(values).sum(axis=1) - 1, 0)).astype(int)
    return np.sort(values, axis=1)[np.arange(len(values)), index]


def _continuum(x: Array, levels: Array) -> Array:
    """One curve through the orders' levels. It takes out the flat lamp's colour, and overlaps still agree."""
    lit = levels > 0
    if not lit.any():
        return np.ones_like(x)
    return np.exp(np.interp(x, x.mean(axis=1)[lit], np.log(levels[lit])))
