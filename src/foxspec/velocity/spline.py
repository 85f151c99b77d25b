"""Cubic B-splines with knots at whole numbers: evaluating one, and the sums from which least squares finds one."""

import numpy as np

from foxspec.compiled import kernel
from foxspec.constants import Array

SUM_ROWS = 6  # four diagonals of the normal matrix, the right-hand side, and the weight at each knot
# The variance of a fitted spline's slope and curvature over that of its value, for white noise.
SLOPE_NOISE, CURVATURE_NOISE = 3.86, 23.5


@kernel("f8[:,::1](f8[::1], f8[::1], f8[::1])")
def evaluate(coefficients: Array, knot_weights: Array, u: Array) -> Array:
    """Rows: value, slope and curvature at `u`, and the weight of the knots around it (0 outside them)."""
    result = np.zeros((4, len(u)))
    for index in range(len(u)):
        if 1 <= u[index] < len(coefficients) - 2:
            knot = int(u[index])
            t, (a, b, c, d) = u[index] - knot, coefficients[knot - 1 : knot + 3]
            linear, square, cube = (c - a) / 2, (a + c) / 2 - b, (d - a) / 6 + (b - c) / 2
            result[0, index] = (a + 4 * b + c) / 6 + t * (linear + t * (square + t * cube))
            result[1, index] = linear + t * (2 * square + 3 * t * cube)
            result[2, index] = 2 * square + 6 * t * cube
            # The harmonic mean falls to 0 beside a gap, where the spline is free to swing.
            a, b, c, d = knot_weights[knot - 1 : knot + 3]
            if min(a, b, c, d) > 0:
                result[3, index] = 4 / (1 / a + 1 / b + 1 / c + 1 / d)
    return result


@kernel("void(f8[:,::1], f8[::1], f8[::1], f8[::1])")
def accumulate(sums: Array, u: Array, values: Array, weights: Array) -> None:
    """Add points to `sums` (SUM_ROWS, knots). Negative weights take them out again."""
    for index in range(len(u)):
        if weights[index] != 0 and 1 <= u[index] < sums.shape[1] - 2:
            knot = int(u[index])
            t, s = u[index] - knot, 1 - (u[index] - knot)
            basis = (s**3 / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - s * s * (1 - s / 2), t**3 / 6)
            for i in range(4):
                weighted = weights[index] * basis[i]
                for j in range(i, 4):
                    sums[j - i, knot - 1 + i] += weighted * basis[j]
                sums[4, knot - 1 + i] += weighted * values[index]
                sums[5, knot - 1 + i] += weighted
