"""Strips: the pixels along each trace, cut out whole and laid straight as (strips, across, along).

Nothing is interpolated. A strip steps sideways by one pixel where its trace does.
"""

from dataclasses import dataclass

import numpy as np

from foxspec.calibration.bias import Readout
from foxspec.compiled import kernel
from foxspec.constants import Array
from foxspec.instrument.model import Detector


@dataclass(frozen=True)
class Strips:
    chip: Array  # int32 (strips,)
    first: Array  # int32 (strips, pixels): the lowest raw column of each cross-section
    width: int
    detector: Detector

    @classmethod
    def along(cls, centre: Array, chip: Array, width: int, detector: Detector) -> "Strips":
        """An even width takes as many whole pixels below the trace as above it."""
        first = np.floor(centre - width / 2).astype(np.int32) + np.int32(1 + detector.prescan)
        return cls(chip.astype(np.int32), first, width, detector)

    def __getitem__(self, rows: slice) -> "Strips":
        return Strips(self.chip[rows], self.first[rows], self.width, self.detector)

    def cut(
        self, readout: Readout, pattern_adu: Array, background_e: Array | None = None
    ) -> tuple[Array, Array]:
        """Electrons less bias and background (strips, pixels); and which cross-sections hold a saturated pixel."""
        electrons = np.empty((len(self.chip), self.width, self.first.shape[1]), np.float32)
        peak_adu = np.empty(self.first.shape, np.float32)
        background = np.zeros_like(peak_adu) if background_e is None else background_e
        gain = readout.electrons_per_adu.astype(np.float32)
        _cut(
            readout.adu,
            readout.level_adu,
            pattern_adu,
            gain,
            self.chip,
            self.first,
            background,
            electrons,
            peak_adu,
        )
        return electrons, peak_adu >= self.detector.saturation_adu

    def on_chip(self) -> Array:
        columns = self.first[:, None] + np.arange(self.width, dtype=np.int32)[:, None]
        return (columns >= self.detector.active.start) & (columns < self.detector.active.stop)

    def usable(self, bad: Array) -> Array:
        """Which pixels are on the chip and not `bad`, a map arranged like a raw frame."""
        _, rows, columns = bad.shape
        start = (self.chip[:, None] * rows + np.arange(rows)) * columns + self.first
        flagged = np.stack([bad.take(start + y, mode="clip") for y in range(self.width)], axis=1)
        return self.on_chip() & ~flagged


@kernel(
    "void(u2[:,:,::1], f4[:,::1], f4[:,::1], f4[::1], i4[::1], i4[:,::1], f4[:,::1], f4[:,:,::1], f4[:,::1])"
)
def _cut(
    adu: Array, level: Array, pattern: Array, gain: Array, chips: Array, first: Array, background: Array,
    electrons: Array, peak: Array,
) -> None:  # fmt: skip
    strips, width, pixels = electrons.shape
    last = adu.shape[2] - width
    for tile in range(
        0, pixels, 64
    ):  # these rows of the frame stay in the cache while every strip crosses them
        for strip in range(strips):
            chip = chips[strip]
            for x in range(tile, tile + 64):
                start = min(
                    max(first[strip, x], 0), last
                )  # a strip this far out is off the chip, and not used
                row, offsets = adu[chip, x, start : start + width], pattern[chip, start : start + width]
                bias, scale, light = level[chip, x], gain[chip], background[strip, x]
                highest = np.float32(0)
                for y in range(width):
                    value = np.float32(row[y])
                    highest = max(highest, value)
                    electrons[strip, y, x] = (value - bias - offsets[y]) * scale - light
                peak[strip, x] = highest
