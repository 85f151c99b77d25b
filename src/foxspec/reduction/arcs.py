"""From a night's ThAr and Fabry-Perot frames to its wavelengths and its references for drift."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from foxspec.constants import Array
from foxspec.errors import FoxspecError, UnusableFramesError
from foxspec.products.line_list import LineList
from foxspec.reduction.extractor import Extractor
from foxspec.reduction.frames import FrameLog, Frames, read_out
from foxspec.velocity.drift import Drift, DriftReference
from foxspec.wavelength.solution import Solution, solve_wavelengths

_Lamp = tuple[Array, Array, Array]  # flux, error, good


@dataclass(frozen=True)
class Wavelengths:
    solutions: dict[str, Solution] = field(default_factory=dict)  # by fibre
    references: dict[str, DriftReference] = field(default_factory=dict)  # of fibre B, by its light
    # How far the instrument had drifted from the wavelengths' ThAr frame when each reference was taken.
    offsets: dict[str, Drift] = field(default_factory=dict)


def make_wavelengths(
    arcs: Frames, etalons: Frames, extractor: Extractor, lines: LineList, log: FrameLog
) -> Wavelengths:
    """From the first of the `arcs` that can be solved. The etalon is tied to it by the ThAr in fibre A."""
    instrument, found = extractor.instrument, Wavelengths()

    def lamps(path: Path, light_b: str) -> dict[str, _Lamp]:
        fibres = extractor.extract(read_out(path, instrument, extractor.noise), {"A": "thar", "B": light_b})
        return {fibre: (spectrum.spec, spectrum.sig, spectrum.qual == 0) for fibre, spectrum in fibres.items()}

    def solve(_: str, path: Path) -> Callable[[], DriftReference]:
        arc = lamps(path, "thar")
        found.solutions["A"] = solve_wavelengths(*arc["A"], lines, instrument, "A")
        with suppress(FoxspecError):  # without fibre B, the spectra are flagged as having no drift
            found.references["thar"] = DriftReference.of(*arc["B"], instrument.wavelength_guess("B"))
            found.offsets["thar"] = Drift(0.0, 0.0)
            found.solutions["B"] = solve_wavelengths(*arc["B"], lines, instrument, "B")
        return lambda: DriftReference.of(*arc["A"], found.solutions["A"].wave)

    arc_reference = next(log.each(arcs, solve), None)
    if arc_reference is None:
        raise UnusableFramesError("no ThAr frame could be solved")

    def tie(_: str, path: Path) -> None:
        etalon = lamps(path, "fp")
        found.offsets["fp"] = arc_reference().measure(*etalon["A"])
        found.references["fp"] = DriftReference.of(*etalon["B"], instrument.wavelength_guess("B"))

    next(log.each(etalons, tie), None)
    return found
