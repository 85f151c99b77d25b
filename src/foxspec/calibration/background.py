"""Scattered light: measured in the gaps between orders, and carried under them by a smooth surface."""

import numpy as np

from foxspec.calibration.bias import Readout
from foxspec.calibration.strips import Strips
from foxspec.calibration.traces import Traces
from foxspec.constants import Array
from foxspec.instrument.model import Detector
from foxspec.numerics import block_centres, robust_sigma, spline_smoother

GAP_WIDTH_PX = 6  # the most that is taken from the middle of a gap
CLEARANCE_PX = 9  # from any trace, lit or not; a gap too narrow for that gives its two middle pixels
BLOCK_PX = 64  # along the orders
KNOTS_ACROSS_PX, KNOTS_ALONG_PX = 110, 220


class Background:
    """The geometry is worked out once. A frame then costs one cut and a few matrix products."""

    def __init__(self, traces: Traces, bad: Array, detector: Detector) -> None:
        middle = detector.rows // 2
        ranked = np.lexsort((traces.centre[:, middle], traces.chip))
        below, above = ranked[:-1], ranked[1:]
        # The gap between the two fibres of one order lies in the wings of both, and is not used.
        between = (traces.chip[below] == traces.chip[above]) & (traces.order[below] != traces.order[above])
        below, above = below[between], above[between]
        centre = (traces.centre[below] + traces.centre[above]) / 2
        self.gaps = Strips.along(centre, traces.chip[below], GAP_WIDTH_PX, detector)
        reach = np.maximum(centre - traces.centre[below] - CLEARANCE_PX, 1)
        offset = (self.gaps.first - detector.prescan - centre)[:, None] + np.arange(GAP_WIDTH_PX)[:, None]
        self.clear = _in_blocks(self.gaps.usable(bad) & (np.abs(offset) <= reach[:, None]))

        # Orders bow alike, so one matrix serves across them at every row.
        self.gaps_to_traces = np.zeros((len(traces.chip), len(centre)))
        self.gaps_to_gaps = np.zeros((len(centre), len(centre)))
        for chip in np.unique(traces.chip):
            gaps, orders = np.flatnonzero(self.gaps.chip == chip), np.flatnonzero(traces.chip == chip)
            wanted = np.r_[centre[gaps, middle], traces.centre[orders, middle]]
            to_coefficients, to_values = spline_smoother(centre[gaps, middle], wanted, KNOTS_ACROSS_PX)
            on_gaps, on_traces = np.split(to_values @ to_coefficients, [len(gaps)])
            self.gaps_to_gaps[np.ix_(gaps, gaps)] = on_gaps
            self.gaps_to_traces[np.ix_(orders, gaps)] = on_traces
        blocks = block_centres(detector.rows, BLOCK_PX)
        to_coefficients, to_values = spline_smoother(blocks, np.r_[blocks, np.arange(detector.rows)], KNOTS_ALONG_PX)
        self.blocks_to_blocks = (to_values[: len(blocks)] @ to_coefficients).T
        self.blocks_to_knots, self.knots_to_pixels = to_coefficients.T, to_values[len(blocks) :].T

    def fit(self, readout: Readout, pattern_adu: Array) -> Array:
        """Electrons a pixel on each trace: (orders, pixels)."""
        electrons = _in_blocks(self.gaps.cut(readout, pattern_adu)[0])
        read_variance = readout.read_noise_e[self.gaps.chip, None] ** 2
        samples, counts = _masked_mean(electrons, self.clear)
        for _ in range(2):  # cosmic rays
            limit = (samples + 5 * np.sqrt(read_variance + np.abs(samples))).astype(np.float32)
            samples, counts = _masked_mean(electrons, self.clear & (electrons < limit[:, None, :, None]))
        errors = np.sqrt((read_variance + np.abs(samples)) / np.maximum(counts, 1))
        cleaned = np.where(counts > 0, samples, np.median(samples, axis=1, keepdims=True))
        for _ in range(4):  # ghosts, bleeding lines and unknown bad columns are pulled towards the surface
            surface = self.gaps_to_gaps @ cleaned @ self.blocks_to_blocks
            residuals = np.where(counts > 0, samples - surface, 0)
            limit = 4 * max(robust_sigma(residuals / errors), 1) * errors
            cleaned = surface + np.clip(residuals, -limit, limit)
        return (self.gaps_to_traces @ cleaned @ self.blocks_to_knots @ self.knots_to_pixels).astype(np.float32)


def _in_blocks(strips: Array) -> Array:
    return strips.reshape(*strips.shape[:2], -1, BLOCK_PX)


def _masked_mean(electrons: Array, mask: Array) -> tuple[Array, Array]:
    counts = mask.view(np.uint8).sum(axis=1, dtype=np.uint8).sum(axis=-1, dtype=np.int32)
    return (electrons * mask).sum(axis=1).sum(axis=-1) / np.maximum(counts, 1), counts
