"""The ways in which a frame may differ smoothly from the flat. Arrays are (stretches, y, columns).

All are made from the flat's own pixels, so they suit any shape of profile, and follow a curved or stepped order.
"""

import numpy as np

from foxspec.constants import Array
from foxspec.extraction.stretches import across, quantile

SHAPES = 10  # the first terms change the profile, and scale with the spectrum; the rest do not


def terms_of(F: Array, inside: Array, slope: Array) -> tuple[Array, Array]:
    """The terms (stretches, terms, y, columns), and the row of the flat's centre. `slope` is dr/dx."""
    y = np.arange(F.shape[1], dtype=np.float32)[:, None]
    core = np.square(np.maximum(F, 0) / np.maximum(F.max(axis=1, keepdims=True), 1e-30))  # blind to noisy wings
    core /= np.maximum(across(core), 1e-30)
    centre, peak = across(core * y), across(core * F)
    variance = quantile(across(core * (y - centre) ** 2).ravel(), peak.ravel() > 0, 0.5).item()
    width = max((2 * variance) ** 0.5, 0.7)
    v = np.tanh((y - centre) / (3 * width))  # the place across the order, from -1 to 1
    v2, one = v * v, np.ones_like(F)
    # Neighbours are taken as far away as the profile's edges are wide, which for two peaks is less than `width`.
    edge = (np.square(F).sum() / (2 * np.square(np.diff(F, axis=1)).sum() + 1e-30)) ** 0.5
    step = int(np.clip(np.rint(edge / 2), 1, F.shape[1]))

    above, below = _neighbour(F, inside, step), _neighbour(F, inside, -step)
    moved_and_blurred = above, below, _neighbour(above, inside, step), _neighbour(below, inside, -step)
    reshaped = F * v, F * v2, F * v * v2, F * v2 * v2
    wings = peak * one, peak * v
    background = one, v, F * v, F * v2  # the last two take back what r took for starlight
    tilted_lines = slope * F * (y - centre)
    return np.stack([*moved_and_blurred, *reshaped, *wings, *background, tilted_lines], axis=1), centre


def without_holes(F: Array, M: Array) -> tuple[Array, Array]:
    """The flat with the masked pixels inside its aperture interpolated, and that aperture."""
    if M.all():
        return F, M
    inside = np.logical_or.accumulate(M, axis=1) & np.logical_or.accumulate(M[:, ::-1], axis=1)[:, ::-1]
    F, (stretch, y, x) = F * M, np.nonzero(inside & ~M)
    root = np.pad(np.sqrt(np.maximum(F, 0)), ((0, 0), (2, 2), (0, 0)))
    for _ in range(20):  # by damped steps, towards a cubic through the four pixels around
        around = root[stretch, y + np.arange(5)[:, None], x]
        root[stretch, y + 2, x] -= 0.7 * np.diff(around, 4, axis=0)[0] / 6
    F[stretch, y, x] = root[stretch, y + 2, x] ** 2
    return F, inside


def _neighbour(F: Array, inside: Array, step: int) -> Array:
    """F from `step` rows away. At the aperture's edge a pixel stands in for its neighbour."""
    rows = np.clip(np.arange(F.shape[1]) + step, 0, F.shape[1] - 1)
    return np.where(inside[:, rows], F[:, rows], F)
