"""Small numerical tools that several stages share.

They use NumPy alone: importing scipy.interpolate would cost each job more than a frame does.
"""

from dataclasses import dataclass

import numpy as np

from foxspec.constants import MAD_TO_SIGMA, Array


def robust_sigma(values: Array) -> float:
    """The standard deviation about zero that the median absolute value implies."""
    return MAD_TO_SIGMA * float(np.median(np.abs(values)))


def spline_basis(x: Array, low: float, high: float, intervals: int) -> Array:
    """Uniform cubic B-splines on [low, high]: (len(x), intervals + 3)."""
    distance = np.abs((x[:, None] - low) / (high - low) * intervals - np.arange(-1, intervals + 2))
    return (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6


def spline_smoother(x: Array, at: Array, spacing: float) -> tuple[Array, Array]:
    """Two matrices: values at `x` to the coefficients of a smoothing spline, and those to its values `at`.

    The knots are about `spacing` apart. A light penalty on curvature carries the spline over gaps and ends.
    """
    low, high = min(x.min(), at.min()), max(x.max(), at.max()) + 1e-9
    intervals = max(1, round((high - low) / spacing))
    basis = spline_basis(x, low, high, intervals)
    curvature = np.diff(np.eye(intervals + 3), 2, axis=0)
    normal = basis.T @ basis + 0.02 * curvature.T @ curvature + 1e-9 * np.eye(intervals + 3)
    return np.linalg.solve(normal, basis.T), spline_basis(at, low, high, intervals)


def block_centres(pixels: int, block: int) -> Array:
    return np.arange(pixels // block) * block + (block - 1) / 2


def robust_fit(design: Array, values: Array, errors: Array, cutoff: float = 4.685) -> tuple[Array, Array]:
    """Linear least squares with Tukey's biweight. Returns the coefficients and each point's weight, 0 to 1.

    The weight falls smoothly to 0 at `cutoff` standard deviations, so that no point flips in and out of the fit.
    """
    design, values = design / errors[:, None], values / errors
    weights = np.ones(len(values))
    for _ in range(8):
        weighted = design * weights[:, None]
        coefficients = np.linalg.lstsq(weighted.T @ design, weighted.T @ values, rcond=1e-12)[0]
        residuals = values - design @ coefficients
        weights = np.maximum(1 - (residuals / (cutoff * max(robust_sigma(residuals), 1e-12))) ** 2, 0) ** 2
    return coefficients, weights


@dataclass(frozen=True)
class WeightedMean:
    value: float
    error: float  # the formal error, raised where the values scatter by more than theirs
    used: Array


def clipped_mean(values: Array, errors: Array, kappa: float = np.inf) -> WeightedMean:
    """Of the finite values, less those over `kappa` standard deviations out. NaN if there are none."""
    used = np.isfinite(values) & (errors > 0)
    if not used.any():
        return WeightedMean(np.nan, np.nan, used)
    if used.sum() > 4 and np.isfinite(kappa):
        pulls = (values - np.median(values[used][errors[used] <= np.median(errors[used])])) / errors
        used &= np.abs(pulls) < kappa * max(robust_sigma(pulls[used]), 1)
    weights = errors[used] ** -2.0
    mean = weights @ values[used] / weights.sum()
    chi2_red = weights @ (values[used] - mean) ** 2 / max(used.sum() - 1, 1)
    return WeightedMean(float(mean), float(np.sqrt(max(chi2_red, 1) / weights.sum())), used)
