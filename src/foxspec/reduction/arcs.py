"""From ThAr/ThAr and ThAr/Fabry-Perot frames to a night's wavelengths and its references for drift."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from foxspec.constants import Array
from foxspec.errors import FoxspecError, UnusableFramesError
from foxspec.extraction.orders import FibreExtraction
from foxspec.instrument.exposure import ARC_KINDS, Exposure, describe, read_describing_cards
from foxspec.products.line_list import LineList
from foxspec.reduction.extractor import Extractor
from foxspec.reduction.frames import FrameLog, Frames, read_out
from foxspec.velocity.drift import Drift, DriftReference
from foxspec.wavelength.identify import on_thorium
from foxspec.wavelength.solution import Solution, solve_wavelengths

OTHER_LAMP_MS = 1.0  # allowed for how far the thorium lines of two lamps stand apart


@dataclass(frozen=True)
class LampReference:
    """One exposure of a lamp, to hold later ones against."""

    lines: DriftReference
    steady: Array  # bool, a line: it stays put as the lamp ages, which argon's do not
    offset: Drift  # of the instrument, from the wavelengths' frame to this one
    night: str  # empty if it is not known

    def drift(self, lamp: FibreExtraction, every_line: bool) -> Drift:
        """Since the wavelengths' frame. `every_line` is for the same lamp on the same night."""
        lines = self.lines if every_line or self.steady.all() else self.lines.only(self.steady)
        return lines.measure(*_arrays(lamp)) + self.offset


@dataclass(frozen=True)
class Wavelengths:
    solutions: dict[str, Solution] = field(default_factory=dict)  # by fibre
    references: dict[str, LampReference] = field(default_factory=dict)  # of fibre B, by `lamp_on_b`
    night: str = ""  # of the frame that gave the wavelengths; empty if it is not known
    flats_night: str = ""


def lamp_on_b(exposure: Exposure) -> str:
    """THAR2, FP and so on. A lamp with no name goes by its light, so an unnamed THAR never passes for a named one."""
    return exposure.lamp_b or exposure.light_b.upper()


def make_wavelengths(
    frames: Frames, extractor: Extractor, lines: LineList, log: FrameLog, flats_night: str = ""
) -> Wavelengths:
    """`frames` are in order of preference, and may be of other nights than `flats_night`.

    The first that can be solved gives the wavelengths, and the first good one of each lamp on fibre B that lamp's
    reference. The ThAr on fibre A ties them together. A frame that would add nothing is not unpacked.
    """
    arcs, headers = _Arcs(extractor, lines), FrameLog()
    exposures = dict(headers.each(frames, lambda frame, path: (frame, arcs.describe(path))))
    log.refused |= headers.refused
    for frame, exposure in exposures.items():
        if arcs.lacks(exposure):
            list(log.each({frame: frames[frame]}, lambda frame, path: arcs.add(path, exposures[frame])))
    if arcs.first is None:
        raise UnusableFramesError("no ThAr frame could be solved")
    return Wavelengths(arcs.solutions, arcs.references, arcs.first[0].night, flats_night)


class _Arcs:
    """What the frames so far have given."""

    def __init__(self, extractor: Extractor, lines: LineList) -> None:
        self.extractor, self.instrument, self.lines = extractor, extractor.instrument, lines
        self.solutions: dict[str, Solution] = {}
        self.references: dict[str, LampReference] = {}
        self.first: tuple[Exposure, FibreExtraction] | None = None  # the wavelengths' frame, and its fibre A
        self.dead_fibre_b = False

    def describe(self, path: Path) -> Exposure:
        exposure = describe(read_describing_cards(path, self.instrument), self.instrument, path.name)
        if exposure.kind not in ARC_KINDS:
            raise FoxspecError(f"not a ThAr frame: its type is {exposure.type}, with {exposure.lamp_a or '?'} on A")
        return exposure

    def lacks(self, exposure: Exposure) -> bool:
        return self.first is None or not (self.dead_fibre_b or lamp_on_b(exposure) in self.references)

    def add(self, path: Path, exposure: Exposure) -> None:
        readout = read_out(path, self.instrument, self.extractor.noise)
        fibres = self.extractor.extract(readout, {"A": "thar", "B": exposure.light_b})
        if self.first:
            self._add_reference(exposure, fibres["B"], self._tie(*self.first, exposure, fibres["A"]))
            return
        self.solutions["A"] = solve_wavelengths(*_arrays(fibres["A"]), self.lines, self.instrument, "A")
        self.first, self.dead_fibre_b = (exposure, fibres["A"]), "B" not in fibres
        if not self.dead_fibre_b:
            with suppress(FoxspecError):  # the wavelengths stand, and a later frame may serve fibre B
                self._add_reference(exposure, fibres["B"], Drift(0.0, 0.0))

    def _tie(self, first: Exposure, first_a: FibreExtraction, exposure: Exposure, lamp: FibreExtraction) -> Drift:
        same_lamp = exposure.lamp_a == first.lamp_a
        lines = DriftReference.of(*_arrays(first_a), self.solutions["A"].wave)
        if not (same_lamp and exposure.night == first.night):
            lines = lines.only(self._on_thorium(lines, "A"))
        try:
            return lines.measure(*_arrays(lamp)) + Drift(0.0, 0.0 if same_lamp else OTHER_LAMP_MS)
        except FoxspecError as error:
            raise FoxspecError(f"fibre A cannot be tied to {first.frame}: {error}") from None

    def _add_reference(self, exposure: Exposure, lamp: FibreExtraction, offset: Drift) -> None:
        lines = DriftReference.of(*_arrays(lamp), self.instrument.wavelength_guess("B"))
        steady = np.ones(len(lines.pixels), bool)
        if exposure.light_b == "thar":
            if "B" not in self.solutions:
                with suppress(FoxspecError):  # the lamp can still show a drift within its night
                    solution = solve_wavelengths(*_arrays(lamp), self.lines, self.instrument, "B")
                    self.solutions["B"] = solution.before(offset.velocity_ms, offset.error_ms)
            steady = self._on_thorium(lines, "B") if "B" in self.solutions else ~steady
        self.references[lamp_on_b(exposure)] = LampReference(lines, steady, offset, exposure.night)

    def _on_thorium(self, reference: DriftReference, fibre: str) -> Array:
        return on_thorium(self.lines, self.solutions[fibre].wave, reference.peaks, self.instrument.line_fwhm_px)


def _arrays(lamp: FibreExtraction) -> tuple[Array, Array, Array]:
    return lamp.spec, lamp.sig, lamp.qual == 0
