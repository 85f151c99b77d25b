"""The compiled heart of FOX. extraction/oracle.py is the same in NumPy; equations are the paper's.

Every inner loop runs along x with no dependence between columns, so the compiler vectorises it.
"""

import numpy as np

from foxspec.compiled import kernel
from foxspec.constants import Array

FITS = 3  # the first has no photon noise in its weights; each later one takes it from the model before
_IMAGE = "Array(f4, 2, 'C', readonly=True)"


@kernel(
    f"Tuple((f4[::1], f4[::1], f4[::1], i4[::1]))({_IMAGE}, {_IMAGE}, {_IMAGE}, {_IMAGE},"
    f" Array(b1, 2, 'C', readonly=True), {_IMAGE}, f4, f4, f4)"
)
def fit_columns(
    S: Array, F: Array, var_F: Array, added: Array, M: Array,
    slack: Array, kappa_high: float, kappa_low: float, floor: float,
) -> tuple[Array, Array, Array, Array]:  # fmt: skip
    """Fit every column x of one order. Returns r, ε², χ² and the y of its worst outlier, or -1.

    S, F, var_F and M are (y, x). `added`, the variance of read noise and background, is that or (1, x);
    and so is `slack`, the factor by which the threshold for outliers is raised.
    """
    height, width = S.shape
    zero, one = np.float32(0), np.float32(1)
    r, eps2 = np.zeros(width, np.float32), np.zeros(width, np.float32)
    wFS, wFF = np.empty(width, np.float32), np.empty(width, np.float32)

    def variance(r: np.float32, F: np.float32, var_F: np.float32, added: np.float32) -> np.float32:
        return added + max(r * F, zero) + r * r * var_F  # eq. 8, and the flat's own noise

    for _ in range(FITS):
        wFS[:], wFF[:] = zero, zero
        for y in range(height):
            added_y = added[min(y, len(added) - 1)]
            for x in range(width):
                w = np.float32(M[y, x]) / variance(r[x], F[y, x], var_F[y, x], added_y[x])
                wFS[x] += w * F[y, x] * S[y, x]
                wFF[x] += w * F[y, x] * F[y, x]
        for x in range(width):
            eps2[x] = one / wFF[x]  # eq. 9
            r[x] = wFS[x] * eps2[x]  # eq. 7

    chi2 = np.zeros(width, np.float32)
    worst, worst_excess = np.full(width, -1, np.int32), np.ones(width, np.float32)
    for y in range(height):
        added_y, slack_y = added[min(y, len(added) - 1)], slack[min(y, len(slack) - 1)]
        for x in range(width):
            model = r[x] * F[y, x]  # eq. 5
            residual = np.float32(M[y, x]) * (S[y, x] - model)
            sigma2 = variance(r[x], F[y, x], var_F[y, x], added_y[x])
            chi2[x] += residual * residual / sigma2  # eq. 6
            # Eq. 12, squared, with a floor for profiles that differ a little from the flat's.
            kappa = kappa_high if residual > zero else kappa_low
            residual_variance = max(sigma2 - F[y, x] * F[y, x] * eps2[x], np.float32(1e-3) * sigma2)
            threshold2 = kappa * kappa * residual_variance + floor * floor * model * model
            excess = residual * residual / (slack_y[x] * slack_y[x] * threshold2)
            worst[x] = np.int32(y) if excess > worst_excess[x] else worst[x]
            worst_excess[x] = excess if excess > worst_excess[x] else worst_excess[x]
    return r, eps2, chi2, worst
