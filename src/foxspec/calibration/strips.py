"""Strips: the pixels along each trace, cut out whole and laid straight as (strips, across, along).

Nothing is interpolated. A strip steps sideways by one pixel where its trace does.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from foxspec.calibration.bias import Readout
from foxspec.compiled import kernel
from foxspec.constants import Array
from foxspec.instrument.model import Detector

TILE = 64  # rows of a frame that stay in the processor's cache while every strip crosses them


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

    def cut(self, readout: Readout, pattern_adu: Array, background_e: Array | None = None) -> tuple[Array, Array]:
        """Electrons less bias and background (strips, pixels); and which cross-sections hold a saturated pixel."""
        electrons = np.empty((len(self.chip), self.width, self.first.shape[1]), np.float32)
        peak_adu = np.empty(self.first.shape, np.float32)
        background = np.zeros_like(peak_adu) if background_e is None else background_e
        gain = readout.electrons_per_adu.astype(np.float32)
        _cut(readout.adu, readout.level_adu, pattern_adu, gain, self.chip, self.first, background, electrons, peak_adu)
        return electrons, peak_adu >= self.detector.saturation_adu

    def on_chip(self) -> Array:
        first, y, active = self.first[:, None], np.arange(self.width, dtype=np.int32)[:, None], self.detector.active
        return (first >= active.start - y) & (first < active.stop - y)

    def usable(self, bad: Array) -> Array:
        """Which pixels are on the chip and not `bad`, a map arranged like a raw frame."""
        _, rows, columns = bad.shape
        start = np.clip(self.first, 0, columns - self.width)  # as the cut does
        sections = sliding_window_view(bad, self.width, axis=2)[self.chip[:, None], np.arange(rows), start]
        return np.logical_and(self.on_chip(), ~sections.transpose(0, 2, 1), order="C")


@kernel("void(u2[:,:,::1], f4[:,::1], f4[:,::1], f4[::1], i4[::1], i4[:,::1], f4[:,::1], f4[:,:,::1], f4[:,::1])")
def _cut(
    adu: Array, level: Array, pattern: Array, gain: Array, chips: Array, first: Array, background: Array,
    electrons: Array, peak: Array,
) -> None:  # fmt: skip
    strips, width, pixels = electrons.shape
    start = np.empty(TILE, np.uintp)  # unsigned indices need no check for counting from the end
    for tile in range(0, pixels, TILE):
        span = slice(tile, tile + TILE)
        for strip in range(strips):
            chip = chips[strip]
            rows, bias, offsets, scale = adu[chip, span], level[chip, span], pattern[chip], gain[chip]
            light, highest = background[strip, span], peak[strip, span]
            for x in range(TILE):
                # A strip this far out is off the chip, and is not used.
                start[x] = min(max(first[strip, tile + x], 0), adu.shape[2] - width)
                highest[x] = 0
            for y in range(width):
                out = electrons[strip, y, span]
                for x in range(TILE):
                    column = start[x] + np.uintp(y)
                    value = np.float32(rows[x, column])
                    highest[x] = max(highest[x], value)
                    out[x] = (value - bias[x] - offsets[column]) * scale - light[x]
