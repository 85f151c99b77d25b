"""From a raw frame to the electrons in each order's aperture, less bias and scattered light."""

from dataclasses import dataclass

import numpy as np

from foxspec.calibration.background import Background
from foxspec.calibration.bias import DEFECT_ROWS, MasterBias, Readout
from foxspec.calibration.strips import Strips
from foxspec.calibration.traces import Traces
from foxspec.constants import Array
from foxspec.errors import FoxspecError
from foxspec.instrument.model import Detector, Instrument

MAX_SATURATED_SHARE = 0.2  # of a fibre's cross-sections; beyond it, charge bleeds and the frame is refused


@dataclass(frozen=True)
class Cutout:
    electrons: Array  # (orders, across, pixels)
    added_variance: Array  # (orders, 1, pixels): read noise, and the photon noise of the background
    saturated: Array  # bool (orders, pixels)

    def __getitem__(self, rows: slice) -> "Cutout":
        return Cutout(self.electrons[rows], self.added_variance[rows], self.saturated[rows])

    def check_unsaturated(self) -> None:
        if (share := self.saturated.mean()) > MAX_SATURATED_SHARE:
            raise FoxspecError(f"saturated in {share:.0%} of the spectrum")


def bad_pixels(instrument: Instrument, bias: MasterBias, user_map: Array | None = None) -> Array:
    """The known bad columns, the defects seen in the bias, and the user's own; arranged like a raw frame."""
    bad = np.repeat(bias.defects.astype(bool), DEFECT_ROWS, axis=1)
    for chip_bad, chip in zip(bad, instrument.chips, strict=True):
        chip_bad[:, list(chip.bad_columns)] = True
    return bad if user_map is None else bad | user_map


class Apertures:
    """The orders of fibre A, then those of B."""

    def __init__(self, traces: Traces, pattern_adu: Array, bad: Array, width: int, detector: Detector) -> None:
        self.traces, self.pattern_adu, self.bad = traces, pattern_adu, bad
        self.strips = Strips.along(traces.centre, traces.chip, width, detector)
        self.background = Background(traces, bad, detector)

    def cut(self, readout: Readout, rows: slice = slice(None)) -> Cutout:
        strips, background = self.strips[rows], self.background.fit(readout, self.pattern_adu)[rows]
        electrons, saturated = strips.cut(readout, self.pattern_adu, background)
        read_variance = (readout.read_noise_e[strips.chip, None] ** 2).astype(np.float32)
        return Cutout(electrons, (read_variance + np.maximum(background, 0))[:, None], saturated)
